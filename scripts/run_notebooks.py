"""Run each named notebook in an empty folder, and store its outputs in it."""

import base64
import io
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient
from PIL import Image


def run_notebook(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    # Any other backend would keep the pictures out of the notebook.
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    with TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder, env=environment)
    shrink_pictures(notebook)
    nbformat.write(notebook, path)


def shrink_pictures(notebook: nbformat.NotebookNode) -> None:
    """The pictures are kept in git, and a palette of 256 colours takes a fraction of the room."""
    for cell in notebook.cells:
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "image/png" in data:
                picture, small = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))), io.BytesIO()
                picture.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(small, "PNG", optimize=True)
                data["image/png"] = base64.b64encode(small.getvalue()).decode()


if __name__ == "__main__":
    for name in sys.argv[1:]:
        run_notebook(Path(name))
