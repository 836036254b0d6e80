"""gprMax's output, on synthetic files in the layouts of its versions 3 and 4."""

import h5py
import numpy as np
import pytest

from gpr import read
from gpr.formats import find_lines, source_files

pytestmark = pytest.mark.filterwarnings("error")

MODEL = """#waveform: ricker 1 25e6 pulse
#hertzian_dipole: z 10 90 0 pulse
#rx: 14 90 0
#src_steps: 2 0 0
#rx_steps: 2 0 0
"""


def output(path, fields, source_x=None, receiver_x=(), steps=0):
    with h5py.File(path, "w") as file:
        file.attrs.update(dt=2e-10, gprMax="3.1.7", Title="synthetic", rxsteps=[steps, 0, 0])
        for i, field in enumerate(fields):
            file[f"rxs/rx{i + 1}/Ez"], file[f"rxs/rx{i + 1}/Ex"] = field.astype("f4"), 0.0 * field
        if source_x is not None:
            file.create_group("srcs/src1").attrs["Position"] = (source_x, 90, 0)
        for i, x in enumerate(receiver_x):
            file[f"rxs/rx{i + 1}"].attrs["Position"] = (x, 90, 0)
    return path


def assert_is_the_profile(line, write):
    assert np.array_equal(line.data, write.data)
    assert line.distance_m == pytest.approx(2 * np.arange(21))
    assert (line.sample_interval_ns, line.antenna_separation_m, line.is_gather) == (pytest.approx(0.2), 4, False)


def test_a_merged_scan_of_version_3_takes_its_geometry_from_the_model(write):
    path = output(write.folder / "ice_merged.out", [write.data])
    assert read(path).distance_m is None
    write.file("ice.in", MODEL)
    assert_is_the_profile(read(path), write)
    assert read(path).antenna_frequency_mhz == 25


def test_a_merged_scan_of_version_4_has_a_channel_for_each_receiver(write):
    path = output(write.folder / "ice_merged.h5", [-write.data, write.data])
    with h5py.File(path, "a") as file:
        for name, x in {"srcs/src1": 10, "rxs/rx1": 12, "rxs/rx2": 14}.items():
            file[f"trace_metadata/{name}/Position"] = [(x + 2 * i, 90, 0) for i in range(21)]
    assert len(find_lines(path)) == 2
    assert_is_the_profile(read(path, channel=1), write)


@pytest.mark.parametrize("model", ["ice", "ice_2"])
def test_a_file_for_each_trace_is_one_line(write, model):
    for i in range(21):
        output(write.folder / f"{model}{i + 1}.out", [write.data[:, i]], 10 + 2 * i, [14 + 2 * i], steps=4)
    write.file("job.out", "a log, and no radar")
    (source,) = find_lines(write.folder)
    assert_is_the_profile(source.read(), write)
    assert len(source_files(write.folder / f"{model}12.out")) == 21


def test_a_row_of_receivers_is_a_gather(write):
    line = read(output(write.folder / "warr.out", write.data.T, 10, 12 + np.arange(21)))
    assert np.array_equal(line.data, write.data)
    assert line.is_gather and line.distance_m == pytest.approx(2 + np.arange(21))
