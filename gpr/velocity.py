"""The velocity of radio waves under a line: constant, layered, cold over temperate, or 2-D."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import tomli_w
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.files import PathLike, write_text
from gpr.geodata.settings import Settings, read_toml, validate
from gpr.usual import RADAR_VELOCITY, Usual

__all__ = ["AIR_M_PER_US", "ICE_M_PER_US", "VelocityModel", "read_velocity", "write_velocity"]

AIR_M_PER_US = 299.792458
ICE_M_PER_US = 168.0
# Dry spring snow of about 360 kg/m³. The error spans 280 to 450 kg/m³.
SNOW_M_PER_US, SNOW_ERROR_M_PER_US = 230.0, 12.0

_FORMAT_VERSION = 1
_SLOWEST_M_PER_US = 30.0
_USUAL_RELATIVE_ERROR = 0.02

type _Profile = float | list[float]


class VelocityModel(Settings):
    """Layers from the surface down. Each velocity or depth is one number, or one for each `distance_m`.

    `base_depth_m` is the base of every layer but the last. With two layers it may be "transition":
    the cold-temperate transition that is picked on each line. A grid is many thin layers.

    >>> model = VelocityModel(velocity_m_per_us=[200.0, 160.0], base_depth_m=[20.0])
    >>> float(model.depth_m(1200.0))
    100.0
    """

    velocity_m_per_us: Annotated[list[_Profile], Field(min_length=1)]
    base_depth_m: list[_Profile] | Literal["transition"] = Field(default_factory=list)
    distance_m: list[float] = Field(default_factory=list)
    error_m_per_us: Annotated[float, Field(ge=0)] | None = None

    usual: ClassVar = {
        "velocity_m_per_us": RADAR_VELOCITY,
        "base_depth_m": Usual(0.3, 5000, "m"),
        "error_m_per_us": Usual(0.1, 30, "m/µs"),
    }

    @model_validator(mode="before")
    @classmethod
    def _one_layer(cls, values: object) -> object:
        if isinstance(values, dict) and isinstance(values.get("velocity_m_per_us"), int | float):
            return {**values, "velocity_m_per_us": [values["velocity_m_per_us"]]}
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        bases: list[_Profile] = [0.0] if isinstance(self.base_depth_m, str) else self.base_depth_m
        if len(bases) != len(self.velocity_m_per_us) - 1:
            raise ValueError('give a base_depth_m for each layer but the last, or two layers and "transition"')
        for profile in [*self.velocity_m_per_us, *bases]:
            if isinstance(profile, list) and (not profile or len(profile) != len(self.distance_m)):
                raise ValueError("a layer given as a list needs one value for each distance_m")
        if (np.diff(self.distance_m) <= 0).any():
            raise ValueError("distance_m must increase")
        for velocity in np.hstack(self.velocity_m_per_us):
            _require_possible(velocity)
        tops, _ = self._columns(np.array(self.distance_m or [0.0]))
        if (np.diff(tops, axis=0) < 0).any():
            raise ValueError("base_depth_m must be positive and increase downwards")
        return self

    @classmethod
    def of(cls, velocity: "float | VelocityModel") -> "VelocityModel":
        """A constant velocity in m/µs as a model. A model is returned as it is."""
        if isinstance(velocity, VelocityModel):
            return velocity
        return cls(velocity_m_per_us=[_require_possible(velocity)])

    @classmethod
    def cold_over_temperate(cls, cold_m_per_us: float, temperate_m_per_us: float) -> Self:
        velocities: list[_Profile] = [_require_possible(cold_m_per_us), _require_possible(temperate_m_per_us)]
        return cls(velocity_m_per_us=velocities, base_depth_m="transition")

    @property
    def follows_transition(self) -> bool:
        """Whether the model still waits for a transition. Until it has one, all the ice is cold."""
        return self.base_depth_m == "transition"

    @property
    def varies_with_depth(self) -> bool:
        return len(self.velocity_m_per_us) > 1 and not self.follows_transition

    @property
    def varies_along_line(self) -> bool:
        return len(self.distance_m) > 1

    @property
    def surface_m_per_us(self) -> float:
        return float(np.mean(self.velocity_m_per_us[0]))

    def with_transition(self, distance_m: Floats, depth_m: Floats) -> "VelocityModel":
        """Put the transition at these depths. NaN means cold to the bed."""
        if not self.follows_transition:
            return self
        distance, first = np.unique(distance_m, return_index=True)
        return VelocityModel(
            velocity_m_per_us=[self._along(layer, distance).tolist() for layer in self.velocity_m_per_us],
            base_depth_m=[np.nan_to_num(depth_m[first], nan=1e5).clip(0).tolist()],
            distance_m=distance.tolist(),
            error_m_per_us=self.error_m_per_us,
        )

    def velocity_error_m_per_us(self) -> float:
        """The stated error, or else 2 %, which spans cold and most temperate ice."""
        stated = self.error_m_per_us
        return _USUAL_RELATIVE_ERROR * self.surface_m_per_us if stated is None else stated

    def depth_m(self, twt_ns: ArrayLike, distance_m: ArrayLike = 0.0) -> Floats:
        """Depth at a vertical two-way time: z = ½ ∫ v dt. The arguments broadcast."""
        return self._integral(twt_ns, distance_m, power=1) / 2000

    def twt_ns(self, depth_m: ArrayLike, distance_m: ArrayLike = 0.0) -> Floats:
        """Vertical two-way time to a depth: t = 2 ∫ dz / v."""
        tops, velocities = self._columns(np.asarray(distance_m, dtype=float))
        return _piecewise(np.asarray(depth_m, dtype=float), tops, 2000 / velocities)

    def rms_m_per_us(self, twt_ns: ArrayLike, distance_m: ArrayLike = 0.0) -> Floats:
        """Root-mean-square velocity down to a two-way time: √(∫ v² dt / t)."""
        time = np.maximum(twt_ns, 1e-6)
        return np.sqrt(self._integral(time, distance_m, power=2) / time)

    def _integral(self, twt_ns: ArrayLike, distance_m: ArrayLike, power: int) -> Floats:
        tops, velocities = self._columns(np.asarray(distance_m, dtype=float))
        crossing = np.diff(tops, axis=0) * 2000 / velocities[:-1]
        top_times = np.concatenate([tops[:1], np.cumsum(crossing, axis=0)])
        return _piecewise(np.asarray(twt_ns, dtype=float), top_times, velocities**power)

    def _columns(self, distance: Floats) -> tuple[Floats, Floats]:
        """The top and the velocity of each layer, as (layers, *distance.shape)."""
        bases = [] if isinstance(self.base_depth_m, str) else self.base_depth_m
        tops = [self._along(profile, distance) for profile in [0.0, *bases]]
        velocities = [self._along(profile, distance) for profile in self.velocity_m_per_us[: len(tops)]]
        return np.array(tops), np.array(velocities)

    def _along(self, profile: _Profile, distance: Floats) -> Floats:
        if isinstance(profile, list):
            return np.interp(distance, self.distance_m, profile)
        return np.full(distance.shape, profile)


def _piecewise(end: Floats, starts: Floats, rates: Floats) -> Floats:
    """Integrate from 0 to `end` a rate that changes at each of `starts`."""
    total = end * rates[0]
    for i in range(1, len(starts)):
        total = total + np.maximum(end - starts[i], 0) * (rates[i] - rates[i - 1])
    return total


def _require_possible(velocity: float) -> float:
    if not _SLOWEST_M_PER_US <= velocity <= 300:
        hint = f" If that is in m/ns, give {1000 * velocity:g}." if 0.03 <= velocity <= 0.3 else ""
        raise InputError(
            f"a velocity of {velocity:g} m/µs is not possible: water has 33, ice about 168 and air 300.{hint}"
        )
    return float(velocity)


def read_velocity(path: PathLike) -> VelocityModel:
    """Read a velocity model from a TOML file."""
    values = read_toml(path)
    require_known_version(values.pop("format_version", _FORMAT_VERSION), path)
    return validate(VelocityModel, values, str(path))


def write_velocity(path: PathLike, model: VelocityModel) -> None:
    write_text(path, tomli_w.dumps({"format_version": _FORMAT_VERSION, **model.model_dump(exclude_defaults=True)}))


def require_known_version(version: object, path: PathLike) -> None:
    if not str(version).strip()[:1].isdigit():
        raise InputError(f"{path}: format_version is {version!r}, not a number. Write {_FORMAT_VERSION}.")
    if str(version).strip() not in (f"{_FORMAT_VERSION}", f"{_FORMAT_VERSION}.0"):
        raise InputError(
            f"{path}: format version {version} is not one that this release reads ({_FORMAT_VERSION}). "
            "Upgrade glaciermodel."
        )
