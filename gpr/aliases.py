"""The paths that modules of both packages had in earlier releases. Each still imports the module of today."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "glaciermodel.studies.calibration": "glaciermodel.studies.calibrations.calibration",
    "glaciermodel.studies.calibration_figures": "glaciermodel.studies.calibrations.figures",
    "glaciermodel.studies.calibration_report": "glaciermodel.studies.calibrations.report",
    "glaciermodel.studies.design": "glaciermodel.studies.sweeps.design",
    "glaciermodel.studies.ensemble": "glaciermodel.studies.sweeps.ensemble",
    "glaciermodel.studies.estimates": "glaciermodel.studies.calibrations.estimates",
    "glaciermodel.studies.member": "glaciermodel.studies.sweeps.member",
    "glaciermodel.studies.observations": "glaciermodel.studies.calibrations.observations",
    "glaciermodel.studies.parameters": "glaciermodel.studies.calibrations.parameters",
    "glaciermodel.studies.search": "glaciermodel.studies.calibrations.search",
    "glaciermodel.studies.spread": "glaciermodel.studies.sweeps.spread",
    "glaciermodel.studies.sweep_files": "glaciermodel.studies.sweeps.files",
    "glaciermodel.studies.sweep_report": "glaciermodel.studies.sweeps.report",
    "glaciermodel.studies.uncertainty": "glaciermodel.studies.calibrations.uncertainty",
    "glaciermodel.thermal.forms": "glaciermodel.thermal.elements",
    "gpr.formats.binary": "gpr.formats.instruments.binary",
    "gpr.formats.distances": "gpr.formats.positioning.distances",
    "gpr.formats.gssi": "gpr.formats.instruments.gssi",
    "gpr.formats.hdf5": "gpr.formats.instruments.hdf5",
    "gpr.formats.iceradar": "gpr.formats.instruments.iceradar",
    "gpr.formats.impdar": "gpr.formats.instruments.impdar",
    "gpr.formats.impulseradar": "gpr.formats.instruments.impulseradar",
    "gpr.formats.mala": "gpr.formats.instruments.mala",
    "gpr.formats.matlab": "gpr.formats.instruments.matlab",
    "gpr.formats.matrix": "gpr.formats.instruments.matrix",
    "gpr.formats.nmea": "gpr.formats.positioning.nmea",
    "gpr.formats.positions": "gpr.formats.positioning.positions",
    "gpr.formats.pulseekko": "gpr.formats.instruments.pulseekko",
    "gpr.formats.section": "gpr.formats.instruments.section",
    "gpr.formats.seg2": "gpr.formats.instruments.seg2",
    "gpr.formats.seg2_file": "gpr.formats.instruments.seg2_file",
    "gpr.formats.segy": "gpr.formats.instruments.segy",
    "gpr.formats.segy_file": "gpr.formats.instruments.segy_file",
    "gpr.formats.tracks": "gpr.formats.positioning.tracks",
    "gpr.properties.antennas": "gpr.properties.travel_times.antennas",
    "gpr.properties.boreholes": "gpr.properties.travel_times.boreholes",
    "gpr.properties.cmp": "gpr.properties.gathers.cmp",
    "gpr.properties.demigration": "gpr.properties.reflections.demigration",
    "gpr.properties.dielectric": "gpr.properties.dielectrics.dielectric",
    "gpr.properties.direct_waves": "gpr.properties.gathers.direct_waves",
    "gpr.properties.dix": "gpr.properties.travel_times.dix",
    "gpr.properties.echoes": "gpr.properties.travel_times.echoes",
    "gpr.properties.fitting": "gpr.properties.travel_times.fitting",
    "gpr.properties.focusing": "gpr.properties.diffractions.focusing",
    "gpr.properties.gather_figures": "gpr.properties.gathers.figures",
    "gpr.properties.hyperbolae": "gpr.properties.diffractions.hyperbolae",
    "gpr.properties.indices": "gpr.properties.reflections.indices",
    "gpr.properties.laws": "gpr.properties.dielectrics.laws",
    "gpr.properties.mixing": "gpr.properties.dielectrics.mixing",
    "gpr.properties.moveout": "gpr.properties.gathers.moveout",
    "gpr.properties.primaries": "gpr.properties.gathers.primaries",
    "gpr.properties.reflectors": "gpr.properties.gathers.reflectors",
    "gpr.properties.repeats": "gpr.properties.reflections.repeats",
    "gpr.properties.scattering": "gpr.picking.scattering",
    "gpr.properties.spectra": "gpr.properties.gathers.spectra",
    "gpr.properties.strike": "gpr.properties.diffractions.strike",
    "gpr.properties.survey_indices": "gpr.survey.indices",
    "gpr.properties.synthetic": "gpr.properties.gathers.synthetic",
    "gpr.properties.temperate": "gpr.properties.diffractions.temperate",
    "gpr.properties.timing": "gpr.properties.travel_times.timing",
    "gpr.signal.attributes": "gpr.signal.polarization.attributes",
    "gpr.signal.complex_trace": "gpr.signal.polarization.complex_trace",
    "gpr.signal.dip_filters": "gpr.signal.arrays.dip_filters",
    "gpr.signal.direction": "gpr.signal.arrays.direction",
    "gpr.signal.estimation": "gpr.signal.polarization.estimation",
    "gpr.signal.hankel_transform": "gpr.signal.transforms.hankel_transform",
    "gpr.signal.plane_waves": "gpr.signal.transforms.plane_waves",
    "gpr.signal.potential_fields": "gpr.signal.transforms.potential_fields",
    "gpr.signal.projection": "gpr.signal.polarization.projection",
    "gpr.signal.resistivity": "gpr.signal.transforms.resistivity",
    "gpr.signal.spectral_matrix": "gpr.signal.arrays.spectral_matrix",
    "gpr.signal.states": "gpr.signal.polarization.states",
    "gpr.signal.time_frequency": "gpr.signal.polarization.time_frequency",
    "gpr.signal.weighting": "gpr.signal.polarization.weighting",
}


class _MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # Python hands out whatever stands under the name afterwards, so both paths give one and the same module.
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def serve_moved_modules() -> None:
    sys.meta_path.append(_MovedModules())
