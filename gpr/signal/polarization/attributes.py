"""Polarization attributes through time. Each field of a result has the shape of the input."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError
from gpr.signal.checks import MAX_VALUES, as_record, divide, finite_list, positive, trace_blocks
from gpr.signal.polarization.states import Ellipse, Stokes
from gpr.signal.polarization.time_frequency import analytic, voice_frequencies, voices, window_samples


@prints_briefly
class Flinn(NamedTuple):
    """From the covariance's eigenvalues l1 >= l2 >= l3 and its main axis, in radians.

    Rectilinearity is 1 - √(l2/l1) and planarity 1 - 2 l3/(l1 + l2). `incidence` is the angle from the
    vertical. `azimuth`, 0 to pi, turns from the horizontal component to the transverse: from north to east
    if they are given in that order. All are zero where nothing moves.
    """

    azimuth: Floats
    incidence: Floats
    rectilinearity: Floats
    planarity: Floats


def flinn(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    transverse: ArrayLike | None = None,
    *,
    sample_interval: float = 1.0,
    window: float | None = None,
) -> Flinn:
    """Measure the direction of the motion, and how nearly it keeps to a line or a plane.

    For the eigenvalues l₁ ≥ l₂ ≥ l₃ of the components' covariance, Flinn's rectilinearity is 1 - √(l₂/l₁) and the
    planarity is 1 - 2 l₃/(l₁ + l₂) (Meneses and Rincón, §2). Waves that share a window are mixed, whatever their
    frequencies. `s_transform_ellipse` tells those apart.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        sample_interval: The time between samples, in any unit, such as s or ns.
        window: The length of a window centred on each sample, in the unit of time. By default each whole trace gives
            one value.

    Returns:
        `rectilinearity` and `planarity`, from 0 to 1, and the main axis in radians: its `incidence` from the vertical,
        and its `azimuth` from the horizontal component towards the transverse.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import flinn
        >>> wave = np.sin(np.arange(200) / 3)
        >>> motion = flinn(wave, wave * np.tan(np.radians(30)))
        >>> print(f"{np.degrees(motion.incidence):.0f}°, {motion.rectilinearity:.2f}")
        30°, 1.00
    """
    record = as_record([vertical, horizontal, transverse])
    record = np.pad(record - record.mean(axis=1, keepdims=True), [(0, 3 - len(record)), (0, 0), (0, 0)])
    if window is None:
        fields = _flinn_fields(np.einsum("isx,jsx->xij", record, record), 0.0)
        return Flinn(*(field.reshape(np.shape(vertical)[1:]) for field in fields))
    length = window_samples(window, sample_interval, record.shape[1], 0)
    blocks = [_sliding_flinn(record[..., traces], length) for traces in trace_blocks(record)]
    return Flinn(*(field.reshape(np.shape(vertical)) for field in np.concatenate(blocks, axis=-1)))


def stokes(
    vertical: ArrayLike, horizontal: ArrayLike, *, sample_interval: float = 1.0, window: float | None = None
) -> Stokes:
    """Describe the polarization at each sample by its Stokes parameters.

    For the analytic signals H and V, s₀ = |H|² + |V|², s₁ = |H|² - |V|² and s₂ + i s₃ = 2 V H* (Meneses and Rincón,
    §2). Without a window the degree of polarization is 1 by definition, even for noise.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        sample_interval: The time between samples, in any unit, such as s or ns.
        window: The length of a running mean, in the unit of time. By default there is none.

    Returns:
        `s0` to `s3`, each in the shape of the input and the square of its unit. They give `degree_of_polarization`,
        `degree_of_linear_polarization`, and the `state` as a `Polarization`.

    Examples:
        Motion in a circle is wholly polarised, but not at all linear:

        >>> import numpy as np
        >>> from gpr.signal import stokes
        >>> turn = 2 * np.pi * 10 * np.arange(500) / 500
        >>> circle = stokes(np.cos(turn), np.sin(turn), window=50)
        >>> print(f"{circle.degree_of_polarization[250]:.2f} {circle.degree_of_linear_polarization[250]:.2f}")
        1.00 0.00
    """
    record = as_record([vertical, horizontal])
    fields = np.array(Stokes.of(*analytic(record)))
    if window is not None:
        fields = running_mean(fields, window_samples(window, sample_interval, record.shape[1], 0))
    return Stokes(*(field.reshape(np.shape(vertical)) for field in fields))


def complex_trace_ellipse(vertical: ArrayLike, horizontal: ArrayLike, transverse: ArrayLike | None = None) -> Ellipse:
    """Find the ellipse that a particle traces at each sample, with no window.

    For the vector z of the analytic signals, the semi-axes are √((|z|² ± |z·z|)/2) (after the complex-trace paper). The
    ellipse has a meaning only while one wave prevails. Otherwise use `s_transform_ellipse`.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.

    Returns:
        The semi-axes `major` and `minor` in the input's unit, and their ratio `roundness`. `tilt`, `inclination` and
        `strike` are in radians, and `sense` is the sign of the vertical's phase lead. Each has the input's shape.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import complex_trace_ellipse
        >>> turn = 2 * np.pi * 10 * np.arange(500) / 500
        >>> ellipse = complex_trace_ellipse(2 * np.cos(turn), 1.4 * np.sin(turn))
        >>> print(f"{ellipse.major[250]:.1f} by {ellipse.minor[250]:.1f}")
        2.0 by 1.4
    """
    fields = Ellipse.of(*analytic(as_record([vertical, horizontal, transverse])))
    return Ellipse(*(field.reshape(np.shape(vertical)) for field in fields))


def s_transform_ellipse(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    transverse: ArrayLike | None = None,
    *,
    sample_interval: float = 1.0,
    frequencies: ArrayLike | None = None,
) -> tuple[Floats, Ellipse]:
    """Find the ellipse of the motion at each time and frequency, to tell apart waves that arrive together.

    The S-transform is S(t, f) = |f|/√(2π) ∫ x(u) exp(-(t - u)² f²/2 - 2π i f u) du (Meneses and Rincón, §3.3.5). It is
    doubled here, so that a tone keeps its amplitude. The result is large, so take a few traces at a time.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        sample_interval: The time between samples, in any unit, such as s or ns.
        frequencies: The frequencies to examine, in cycles per unit of time. By default there are six to an octave.

    Returns:
        The frequencies, and the ellipse as from `complex_trace_ellipse`, with a first axis for frequency.

    Examples:
        An elliptical wave at 10 Hz lies over a linear one at 30 Hz:

        >>> import numpy as np
        >>> from gpr.signal import s_transform_ellipse
        >>> time_s = np.arange(500) / 500
        >>> p_wave, turn = np.sin(2 * np.pi * 30 * time_s), 2 * np.pi * 10 * time_s
        >>> record = p_wave + np.cos(turn), p_wave / 3 + 0.7 * np.sin(turn)
        >>> _, ellipse = s_transform_ellipse(*record, sample_interval=0.002, frequencies=[10, 30])
        >>> print(ellipse.roundness[:, 250].round(2))
        [0.7 0. ]
    """
    record = as_record([vertical, horizontal, transverse])
    positive(sample_interval, "sample_interval")
    per_sample = voice_frequencies(record.shape[1])
    if frequencies is not None:
        per_sample = finite_list(frequencies, "frequencies") * sample_interval
    if not per_sample.size or per_sample.min() <= 0 or per_sample.max() > 0.5:
        raise InputError(f"The frequencies must lie above 0 and up to Nyquist, {0.5 / sample_interval:g}.")
    if len(per_sample) * record[0].size > MAX_VALUES / 4:
        raise InputError("The result would be too large. Take fewer traces or frequencies at a time.")
    fields = np.stack([Ellipse.of(*cells) for cells in voices(record, per_sample)], axis=1)
    return per_sample / sample_interval, Ellipse(*(field.reshape(-1, *np.shape(vertical)) for field in fields))


def running_mean(values: Floats, length: int) -> Floats:
    """The mean of samples i - length//2 onwards, of those that lie in the record.

    Each window is summed afresh: a running sum would leave the rounding of a strong arrival in quiet windows.
    """

    def total(array: Floats) -> Floats:
        return convolve1d(array, np.ones(length), axis=-2, mode="constant", origin=length % 2 - 1)

    return total(values) / total(np.ones((values.shape[-2], 1)))


def running_products(record: Floats, length: int) -> Floats:
    """The mean of x xᵀ around each sample, as (samples, traces, components, components)."""
    products = np.empty((*record.shape[1:], len(record), len(record)))
    for i, j in zip(*np.triu_indices(len(record)), strict=True):
        products[..., i, j] = products[..., j, i] = running_mean(record[i] * record[j], length)
    return products


def _sliding_flinn(record: Floats, length: int) -> Floats:
    mean = np.moveaxis(running_mean(record, length), 0, -1)
    covariance = running_products(record, length) - mean[..., :, None] * mean[..., None, :]
    return _flinn_fields(covariance, 1e-13 * np.sum(mean**2, axis=-1))


def _flinn_fields(covariance: Floats, rounding: Floats | float) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    least, middle, most = np.moveaxis(np.maximum(values, 0), -1, 0)
    up, along, across = np.moveaxis(vectors[..., -1], -1, 0)
    fields = Flinn(
        azimuth=np.arctan2(across, along) % np.pi,
        incidence=np.arctan2(np.hypot(along, across), np.abs(up)),
        rectilinearity=1 - np.sqrt(divide(middle, most)),
        planarity=1 - divide(2 * least, most + middle),
    )
    return np.array(fields) * (most > rounding)
