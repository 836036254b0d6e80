"""The air that a glacier most likely has, if only its latitude and its height are known."""

import numpy as np

from glaciermodel.physics.constants import LAPSE_RATE_K_PER_M

# A row has the latitude, the annual mean at sea level in °C, and the seasons' amplitude in K. They are round figures
# for the glaciated ranges and coasts, which in the north are some 5 K warmer than the mean around their parallel.
_BY_LATITUDE = np.array(
    [
        [-90, -28, 14],
        [-78, -18, 12],
        [-70, -10, 9],
        [-63, -1, 4],
        [-54, 5, 4],
        [-45, 12, 5],
        [-33, 22, 6],
        [-17, 32, 2],
        [0, 30, 1],
        [20, 30, 4],
        [28, 29, 7],
        [36, 24, 10],
        [47, 15, 8],
        [61, 6, 8],
        [68, 3, 9],
        [78, -6, 10],
        [84, -16, 16],
    ]
)
# Half of a glacier lies above its median elevation, so the air there is hardly ever above freezing.
_WARMEST_C = 0.0
_WITHOUT_LATITUDE = (-6.0, 9.0)


def typical_air(latitude: float | None, median_elevation_m: float) -> tuple[float, float]:
    """Guess the climate of a glacier from its latitude and its height, where no record is given.

    A glacier that lies low for its latitude is maritime, and comes out warm. One that lies high comes out cold. The
    figures are round ones, so use a station or a reanalysis wherever the temperature matters.

    Args:
        latitude: The latitude in degrees north. Without it, the result is that of a middling mountain glacier.
        median_elevation_m: The glacier's median elevation above sea level, in m.

    Returns:
        The air's annual mean at that elevation in °C, and the rise from that mean to midsummer in K.

    Examples:
        >>> from glaciermodel.physics.typical_climate import typical_air
        >>> print("{:.1f} °C, {:.0f} K".format(*typical_air(78.0, 250.0)))
        -7.6 °C, 10 K
    """
    if latitude is None:
        return _WITHOUT_LATITUDE
    sea_level_c, amplitude_k = (float(np.interp(latitude, _BY_LATITUDE[:, 0], row)) for row in _BY_LATITUDE.T[1:])
    return min(sea_level_c + LAPSE_RATE_K_PER_M * median_elevation_m, _WARMEST_C), amplitude_k
