import os
import subprocess
import sys
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of public field data, which lies beside the checkout."""
    if not DATA.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"the field data are not in {DATA}")
    return DATA


@pytest.fixture(scope="session")
def command():
    """Run an installed command as a user would, and check its exit status."""

    def run(name, *arguments, status=0, ranks=1, **options):
        folder = Path(sys.executable).parent
        launcher = [folder / "mpiexec", "-n", str(ranks)] if ranks > 1 else []
        words = [*launcher, folder / name, *map(str, arguments)]
        done = subprocess.run(words, capture_output=True, text=True, timeout=900, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run
