"""An endless generated tale of a courier's errands, for a reading task that brings no text of its own."""

from collections.abc import Iterator
from random import Random

_CHOICES = {
    "person": "baker, miller, ferryman, doctor, blacksmith, teacher, weaver, innkeeper, beekeeper, mayor, potter, "
    "shepherd, printer, gardener, judge, carpenter",
    "place": "harbour, old mill, market square, lighthouse, orchard, railway halt, quarry, chapel, boatyard, "
    "upper farm, toll bridge, school, salt marsh, watchtower",
    "thing": "brass clock, box of seeds, sealed letter, roll of blue cloth, jar of honey, map of the coast, "
    "silver whistle, bundle of keys, crate of apples, cracked violin, bag of nails, lantern, red notebook",
    "weather": "A cold rain was falling, The fog had not yet lifted, A hard wind blew from the sea, "
    "The sun was already hot, Snow lay in the ditches, Thunder rolled over the hills, The air was quite still",
    "trouble": "a fallen tree lay across the road, the river had covered the ford, a flock of geese filled the lane, "
    "a cart had lost its wheel, the gate had been chained shut, somebody had turned the signpost round",
    "way": "through the woods, along the cliff, across the barley fields, behind the sawmill, under the viaduct, "
    "beside the canal, over the ridge",
    "mood": "worried, delighted, suspicious, tired, astonished, impatient, amused, embarrassed",
    "time": "before noon, by sunset, before the tide turned, within the hour, before the last train, by supper",
    "number": "two, three, four, five, six, seven, nine, twelve",
}
# One sentence of each group makes an errand.
_ERRAND = (
    (
        "{weather} when the courier called on the {person}.",
        "The next errand began at the door of the {person}, who had been up for {number} hours.",
        "{weather}, and the {person} was waiting outside.",
    ),
    (
        "A {thing} had to reach the {other} at the {place} {time}, and nobody else could be spared.",
        "There was a {thing} to carry to the {place}, where the {other} wanted it {time}.",
        "The {other} had lent a {thing} {number} winters ago, and now it was needed at the {place} {time}.",
    ),
    (
        "She wrapped it in her coat and set off at a run.",
        "She tied it to her bicycle, and promised not to look inside the wrapping.",
        "It was heavier than it looked, so she borrowed a barrow.",
        "She asked why it mattered so much, but the {person} only looked {mood}.",
    ),
    (
        "After {count} miles she found that {trouble}.",
        "All went well until she saw that {trouble}.",
        "She was halfway there when a boy shouted that {trouble}.",
    ),
    (
        "The only other way led {way}, and she had never taken it alone.",
        "She thought of turning back, but took the path {way} instead.",
        "A passing {third} showed her a short cut {way}, and asked for nothing in return.",
    ),
    (
        "At the {place}, the {other} seemed {feeling} to see her.",
        "She reached the {place} with {count} minutes to spare, and found the {other} looking {feeling}.",
        "She was late, and the {other} was {feeling}, but the {thing} had come to no harm.",
    ),
    (
        "Her reward was a {gift}, which she meant to give to the {third}.",
        "She was paid {number} coins, and was warned to say nothing to the {third}.",
        "It turned out that the {other} had really wanted a {gift}, and they both laughed about it.",
    ),
)
_ALIKE = {"other": "person", "third": "person", "gift": "thing", "feeling": "mood", "count": "number"}


def story(rng: Random) -> Iterator[str]:
    while True:
        pools = {slot: rng.sample(options := listed.split(", "), len(options)) for slot, listed in _CHOICES.items()}
        slots = {slot: pools[_ALIKE.get(slot, slot)].pop() for slot in (*_CHOICES, *_ALIKE)}
        for sentences in _ERRAND:
            yield from rng.choice(sentences).format_map(slots).split()
