"""The `glaciermodel` command. Each command imports its library inside its body, so that `--help` is quick."""

import typer

from glaciermodel.cli import runs, starting, studies
from glaciermodel.parallel import end_job_if_alone, is_first_rank
from gpr.cli.options import VersionOption
from gpr.console import run_command, say

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback()
def _about(_version: VersionOption = False) -> None:
    """Full-Stokes flow, heat and a free surface for cold and polythermal glaciers."""


app.command()(runs.demo)
app.command()(starting.init)
app.command()(runs.check)
app.command()(studies.assimilate)
app.command()(runs.run)
app.command()(studies.sweep)
app.command()(studies.calibrate)
app.command()(runs.verify)


def main() -> None:
    last_message = ""

    def report(message: str) -> None:
        nonlocal last_message
        last_message = message
        if is_first_rank():
            say(message)

    try:
        run_command(app, report)
    except SystemExit as stop:
        if stop.code and last_message.startswith("error"):
            end_job_if_alone(last_message, int(stop.code))
        raise
    except Exception as error:
        end_job_if_alone(repr(error), 1)
        raise
