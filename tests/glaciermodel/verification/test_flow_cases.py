import numpy as np
import pytest

from glaciermodel.verification.cases import run_case
from gpr.errors import InputError

QUICK = {("a", 80), ("b", 5), ("b", 160), ("c", 20), ("d", 10), ("d", 160)}


@pytest.mark.parametrize(
    ("letter", "length"),
    [
        pytest.param(letter, length, marks=[] if (letter, length) in QUICK else pytest.mark.slow)
        for letter in "abcd"
        for length in (5, 10, 20, 40, 80, 160)
    ],
)
def test_ismip_hom_is_near_elmer_or_inside_the_published_range(data, tmp_path, letter, length):
    result = run_case(f"ismip-hom-{letter}", tmp_path, length_km=length, published=data / "ismip_hom")
    assert result["surface_vx_where_outside"] < 0.02
    assert (tmp_path / "profile.csv").read_text(encoding="utf-8-sig").startswith("x_hat,surface_vx_m_per_a\n")


@pytest.mark.parametrize("sliding", [False, True])
def test_arolla(data, tmp_path, sliding):
    result = run_case("ismip-hom-e", tmp_path, sliding=sliding, published=data / "ismip_hom")
    assert result["surface_vx_from_oga1"] < 0.02
    # Where the published models meet, their range is narrower than any mesh's error.
    assert result["surface_vx_beyond_published"] < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("sliding", [False, True])
def test_the_steady_surface_over_a_bump(data, tmp_path, sliding):
    result = run_case("ismip-hom-f", tmp_path, sliding=sliding, published=data / "ismip_hom")
    assert result["surface_beyond_published"] < 0.02
    assert result["nearest_to_oga1"] < 0.02
    # The speed varies by only 5 % along the profile, so 2 % of its peak would let anything pass.
    assert result["surface_vx_beyond_published"] < 0.0025
    speed = np.loadtxt(tmp_path / "profile.csv", delimiter=",", skiprows=1)[:, 1]
    of_range = result["surface_vx_beyond_published"] * speed.max() / np.ptp(speed)
    if of_range >= 0.02:
        pytest.xfail(f"The speed is {of_range:.1%} of its range beyond the published band; the target is 2 %.")


def test_an_ice_sheet_reaches_vialovs_profile(tmp_path):
    assert run_case("vialov", tmp_path)["thickness_error"] < 0.02


def test_a_case_runs_without_published_results(command, tmp_path):
    command("glaciermodel", "verify", "ismip-hom-b", "--length", "20", "-o", tmp_path)
    assert np.loadtxt(tmp_path / "profile.csv", delimiter=",", skiprows=1).shape == (201, 2)
    assert (tmp_path / "profile.png").exists()


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        ("ismip-hom-e", {}, "arolla100.dat"),
        ("robbin", {}, "Did you mean 'robin'"),
        ("robin", {"length_km": 5}, "--length"),
    ],
)
def test_a_case_that_cannot_run_says_why(tmp_path, case, options, message):
    with pytest.raises(InputError, match=message):
        run_case(case, tmp_path, **options)
