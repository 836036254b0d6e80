"""A survey's settings with its files found and checked: all that can be known without processing."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from gpr.errors import InputError, suggestion, warn
from gpr.files import PathLike, existing_file
from gpr.formats import LineSource, find_lines
from gpr.formats.lines import NoRadarError, named_apart
from gpr.geodata.outlines import Outline
from gpr.processing.flow import DEFAULT_FLOW, Flow, read_flow
from gpr.survey.notes import in_survey_terms
from gpr.survey.settings import GatherSettings, LineGroup, SurveySettings, read_settings, settings_warnings
from gpr.survey.terrain import Terrain, read_terrain
from gpr.velocity import VelocityModel, read_velocity

MAX_LINES = 10_000


@dataclass(frozen=True, eq=False)
class SurveyPlan:
    """The files and settings that a survey will process, as `check_survey` finds them.

    Attributes:
        path: The survey's TOML file.
        settings: Its checked settings.
        terrain: The outline, the surface, the geoid and the open margins.
        lines: Each radar line, with the flow that it will get.
        gathers: Each CMP or WARR gather, with its settings.
        velocity: The velocity model that the settings state, or None if they state none.

    Examples:
        >>> from gpr.examples import example_survey
        >>> from gpr.survey import check_survey
        >>> plan = check_survey(example_survey())
        >>> [source.name for source, flow in plan.lines]
        ['line1', 'line2', 'line3', 'line4', 'line5']
    """

    path: Path
    settings: SurveySettings = field(repr=False)
    terrain: Terrain = field(repr=False)
    lines: list[tuple[LineSource, Flow]] = field(repr=False)
    gathers: list[tuple[LineSource, GatherSettings]] = field(repr=False)
    velocity: VelocityModel | None

    @property
    def outline(self) -> Outline:
        """The glacier's outline, in the CRS of the maps."""
        return self.terrain.outline

    @property
    def input_files(self) -> list[Path]:
        """Every file that the survey reads, its own TOML file first."""
        glacier, groups = self.settings.glacier, self.settings.lines
        named = [*dict(glacier).values(), self.settings.velocity, *(group.flow for group in groups)]
        radar = [file for source, _ in (*self.lines, *self.gathers) for file in files_of(source)]
        return list(dict.fromkeys([self.path, *(each for each in named if isinstance(each, Path)), *radar]))

    @property
    def description(self) -> str:
        """The plan in two sentences."""
        surface = self.settings.glacier.surface
        area_km2 = self.outline.polygon.area / 1e6
        megabytes = sum(source.path.stat().st_size for source, _ in self.lines) / 1e6
        velocity = "the settings" if self.velocity else "the gathers" if self.gathers else "the default"
        return (
            f"The survey has {_counted(len(self.lines), 'line')} ({megabytes:,.1f} MB) and "
            f"{_counted(len(self.gathers), 'gather')}, on a glacier of {area_km2:.3g} km² "
            f"in {self.outline.crs[:80]}. The surface is from {surface.name if surface else 'the lines'}, "
            f"and the velocity from {velocity}."
        )


def check_survey(path: PathLike) -> SurveyPlan:
    """Check a survey's settings, outline and surface, and find its radar files, without reading those yet.

    Args:
        path: The survey's TOML file.

    Returns:
        The plan of what would be processed.

    Examples:
        >>> from gpr.examples import example_survey
        >>> from gpr.survey import check_survey
        >>> print(check_survey(example_survey()).description.partition(". ")[0])
        The survey has 5 lines (1.4 MB) and 0 gathers, on a glacier of 0.251 km² in EPSG:32633
    """
    file = Path(path).absolute()
    settings = read_settings(file)
    for message in settings_warnings(settings):
        warn(message)
    with in_survey_terms():
        terrain = read_terrain(settings)
        gathers = _find_gathers(settings.gathers)
        lines = _find_lines(file, settings.lines, {source.path.resolve() for source, _ in gathers})
    velocity = read_velocity(settings.velocity) if isinstance(settings.velocity, Path) else settings.velocity
    return SurveyPlan(file, settings, terrain, lines, gathers, velocity)


def files_of(source: LineSource) -> list[Path]:
    try:
        return source.files
    except (InputError, OSError):
        return [source.path]


def _find_gathers(gathers: list[GatherSettings]) -> list[tuple[LineSource, GatherSettings]]:
    sources = []
    for gather in gathers:
        found = find_lines(existing_file(gather.file), **gather.overrides.model_dump(exclude_unset=True))
        if len(found) > 1:
            raise InputError(f"{gather.file}: it holds several recordings. Choose one in gathers.overrides.")
        sources += found
    return list(zip(named_apart(sources), gathers, strict=True))


def _find_lines(survey: Path, groups: list[LineGroup], gathers: set[Path]) -> list[tuple[LineSource, Flow]]:
    """A line that several groups name belongs to the last of them."""
    members: dict[tuple[object, ...], tuple[LineSource, Flow]] = {}
    for group in groups:
        flow = DEFAULT_FLOW if group.flow is None else read_flow(group.flow)
        overrides = group.overrides.model_dump(exclude_unset=True)
        if track := group.track or group.overrides.track:
            overrides["track"] = existing_file(track)
        try:
            found = find_lines([path for entry in group.files for path in _matching(entry)], **overrides)
        except NoRadarError as error:
            if group is groups[-1] and not members:
                raise
            warn(str(error))
            continue
        for source in found:
            part = (source.overrides.get(key) or 0 for key in ("line", "channel"))
            if source.path.resolve() not in gathers:
                members[source.path.resolve(), *part] = source, flow
    if len(members) > MAX_LINES:
        raise InputError(f"{survey}: {len(members):,} lines are over the limit of {MAX_LINES:,}. Split it.")
    sources = named_apart([source for source, _ in members.values()])
    excluded = _excluded(survey, sources, [pattern for group in groups for pattern in group.exclude])
    lines = [
        (source, flow)
        for source, (_, flow) in zip(sources, members.values(), strict=True)
        if source.name not in excluded
    ]
    if not lines:
        raise InputError(f"{survey}: every line is a gather or is excluded. Check lines.files.")
    return lines


def _matching(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    root = next(parent for parent in path.parents if parent.exists())
    pattern = str(path.relative_to(root)).replace("\\", "/")
    found = sorted(root.glob(pattern, case_sensitive=False))
    if visible := [match for match in found if not match.name.startswith(".")]:
        return visible
    names = [entry.name for entry in root.iterdir()] if root.is_dir() else []
    hint = suggestion(pattern.split("/")[0], names) if 0 < len(names) < 40 else "Check the path."
    raise InputError(f"{path}: no file or folder matches this. {hint}")


def _excluded(survey: Path, sources: list[LineSource], patterns: list[str]) -> set[str]:
    excluded = set()
    for pattern in map(str.casefold, patterns):
        matched = {
            source.name
            for source in sources
            for name in (source.name.casefold(), source.path.name.casefold())
            if name == pattern or fnmatchcase(name, pattern)
        }
        if not matched:
            hint = suggestion(pattern, [source.name for source in sources])
            raise InputError(f"{survey}: lines.exclude: there is no line {pattern!r}. {hint}")
        excluded |= matched
    return excluded


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
