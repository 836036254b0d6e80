"""Many solutions of one glacier: sweeps over settings, and fits to observations."""

from gpr.lazy import lazy_names

__all__ = ["assimilate", "calibrate", "sweep"]

__getattr__ = lazy_names(
    __name__,
    {
        "assimilate": "glaciermodel.studies.assimilation.running",
        "calibrate": "glaciermodel.studies.calibrations.calibration",
        "sweep": "glaciermodel.studies.sweeps.ensemble",
    },
)
