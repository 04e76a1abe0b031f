"""The table of detectors."""

from collections.abc import Callable

from hbci.channels import Stream
from hbci.detectors.adaptive.detector import AdaptiveDetector
from hbci.detectors.cca import cca_detector, fbcca_detector
from hbci.detectors.detector import Detector
from hbci.detectors.fourier import FourierDetector
from hbci.detectors.mec import mec_detector
from hbci.errors import unknown
from hbci.settings import Settings

DETECTORS: dict[str, Callable[[Settings, Stream], Detector]] = {
    "adaptive": AdaptiveDetector,
    "fft": FourierDetector,
    "cca": cca_detector,
    "fbcca": fbcca_detector,
    "mec": mec_detector,
}


def make_detector(settings: Settings, stream: Stream) -> Detector:
    if settings.detector not in DETECTORS:
        raise unknown("detector", settings.detector, DETECTORS)
    return DETECTORS[settings.detector](settings, stream)
