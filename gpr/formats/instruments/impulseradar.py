"""ImpulseRadar: samples in .iprb and a header in .iprh. Its fixes and marks are laid out like MALÅ's."""

import math
from pathlib import Path

import numpy as np

from gpr.formats.catalogue import companion_of
from gpr.formats.companions import Header, frequency_in_name, header_text, iso_midnight_s, read_optional
from gpr.formats.instruments.mala import interval_ns, read_cor, read_marks, read_samples
from gpr.formats.overrides import Overrides
from gpr.formats.positioning.clocks import time_of_day_s
from gpr.formats.recording import Recording
from gpr.radargram import Radargram


def read(path: Path, overrides: Overrides) -> Recording:
    header = Header(header_text(path, ".iprh", required=overrides.samples is None))
    data = read_samples(path, overrides, header, "int32" if header.number("DATA VERSION") == 32 else "int16")
    traces = np.arange(data.shape[1])
    by_time = header.get("TRIG SOURCE", "wheel").lower() == "time"
    spacing_m = None if by_time else header.positive("DISTANCE INTERVAL")
    step_s = header.positive("TIME INTERVAL") if by_time else None
    start_s = (iso_midnight_s(header.get("DATE", "")) or 0.0) + time_of_day_s(header.get("START TIME", ""))
    line = Radargram(
        data=data,
        sample_interval_ns=overrides.sample_interval_ns or interval_ns(path, header, len(data)),
        antenna_frequency_mhz=frequency_in_name(header.get("ANTENNA", "")),
        antenna_separation_m=header.positive("ANTENNA SEPARATION"),
        distance_m=spacing_m * traces if spacing_m else None,
        clock_s=start_s + step_s * traces if step_s and math.isfinite(start_s) else None,
        header=header,
    )
    fixes = read_optional(companion_of(path, ".cor"), read_cor) if overrides.needs_fixes else None
    return Recording(line, fixes, read_optional(companion_of(path, ".mrk"), read_marks))
