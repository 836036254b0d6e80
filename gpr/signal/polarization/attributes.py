"""Polarization attributes through time. Each field of a result has the shape of the input."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.signal.checks import MAX_VALUES, as_record, divide, finite_list, positive, trace_blocks
from gpr.signal.polarization.states import Ellipse, Stokes
from gpr.signal.polarization.time_frequency import analytic, voice_frequencies, voices, window_samples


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
    """Flinn's covariance attributes in a window centred on each sample; without one, of each whole trace."""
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
    """Stokes parameters of the analytic signals at each sample, averaged over a window if one is given.

    Without averaging, the degree of polarization is 1 by definition. `.state` has the Jones parameters.
    """
    record = as_record([vertical, horizontal])
    fields = np.array(Stokes.of(*analytic(record)))
    if window is not None:
        fields = running_mean(fields, window_samples(window, sample_interval, record.shape[1], 0))
    return Stokes(*(field.reshape(np.shape(vertical)) for field in fields))


def complex_trace_ellipse(vertical: ArrayLike, horizontal: ArrayLike, transverse: ArrayLike | None = None) -> Ellipse:
    """The instantaneous ellipse of the analytic signals."""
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
    """The frequencies, six to an octave by default, and the ellipse at each: fields gain a first axis."""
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
