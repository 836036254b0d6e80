"""The editor's candidate horizons, in a real browser."""

import numpy as np
import pytest

from gpr.formats import find_lines, write_mala
from gpr.geodata.tables import read_table
from gpr.lines import process_lines
from gpr.synthetic import synthetic_line


@pytest.mark.parametrize("flown", [False, True])
def test_one_click_takes_a_candidate_as_the_bed(editor, serve, tmp_path, flown):
    x = np.arange(0.0, 150.0, 0.6)
    bed_m, layer_m = 45 + 8 * np.sin(x / 35), 22 + x / 40
    line = synthetic_line(
        x,
        bed_m,
        layers=[(layer_m, 0.2)],
        snow_depth_m=3 + 0.7 * np.sin(x / 11),
        frequency_mhz=100,
        antenna_separation_m=1,
        flight_height_m=flown * (15 + 2 * np.sin(x / 7)),
    )
    write_mala(tmp_path / "spring.rd7", line)
    process_lines(find_lines(tmp_path / "spring.rd7", flown=flown), tmp_path / "out")

    def share_on(depth_m, found_m):
        return np.mean(np.abs(found_m - depth_m) < 0.84)

    with serve(tmp_path / "out") as server:
        editor.open(server.url)
        assert share_on(bed_m, editor.picks("thickness_m")) > 0.9
        rows = editor.driver.find_elements("css selector", "#candidates button")
        (layer,) = (row for row in rows if row.text.startswith(("21", "22")))
        editor.driver.save_screenshot(tmp_path / "1-offered.png")
        layer.click()
        editor.settle()
        assert share_on(layer_m, editor.picks("thickness_m")) > 0.9
        assert editor.find("#candidates [aria-current=true]").text.startswith(("21", "22"))
        drawn = "state.line.draft.bed.points.map((point) => [state.line.traceOf(point), state.line.timeOf(point)])"
        traces, times_ns = zip(*editor.value(drawn), strict=True)
        np.testing.assert_allclose(editor.picks()[list(traces)], times_ns, atol=0.1)
        editor.press("z", holding="CONTROL")
        assert share_on(bed_m, editor.picks("thickness_m")) > 0.9
        editor.press("y", holding="CONTROL")
        editor.find("#save").click()
        editor.settle()
    assert share_on(layer_m, read_table(tmp_path / "out" / "picks.csv").numbers("thickness_m")) > 0.9
