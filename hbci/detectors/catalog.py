"""The table of detectors."""

from collections.abc import Callable

from hbci.channels import Stream
from hbci.detectors.detector import Detector
from hbci.detectors.fourier import FourierDetector
from hbci.errors import unknown
from hbci.settings import Settings

DETECTORS: dict[str, Callable[[Settings, Stream], Detector]] = {
    "fft": FourierDetector,
}


def make_detector(settings: Settings, stream: Stream) -> Detector:
    if settings.detector not in DETECTORS:
        raise unknown("detector", settings.detector, DETECTORS)
    return DETECTORS[settings.detector](settings, stream)
