import numpy as np
import pytest
from matplotlib.quiver import Quiver

from glaciermodel.output.arrows import arrow_figure, vectors
from glaciermodel.output.maps import Mapper
from gpr.mapping.relief import relief_figure


def test_arrows_point_downhill_and_the_forces_balance(valley, model):
    glacier = model(valley())
    integrate, found = glacier.site.geometry.footprint.integrate, vectors(glacier)
    driving, drag = (np.array([integrate(part) for part in found[name].T]) for name in ("driving", "drag"))
    # The paraboloid's own slope sums to nothing, which leaves the weight on a slope of 0.15.
    weight_kn = 910 * 9.81 * 110 * np.pi * 1000 * 500 / 2 / 1e3
    assert driving == pytest.approx([0.15 * weight_kn, 0], abs=0.015 * weight_kn)
    assert drag == pytest.approx(-driving, abs=0.2 * driving[0])
    figure = arrow_figure(glacier, Mapper(glacier.site, None))
    drawn = [each for axes in figure.axes for each in axes.collections if isinstance(each, Quiver)]
    assert [np.sign(np.median(each.U)) for each in drawn] == [1, 1, -1]
    assert drawn[1].scale == drawn[2].scale
    assert all(abs(np.mean(each.V)) < 0.2 * abs(np.mean(each.U)) for each in drawn)


def test_the_relief_is_seen_from_below_and_labelled_in_metres():
    x, y = np.arange(0.0, 1000, 50), np.arange(0.0, 3000, 50)
    surface = 2000 + 0.1 * np.meshgrid(x, y)[1]
    view = relief_figure(x, y, surface, surface - 100).axes[0]
    assert view.azim == pytest.approx(-90, abs=60)
    heights = [float(label.get_text()) for label in view.get_zticklabels()]
    assert np.interp(view.get_zticks(), view.get_zlim(), (1900, 2295)) == pytest.approx(heights)
