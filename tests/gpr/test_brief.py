import numpy as np

from gpr import properties, signal
from gpr.signal.synthetic import ground_roll_shot


def test_a_result_prints_its_arrays_by_their_shape():
    shot = ground_roll_shot()
    assert repr(signal.stokes(*shot.record[..., :3])).startswith("Stokes(s0=<array 1000 × 3>, s1=")
    assert "sample_interval_s=0.002, offsets_m=<array 96>" in repr(shot)


def test_small_values_and_flags_are_printed_whole():
    estimate = properties.Estimate(np.array([1.0, 2.0]), np.float64(0.5), "why " * 40)
    assert repr(estimate) == f"Estimate(value=[1.0, 2.0], error=0.5, flag={estimate.flag!r})"


def test_a_long_list_is_counted():
    depth_m = np.arange(1.0, 100)
    text = repr(properties.borehole_profile(depth_m, depth_m / 0.168, 0.0))
    assert "path_velocities_m_per_us=<99 × Estimate>, layers=<8 × Layer>" in text
