"""The channel that the survey traced, beside the true one."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from glaciermodel.demo.glacier import CRS
from gpr.geodata.crs import transform
from gpr.geodata.tables import read_table
from gpr.page import Page
from gpr.survey.folder import figure_path
from gpr.wording import per_cent


def compare_channel(survey: Path, true: shapely.LineString) -> dict[str, float | None]:
    """The farthest that any traced channel strays from the truth in space, and the share of the truth traced."""
    if not (survey / "channels.csv").is_file():
        return {"channel_misfit_m": None, "channel_traced_share": 0.0}
    table = read_table(survey / "channels.csv")
    x, y = transform(table.numbers("x"), table.numbers("y"), table.texts("crs")[0], CRS)
    paths = shapely.linestrings(x, y, table.numbers("depth_m"), indices=table.numbers("channel").astype(int) - 1)
    places = shapely.get_coordinates(shapely.segmentize(paths, 1.0), include_z=True)
    along_m = shapely.line_locate_point(true, shapely.points(places))
    nearest = shapely.get_coordinates(shapely.line_interpolate_point(true, along_m), include_z=True)
    return {
        "channel_misfit_m": float(np.linalg.norm(places - nearest, axis=1).max()),
        "channel_traced_share": float(np.ptp(along_m) / true.length),
    }


def show_channel(page: Page, survey: Path, truth: dict[str, Any]) -> None:
    if truth["channel_misfit_m"] is None:
        page.paragraph("The survey did not find the englacial channel.")
        return
    page.image(
        figure_path(survey, "channels").read_bytes(),
        f"The englacial channel, traced over {per_cent(truth['channel_traced_share'])} of its length, and nowhere "
        f"over {truth['channel_misfit_m']:.1f} m from the truth.",
    )
