"""Whether a recording's labels fit the targets, and its EEG."""

from collections.abc import Sequence

from hbci.core.channels import choose_channels
from hbci.core.errors import HbciError
from hbci.core.settings import Settings
from hbci.core.spans import Span, Unlabelled
from hbci.dsp import snr
from hbci.inputs.files.recording import Recording, windows_of


def check_labels(recording: Recording, spans: Sequence[Span], settings: Settings) -> list[str]:
    """Refuse labels that are not targets, and warn of any whose EEG answers to another target."""
    labels = sorted({span.freq for span in spans if span.freq is not None})
    if strangers := [label for label in labels if label not in settings.freqs]:
        raise HbciError(
            f"{recording.name} has gazes labelled {', '.join(f'{label:g}' for label in strangers)} Hz, which --freqs "
            "lacks; list every target, and check that the labels are frequencies and not class numbers"
        )
    if spans and isinstance(spans[0], Unlabelled):
        return [*recording.cautions, f"{recording.name} has no labels, so all of it counts as idle"]
    recording = recording.with_pairs(settings.channels)
    rows, warnings = choose_channels(recording.channels, settings.channels), recording.cautions
    for label in labels:
        gazes = [span for span in spans if span.freq == label][:20]
        excess = snr.excess_power(windows_of(recording, gazes, rows), recording.fs, labels)
        if excess.max() > 3 * max(excess[labels.index(label)], 2.0):
            warnings.append(
                f"{recording.name}: gazes labelled {label:g} Hz peak at {labels[int(excess.argmax())]:g} Hz; "
                "are two labels swapped?"
            )
    return warnings
