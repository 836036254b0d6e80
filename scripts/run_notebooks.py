"""Run each named notebook in an empty folder, and store its outputs in it."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient


def run_notebook(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    # Any other backend would keep the pictures out of the notebook.
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    with TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder, env=environment)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        run_notebook(Path(name))
