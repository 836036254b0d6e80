"""Glacier radar: from raw files to ice thickness, ice properties and maps."""

from typing import TYPE_CHECKING

from gpr.aliases import serve_moved_modules
from gpr.errors import DataWarning, InputError
from gpr.lazy import lazy_names
from gpr.version import __version__

if TYPE_CHECKING:
    from gpr.formats import read
    from gpr.radargram import Radargram

__all__ = ["DataWarning", "InputError", "Radargram", "__version__", "read"]

serve_moved_modules()

__getattr__ = lazy_names(__name__, {"Radargram": "gpr.radargram", "read": "gpr.formats"})
