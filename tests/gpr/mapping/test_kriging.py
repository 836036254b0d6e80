from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from gpr.geodata import Points
from gpr.mapping import fitting
from gpr.mapping.covariance import FieldModel, Sites, Variogram
from gpr.mapping.kriging import NEIGHBOURS, interpolate, krige, leave_one_out_scores
from gpr.mapping.observations import Observations, block_means, nested_spacing
from gpr.mapping.validation import choose_model, cross_validate
from gpr.mapping.weighting import with_local_noise

MODEL = FieldModel(Variogram(400, 200, 30, 150, 2, 0.4, -0.3, 0.8), 50.0, np.array([20.0, 5.0]), 80.0, 0.7)


def random_sites(count, random, *, tapered=True):
    x, y = random.uniform(0, 2000, (2, count))
    return Sites(x, y, x + 5 if tapered else np.full(count, np.inf), np.column_stack([np.ones(count), y / 2000]))


def observed(model, count, *, tapered=True):
    random = np.random.default_rng(2)
    sites = random_sites(count, random, tapered=tapered)
    empty = Observations(sites, np.zeros(count), np.ones(count), np.zeros(count), nested_spacing(sites.x, sites.y, 10))
    noise = np.linalg.cholesky(empty.covariance(model)) @ random.normal(size=count)
    return replace(empty, values=model.expected(sites) + noise)


def test_local_neighbourhoods_agree_with_one_global_system():
    data, targets = observed(MODEL, 3 * NEIGHBOURS), random_sites(500, np.random.default_rng(3))
    cross = MODEL.covariance(data.sites, targets)
    weights = np.linalg.solve(data.covariance(MODEL), cross)
    residual = data.values - MODEL.expected(data.sites)
    errors = np.sqrt(MODEL.variance(targets) - np.sum(weights * cross, axis=0))
    local = krige(MODEL, data, targets, np.ones(500))
    change = local.values - MODEL.expected(targets)
    assert np.max(np.abs(change - residual @ weights) / errors) < 0.1
    np.testing.assert_allclose(np.sqrt(local.variances), errors, rtol=0.01)
    assert local.weights_in_sum @ residual == pytest.approx(change.sum())
    np.testing.assert_allclose(interpolate(MODEL, data, targets, residual[:, None])[:, 0], change, atol=1e-8)


def test_the_likelihood_gradient_matches_differences():
    data = observed(MODEL, 60)
    differences = approx_fprime(
        fitting._pack(MODEL), lambda p: fitting.misfit(data, fitting._unpack(p, MODEL))[0], 1e-6
    )
    np.testing.assert_allclose(fitting.misfit(data, MODEL)[1], differences, atol=2e-3)


def test_anisotropy_is_found_and_chosen():
    # Stretching the metric towards the south-east makes the range longest towards the north-east.
    truth = replace(MODEL, variogram=Variogram(400, 200, 5, 150, 1, 0.0, -1.9))
    prior = fitting.first_guess(50, 20, MODEL.term_sizes, 1200)
    choice = choose_model(
        observed(truth, 300, tapered=False), {"plane": replace(prior, term_sizes=MODEL.term_sizes)}, 100
    )
    assert choice.name == "plane, anisotropic"
    assert choice.model.variogram.azimuth_deg == pytest.approx(45, abs=6)
    assert choice.model.variogram.anisotropy == pytest.approx(truth.variogram.anisotropy, rel=0.25)


def test_held_out_misfits_have_the_predicted_size():
    checked = cross_validate(MODEL, observed(MODEL, 600), 60)
    assert np.std(checked.misfits / checked.errors) == pytest.approx(1, abs=0.1)


def test_leave_one_out_scores_agree_with_leaving_one_out():
    data = observed(MODEL, 400)
    scores = leave_one_out_scores(MODEL, data)
    for i in (0, 111, 399):
        alone = np.arange(400) == i
        others = krige(MODEL, data[~alone], data.sites[alone], np.ones(1))
        expected = (data.values[i] - others.values) / np.sqrt(others.variances + data.noise(MODEL)[i])
        assert scores[i] == pytest.approx(expected[0], abs=0.05)


def test_only_a_noisy_patch_loses_weight():
    clean = observed(MODEL, 1200)
    assert np.mean(with_local_noise(MODEL, clean).known_variance > 0) < 0.02
    away_m = np.hypot(clean.sites.x - 1000, clean.sites.y - 1000)
    patch = away_m < 300
    noisy = replace(clean, values=clean.values + patch * np.random.default_rng(5).normal(0, 15, 1200))
    weighted = with_local_noise(MODEL, noisy)
    assert np.mean(weighted.known_variance[away_m > 500] > 0) < 0.02
    before, after = (
        np.std(krige(MODEL, data, clean.sites[patch], np.ones(patch.sum())).values - clean.values[patch])
        for data in (noisy, weighted)
    )
    assert after < 0.7 * before


def test_drawn_fields_have_the_variogram():
    random = np.random.default_rng(4)
    places = np.array([[0, 0, 0], [30, 0, 0], [0, 200, 0], [0, 300, 400.0]])
    draws = np.array([MODEL.variogram.draw(places, random) for _ in range(2000)])
    expected = MODEL.variogram.sill - MODEL.variogram.covariance(np.array([30.0, 200, 500]))
    np.testing.assert_allclose(np.mean((draws[:, 1:] - draws[:, :1]) ** 2, axis=0) / 2, expected, rtol=0.1)


def test_repeated_positions_become_their_weighted_mean():
    points = Points([1, 1, 1, 50], [1, 1, 1, 1], [10, 10, 40, 7], [1, 1, 2, 1])
    np.testing.assert_allclose(block_means(points, 10)[2], [(10 + 10 + 40 / 4) / 2.25, 7])
