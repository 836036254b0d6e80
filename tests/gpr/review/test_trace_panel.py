import pytest


def test_the_trace_under_the_pointer_is_analysed(editor, server, tmp_path):
    editor.open(server.url)
    editor.press("a")
    editor.settle()
    editor.click(editor.pixel(200, 600))
    view = editor.driver.execute_script(
        "return import('./main.js').then(async ({traceView}) => {"
        " while (traceView.isWaiting) await new Promise(requestAnimationFrame);"
        " return [traceView.view.trace, traceView.view.peak_mhz]; })"
    )
    editor.settle()
    editor.driver.save_screenshot(tmp_path / "trace.png")
    assert view[0] == pytest.approx(200, abs=1)
    assert view[1] == pytest.approx(1000 / editor.value("state.line.periodNs"), rel=0.3)


def test_gpr_plot_draws_a_trace(command, folder, tmp_path):
    words = ["plot", folder / "along.nc", "-o", tmp_path / "trace.svg", "--window-ns", 200, 1200]
    assert "--trace" in command("gpr", *words, status=2).stderr
    command("gpr", *words, "--trace", 30)
    assert "Autocorrelation" in (tmp_path / "trace.svg").read_text()
