import json

import numpy as np
import pytest
from typer.testing import CliRunner

from gpr import InputError
from gpr.cli import app
from gpr.properties.inputs import read_geometry, read_stacking_velocities
from gpr.velocity import read_velocity


def calc(*words):
    return json.loads(CliRunner().invoke(app, ["calc", *map(str, words), "--json"], catch_exceptions=False).stdout)


def saved(folder, text, encoding="utf-8"):
    path = folder / "times é.csv"
    path.write_text(text, encoding=encoding)
    return path


def test_dix_from_depths(tmp_path):
    table = saved(tmp_path, "depth,velocity,velocity_error\n91.3,168.6,1\n161.5,161.3,1\n207.8,162.1,1\n")
    layers = calc("dix", table, "--dry-velocity", 178.6, "-o", tmp_path)["layers"]
    assert [round(layer["interval_velocity_m_per_us"], 1) for layer in layers] == [168.6, 152.3, 164.9]
    assert layers[1]["water_content"] == pytest.approx(0.053, abs=5e-4)
    assert read_velocity(tmp_path / "times é_dix_velocity.toml").depth_m(1083.0) == pytest.approx(91.3, abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "twt_ns,velocity_m_per_us,velocity_error_m_per_us\n532.5,169,1\n1340,164,1\n",
        "TWT (µs);Velocity (m/ns);Velocity error (m/ns)\n1,34;0,164;0,001\n\n0,5325;0,169;0,001\n",
        "Time\tVelocity [m/µs]\tvelocity_error\n532.5\t169\t1\n1340\t164\t1\n",
    ],
)
def test_units_in_headers(tmp_path, text):
    found = read_stacking_velocities(saved(tmp_path, text, "utf-16"))
    assert np.array(found) == pytest.approx(np.array([[532.5, 1340], [169, 164], [1, 1]]))


def test_borehole(tmp_path):
    rows = "".join(f"{depth},{np.hypot(depth, 5) / 0.161:.3f}\n" for depth in range(5, 65, 5))
    summary = calc("borehole", saved(tmp_path, "Depth (m),Time (ns)\n" + rows), "--separation", 5, "-o", tmp_path)
    assert [layer["interval_velocity_m_per_us"] for layer in summary["layers"]] == pytest.approx([161, 161], abs=0.01)


def test_geometry(tmp_path):
    table = saved(tmp_path, "offset,transmitter_elevation,receiver_elevation\n8,99,100.5\n4,100,100\n")
    assert np.array(read_geometry(table, 2)).tolist() == [[8, 4], [-0.5, 0]]
    with pytest.raises(InputError, match="2 rows"):
        read_geometry(table, 3)


def test_mixing_both_ways(tmp_path):
    water = calc("mixing", "--velocity", "161+-1", "--dry-velocity", 169, "-o", tmp_path)["water_content"]
    assert len(water) == 9
    assert "holds only" in water["tiuri"]["flag"]
    back = calc("mixing", "--water", water["looyenga"]["value"], "--dry-velocity", 169)
    assert back["wet_velocity_m_per_us"]["looyenga"]["value"] == pytest.approx(161)


def test_dielectric_and_strike():
    assert calc("dielectric")["reflection_coefficient"]["water"]["value"] == pytest.approx(-0.68, abs=0.005)
    angle = calc("strike", "--spacing", 10, "--shift", "10±1")["strike_degrees"]["parallel_lines"]
    assert (angle["value"], angle["error"]) == pytest.approx((45, 2.865), abs=0.01)


@pytest.mark.parametrize("words", [["mixing"], ["mixing", "--velocity", "fast"], ["strike", "--spacing", "3"]])
def test_bad_input_is_refused(words):
    with pytest.raises(InputError):
        calc(*words)


def test_the_very_wet_basal_layer_of_table_8(tmp_path):
    table = saved(tmp_path, "depth,velocity,velocity_error\n91.2,170.0,1\n175.8,176.2,1\n213.2,168.2,1\n")
    basal = calc("dix", table, "--dry-velocity", 178.6)["layers"][2]
    assert round(basal["interval_velocity_m_per_us"], 1) == 134.5
    assert round(100 * basal["water_content"], 1) == 9.8
    assert any("only if the layer is ice" in flag for flag in basal["flags"])
    assert round(100 * calc("dix", table, "--dry-velocity", 168)["layers"][2]["water_content"], 1) == 8.0
