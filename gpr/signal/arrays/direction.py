"""Plane waves on an evenly spaced array: their slowness, delay and polarization, and each wave by itself.

A wave reaches sensor i at time delay + slowness · i · trace_spacing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError
from gpr.signal.arrays.dip_filters import several_traces
from gpr.signal.arrays.spectral_matrix import Eigenwaves
from gpr.signal.checks import (
    MAX_VALUES,
    Complexes,
    Components,
    as_record,
    divide,
    finite_list,
    live,
    one_of,
    positive,
    whole,
)

_METHODS = ("mw-music", "lv-music", "music")
_MAX_SENSORS = 256
_MAX_SHIFTS = 12
_MAX_SCAN = 5000
_STEPS_PER_SAMPLE = 8
_PASSES = 3


@prints_briefly
class Wave(NamedTuple):
    """One wave's components, and its parameters: vertical = ratio · exp(i phase) · horizontal."""

    components: Components
    ratio: float
    phase: float
    slowness: float
    delay: float


def music(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    transverse: ArrayLike | None = None,
    *,
    slownesses: ArrayLike,
    delays: ArrayLike | None = None,
    waves: int = 1,
    method: str = "mw-music",
    sample_interval: float = 1.0,
    trace_spacing: float = 1.0,
) -> Floats:
    """Scan an array for the slownesses of plane waves, more sharply than a beam can.

    The functional is 1/(hᴴ N h), where h is a trial wave and N projects on the noise subspace of the spectral matrix
    (wideband paper, §4 and eq. 34). It peaks at each wave, but the height of a peak is not the wave's amplitude.
    `separate_waves` gives the waves themselves.

    Args:
        vertical: The vertical component, as (samples, sensors), on four or more evenly spaced sensors.
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        slownesses: The slownesses to try, in time per distance. A positive one arrives later along the array.
        delays: The times of arrival at the first sensor to try, for "mw-music" only. By default the best is taken.
        waves: How many waves there are. `wave_eigenvalues` estimates it.
        method: "mw-music" uses all frequencies and components at once. At the strongest frequency alone, "lv-music"
            joins the components and "music" averages their functionals.
        sample_interval: The time between samples, in any unit, such as s or ns.
        trace_spacing: The distance between traces, in any unit, such as m.

    Returns:
        The functional, which has no unit, for each slowness, or as (delays, slownesses) if delays are given.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import music
        >>> from gpr.signal.synthetic import Arrival, array_record
        >>> record, _ = array_record([Arrival(1.5, 0.0, -1.3, 40, 0.1)], snr_db=4, seed=0)
        >>> slownesses = np.linspace(-3, 3, 61)
        >>> print(f"{slownesses[music(*record, slownesses=slownesses).argmax()]:.1f} samples per sensor")
        -1.3 samples per sensor
    """
    record = checked_array([vertical, horizontal, transverse])
    count = whole(waves, "waves", most=most_music_waves(record.shape[2]))
    unit = positive(sample_interval, "sample_interval") / positive(trace_spacing, "trace_spacing")
    scan = finite_list(slownesses, "slownesses") / unit
    times = None if delays is None else finite_list(delays, "delays") / sample_interval
    if not 0 < len(scan) <= _MAX_SCAN or (times is not None and not 0 < len(times) <= _MAX_SCAN):
        raise InputError(f"Give from 1 to {_MAX_SCAN} slownesses or delays.")
    spectra = fft.rfft(record, axis=1)
    if one_of(method, _METHODS, "method") != "mw-music":
        if times is not None:
            raise InputError("One frequency cannot tell delays apart. Leave them out, or use mw-music.")
        return _narrowband(spectra, record.shape[1], scan, count, joined=method == "lv-music")
    array = PlaneArray(record.shape[1], record.shape[2])
    # Smoothing keeps a wave in one eigenvector only while it is nearly flat, so each gets its own flattening.
    guides = [wave.slowness for wave in strongest_waves(record, count)]
    power = _above_noise(np.sum(np.abs(spectra) ** 2, axis=(0, 2)))
    spectra *= (power >= 0.05 * power.max())[:, None]
    fits = [array.subspace(spectra, guide, count).scan(scan, times) for guide in guides]
    return 1 / np.maximum(1 - np.max(fits, axis=0), 1e-12)


def separate_waves(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    transverse: ArrayLike | None = None,
    *,
    waves: int,
    sample_interval: float = 1.0,
    trace_spacing: float = 1.0,
) -> list[Wave]:
    """Split the record of an array into its strongest plane waves, and measure each.

    Each wave is flattened, taken as the leading eigenvector of the wideband spectral matrix of what the others leave,
    and located by MW-MUSIC (wideband paper, §2 to §4). Time is treated as periodic. A wave that is curved or dispersive
    across the array does not fit: use `wideband_filter` on those.

    Args:
        vertical: The vertical component, as (samples, sensors), on four or more evenly spaced sensors.
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        waves: How many waves to find. `wave_eigenvalues` estimates it.
        sample_interval: The time between samples, in any unit, such as s or ns.
        trace_spacing: The distance between traces, in any unit, such as m.

    Returns:
        The waves in order of delay. Each has its `components`, its `slowness` in time per distance, and the `delay` of
        its envelope's peak on the first sensor. Its vertical is `ratio` × exp(i `phase`) times its horizontal, with the
        phase in radians.

    Examples:
        >>> from gpr.signal import separate_waves
        >>> from gpr.signal.synthetic import Arrival, array_record
        >>> arrivals = [Arrival(1.5, 0.0, -1.3, 28, 0.1), Arrival(1.5, 1.5, -2.8, 44, 0.1)]
        >>> record, _ = array_record(arrivals, snr_db=10, seed=0, sensors=12)
        >>> [(round(wave.slowness, 1), round(wave.delay)) for wave in separate_waves(*record, waves=2)]
        [(-1.3, 28), (-2.8, 44)]
    """
    record = checked_array([vertical, horizontal, transverse])
    unit = positive(sample_interval, "sample_interval") / positive(trace_spacing, "trace_spacing")
    found = strongest_waves(record, whole(waves, "waves", most=record.shape[2] - 1))
    return [
        wave._replace(slowness=wave.slowness * unit, delay=wave.delay * sample_interval)
        for wave in sorted(found, key=lambda wave: wave.delay)
    ]


def most_music_waves(sensors: int) -> int:
    """The smoothing must leave a noise subspace."""
    return min(sensors // 2, _MAX_SHIFTS) - 1


def checked_array(components: list[ArrayLike | None]) -> Floats:
    record = several_traces(as_record(components))
    if record.shape[2] > _MAX_SENSORS or record.size > MAX_VALUES / 50:
        raise InputError(
            f"Plane waves are fitted to at most {_MAX_SENSORS} sensors and {MAX_VALUES // 50:,} values. "
            "Cut out the part that holds the waves."
        )
    if not record.std(axis=1).any():
        raise InputError("Every trace is dead, so there is no wave to find.")
    return record - record.mean(axis=1, keepdims=True)


def _above_noise(power: Floats) -> Floats:
    """A power spectrum less its floor, which is taken to be white."""
    return np.maximum(power - np.quantile(power, 0.2), 1e-6 * power)


@dataclass(frozen=True)
class _Subspace:
    """The signal subspace of a record that was flattened at `slowness`. Times are in samples."""

    eigenwaves: Eigenwaves
    samples: int
    slowness: float

    @property
    def frequencies(self) -> Floats:
        return (np.arange(self.eigenwaves.vectors.shape[2]) + self._middle(1)) / self.samples

    def _middle(self, axis: int) -> float:
        """A vector stands for the middle snapshot."""
        return (self.eigenwaves.loadings.shape[axis] - 1) / 2

    def polarization(self) -> Complexes:
        """The leading vector's unit Jones vector, from the diagonals of its matrix in its 3 dB band."""
        vector = self.eigenwaves.vectors[0]
        power = np.sum(np.abs(vector) ** 2, axis=(0, 2))
        strong = vector[:, power >= power.max() / 2].reshape(len(vector), -1)
        return np.linalg.eigh(strong @ strong.conj().T)[1][:, -1]

    def matched(self) -> Complexes:
        """The vectors, weighted by the steering vector's amplitude spectrum and polarization."""
        vectors = self.eigenwaves.vectors
        energies = np.sum(np.abs(self.eigenwaves.loadings) ** 2, axis=(1, 2))
        wavelet = np.sqrt(_above_noise(energies @ np.sum(np.abs(vectors) ** 2, axis=(1, 3))))
        wavelet = divide(wavelet, np.linalg.norm(wavelet) * np.sqrt(vectors.shape[3]))
        return np.einsum("c,wcfx->wfx", self.polarization().conj(), vectors) * wavelet[:, None]

    def beams(self, matched: Complexes, slowness: float) -> Complexes:
        sensors = np.arange(matched.shape[2]) + self._middle(2)
        shifts = np.exp(2j * np.pi * np.outer(self.frequencies, (slowness - self.slowness) * sensors))
        return np.einsum("wfx,fx->wf", matched, shifts)

    def fits(self, matched: Complexes, slowness: float) -> Floats:
        """1 - hᴴ N h at every delay, in fine steps."""
        stacks = fft.ifft(self.beams(matched, slowness), _STEPS_PER_SAMPLE * self.samples, norm="forward")
        return np.sum(np.abs(stacks) ** 2, axis=0)

    def scan(self, slownesses: Floats, delays: Floats | None) -> Floats:
        matched = self.matched()
        fits = (self.fits(matched, slowness) for slowness in slownesses)
        if delays is None:
            return np.array([fit.max() for fit in fits])
        steps = np.arange(_STEPS_PER_SAMPLE * self.samples) / _STEPS_PER_SAMPLE
        return np.stack([np.interp(delays, steps, fit, period=self.samples) for fit in fits], axis=1)

    def peak(self) -> tuple[float, float]:
        """The slowness and delay at the functional's peak nearest to the flattening."""
        matched = self.matched()
        sensors = matched.shape[2]

        def misfit(point: Floats) -> float:
            beam = self.beams(matched, self.slowness + point[0] / sensors)
            return -float(np.sum(np.abs(beam @ np.exp(2j * np.pi * self.frequencies * point[1])) ** 2))

        start = np.array([0.0, np.argmax(self.fits(matched, self.slowness)) / _STEPS_PER_SAMPLE])
        simplex = start + np.array([[0, 0], [0.5, 0], [0, 0.5]])
        best = minimize(misfit, start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 1e-3}).x
        return self.slowness + float(best[0]) / sensors, float(best[1] + 0.5) % self.samples - 0.5


@dataclass(frozen=True)
class PlaneArray:
    samples: int
    sensors: int

    def flattening(self, slowness: float) -> Complexes:
        return np.exp(2j * np.pi * np.outer(fft.rfftfreq(self.samples), slowness * np.arange(self.sensors)))

    def subspace(self, spectra: Complexes, slowness: float, count: int) -> _Subspace:
        # Sub-bands leak a wavelet's shape into the second eigenvector, where it would hide a close neighbour.
        frequency_shifts = 3 if count == 1 and self.samples >= 64 else 1
        sensor_shifts = min(self.sensors // 2, _MAX_SHIFTS)
        eigenwaves = Eigenwaves.of(spectra * self.flattening(slowness), count, frequency_shifts, sensor_shifts)
        return _Subspace(eigenwaves, self.samples, slowness)

    def strongest_slowness(self, spectra: Complexes) -> float:
        """The slowness of the strongest beam, among those that cross the array within the record's length."""
        power = np.sum(np.abs(spectra) ** 2, axis=(0, 2))
        rows = np.flatnonzero(power >= 0.1 * power.max())
        frequencies = np.maximum(rows, 1) / self.samples
        step = 1 / (4 * frequencies.max() * self.sensors)
        reach = int(self.samples / (self.sensors - 1) / step)
        scan = np.arange(-reach, reach + 1) * step
        width = 16 * self.sensors
        beams = np.sum(np.abs(fft.ifft(spectra[:, rows], width, axis=2)) ** 2, axis=0)
        columns = np.rint(np.outer(frequencies, scan) * width).astype(int) % width
        # A tone's spatial aliases score alike, so a slight penalty on slowness chooses the fastest.
        score = np.take_along_axis(beams, columns, axis=1).sum(axis=0) * (1 - 1e-6 * np.abs(scan))
        return float(scan[np.argmax(score)])


def strongest_waves(record: Floats, count: int) -> list[Wave]:
    array = PlaneArray(record.shape[1], record.shape[2])
    residual = fft.rfft(record, axis=1)
    parts = [np.zeros_like(residual) for _ in range(count)]
    waves: dict[int, Wave] = {}
    for i in list(range(count)) * _PASSES:
        alone = residual + parts[i]
        guide = waves[i].slowness if i in waves else array.strongest_slowness(alone)
        subspace = array.subspace(alone, guide, 1)
        parts[i] = subspace.eigenwaves.projection(np.ones(1)) / array.flattening(guide)
        residual = alone - parts[i]
        up, along = subspace.polarization()[:2]
        components = tuple(fft.irfft(parts[i], array.samples, axis=1) * live(record))
        ratio = abs(up) / abs(along) if along else np.inf
        waves[i] = Wave(components, float(ratio), float(np.angle(up * along.conjugate())), *subspace.peak())
    return list(waves.values())


def _narrowband(spectra: Complexes, samples: int, slownesses: Floats, count: int, *, joined: bool) -> Floats:
    """Snapshots are the sub-arrays at the three frequencies around the strongest."""
    power = gaussian_filter1d(np.sum(np.abs(spectra) ** 2, axis=(0, 2)), 1.0)
    row = int(np.clip(np.argmax(power), 1, len(power) - 2))
    sensors = spectra.shape[2] - min(spectra.shape[2] // 2, _MAX_SHIFTS) + 1
    shifted = sliding_window_view(spectra[:, row - 1 : row + 2], sensors, axis=2)
    steering = np.exp(2j * np.pi * row / samples * np.outer(slownesses, np.arange(sensors))) / np.sqrt(sensors)
    functionals = []
    for group in [shifted] if joined else shifted[:, None]:
        snapshots = np.moveaxis(group, 3, 1).reshape(len(group) * sensors, -1)
        signal = np.linalg.svd(snapshots, full_matrices=False)[0][:, :count].reshape(len(group), sensors, count)
        # The square of the largest singular value is the fit of the best polarization at each slowness.
        fit = np.linalg.norm(np.einsum("px,cxw->pcw", steering, signal), 2, axis=(1, 2)) ** 2
        functionals.append(1 / np.maximum(1 - fit, 1e-12))
    return np.mean(functionals, axis=0)
