"""How the editor's side panel and a report behave in a real browser."""

import base64
import re
from pathlib import Path

import numpy as np
from matplotlib import colormaps

import gpr.review
from gpr.page import Page
from gpr.variables import VARIABLES

_LENGTHEN = """
const row = document.querySelector("#lines .row");
for (const list of document.querySelectorAll(arguments[0]))
  for (let i = 0; i < 40; i++) list.append(row.cloneNode(true));
"""
_SCROLLING = """
return [...document.querySelectorAll("html, body, aside, aside *")]
  .filter((each) => each.scrollHeight > each.clientHeight + 1 && each.clientHeight)
  .filter((each) => each === document.documentElement || /auto|scroll/.test(getComputedStyle(each).overflowY))
  .map((each) => each.id || each.tagName);
"""
_IS_IN_VIEW = """
const row = document.querySelector(arguments[0]).lastChild, { x, y, height } = row.getBoundingClientRect();
return row.contains(document.elementFromPoint(x + 20, y + height / 2));
"""


def test_the_side_panel_nests_no_scroll_bars_however_long_its_lists(editor, server):
    editor.open(server.url)
    run = editor.driver.execute_script
    run(_LENGTHEN, "#lines")
    assert run(_SCROLLING) == ["all-lines"]
    assert run(_IS_IN_VIEW, "#crossings")

    run(_LENGTHEN, "#candidates, #crossings, #hyperbolae")
    assert run(_SCROLLING) == ["all-lines", "this-line"]
    assert not editor.driver.find_elements("css selector", ".lists .lists")
    run("for (const list of document.querySelectorAll('.lists')) list.scrollTop = 1e6")
    assert run(_IS_IN_VIEW, "#lines") and run(_IS_IN_VIEW, "#hyperbolae")


def test_the_editors_map_has_the_colours_of_thickness():
    script = (Path(gpr.review.__file__).parent / "static" / "map.js").read_text(encoding="utf-8")
    ramp = np.array(re.findall(r"\d+", re.search("const RAMP = (.*)", script)[1]), dtype=int).reshape(-1, 3)
    expected = 255 * colormaps[VARIABLES["thickness"].colours](np.linspace(0, 1, len(ramp)))[:, :3]
    np.testing.assert_allclose(ramp, expected, atol=2)


def test_a_report_opens_short_unfolds_by_its_links_and_prints_whole(chromium, tmp_path):
    page = Page("A report")
    page.verdict(["The answer."])
    page.warnings(f"Warning {number}." for number in range(50))
    for title in ("Maps", "Lines", "Lines"):
        page.heading(title)
        for _ in range(60):
            page.paragraph("A paragraph.")
    page.write(tmp_path / "report.html")
    address = (tmp_path / "report.html").as_uri()

    def opened():
        return chromium.execute_script("return [...document.querySelectorAll('.section')].map((each) => each.open)")

    chromium.get(address)
    assert opened() == [False] * 3
    assert chromium.execute_script("return document.body.scrollHeight") < 700
    assert len(re.findall(rb"/Type /Page\b", base64.b64decode(chromium.print_page()))) >= 6
    assert opened() == [False] * 3

    chromium.find_elements("css selector", "nav a")[2].click()
    assert opened() == [False, False, True]
    assert 0 <= chromium.execute_script("return document.querySelector('[open] h2').getBoundingClientRect().top") < 99
    chromium.find_element("css selector", "nav button").click()
    assert opened() == [True] * 3 and "Warning 49." in chromium.find_element("css selector", ".warnings").text

    chromium.get("about:blank")
    chromium.get(f"{address}#1-maps")
    assert opened() == [True, False, False]
    chromium.get("about:blank")
