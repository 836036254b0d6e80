"""What a run found, its error, and how far to trust it."""

from collections.abc import Mapping

from glaciermodel.config.scenario import Scenario
from glaciermodel.output.checkpoint import Record
from gpr.wording import per_cent, rounded, with_error

# Below this share of its first volume a glacier counts as gone.
_GONE = 1e-3


def verdict(scenario: Scenario, record: Record, volume_error_km3: float | None) -> list[str]:
    """Three sentences. `volume_error_km3` is one sigma of the first volume, if that is known."""
    return [_answer(record), _error(scenario, record, volume_error_km3), _trust(scenario, record)]


def volume_change(first_km3: float, last_km3: float) -> str:
    """The change of a volume, as the end of a sentence whose subject is that volume.

    >>> volume_change(2.0, 2.0)
    'stays at 2 km³'
    """
    first, last = rounded(first_km3), rounded(last_km3)
    if first == last:
        return f"stays at {last} km³"
    share = f" by {per_cent(abs(last_km3 / first_km3 - 1))}," if first_km3 else ""
    return f"{'falls' if last_km3 < first_km3 else 'grows'}{share} from {first} to {last} km³"


def _answer(record: Record) -> str:
    first, last = record.series[0], record.series[-1]
    speed = f"moves at up to {rounded(last['max_surface_speed_m_per_a'], 2)} m/a"
    if len(record.series) == 1:
        return (
            f"The glacier {speed}, and holds {rounded(last['volume_km3'])} km³ of ice on "
            f"{rounded(last['area_km2'])} km², of which {per_cent(last['temperate_fraction'])} is temperate."
        )

    def is_gone(row: Mapping[str, float]) -> bool:
        return row["volume_km3"] < _GONE * first["volume_km3"]

    if is_gone(last):
        year = next(filter(is_gone, record.series))["year"]
        return (
            f"The glacier, which holds {rounded(first['volume_km3'])} km³ of ice in year {first['year']:g}, "
            f"is gone by year {year:.0f}."
        )
    return (
        f"From year {first['year']:g} to {last['year']:g} the glacier's volume "
        f"{volume_change(first['volume_km3'], last['volume_km3'])}, and it then covers "
        f"{rounded(last['area_km2'])} km² and {speed}."
    )


def _error(scenario: Scenario, record: Record, volume_error_km3: float | None) -> str:
    evolves = len(record.series) > 1
    volume = f"The {'first ' * evolves}volume"
    if scenario.geometry.flowline:
        known = f"Volume and area are those of a strip {scenario.geometry.width:g} m wide along the flowline"
    elif volume_error_km3:
        known = f"{volume} is {with_error(record.series[0]['volume_km3'], volume_error_km3, 'km³')} (one sigma)"
    else:
        known = f"{volume} is taken as exact, since the thickness came without an error"
    if mesh := record.mesh_error:
        return (
            f"{known}, and a coarser mesh changes the {'last ' * evolves}volume by {per_cent(mesh['volume'], 1)} "
            f"of {'the first' if evolves else 'itself'} and the speed by {per_cent(mesh['surface_speed'])} RMS."
        )
    remedy = "glaciermodel sweep" + " --draws" * bool(scenario.assimilated.state and evolves)
    return f"{known}; one run gives no error for {'the change' if evolves else 'the speed'}, but “{remedy}” can."


def _trust(scenario: Scenario, record: Record) -> str:
    caveat = ", and mind the warnings" * bool(record.warnings)
    if record.scores:
        score = max(record.scores, key=lambda one: one["year"])
        better = score["forecast_m"] < score["no_change_m"]
        return (
            f"It misses the surface measured in {score['year']:g} by {score['forecast_m']:.1f} m RMS, against "
            f"{score['no_change_m']:.1f} m for assuming no change, so "
            f"{'expect errors of that size over such a span' if better else 'do not trust it as a forecast'}{caveat}."
        )
    if scenario.assimilated.state:
        return f"It starts from a fit to observations, but no later surface tested it: see the fit's report{caveat}."
    return f"This run was not scored against observations, so read it as what its settings imply{caveat}."
