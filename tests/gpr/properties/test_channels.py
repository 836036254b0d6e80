import numpy as np
import pytest
import shapely

from gpr.properties.diffractions.apexes import find_apexes
from gpr.properties.diffractions.channels import Diffractors, link_diffractors
from gpr.radargram import Radargram


def line_over_conduit(spacing_m, crossing_degrees, strength=1.0):
    """Noise, a level layer at 30 m, and a conduit 70 m under the point 203 m along."""
    x, time = np.arange(0, 400, spacing_m), np.arange(0, 1500, 5.0)[:, None]

    def echo(range_m):
        square = (np.pi * 0.015 * (time - range_m * 2000 / 168)) ** 2
        return (1 - 2 * square) * np.exp(-square)

    data = strength * echo(np.hypot(70, (x - 203) * np.sin(np.radians(crossing_degrees)))) + 3 * echo(30 + 0 * x)
    data += 0.1 * np.random.default_rng(0).standard_normal(data.shape)
    return Radargram(data=data, sample_interval_ns=5.0, antenna_frequency_mhz=15, distance_m=x)


@pytest.mark.parametrize("spacing_m", [1.0, 10.0])
@pytest.mark.parametrize("degrees", [90, 65, 50])
def test_the_apex_is_found_at_any_spacing_and_angle(spacing_m, degrees):
    apex = find_apexes(line_over_conduit(spacing_m, degrees))[0]
    assert (apex.distance_m, apex.twt_ns * 168 / 2000) == pytest.approx((203, 70), abs=2)
    others = find_apexes(line_over_conduit(spacing_m, degrees, strength=0))
    assert all(other.brightness < apex.brightness / 3 for other in others)


def survey(seed, channels=(), missed=(), depths_m=(10, 140)):
    """Twelve lines 120 m apart, each with eight stray diffractors that are fainter than its channels."""
    random, lines = np.random.default_rng(seed), []
    for i, x in enumerate(120.0 * np.arange(12)):
        places = [(x, *channel(x)) for channel in channels if i not in missed]
        places += [(x, random.uniform(0, 1500), random.uniform(*depths_m)) for _ in range(8)]
        lines.append(Diffractors(np.array(places), shapely.LineString([(x, 0), (x, 1500)]), 150.0))
    return lines


@pytest.mark.parametrize("seed", range(4))
def test_two_winding_channels_are_traced_past_a_line_that_missed_them(seed):
    winding = [lambda x: (400 + 90 * np.sin(x / 200), 50 + x / 50), lambda x: (1300 - x / 3, 90.0)]
    lines = survey(seed, winding, missed=[5])
    found = link_diffractors(lines)
    # A stray on the line that missed may be taken up, but only where the channel might well have been.
    for x, y, _ in (lines[i].places_m[j] for chain in found for i, j in chain if i == 5):
        assert min(abs(y - channel(x)[0]) for channel in winding) < 120 * np.tan(np.radians(20))
    found = [[(i, j) for i, j in chain if i != 5] for chain in found]
    assert sorted(map(sorted, found)) == [[(i, j) for i in range(12) if i != 5] for j in (0, 1)]


@pytest.mark.parametrize("depths_m", [(10, 140), (85, 95)], ids=["all depths", "one depth"])
@pytest.mark.slow
def test_stray_diffractors_seldom_make_a_channel(depths_m):
    assert sum(bool(link_diffractors(survey(seed, depths_m=depths_m))) for seed in range(25)) <= 1


def test_a_point_under_repeats_of_one_line_is_no_channel():
    lines = [Diffractors(np.array([[x, 300, 60]]), shapely.LineString([(x, 0), (x, 900)]), 150) for x in range(6)]
    assert link_diffractors(lines) == []
