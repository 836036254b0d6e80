"""Radar files in, sections out: one module for each instrument's format."""

from typing import TYPE_CHECKING

from gpr.lazy import lazy_names

if TYPE_CHECKING:
    from gpr.formats.instruments.mala import write_mala
    from gpr.formats.instruments.section import write_section
    from gpr.formats.instruments.segy import write_segy
    from gpr.formats.lines import LineSource, find_lines, source_files
    from gpr.formats.overrides import Overrides
    from gpr.formats.reading import read

__all__ = [
    "LineSource",
    "Overrides",
    "find_lines",
    "read",
    "source_files",
    "write_mala",
    "write_section",
    "write_segy",
]

__getattr__ = lazy_names(
    __name__,
    {
        "LineSource": "gpr.formats.lines",
        "Overrides": "gpr.formats.overrides",
        "find_lines": "gpr.formats.lines",
        "read": "gpr.formats.reading",
        "source_files": "gpr.formats.lines",
        "write_mala": "gpr.formats.instruments.mala",
        "write_section": "gpr.formats.instruments.section",
        "write_segy": "gpr.formats.instruments.segy",
    },
)
