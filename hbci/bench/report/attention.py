"""The pictures in `hbci bench attention`'s report."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from hbci.bench.report.page import picture, plot_style
from hbci.core.arrays import Bools, Floats
from hbci.core.profile import Profile
from hbci.detectors.lateral.features import BANDS, TRIAL, WINDOW
from hbci.dsp.fixations import find_movements
from hbci.gates.trained import overt
from hbci.gates.trained.system import Example


def overt_section(person: str, examples: Sequence[Example], base: Profile) -> str:
    """Plot the first target's scores and spectra. Phases are against the stream's clock, as the flicker runs freely."""
    freq = base.freqs[0]
    own = [example for example in examples if example.freq == freq]
    template = overt.fit_template([example.epoch for example in own if example.state == "overt"], freq, base.fs)
    length, states = own[0].epoch.samples.shape[1], sorted({example.state for example in own}, reverse=True)
    bins = np.arange(4, 45.1, 0.5)
    waves = np.hanning(length)[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length), bins) / base.fs)
    with plot_style():
        figure = Figure((10.5, 6))
        top, bottom = np.ravel(np.asarray(figure.subfigures(2, 1)))
        scatter, power, locking = top.subplots(1, 3)
        for state, matrix in zip(states, np.atleast_1d(bottom.subplots(1, len(states))), strict=True):
            some = [example for example in own if example.state == state]
            degrees = [example.span.eccentricity or {"overt": 0, "none": 16}.get(state, 0) for example in some]
            scatter.scatter(degrees, [overt.score(e.epoch, template, freq, base.fs) for e in some], 12, label=state)
            spectra = np.array([e.epoch.samples @ waves * np.exp(-2j * np.pi * bins * e.epoch.t) for e in some])
            power.plot(bins, 10 * np.log10((np.abs(spectra) ** 2).mean(axis=(0, 1))))
            locking.plot(bins, np.abs((spectra / np.abs(spectra)).mean(axis=0)).mean(axis=0))
            line = spectra[..., np.abs(bins - freq).argmin()]
            cross = np.abs(line.T @ line.conj())
            image = matrix.imshow(cross**2 / np.outer(cross.diagonal(), cross.diagonal()), vmin=0, vmax=1)
            matrix.set_xticks(range(len(cross)), base.channels, rotation=90)
            matrix.set_yticks(range(len(cross)), base.channels)
            matrix.set_title(f"Coherence, {state}")
        bottom.colorbar(image, ax=bottom.axes)
        scatter.set(title=f"Score at {freq:g} Hz", xlabel="Eccentricity, degrees (none at 16)", ylabel="Score")
        scatter.legend()
        power.set(title="Power spectral density", xlabel="Hz", ylabel="dB")
        locking.set(title="Inter-trial phase coherence", xlabel="Hz", ylabel="Coherence", ylim=(0, 1))
        return picture(figure, f"{person}: response")


def lateral_section(
    person: str,
    curves: Mapping[str, Floats],
    scores: Floats,
    channels: Sequence[str],
    index: Floats,
    significant: Bools,
) -> str:
    with plot_style():
        figure = Figure((10.5, 6.4))
        (auc, consistent), (by_channel, by_band) = figure.subplots(2, 2)
        for name, curve in curves.items():
            auc.plot((np.arange(len(curve)) + 0.5) * WINDOW, curve, label=name)
        auc.axhline(0.5, color="grey", linestyle=":")
        auc.set(title="AUC over time", xlabel="Seconds from the cue", ylabel="AUC")
        auc.legend(ncols=4)
        consistent.imshow(index, origin="lower", extent=(0, TRIAL, 0, TRIAL), vmin=0, vmax=1)
        if significant.any():
            consistent.contour(significant, [0.5], colors="red", linewidths=1, extent=(0, TRIAL, 0, TRIAL))
        consistent.set(title="Consistency index; p < 0.01 outlined", xlabel="Seconds", ylabel="Seconds")
        bands = [f"{band:g} Hz" for band in BANDS]
        for axes, values, names in ((by_channel, scores.max(axis=2), channels), (by_band, scores.max(axis=1), bands)):
            axes.imshow(values.T, aspect="auto", origin="lower", extent=(0, TRIAL, -0.5, len(names) - 0.5))
            axes.set_yticks(range(len(names)), names)
            axes.set(title="Best Fisher score", xlabel="Seconds from the cue")
        return picture(figure, f"{person}: attention over time")


def focus_section(person: str, guesses: Sequence[tuple[Example, str]], fs: float) -> str:
    has_eyes = "GAZEX" in guesses[0][0].epoch.side
    with plot_style():
        figure = Figure((10.5, 3.4 if has_eyes else 2))
        when, *where = np.atleast_1d(figure.subplots(1, 1 + has_eyes))
        for state, marker in (("focused", "o"), ("distracted", "x")):
            some = [example for example, guess in guesses if guess == state]
            lanes = [f"run {e.run + 1}, labelled {e.state}" for e in some]
            when.scatter([e.epoch.t for e in some], lanes, 14, marker=marker, label=f"judged {state}")
            for axes in where if some else ():
                tracks = [np.array([e.epoch.side["GAZEX"], e.epoch.side["GAZEY"]])[:, -round(fs) :] for e in some]
                fixations = np.vstack([find_movements(track, fs).fixations[:, :2] for track in tracks])
                axes.scatter(*fixations.T, 12, marker=marker)
                axes.set(title="Where: fixations", xlabel="x", ylabel="y")
        when.set(title="When", xlabel="Seconds")
        when.margins(y=0.6)
        when.legend(ncols=2, loc="upper right")
        return picture(figure, f"{person}: distraction")
