"""Warnings about a valid flow: of unusual values, and of settings that have no effect."""

from collections.abc import Iterator
from typing import Any, ClassVar

from gpr.geodata.settings import Settings
from gpr.plausibility import idle_settings, unusual_settings
from gpr.usual import RADAR_VELOCITY, Usual

_CURVES = ("times_ns", "gains_db", "shifts_ns", "design_window_ns")
_SHAPING = ("zero_phase", "minimum_phase")
# For each step with a choice of method, the settings that only some methods use.
_USED_BY: dict[str, dict[str, tuple[str, ...]]] = {
    "gain": {
        "power": ("spreading",),
        "db_per_m": ("spreading",),
        "window_ns": ("agc", "energy_decay"),
        **dict.fromkeys(("times_ns", "gains_db"), ("curve",)),
    },
    "deconvolve": {
        "lag_ns": ("predictive",),
        **dict.fromkeys(
            ("length_ns", "mean_autocorrelation", "design_window_ns"), ("spiking", "predictive", *_SHAPING)
        ),
        "wavelet": ("wavelet", *_SHAPING),
    },
    "migrate": {"max_dip_deg": ("auto", "kirchhoff"), "aperture_m": ("auto", "kirchhoff")},
}


class StepSettings(Settings):
    """The base of every step's schema. A name means the same quantity in each step that has it."""

    usual: ClassVar = {
        **dict.fromkeys(("centre_mhz", "frequencies_mhz"), Usual(2, 1900, "MHz")),
        "low_mhz": Usual(1, 900, "MHz"),
        "high_mhz": Usual(4, 3900, "MHz"),
        **dict.fromkeys(("window_ns", "length_ns", "above_ns"), Usual(2, 4900, "ns")),
        "lag_ns": Usual(1, 900, "ns"),
        **dict.fromkeys(("start_ns", "air_wave_ns"), Usual(2, 1900, "ns", either_sign=True)),
        **dict.fromkeys(("design_window_ns", "times_ns"), Usual(60, 50_000, "ns", either_sign=True)),
        "shifts_ns": Usual(0.5, 400, "ns", either_sign=True),
        "gains_db": Usual(1, 120, "dB", either_sign=True),
        "end_ns": Usual(70, 60_000, "ns"),
        **dict.fromkeys(("from_ns_per_m", "to_ns_per_m"), Usual(0.2, 100, "ns/m")),
        **dict.fromkeys(("trace_spacing_m", "spacing_m"), Usual(0.03, 25, "m")),
        "min_step_m": Usual(0.01, 9, "m"),
        "smoothing_m": Usual(0.5, 400, "m"),
        "antenna_separation_m": Usual(0.1, 90, "m"),
        "aperture_m": Usual(4, 3900, "m"),
        "velocity_m_per_us": RADAR_VELOCITY,
        "db_per_m": Usual(0.001, 0.5, "dB/m"),
        "power": Usual(0.2, 3),
        "range_db": Usual(20, 160, "dB"),
        "prewhitening": Usual(1e-4, 0.2, "fraction"),
        "ratio": Usual(2, 100),
        "max_dip_deg": Usual(5, 90, "degrees", slips={"radians": 57.29578}),
        "window_traces": Usual(3, 2900),
    }


def unusual_step_settings(name: str, settings: Any) -> Iterator[str]:
    """A message for each unusual value of a step, and for the settings that its method does not use."""
    # A curve may pass through any small value, so only its largest tells its unit.
    largest = {key: [max(values, key=abs)] for key, values in settings if key in _CURVES and values}
    yield from unusual_settings(settings.model_copy(update=largest))
    if unused := [key for key, methods in _USED_BY.get(name, {}).items() if settings.method not in methods]:
        yield from idle_settings(settings, [(unused, f'while the method is "{settings.method}"')])
