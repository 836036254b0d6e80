"""The page that all reports share, and the survey's verdict."""

import re

import pytest

from gpr.page import Page
from gpr.survey.verdict import verdict
from gpr.unmarked import recognised_results

SURVEY = {
    "volume_km3": 0.55012,
    "volume_error_km3": 0.0132,
    "volume_error_parts_km3": {"picking": 0.005, "velocity": 0.012},
    "area_km2": 7.6,
    "mean_thickness_m": 72.4,
    "max_thickness_m": 212.0,
    "lines": [{"traces": 100, "picked_traces": 80}, {"traces": 300, "picked_traces": 300}],
    "crossovers": 12,
    "crossover_rms_m": 1.234,
    **{name: [] for name in ("failed", "suspect_lines", "contradictions", "warnings")},
}


def test_the_verdict_and_warnings_come_first_and_text_stays_text(tmp_path):
    text = '<i a="b">&'
    page = Page(text)
    page.heading(text)
    with page.fold(text):
        page.table([text], [[text]])
    page.warnings([text] * 9)
    page.verdict([text])
    page.write(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<i " not in html and html.count("&lt;i a=&quot;b&quot;&gt;&amp;") == 17
    marks = ('class="verdict"', "9 warnings", "6 more warnings", "<nav>", 'class="section"')
    assert [html.index(mark) for mark in marks] == sorted(map(html.index, marks))
    assert re.findall('href="#(.*?)"', html) == re.findall(' id="(.*?)"', html) == ["1-i-a-b"]
    assert "//" not in html


def test_a_report_without_its_marks_is_still_recognised(tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 1, "truth": {}}')
    Page("Demo").write(tmp_path / "report.html")
    assert recognised_results(tmp_path)[tmp_path / "report.html"] == "glaciermodel demo"


def test_a_sound_survey_gives_its_answer_error_and_checks():
    answer, error, trust = (sentence.replace("\xa0", " ") for sentence in verdict(SURVEY))
    assert "0.550 ± 0.013 km³" in answer and "72 m thick" in answer
    assert "2.4 %" in error and "velocity" in error
    assert "95 % of the traces" in trust and "1.2 m RMS at 12 crossings" in trust and "caution" not in trust


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"failed": [{}]}, "1 file failed"),
        ({"lines": [{"traces": 100, "picked_traces": 40}]}, "only 40"),
        ({"crossovers": 0, "crossover_rms_m": None}, "no lines cross"),
        ({"crossover_rms_m": 14.0}, "differ by 14 m"),
        ({"suspect_lines": [{}, {}]}, "2 lines"),
        ({"contradictions": [{}]}, "1 place"),
        ({"volume_error_km3": 0.2}, "error is large"),
    ],
)
def test_a_weak_survey_is_called_weak(change, reason):
    trust = verdict(SURVEY | change)[2]
    assert trust.startswith("Treat it with caution") and reason in trust
