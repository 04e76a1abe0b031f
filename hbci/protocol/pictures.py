"""Drawings of twenty everyday objects, each in six patterns of equal brightness, for a memory task."""

# Outlines in a square of 100.
OBJECTS = {
    "cup": "M16 26h52v8c26 0 26 36-2 36q-4 14-24 14q-26 0-26-24zM68 42v20c15 0 15-20 0-20",
    "kettle": "M24 86l4-36L8 32l6-5 19 13q2-26 22-26t22 26l7 46zM41 38h28q-3-16-14-16t-14 16",
    "bottle": "M42 6h16v22q14 8 14 22v44H28V50q0-14 14-22z",
    "lamp": "M34 8h32l16 42H55v30h17v12H28V80h17V50H18z",
    "chair": "M24 6h18v44h38v44H68V66H36v28H24z",
    "umbrella": "M6 52a44 42 0 0 1 88 0H54v30a13 13 0 0 1-26 0h8a5 5 0 0 0 10 0V52z",
    "boot": "M24 8h36v46l30 14q5 4 4 22H48l-6-6v6H20z",
    "shirt": "M36 12q14 12 28 0l30 16-10 20-12-6v48H28V42l-12 6L6 28z",
    "hat": "M30 22h40l4 42h21v14H5V64h21z",
    "bag": "M14 38h16q0-30 20-30t20 30h16l6 52H8zM39 38h22q0-21-11-21t-11 21",
    "key": "M46 42h48v28H83V58h-7v9H66v-9H46a21 21 0 1 1 0-16M15 50a7 7 0 1 0 14 0a7 7 0 1 0-14 0",
    "bell": "M45 8h10v7q21 4 21 36q0 16 14 27H60a10 13 0 0 1-20 0H10q14-11 14-27q0-32 21-36z",
    "vase": "M30 6h40q-16 20 2 36q20 24-6 52H34Q8 66 28 42q18-16 2-36",
    "car": "M4 50l18-4 12-20h32l14 20 16 4v20H85a11 11 0 0 1-22 0H37a11 11 0 0 1-22 0H4z",
    "boat": "M47 6q34 22 38 54H53v6h41L80 90H20L6 66h41v-6H14L47 20z",
    "house": "M50 8l18 16V12h11v22l16 14H84v42H59V64H41v26H16V48H5z",
    "sock": "M44 6h34v56q0 10-10 16L36 94q-20 4-22-12q0-8 10-14l20-12z",
    "glass": "M24 6h52q4 46-21 52v26l19 4v6H26v-6l19-4V58Q20 52 24 6",
    "mitten": "M30 94V72L10 46q4-14 20-2Q26 6 54 6t26 42l-6 24v22z",
    "pan": "M4 36h92v10H72v24q0 10-10 10H14Q4 80 4 70zM10 31q28-14 56 0z",
}
# Each is the light half of a tile of 16.
PATTERNS = {
    "rows": "M0 0h16v8H0z",
    "columns": "M0 0h8v16H0z",
    "checks": "M0 0h8v16h8V8H0z",
    "rising": "M0 0h8L0 8zM16 0v8l-8 8H0z",
    "falling": "M8 0h8v8zM0 0l16 16H8L0 8z",
    "dots": "M1.6 8a6.4 6.4 0 1 0 12.8 0a6.4 6.4 0 1 0-12.8 0",
}


def is_own(name: str) -> bool:
    thing, _, pattern = name.partition(":")
    return thing in OBJECTS and pattern in PATTERNS


def drawing(name: str) -> str:
    """The SVG of a name such as cup:dots."""
    thing, _, pattern = name.partition(":")
    tile = f'<path d="M0 0h16v16H0z" fill="#3d5a80"/><path d="{PATTERNS[pattern]}" fill="#fff"/>'
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="400" height="400" viewBox="0 0 100 100">'
        f'<pattern id="p" width="16" height="16" patternUnits="userSpaceOnUse">{tile}</pattern>'
        f'<path d="{OBJECTS[thing]}" fill="url(#p)" fill-rule="evenodd" stroke="#fff" stroke-width="2"/></svg>'
    )
