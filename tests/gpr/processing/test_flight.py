from dataclasses import replace

import numpy as np
import pytest

import gpr
from gpr.errors import collected_warnings
from gpr.picking.bed import pick_bed
from gpr.picking.thickness import ice_thickness
from gpr.processing import DEFAULT_FLOW, envelope, remake, run_flow
from gpr.processing.migration.flight import flight_height_m
from gpr.synthetic import synthetic_line
from gpr.velocity import VelocityModel

X = np.arange(0.0, 400.0, 1.0)
HEIGHT = 30 + 4 * np.sin(X / 17) + 2 * np.sin(X / 7.3)
WAVELENGTH_M = 168 / 50


def flown(thickness, every=1, height=HEIGHT, surface=500 + 0 * X, **options):
    part = slice(None, None, every)
    return synthetic_line(
        X[part], thickness[part], surface_m=surface[part], flight_height_m=height[part], frequency_mhz=50, **options
    )


def processed(line):
    with collected_warnings() as said:
        section = run_flow(line)
        bed = pick_bed(section)
    return section, ice_thickness(section, bed.twt_ns, VelocityModel.of(168)).thickness_m, " ".join(said)


@pytest.mark.parametrize(
    ("bed_slope", "surface_slope", "every"), [(0.1, 0, 1), (0.35, 0, 1), (0.2, 0.12, 1), (0.3, 0, 3)]
)
def test_the_thickness_over_a_sloping_bed_is_within_a_quarter_wavelength(bed_slope, surface_slope, every):
    truth, surface = 30 + bed_slope * X, 500 + surface_slope * X
    section, thickness, said = processed(flown(truth, every, surface=surface))
    assert "taken as flown" in said
    inner = (X[::every] > 20) & (X[::every] < 280)
    assert np.abs(thickness - truth[::every])[inner].max() < WAVELENGTH_M / 4
    assert np.abs(section.elevation_m - surface[::every])[inner].max() < 0.3
    assert np.abs(flight_height_m(section) - HEIGHT[::every])[inner].max() < 0.3


def test_a_point_focuses_through_the_refraction():
    line = flown(np.full(X.size, 70.0), diffractors=[(200.0, 40.0)], noise_db=-40)
    image = envelope(processed(line)[0])[150:330] ** 2
    sample, trace = np.unravel_index(image.argmax(), image.shape)
    assert (trace, 0.168 * (150 + sample)) == pytest.approx((200, 40), abs=0.6)
    assert np.count_nonzero(image[sample] > image.max() / 2) <= 3


def test_flight_is_known_without_elevations_by_a_deeper_echo_or_the_speed():
    assert "deeper echo" in processed(replace(flown(40 + X / 10), elevation_m=None))[2]
    steady = replace(flown(40 + X / 10, height=30 + 0 * X), x=X, y=0 * X, crs="EPSG:32633", clock_s=X / 25)
    assert "90 km/h" in processed(steady)[2]


def test_the_users_word_decides():
    line = flown(40 + X / 10, height=30 + 0 * X)
    section, thickness, _ = processed(replace(line, header={"flown": "true"}))
    assert np.nanmedian(np.abs(thickness - 40 - X / 10)) < 0.3
    np.testing.assert_array_equal(remake(section, line).data, section.data)
    assert not processed(replace(flown(40 + X / 10), header={"flown": "false"}))[0].has_had("air_path")
    empty = synthetic_line(X, 60.0, bed_reflectivity=0)
    with pytest.raises(gpr.InputError, match="no surface echo"):
        run_flow(replace(empty, header={"flown": "true"}))


@pytest.mark.parametrize("snow", [False, True])
def test_bumps_and_drifts_on_a_driven_line_are_no_flight(snow):
    bumps = np.sin(X / 17) + 0.5 * np.sin(X / 7.3)
    line = synthetic_line(
        X / 2, 40 + X / 20 + bumps, surface_m=500 + bumps, snow_depth_m=snow * (4 + bumps), frequency_mhz=100
    )
    assert not run_flow(line, DEFAULT_FLOW[:9]).has_had("air_path")
