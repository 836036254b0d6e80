"""Small synthetic files in each instrument's layout, written byte by byte and not by our own writers."""

import operator
import struct
from datetime import datetime
from functools import reduce

import h5py
import numpy as np
import pytest
from scipy.io import savemat

SAMPLES, TRACES = 64, 21


class Writer:
    """Each method writes one line into the folder and returns its data file."""

    def __init__(self, folder):
        self.folder = folder
        sample, trace = np.mgrid[:SAMPLES, :TRACES]
        noise = np.random.default_rng(0).normal(0, 1, sample.shape)
        self.data = np.rint(100 * np.sin(sample / 3 + trace / 20) * np.exp(-sample / 40) + noise).astype(int)

    def file(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    @staticmethod
    def sentence(body):
        return f"${body}*{reduce(operator.xor, body.encode()):02X}"

    def gga(self, time, minutes, height="1200.5"):
        return self.sentence(f"GPGGA,{time},62{minutes:07.4f},S,06021.0000,W,1,08,1.0,{height},M,20.0,M,,")

    def mala(self, name="line.rd3", kind="<i2", scale=1, **changes):
        entries = {"SAMPLES": SAMPLES, "FREQUENCY": "250.0", "ANTENNAS": "25 MHz", "LAST TRACE": TRACES}
        entries |= {"ANTENNA SEPARATION": "4.5"} | {key.replace("_", " "): value for key, value in changes.items()}
        path = self.file(name, (self.data * scale).T.astype(kind).tobytes())
        rows = [f"{key}:{value}\r\n" for key, value in entries.items() if value is not None]
        path.with_suffix(".rad").write_text("".join(rows))
        return path

    def cor(self, fixes, name="line.cor"):
        """Fixes are (trace from 1, seconds after 10:00, metres north of 78° N)."""
        rows = [
            f"{trace}\t2024-04-08\t10:{seconds // 60:02}:{seconds % 60:02}\t{78 + north_m / 111_600:.9f}\tN\t"
            f"15.0\tE\t{300 + north_m / 10:.3f}\tM\t0.8\n"
            for trace, seconds, north_m in fixes
        ]
        return self.file(name, "".join(rows))

    def located_mala(self):
        self.cor([(trace, trace - 1, 2 * (trace - 1)) for trace in range(1, TRACES + 1, 5)])
        return self.mala()

    def gssi(self, bits=16, channels=1, scans_per_m=2.0, marks=(), created=datetime(2024, 3, 9, 23, 59)):
        headers, blocks = b"", []
        for channel in range(channels):
            header = bytearray(1024)
            struct.pack_into("<4H", header, 0, 0xFF, 1024, SAMPLES, bits)
            struct.pack_into("<5f", header, 10, 10, scans_per_m, 0, 0, 128 * (channel + 1))
            date = (created.year - 1980) << 25 | created.month << 21 | created.day << 16
            struct.pack_into("<I", header, 32, date | created.hour << 11 | created.minute << 5 | created.second // 2)
            struct.pack_into("<H", header, 52, channels)
            header[98:102] = b"3207"
            headers += header
            block = (self.data + channel) * (100_000 if bits == 32 else 1) + (0 if bits == 32 else 2 ** (bits - 1))
            block[0], block[1] = np.arange(TRACES), 100 * np.isin(np.arange(TRACES), marks)
            blocks.append(block.T)
        kind = {8: "u1", 16: "<u2", 32: "<i4"}[bits]
        return self.file("line.DZT", headers + np.stack(blocks, axis=1).astype(kind).tobytes())

    def located_gssi(self):
        times = ("235950", "235955", "000000", "000005", "000010")
        rows = [f"$GSSIS,{5 * i},-1\n{self.gga(time, 40 + i / 200)}\n\n" for i, time in enumerate(times)]
        self.file("line.DZG", "".join(rows))
        return self.gssi()

    def pulseekko(self, kind="<i2", unit="m"):
        traces = b""
        for i in range(TRACES):
            fields = np.zeros(32, "<f4")
            fields[[0, 1, 2, 5, 23]] = i + 1, 2 * i, SAMPLES, np.dtype(kind).itemsize, 3600 + i
            traces += fields.tobytes() + self.data[:, i].astype(kind).tobytes()
        self.file(
            "line.HD",
            f"1234\nsynthetic\n2024-03-09\nNUMBER OF TRACES = {TRACES}\nNUMBER OF PTS/TRC = {SAMPLES}\n"
            f"TOTAL TIME WINDOW = 128.0\nSTARTING POSITION = 0\nSTEP SIZE USED = 2\nPOSITION UNITS = {unit}\n"
            "NOMINAL FREQUENCY = 50\nANTENNA SEPARATION = 2\n",
        )
        return self.file("line.DT1", traces)

    def located_pulseekko(self):
        rows = [f"Trace #{i + 1} at position 0\n{self.gga(f'0100{i:02}', 40 + i / 1000)}\n" for i in range(TRACES)]
        self.file("line.GPS", "".join(rows))
        return self.pulseekko()

    def impulseradar(self, channel=0, bits=32):
        self.file(
            f"line_001_{channel}.iprh",
            f"DATA VERSION: {bits}\nDATE: 2024-04-08\nSTART TIME: 10:00:00\nANTENNA: 70 "
            f"MHz\nSAMPLES: {SAMPLES}\n"
            f"FREQUENCY: 1280\nLAST TRACE: {TRACES}\nTRIG SOURCE: time\nTIME INTERVAL: "
            "0.5\nDISTANCE INTERVAL: 0.1\n",
        )
        return self.file(f"line_001_{channel}.iprb", self.data.T.astype(f"<i{bits // 8}").tobytes())

    def segy(self, order=">", code=5, interval=400):
        import segyio

        layout = segyio.spec()
        layout.format, layout.samples, layout.tracecount = code, range(SAMPLES), TRACES
        layout.endian = "big" if order == ">" else "little"
        path = self.folder / "line.sgy"
        with segyio.create(str(path), layout) as file:
            file.bin.update(hdt=interval)
            for i in range(TRACES):
                file.header[i] = {71: -10, 73: 5_000_000 + 30 * i, 77: 86_580_000 + 40 * i, 115: SAMPLES}
                file.trace[i] = np.ascontiguousarray(self.data[:, i], file.dtype)
        return path

    def seg2(self, order="<", code=2, interval="2.5E-9", name="line.sg2"):
        def strings(*texts):
            return b"".join(struct.pack(f"{order}H", len(text) + 3) + text.encode() + b"\0" for text in texts) + b"\0\0"

        head, pointers, traces = strings("UNITS METERS"), [], b""
        for i in range(TRACES):
            pointers.append(32 + 4 * TRACES + len(head) + len(traces))
            own = strings(f"SAMPLE_INTERVAL {interval}", f"SOURCE_LOCATION {2 * i}", f"RECEIVER_LOCATION {2 * i + 10}")
            values = self.data[:, i].astype(order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code]).tobytes()
            fixed = struct.pack(f"{order}HHIIB", 0x4422, 32 + len(own), len(values), SAMPLES, code)
            traces += fixed.ljust(32, b"\0") + own + values
        fixed = struct.pack(f"{order}4HB", 0x3A55, 1, 4 * TRACES, TRACES, 1).ljust(32, b"\0")
        return self.file(name, fixed + struct.pack(f"{order}{TRACES}I", *pointers) + head + traces)

    def impdar(self):
        along = np.arange(TRACES)
        variables = {"data": self.data, "dt": 4e-9, "travel_time": 0.004 * np.arange(SAMPLES)}
        variables |= {"lat": 60 + along / 1e5, "long": 0 * along - 134.0, "flags": {"mig": "none", "agc": 1}}
        savemat(self.folder / "line.mat", variables)
        return self.folder / "line.mat"

    def iceradar(self, lines=1, channels=1):
        def xml(**entries):
            return "".join(f"<S><Name>{name}</Name>\r\n<Val>{value}</Val></S>" for name, value in entries.items())

        path = self.folder / "line.h5"
        with h5py.File(path, "w") as file:
            for line, i, channel in np.ndindex(lines, TRACES, channels):
                name = f"line_{line}/location_{i}/datacapture_{channel}/echogram_{channel}"
                trace = file.create_dataset(name, data=self.data[:, i] + 10.0 * line + channel)
                trace.attrs["DigitizerMetaData_xml"] = xml(SampleRate=2.5e8)
                trace.attrs["GPSData_xml"] = xml(
                    GPSTimestamp_UTC=f"0100{i:02}.0",
                    Lat=-6240 - i / 1000,
                    Long=-6021,
                    Alt_ASL_m=210,
                    GPSFixValid=1,
                )
        return path


@pytest.fixture
def write(tmp_path):
    folder = tmp_path / "Glaciär día 1"
    folder.mkdir()
    return Writer(folder)
