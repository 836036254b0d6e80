"""The scales from which every default follows: the pulse's frequency, and the spacing of the traces."""

import numpy as np
from scipy import fft, ndimage

from gpr.errors import InputError, warn
from gpr.processing.registry import Positive, record, step
from gpr.processing.traces import running_mean, some_rows
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US

# On ice an antenna rings below its nominal frequency, but within this factor the defaults still suit it.
_TOLERATED_RATIO = 1.6
_FEWEST_CYCLES = 4


@step
def frequency(line: Radargram, *, centre_mhz: Positive | None = None) -> Radargram:
    """Fix the centre frequency that later steps take their defaults from.

    Args:
        line: The recorded line.
        centre_mhz: The frequency in MHz. By default it is the antenna's. If that is unknown, or the pulse differs from
            it by more than a factor of 1.6, the pulse's is taken with a warning.

    Returns:
        The same samples, with the frequency in their history.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import frequency
        >>> frequency(example_line()).history
        ({'step': 'frequency', 'centre_mhz': 50.0},)
    """
    if centre_mhz is None:
        nominal = line.antenna_frequency_mhz
        measured = measured_frequency_mhz(line, unless_near_mhz=nominal)
        centre_mhz = nominal or measured or _frequency_from_sampling(line)
        if not nominal:
            origin = "measured on the data" if measured else "guessed from the sample interval"
            warn(f"{line.name}: the file gives no antenna frequency. Using {centre_mhz:.3g} MHz, {origin}.")
        elif measured and not 1 / _TOLERATED_RATIO < measured / nominal < _TOLERATED_RATIO:
            centre_mhz = measured
            warn(
                f"{line.name}: the pulse is near {measured:.3g} MHz, not the antenna's {nominal:g} MHz, and "
                "the steps are tuned to the pulse. If that is unexpected, check the sample interval."
            )
    nyquist = 500 / line.sample_interval_ns
    if not nyquist / line.samples < centre_mhz < nyquist:
        raise InputError(
            f"{line.name}: {line.samples} samples of {line.sample_interval_ns:g} ns cannot hold a pulse of "
            f"{centre_mhz:g} MHz. Correct the antenna frequency or the sample interval."
        )
    return record(line, "frequency", centre_mhz=centre_mhz)


def centre_frequency_mhz(line: Radargram) -> float:
    """Give the frequency that the steps take their defaults from.

    Args:
        line: Any line or section.

    Returns:
        The frequency in MHz that the step `frequency` fixed, or else the antenna's, or else that of the data.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import centre_frequency_mhz, frequency
        >>> line = example_line()
        >>> centre_frequency_mhz(line), centre_frequency_mhz(frequency(line, centre_mhz=42))
        (50.0, 42.0)
    """
    for done in reversed(line.history):
        if done["step"] == "frequency":
            return float(done["centre_mhz"])
    return line.antenna_frequency_mhz or measured_frequency_mhz(line) or _frequency_from_sampling(line)


def period_ns(line: Radargram) -> float:
    return 1000 / centre_frequency_mhz(line)


def wavelength_m(line: Radargram) -> float:
    """The wavelength in ice."""
    return ICE_M_PER_US / centre_frequency_mhz(line)


def _frequency_from_sampling(line: Radargram) -> float:
    return 100 / line.sample_interval_ns


def measured_frequency_mhz(line: Radargram, unless_near_mhz: float | None = None) -> float | None:
    """The centre of the octave with the most power above the noise, or None for noise alone.

    It is also None if the octave about `unless_near_mhz` holds a good share of that power.
    """
    rows = some_rows(line, 200)
    if line.samples < 8 * _FEWEST_CYCLES:
        return None
    rows = rows - running_mean(rows, line.samples / _FEWEST_CYCLES)
    power = (np.abs(fft.rfft(rows.astype(float))) ** 2).mean(axis=0)
    # The median takes out the narrow lines of radio interference.
    power = ndimage.median_filter(power, 5)
    cycles = np.arange(power.size)
    excess = np.maximum(power - 1.5 * np.quantile(power, 0.25), 0) * (cycles >= _FEWEST_CYCLES)
    # Weighting by frequency keeps the wow of a saturated receiver from passing for the pulse.
    weighted = np.where(excess > power / 2, excess * cycles, 0)
    total = np.concatenate([[0], np.cumsum(weighted)])
    lows, highs = (cycles / 1.5).astype(int), np.minimum(1.5 * cycles + 1, power.size).astype(int)
    octaves = total[highs] - total[lows]
    best, expected = (
        int(np.argmax(octaves)),
        (unless_near_mhz or 0) * line.samples * line.sample_interval_ns / 1000,
    )
    if np.interp(expected, cycles, octaves, right=0) > 0.5 * octaves[best]:
        return None
    band = slice(lows[best], highs[best])
    if excess[band].sum() <= 0.5 * power[band].sum():
        return None
    centre = np.average(cycles[band], weights=excess[band])
    return float(f"{1000 * centre / (line.samples * line.sample_interval_ns):.3g}")


def even_spacing_m(line: Radargram) -> float | None:
    """The distance between traces, if it is known and the same all along the line."""
    if line.distance_m is None or line.traces < 2:
        return None
    steps = np.diff(line.distance_m)
    mean = float(steps.mean())
    return mean if mean > 0 and np.abs(steps - mean).max() <= 0.02 * mean else None


def require_even_spacing_m(line: Radargram, purpose: str) -> float:
    spacing = even_spacing_m(line)
    if spacing is None:
        raise InputError(
            f"{line.name}: {purpose} needs evenly spaced traces. Put the steps position and even_spacing "
            "before it, and give position a trace_spacing_m if the line has neither GPS nor odometer."
        )
    return spacing
