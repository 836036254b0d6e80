"""Synthetic common-midpoint gathers over flat layers, from the exact solution of the wave equation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US

_BAND_IN_PEAK_FREQUENCIES = 3.6


def synthetic_gather(
    depths_m: Sequence[float] = (45.0, 110.0),
    velocities_m_per_us: Sequence[float] = (168.0, 160.0),
    *,
    bed_velocity_m_per_us: float = 113.0,
    frequency_mhz: float = 25.0,
    offsets_m: ArrayLike | None = None,
    signal_to_noise_db: float = 25.0,
    seed: int = 0,
) -> Radargram:
    """Make a raw CMP gather over flat layers, to plan a survey or to try an analysis on a known answer.

    It is the exact field of a line source on the surface that is fed with a Ricker pulse. So it holds the air and
    ground waves, reflections, multiples and head waves. A trigger delay, white noise and a constant bias are added. The
    layers have no loss, and do not scatter.

    Args:
        depths_m: The depth of the base of each layer in m. The last is the bed.
        velocities_m_per_us: The velocity of each layer in m/µs.
        bed_velocity_m_per_us: The velocity under the bed in m/µs.
        frequency_mhz: The pulse's peak frequency in MHz.
        offsets_m: The antennas' separations in m. By default 40 of them reach 1.6 times the bed's depth.
        signal_to_noise_db: The peak of the bed's echo at the shortest offset over the RMS noise, in dB.
        seed: The seed of the random noise and delay.

    Returns:
        The gather, with its offsets in `distance_m`.

    Examples:
        >>> from gpr.properties import synthetic_gather
        >>> gather = synthetic_gather([20.0, 50.0], [190.0, 168.0])
        >>> print(gather.traces, gather.distance_m[[0, -1]])
        40 [ 2. 80.]
    """
    thickness_m = np.diff(depths_m, prepend=0.0)
    speeds = np.array([*velocities_m_per_us, bed_velocity_m_per_us]) / 1000
    if len(thickness_m) != len(speeds) - 1 or (thickness_m <= 0).any() or (speeds <= 0).any():
        raise InputError("Give increasing depths, and one positive velocity for each.")
    offsets = np.arange(1, 41) * depths_m[-1] / 25 if offsets_m is None else np.asarray(offsets_m, dtype=float)
    random = np.random.default_rng(seed)
    period_ns = 1000 / frequency_mhz
    interval_ns, delay_ns = period_ns / 16, period_ns * random.uniform(3, 4)
    bed_ns = 2 * np.sum(thickness_m / speeds[:-1])
    latest_ns = bed_ns * np.hypot(1, offsets.max() / (2 * depths_m[-1]))
    samples = int((delay_ns + 1.2 * latest_ns + 4 * period_ns) / interval_ns)
    field = _surface_field(thickness_m, speeds, offsets, samples, interval_ns, period_ns, delay_ns)

    nearest = offsets.argmin()
    echo_ns = delay_ns + bed_ns * np.hypot(1, offsets[nearest] / (2 * depths_m[-1]))
    on_bed = np.abs(interval_ns * np.arange(samples) - echo_ns) < period_ns
    field *= 1000 / np.abs(field[on_bed, nearest]).max()
    noise = 1000 * 10 ** (-signal_to_noise_db / 20) * random.standard_normal(field.shape)
    return Radargram(
        data=field + noise + 150,
        sample_interval_ns=interval_ns,
        name="synthetic_cmp",
        antenna_frequency_mhz=frequency_mhz,
        antenna_separation_m=float(offsets[0]),
        distance_m=offsets,
        header={"comment": "synthetic gather"},
    )


def _surface_field(
    thickness_m: Floats,
    speeds_m_per_ns: Floats,
    offsets_m: Floats,
    samples: int,
    interval_ns: float,
    period_ns: float,
    delay_ns: float,
) -> Floats:
    """Sum plane waves: E = s I(s) ∫ cos(k x)/(Y_air + Y_ground) dk, with s the Laplace variable.

    Damping keeps the sum clear of poles and of wrap-around in time. The sum's image sources lie too far
    away to be heard within the record.
    """
    light = AIR_M_PER_US / 1000
    length = fft.next_fast_len(int(1.25 * samples), real=True)
    frequencies = fft.rfftfreq(length, interval_ns)
    damping = 8 / (length * interval_ns)
    laplace = damping + 2j * np.pi * frequencies[frequencies < _BAND_IN_PEAK_FREQUENCIES / period_ns, None]
    step = 2 * np.pi / (light * samples * interval_ns + offsets_m.max())
    highest = 1.2 * laplace.imag.max() / speeds_m_per_ns[:-1].min()
    wavenumbers = np.arange(step / 2, highest, step)

    def vertical(speed: float) -> np.ndarray:
        return np.sqrt(wavenumbers**2 + (laplace / speed) ** 2)

    admittance = vertical(speeds_m_per_ns[-1])
    for height, speed in zip(thickness_m[::-1], speeds_m_per_ns[-2::-1], strict=True):
        own = vertical(speed)
        echo = (own - admittance) / (own + admittance) * np.exp(-2 * own * height)
        admittance = own * (1 - echo) / (1 + echo)
    taper = np.sin(np.pi / 2 * np.clip((1 - wavenumbers / highest) / 0.4, 0, 1)) ** 2
    response = (taper / (vertical(light) + admittance)) @ np.cos(np.outer(wavenumbers, offsets_m))
    ricker = laplace**2 * np.exp((laplace * period_ns / (2 * np.pi)) ** 2 - laplace * delay_ns)
    damped = fft.irfft(laplace * ricker * response, length, axis=0)[:samples]
    return damped * np.exp(damping * interval_ns * np.arange(samples))[:, None]
