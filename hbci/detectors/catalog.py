"""The table of detectors."""

import math
from collections.abc import Callable

from hbci.commands.safety.limits import FALSE_COMMAND_METRES, FALSE_COMMAND_RADIANS
from hbci.core.channels import Stream
from hbci.core.errors import HbciError, unknown
from hbci.core.plugins import names_of
from hbci.core.profile import Profile
from hbci.core.settings import LATERAL, Settings
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.classic.cca import cca_detector
from hbci.detectors.classic.fourier import FourierDetector
from hbci.detectors.classic.lead import plugged_detector
from hbci.detectors.classic.mec import mec_detector
from hbci.detectors.detector import Detector
from hbci.detectors.trained.keyboard import KeyboardDetector


def _lateral(settings: Settings, stream: Stream, profile: Profile | None) -> Detector:
    from hbci.detectors.lateral.detector import LateralDetector  # scikit-learn is slow to import

    return LateralDetector(settings, stream, profile)


DETECTORS: dict[str, Callable[[Settings, Stream, Profile | None], Detector]] = {
    "adaptive": AdaptiveDetector,
    "fft": lambda settings, stream, _: FourierDetector(settings, stream),
    "cca": lambda settings, stream, _: cca_detector(settings, stream),
    "fbcca": lambda settings, stream, _: cca_detector(settings, stream, filter_bank=True),
    "mec": lambda settings, stream, _: mec_detector(settings, stream),
    "keyboard": KeyboardDetector,
    LATERAL: _lateral,
}


# Those whose false commands are not renewed by more of the same idle EEG. Any other draws a caution before it drives.
_BOUNDED = ("adaptive", "keyboard", LATERAL)


def detector_caution(name: str) -> str:
    further = f"further than {FALSE_COMMAND_METRES:g} m or {math.degrees(FALSE_COMMAND_RADIANS):.0f}°"
    return "" if name in _BOUNDED else f"one false command of the {name} detector can move the vehicle {further}"


def make_detector(settings: Settings, stream: Stream, profile: Profile | None = None) -> Detector:
    if settings.detector not in DETECTORS:
        if settings.detector not in names_of("detector"):
            raise unknown("detector", settings.detector, [*DETECTORS, *names_of("detector")])
        return plugged_detector(settings, stream)
    if settings.detector == "adaptive" and len(set(settings.freqs)) < len(settings.freqs):
        raise HbciError("duplicate frequencies differ only in phase, which needs --detector keyboard and a profile")
    return DETECTORS[settings.detector](settings, stream, profile)
