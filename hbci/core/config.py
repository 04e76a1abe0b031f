"""The checked configuration of one live run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from hbci.core import settings as groups
from hbci.core.errors import HbciError, unknown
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

    def __post_init__(self) -> None:
        if self.run.learn and not (self.profile_path and self.settings.detector == "adaptive"):
            raise HbciError("--learn needs the adaptive detector, and a --profile to keep what it learns in")

    @classmethod
    def of(cls, flags: Mapping[str, Any] | None = None, /, **overrides: Any) -> Self:
        """Build from settings by name, as in `RunConfig.of(freqs=[13, 17])`. An override of None unsets a flag."""
        known = options_of(*groups.GROUPS)
        for name in overrides.keys() - known.keys():
            raise unknown("setting", name, known)
        values = {name: value for name, value in {**(flags or {}), **overrides}.items() if value is not None}
        return cls(
            build(groups.Settings, values),
            build(groups.InputSettings, values),
            build(groups.DriveSettings, values),
            build(groups.SpellerSettings, values),
            build(groups.ScreenSettings, values),
            build(groups.RunSettings, values),
            build(groups.SourceSettings, values) if "source" in values else None,
            build(groups.DeviceSettings, values) if "device" in values else None,
            path := build(groups.PersonSettings, values).profile,
            load_profile(path) if path else None,
        )
