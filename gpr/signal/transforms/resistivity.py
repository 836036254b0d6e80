"""The apparent resistivity of a layered earth."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hankel1

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.signal.checks import finite_list, one_of, positive

_ARRAYS = ("wenner", "schlumberger", "dipole", "equatorial", "perpendicular", "parallel")
_LOG_STEP = 0.1


def apparent_resistivity(
    resistivities: ArrayLike,
    thicknesses: ArrayLike,
    spacings: ArrayLike,
    array: str = "wenner",
    *,
    dipole_length: float | None = None,
    angle: float | None = None,
) -> Floats:
    """Predict the curve of a direct-current sounding over flat layers, such as ice on rock.

    A current I gives the potential I/(2π) ∫ T(k) J₀(k r) dk at a distance r, where T is the layers' resistivity
    transform (Hankel thesis, §4.4). This is the forward model only. To interpret a sounding, fit layers with it.

    Args:
        resistivities: The resistivity of each layer from the top, in any unit, such as Ω m.
        thicknesses: The thickness of each layer but the last, in any unit, such as m.
        spacings: In the same unit, the electrode interval (Wenner), half the distance between the current electrodes
            (Schlumberger), or the distance between the centres of two dipoles.
        array: "wenner", "schlumberger", or "dipole" for two dipoles in line. "equatorial", "perpendicular" and
            "parallel" are of two short dipoles. The equatorial array stands for the azimuthal one too.
        dipole_length: The length of Schlumberger's potential dipole, or of both dipoles in line, in the unit of the
            spacings. By default it is vanishingly short.
        angle: For the parallel array, the angle in radians between the dipoles and the line that joins them.

    Returns:
        The apparent resistivity at each spacing, in the unit of the resistivities.

    Examples:
        >>> from gpr.signal import apparent_resistivity
        >>> apparent_resistivity([100, 10], [5], [1, 10, 100]).round(1)
        array([99.6, 33.9, 10. ])
    """
    layers = finite_list(resistivities, "resistivities")
    depths = finite_list(thicknesses, "thicknesses (one fewer than the resistivities)", len(layers) - 1)
    spacing = finite_list(spacings, "spacings")
    if np.any(np.concatenate([layers, depths, spacing]) <= 0):
        raise InputError("Resistivities, thicknesses and spacings must all be positive.")
    if (one_of(array, _ARRAYS, "array") == "parallel") == (angle is None):
        raise InputError("The parallel array needs an angle, and no other array takes one.")
    if array in _ARRAYS[3:]:
        if dipole_length is not None:
            raise InputError(f"The {array} array is modelled for short dipoles only. Leave dipole_length out.")
        across, in_line = (apparent_resistivity(layers, depths, spacing, name) for name in _ARRAYS[1:3])
        return across + _share_in_line(array, angle or 0.0) * (in_line - across)
    length = 3e-3 * spacing if dipole_length is None else positive(dipole_length, "dipole_length")
    distances, signs = {
        "wenner": ([spacing, 2 * spacing], [1, -1]),
        "schlumberger": ([spacing - length / 2, spacing + length / 2], [1, -1]),
        "dipole": ([spacing - length, spacing, spacing + length], [1, -2, 1]),
    }[array]
    radii = np.array(distances)
    if np.any(radii <= 0):
        raise InputError("The dipole is so long that electrodes meet or cross. Shorten it, or widen the spacings.")
    geometry = np.array(signs)[:, None] / radii
    return np.sum(geometry * _pole_resistivity(layers, depths, radii), axis=0) / geometry.sum(axis=0)


def _share_in_line(array: str, angle: float) -> float:
    """A dipole array reads s - p r ds/dr, for s Schlumberger's curve. This is 2 p, which is 1 for dipoles in line."""
    if array != "parallel":
        return 2 / 3 if array == "perpendicular" else 0.0
    square = float(np.cos(angle)) ** 2
    if not (abs(angle) <= np.pi and abs(3 * square - 1) > 0.01):
        raise InputError("Give the angle in radians, and not near 0.955, where parallel dipoles sense no field.")
    return 2 * square / (3 * square - 1)


def _pole_resistivity(resistivities: Floats, thicknesses: Floats, radii: Floats) -> Floats:
    """r ∫ T(k) J0(k r) dk, where T is the layers' resistivity transform.

    Ice on rock spans too many decades for evenly spaced samples. T has no pole with Re k > 0, so the path
    turns by 45°, where the Hankel function H0 decays and the trapezoid rule in log k converges geometrically.
    """
    nodes = np.exp(np.arange(-45, 4.2, _LOG_STEP) + 1j * np.pi / 4)
    wavenumbers = nodes / radii[..., None]
    transform = np.full(wavenumbers.shape, resistivities[-1], complex)
    for resistivity, thickness in zip(resistivities[-2::-1], thicknesses[::-1], strict=True):
        tangent = np.tanh(wavenumbers * thickness)
        transform = (transform + resistivity * tangent) / (1 + transform * tangent / resistivity)
    return (transform @ (hankel1(0, nodes) * nodes * _LOG_STEP)).real
