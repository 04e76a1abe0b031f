"""The checked configuration of one live run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from hbci.commands.types.catalogue import ENGLISH, Catalogue
from hbci.commands.types.command import STOP
from hbci.core import settings as groups
from hbci.core.catalogues import catalogue_for
from hbci.core.errors import HbciError, unknown
from hbci.core.fitting import fit_targets
from hbci.core.options import build, options_of
from hbci.core.profile import Profile, load_profile


@dataclass(frozen=True)
class RunConfig:
    """Every group of settings that a run reads. `source` and `device` are None if the caller brings its own."""

    settings: groups.Settings
    inputs: groups.InputSettings
    drive: groups.DriveSettings
    speller: groups.SpellerSettings
    screen: groups.ScreenSettings
    run: groups.RunSettings
    source: groups.SourceSettings | None
    device: groups.DeviceSettings | None
    profile_path: str | None
    profile: Profile | None
    catalogue: Catalogue = ENGLISH
    seconds: tuple[float, ...] = ()  # to a command on each target, once they are fitted
    given_freqs: Sequence[float] = ()  # as they were before that
    is_rearranged: bool = False  # a frequency has another meaning than it was given
    places: str | None = None

    def __post_init__(self) -> None:
        if self.run.learn and not (self.profile_path and self.settings.detector == "adaptive"):
            raise HbciError("--learn needs the adaptive detector, and a --profile to keep what it learns in")
        if self.run.log_cap and (not self.run.log or self.run.log.lower().endswith(".hbcilog")):
            raise HbciError("--log-cap needs a folder of logs; give --log FOLDER")

    @classmethod
    def of(cls, flags: Mapping[str, Any] | None = None, /, **overrides: Any) -> Self:
        """Build from settings by name, as in `RunConfig.of(freqs=[13, 17])`. An override of None unsets a flag."""
        known = options_of(*groups.GROUPS)
        for name in overrides.keys() - known.keys():
            raise unknown("setting", name, known)
        values = {name: value for name, value in {**(flags or {}), **overrides}.items() if value is not None}
        person, speller = build(groups.PersonSettings, values), build(groups.SpellerSettings, values)
        config = cls(
            build(groups.Settings, values),
            build(groups.InputSettings, values),
            build(groups.DriveSettings, values),
            speller,
            build(groups.ScreenSettings, values),
            build(groups.RunSettings, values),
            build(groups.SourceSettings, values) if "source" in values else None,
            build(groups.DeviceSettings, values) if "device" in values else None,
            person.profile,
            load_profile(person.profile) if person.profile else None,
            catalogue_for(speller),
            places=build(groups.PlaceSettings, values).places,
        )
        return config.fitted() if person.fit_targets else config

    def fitted(self) -> Self:
        """With the targets fitted to the profile's person."""
        if not self.profile:
            raise HbciError("--fit-targets needs a --profile; make one with `hbci calibrate`")
        settings, seconds = fit_targets(self.settings, self.profile, travels=bool(self.places))
        stops = [{t.freq for t in each.targets if t.command == STOP} for each in (self.settings, settings)]
        if self.screen.stimulus == "leds" and (stops[0] - stops[1]) & set(settings.freqs):
            order = ",".join(f"{t.freq:g}" for t in settings.targets), ",".join(t.command for t in settings.targets)
            raise HbciError(
                "--fit-targets would make the Stop light mean something else; arrange the LEDs for "
                f"--freqs {order[0]} --commands {order[1]}, and give those"
            )
        drive = replace(self.drive, mode="step") if settings.scans and self.drive.mode == "latched" else self.drive
        fitted = replace(self, settings=settings, drive=drive, seconds=seconds, given_freqs=self.settings.freqs)
        return replace(fitted, is_rearranged=not set(settings.targets) <= set(self.settings.targets))
