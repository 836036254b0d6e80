"""Simulate the full-wave lines of tests/gpr/picking/full_wave/ with gprMax 4.0.1, in a few minutes.

    python benchmarks/picking_full_wave.py

Run it with a Python that has gprMax; it does not need this project. The model is 2-D, at 100 MHz, with
cells of 0.1 m. Each trace is a run of its own, in a window that moves along the line.
"""

import contextlib
import io
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import gprMax
import h5py
import numpy as np

FOLDER = Path(__file__).resolve().parents[1] / "tests/gpr/picking/full_wave"
CELL_M, WIDTH_M, SEPARATION_M, SPACING_M, TRACES = 0.1, 16.0, 0.6, 0.6, 56
DECIMATION = 4
NOISE_OF_DIRECT_WAVE = 3e-4
# Relative permittivity, and conductivity in S/m.
MATERIALS = {"snow": (1.7, 0), "ice": (3.18, 2e-5), "dirty": (4.6, 2e-5), "wet": (4.6, 2e-5), "rock": (7, 1e-3)}
X = np.arange(-WIDTH_M, TRACES * SPACING_M + WIDTH_M, CELL_M)


@dataclass(frozen=True)
class Glacier:
    """Depths under a level surface, and the antennas' height above it, in m at each of X."""

    bed: np.ndarray
    window_ns: float
    snow: np.ndarray | None = None
    layer: np.ndarray | None = None
    transition: np.ndarray | None = None
    height: np.ndarray | None = None


GLACIERS = {
    "snow_and_layer": Glacier(11 + 1.2 * np.sin(X / 9), 190, snow=2.4 + 0.4 * np.sin(X / 5), layer=6 + X / 40),
    "no_bed": Glacier(40 + 0 * X, 170, snow=2.2 + 0.4 * np.cos(X / 6), transition=7 + 0.5 * np.sin(X / 8)),
    "flown": Glacier(9.5 - 0.14 * X, 180, height=4.5 + np.sin(X / 3.1) + 0.4 * np.sin(X / 1.7)),
}


def commands(glacier: Glacier, place_m: float) -> Iterator[str]:
    inside = np.flatnonzero(place_m - WIDTH_M / 2 - 1e-6 <= X)[: round(WIDTH_M / CELL_M)]
    height = 0.0 if glacier.height is None else round(float(np.interp(place_m, X, glacier.height)), 1)
    surface = round(min(glacier.bed[inside].max(), 0.084 * glacier.window_ns) + 1.5, 1)

    def between(top: np.ndarray, base: np.ndarray, material: str) -> Iterator[str]:
        cells = np.rint(np.maximum(surface - np.array([base[inside], top[inside]]), 0) / CELL_M).T.tolist()
        left = 0
        for (low, high), group in groupby(cells):
            right = left + len(list(group))
            if high > low:
                corners = (left, low, 0, right, high, 1)
                yield f"#box: {' '.join(f'{CELL_M * each:.1f}' for each in corners)} {material}"
            left = right

    yield f"#domain: {WIDTH_M} {surface + height + 1.6:.1f} {CELL_M}"
    yield f"#dx_dy_dz: {CELL_M} {CELL_M} {CELL_M}"
    yield f"#time_window: {glacier.window_ns}e-9"
    yield from (f"#material: {eps} {sigma} 1 0 {name}" for name, (eps, sigma) in MATERIALS.items())
    yield "#waveform: ricker 1 100e6 pulse"
    yield f"#hertzian_dipole: z {(WIDTH_M - SEPARATION_M) / 2:.1f} {surface + height:.1f} 0 pulse"
    yield f"#rx: {(WIDTH_M + SEPARATION_M) / 2:.1f} {surface + height:.1f} 0"
    yield from between(0 * X, glacier.bed, "ice")
    yield from between(glacier.bed, 99 + 0 * X, "rock")
    if glacier.snow is not None:
        yield from between(0 * X, glacier.snow, "snow")
    if glacier.layer is not None:
        yield from between(glacier.layer, glacier.layer + 0.3, "dirty")
    if glacier.transition is not None:
        for column, row in np.random.default_rng(0).integers(0, [len(X), 100], (900, 2)):
            x, y = CELL_M * (column - inside[0]), round(surface - glacier.transition[column] - CELL_M * (row + 2), 1)
            if 0 <= x < WIDTH_M - 0.25 and y >= 0:
                yield f"#box: {x:.1f} {y:.1f} 0 {x + 0.2:.1f} {y + 0.2:.1f} {CELL_M} wet"


def simulate(name: str, glacier: Glacier) -> None:
    places, traces = SPACING_M * np.arange(TRACES), []
    for place in places:
        with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
            model = Path(scratch, "model.in")
            model.write_text("\n".join(commands(glacier, place)) + "\n")
            gprMax.run(inputfile=str(model), hide_progress_bars=True, log_level=40)
            with h5py.File(model.with_suffix(".h5")) as file:
                traces.append(file["rxs/rx1/Ez"][::DECIMATION])
                interval_ns = 1e9 * DECIMATION * file.attrs["dt"]
    data = np.transpose(traces) / np.abs(traces).max()
    data += np.random.default_rng(0).normal(0, NOISE_OF_DIRECT_WAVE, data.shape)
    np.save(FOLDER / f"{name}.npy", np.rint(30000 * data).astype(np.int16))
    (FOLDER / f"{name}.gpr.toml").write_text(
        "# Synthetic: simulated with gprMax by benchmarks/picking_full_wave.py\n"
        f"sample_interval_ns = {interval_ns:.6f}\ntrace_spacing_m = {SPACING_M}\n"
        f"antenna_frequency_mhz = 100\nantenna_separation_m = {SEPARATION_M}\n"
    )
    truth = {f"{key}_m": np.interp(places, X, each) for key, each in vars(glacier).items() if np.ndim(each)}
    columns = np.transpose(list(truth.values()))
    np.savetxt(FOLDER / f"{name}_truth.csv", columns, "%.3f", ",", header=",".join(truth), comments="")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, glacier in GLACIERS.items():
        simulate(name, glacier)
        print(f"wrote {FOLDER / name}.npy", flush=True)
