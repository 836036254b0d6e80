"""`glaciermodel demo`: write the project, run its survey and its forecast, and compare with the truth."""

from pathlib import Path
from typing import Any

from glaciermodel.config.loading import load_scenario
from glaciermodel.demo.channel import compare_channel
from glaciermodel.demo.comparison import Comparison
from glaciermodel.demo.glacier import synthetic_glacier
from glaciermodel.demo.project import write_project
from glaciermodel.demo.report import write_report
from glaciermodel.parallel import is_first_rank
from gpr.console import say
from gpr.cores import usual_workers
from gpr.files import PathLike, write_json
from gpr.folders import held_folder
from gpr.survey import load_maps
from gpr.survey.running import process_survey, require_all_lines

_OUTCOME = (
    "The survey found {survey[volume_km3]:.3f} ± {survey[volume_error_km3]:.3f} km³ of ice, and the truth is "
    "{truth[true_volume_km3]:.3f}. In {year:g}, {volume_km3:.3f} km³ are left.\nThe report is {report}"
)


def run_demo(folder: PathLike) -> dict[str, Any]:
    """Write a synthetic radar campaign, and take it from the raw files to a forecast. That takes a minute or two.

    It starts processes, so a script must call it under `if __name__ == "__main__":`.

    Args:
        folder: Where the project and its results go. Inputs that are there already are kept.

    Returns:
        The forecast's summary, with "survey" and "truth" beside it.

    Examples:
        >>> from glaciermodel.demo import run_demo
        >>> summary = run_demo("demo")  # doctest: +SKIP
    """
    if not is_first_rank():
        return {}
    folder = Path(folder)
    with held_folder(folder, "glaciermodel demo", [folder / "summary.json", folder / "report.html"]):
        return _run(folder)


def _run(folder: Path) -> dict[str, Any]:
    say(f"1 of 3: writing a synthetic radar campaign in {folder}")
    write_project(folder)
    scenario = load_scenario(folder / "scenario.toml")

    say("2 of 3: gpr survey survey.toml -o survey")
    survey = process_survey(folder / "survey.toml", folder / "survey", workers=usual_workers())
    require_all_lines(survey, folder / "survey")

    say("3 of 3: glaciermodel run scenario.toml -o forecast")
    from glaciermodel.runtime import MPI
    from glaciermodel.simulation import run

    forecast = run(scenario, folder / "forecast", comm=MPI.COMM_SELF)

    comparison = Comparison(synthetic_glacier(), load_maps(folder / "survey"))
    truth = comparison.summary() | compare_channel(folder / "survey", comparison.truth.channel)
    summary = {**forecast, "survey": survey, "truth": truth}
    write_json(folder / "summary.json", summary)
    write_report(folder, summary, comparison)
    print(_OUTCOME.format(**summary, report=(folder / "report.html").absolute()))
    return summary
