"""Avalanches move the balance, and keep its sum."""

from dataclasses import replace

import numpy as np
import pytest

from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.surface.avalanches import Avalanches, after_drift, near_land_margin

FOOTPRINT = Footprint.box([np.linspace(0, 1000, 11), np.linspace(-400, 400, 9)])
X, Y = FOOTPRINT.points.T
NOWHERE = np.zeros(FOOTPRINT.size, dtype=bool)


def headwall():
    """Bare rock at 40° above a gentle glacier."""
    surface, thickness = np.where(X < 300, 0.84 * (300 - X), 0.1 * (300 - X)), 80.0 * (X >= 300)
    return Geometry(FOOTPRINT, surface - thickness, thickness)


def test_snow_leaves_a_headwall_for_the_ice_at_its_foot():
    settled = Avalanches(headwall(), NOWHERE).settled_m_per_a(np.ones(FOOTPRINT.size))
    np.testing.assert_allclose(settled[X < 300], 0, atol=1e-12)
    np.testing.assert_allclose(settled[X > 300], 1)
    assert FOOTPRINT.integrate(settled) == pytest.approx(1000 * 800)


@pytest.mark.parametrize("seed", range(5))
def test_rough_ground_keeps_the_sum_and_its_transpose(seed):
    random = np.random.default_rng(seed)
    balance, change, weights = random.normal(size=(3, FOOTPRINT.size))
    rough = Geometry(FOOTPRINT, random.normal(0, 30, FOOTPRINT.size), random.uniform(0, 60, FOOTPRINT.size))
    avalanches = Avalanches(rough, NOWHERE)
    settled = avalanches.settled_m_per_a(balance)
    assert FOOTPRINT.integrate(settled) == pytest.approx(FOOTPRINT.integrate(balance))
    assert np.abs(settled - balance).max() > 0.1
    slope = weights @ (avalanches.settled_m_per_a(balance + 1e-7 * change) - settled) / 1e-7
    assert avalanches.sources(weights[None], balance)[0] @ change == pytest.approx(slope, rel=1e-5)


def test_snow_drifts_off_a_margin_that_has_risen():
    first, edge, snow = headwall(), X == 1000, np.ones(FOOTPRINT.size)
    np.testing.assert_array_equal(after_drift(first, first, snow, edge), snow)
    drifted = after_drift(replace(first, thickness_m=first.thickness_m + 30 * edge), first, snow, edge)
    assert not drifted[edge].any()
    assert FOOTPRINT.integrate(drifted) == pytest.approx(FOOTPRINT.integrate(snow))


def test_the_margin_keeps_its_width_as_the_cells_get_smaller():
    widths_m = []
    for cells in (20, 80):
        line = Footprint.box([np.linspace(0, 1200, cells + 1)])
        widths_m.append(line.integrate(near_land_margin(line, line.points[:, 0] == 0)))
    assert widths_m == pytest.approx([30, 30])
