"""Analytic signals, overlapping windows and the S-transform, on records of (components, samples, traces)."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.signal.bands import inside
from gpr.signal.checks import Complexes, Range, positive
from gpr.signal.polarization.continuation import continued
from gpr.signal.polarization.states import Stokes

_VOICES_PER_OCTAVE = 6
_END_PERIODS = 4
_EVENT_CONTRAST = 30.0


def analytic(record: Floats) -> Complexes:
    """x + i Hilbert(x) along the samples. A wave that runs off an end is carried on, so that the cut does not ring."""
    return _periodic_analytic(continued(record))[:, : record.shape[1]]


def _periodic_analytic(record: Floats) -> Complexes:
    samples = record.shape[-2]
    spectrum = fft.rfft(record, axis=-2)
    spectrum[..., 1 : (samples + 1) // 2, :] *= 2
    return fft.ifft(spectrum, samples, axis=-2)


def window_samples(window: float | None, sample_interval: float, samples: int, default: float) -> int:
    """A window's length as given in time, or else `default` samples, within the record."""
    if window is None:
        return int(np.clip(round(default), min(16, samples), samples))
    length = round(positive(window, "window") / positive(sample_interval, "sample_interval"))
    if not 4 <= length <= samples:
        raise InputError(
            f"A window of {window:g} is {length} samples, but must be 4 to {samples}. "
            "Check its unit and the sample interval."
        )
    return length


class Windows:
    """Spectra in windows that overlap by three quarters, as (components, windows, frequencies, traces).

    Windows are blended with a taper, so that no blocks show. Untapered ones lie wholly inside the record,
    so a tone of a whole number of cycles falls into one cell, with its phase counted from the first sample.
    Without `overlap` they are untapered and side by side, and each is transformed by itself.
    """

    def __init__(self, samples: int, length: int, *, tapered: bool = True, overlap: bool = True) -> None:
        hop, tapered = max(1, length // 4) if overlap else length, tapered and overlap
        self.samples, self.length, self._overlap = samples, length, overlap
        self.frequencies = fft.fftfreq(length)[:, None]
        self._blend = np.sin(np.pi * (np.arange(length) + 0.5) / length)[:, None] ** 2
        self._taper = self._blend if tapered else np.ones((length, 1))
        if tapered:
            self._starts = np.arange(hop - length, samples, hop)
        else:
            self._starts = np.append(np.arange(0, samples - length, hop), samples - length)
        self._clock = np.exp(-2j * np.pi * self._starts[:, None, None] * self.frequencies)

    def split(self, record: Floats) -> Complexes:
        if not self._overlap:
            parts = record[:, self._starts[:, None] + np.arange(self.length)]
            return fft.fft(_periodic_analytic(parts), axis=2) * self._clock
        padded = np.pad(analytic(record), [(0, 0), (self.length, self.length), (0, 0)])
        frames = padded[:, self._starts[:, None] + self.length + np.arange(self.length)]
        return fft.fft(frames * self._taper, axis=2) * self._clock

    def join(self, cells: Complexes) -> Floats:
        frames = fft.ifft(cells / self._clock, axis=2).real * self._blend
        total = np.zeros((len(cells), self.samples + 2 * self.length, cells.shape[-1]))
        cover = np.zeros((total.shape[1], 1))
        for i, start in enumerate(self._starts + self.length):
            total[:, start : start + self.length] += frames[:, i]
            cover[start : start + self.length] += self._blend * self._taper
        return total[:, self.length : -self.length] / cover[self.length : -self.length]

    def within(self, band: Range) -> Floats:
        return inside(np.abs(self.frequencies), band)


def event_band(station: Floats) -> Range | None:
    """A low cut under the strongest passing event, and that event's frequency, in cycles per sample.

    An event stands far above the usual level at its frequency, as a microseism or a steady tone does not. The cut
    is 0 unless such a steady wave beneath it is strong enough to matter. A record with no event gives None.
    """
    samples = station.shape[1]
    frequencies, levels = voice_frequencies(samples), []
    # Near Nyquist a voice is cut off, and rings from the record's ends.
    frequencies = frequencies[(frequencies * samples >= 2 * _END_PERIODS + 1) & (frequencies < 0.35)]
    for frequency, cells in zip(
        frequencies, voices(station - station.mean(axis=1, keepdims=True), frequencies), strict=True
    ):
        end = int(_END_PERIODS / frequency)
        power = np.sum(np.abs(cells[:, end:-end]) ** 2, axis=0)
        levels.append((power.max(), np.median(power)))
    peak, usual = np.reshape(levels, (-1, 2)).T
    excess = peak - _EVENT_CONTRAST * usual
    if not excess.max(initial=0) > 1e-4 * usual.max(initial=0):
        return None
    best = int(excess.argmax())
    steady = np.flatnonzero(excess[:best] < 0)
    matters = steady.size and usual[steady].max() > 1e-3 * peak[best]
    return float(frequencies[steady[-1]]) if matters else 0.0, float(frequencies[best])


def smooth_cells(values: Floats, widths: Range = (1.0, 0.6)) -> Floats:
    """A Gaussian average, whose widths are counted in steps of the window and of frequency."""
    return gaussian_filter(values, widths, mode=("constant", "wrap"), truncate=2.5, axes=(-3, -2))


def local_stokes(cells: Complexes) -> Stokes:
    return Stokes(*map(smooth_cells, Stokes.of(cells[0], cells[1])))


def voice_frequencies(samples: int) -> Floats:
    """Evenly spaced in log frequency, from one cycle in the record to Nyquist, in cycles per sample."""
    return np.geomspace(1 / samples, 0.5, int(np.log2(samples / 2) * _VOICES_PER_OCTAVE) + 1)


def voices(record: Floats, frequencies: Floats) -> Iterator[Complexes]:
    """The S-transform at each frequency f, times 2 exp(2 pi i f t): a tone keeps its amplitude and phase.

    S(t, f) = |f| / √(2 pi) ∫ x(u) exp(-(t - u)² f² / 2) exp(-2 pi i f u) du.
    """
    samples = record.shape[-2]
    length = _padded(samples)
    spectrum = fft.rfft(record, length, axis=-2)
    for frequency in frequencies:
        yield fft.ifft(2 * spectrum * _gaussian(length, frequency), length, axis=-2)[..., :samples, :]


def remove_from_voices(record: Floats, band: Range, share: Callable[[Complexes], Floats]) -> Floats:
    """Subtract a share of each S-transform cell.

    Each voice goes back through its own Gaussian. The usual inverse, a sum over time, would smear what was
    removed along the whole trace.
    """
    samples = record.shape[-2]
    length = _padded(samples)
    frequencies = voice_frequencies(samples)
    spectrum = fft.rfft(record, length, axis=-2)
    removed = np.zeros_like(spectrum)
    for frequency, weight in zip(frequencies, inside(frequencies, band), strict=True):
        if weight > 0:
            gaussian = _gaussian(length, frequency)
            cells = fft.ifft(spectrum * gaussian, length, axis=-2)
            removed += weight * gaussian * fft.fft(cells * share(cells), axis=-2)[..., : len(gaussian), :]
    cover = np.sum([_gaussian(length, frequency) ** 2 for frequency in frequencies], axis=0)
    return record - fft.irfft(removed / np.maximum(cover, 0.5), length, axis=-2)[..., :samples, :]


def _padded(samples: int) -> int:
    return int(fft.next_fast_len(samples + samples // 4, real=True))


def _gaussian(length: int, frequency: float) -> Floats:
    return np.exp(-2 * np.pi**2 * (fft.rfftfreq(length)[:, None] / frequency - 1) ** 2)
