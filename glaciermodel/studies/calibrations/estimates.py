"""The result of a calibration, and what it does and does not show."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from glaciermodel.config.scenario import Scenario
from glaciermodel.studies.calibrations.observations import Observations
from glaciermodel.studies.calibrations.parameters import Parameter
from glaciermodel.studies.calibrations.uncertainty import Scatter
from gpr.arrays import Floats
from gpr.normal import SIGMAS_FOR_95_PERCENT

if TYPE_CHECKING:
    from glaciermodel.glacier import Glacier

_ALIKE = 0.95
_ON_BOUND = 0.02
_POOR_FIT = 2.0


@dataclass(frozen=True)
class Estimate:
    """A fitted setting. `centre` and `width`, its one sigma, are on the parameter's own scale."""

    parameter: Parameter
    centre: float
    width: float

    @property
    def value(self) -> float:
        return self.parameter.value(self.centre)

    @property
    def error(self) -> float:
        """One sigma, in the setting's unit. Where it nears the value, `interval` says more."""
        return self.width * (self.value if self.parameter.logarithmic else self.parameter.scale)

    def interval(self, sigmas: float = 1.0) -> tuple[float, float]:
        reach = min(sigmas * self.width, 100.0)
        return self.parameter.value(self.centre - reach), self.parameter.value(self.centre + reach)

    @property
    def constrained(self) -> bool:
        """Whether one sigma is under a factor e, or the value's own size, and a third of its range."""
        parameter = self.parameter
        size = 1.0 if parameter.logarithmic else max(1.0, abs(self.value) / parameter.scale)
        return self.width < min(size, (parameter.bounds[1] - parameter.bounds[0]) / 3)

    @property
    def on_bound(self) -> bool:
        return any(abs(self.centre - bound) < _ON_BOUND for bound in self.parameter.bounds)

    def __str__(self) -> str:
        if not self.constrained:
            return f"{self.parameter.key} = {self.value:.4g} (not constrained)"
        return f"{self.parameter.key} = {self.value:.4g} ± {self.error:.2g}"


@dataclass(frozen=True, eq=False)
class Comparison:
    """One file's observations beside the model's values at the start and at the end of the fit."""

    observed: Observations
    before: Floats
    after: Floats
    scatter: Scatter

    def rms(self, modelled: Floats) -> float:
        return float(np.sqrt(np.mean((modelled - self.observed.values) ** 2)))

    def __str__(self) -> str:
        return (
            f"{self.observed.path.name}: RMS misfit {self.rms(self.after):.3g} {self.observed.unit} "
            f"in {len(self.observed)} values, from {self.rms(self.before):.3g}"
        )

    def summary(self) -> dict[str, Any]:
        return {
            "file": self.observed.path,
            "kind": self.observed.kind,
            "unit": self.observed.unit,
            "values": len(self.observed),
            "independent_values": self.scatter.independent_values,
            "rms_before": self.rms(self.before),
            "rms": self.rms(self.after),
            "bias": float(np.mean(self.after - self.observed.values)),
            "errors_given": self.observed.errors_given,
            "error_factor": self.scatter.factor,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """`scenario` holds the fitted values, and `glacier` is its first state.

    Attributes:
        estimates: By the setting's dotted name.
        covariance: Of the scaled parameters, in the order of `estimates`.
        other_state: Whether a run from rest finds another steady state than the fit did.
    """

    scenario: Scenario
    glacier: "Glacier"
    estimates: dict[str, Estimate]
    covariance: Floats
    comparisons: list[Comparison]
    converged: bool
    solves: int
    other_state: bool = False

    @property
    def correlation(self) -> Floats:
        widths = np.sqrt(np.diag(self.covariance))
        return self.covariance / np.outer(widths, widths)

    @property
    def findings(self) -> list[str]:
        """Each reason to doubt a fitted number, as a sentence."""
        found = [*self._parameter_findings(), *self._data_findings()]
        if self.other_state:
            found.append(
                "With these values the glacier has more than one steady state, and a run finds another than "
                "the fit did. The misfits are the run's."
            )
        if not self.converged:
            found.append("The search had not settled when it stopped. Go on from the calibrated scenario.")
        return found

    def summary(self) -> dict[str, Any]:
        parameters = {
            key: {
                "value": estimate.value,
                "error": estimate.error if estimate.constrained else None,
                "interval_95": estimate.interval(SIGMAS_FOR_95_PERCENT) if estimate.constrained else None,
                "start": estimate.parameter.start,
                "logarithmic": estimate.parameter.logarithmic,
                "constrained": estimate.constrained,
                "on_bound": estimate.on_bound,
            }
            for key, estimate in self.estimates.items()
        }
        return {
            "format_version": 1,
            "parameters": parameters,
            "correlation": self.correlation,
            "observations": [comparison.summary() for comparison in self.comparisons],
            "findings": self.findings,
            "converged": self.converged,
            "solves": self.solves,
        }

    def _parameter_findings(self) -> Iterator[str]:
        keys, correlation = list(self.estimates), self.correlation
        # The share of each variance that would be left if all other parameters were known.
        alone = 1 / np.diag(np.linalg.pinv(correlation, rcond=1e-15, hermitian=True))
        pairs = [pair for pair in itertools.combinations(range(len(keys)), 2) if abs(correlation[pair]) > _ALIKE]
        for i, j in pairs:
            yield (
                f"The data cannot tell {keys[i]} from {keys[j]} (correlation {correlation[i, j]:+.3f}): one "
                "makes up for the other. Fix one of them, or add observations of another kind."
            )
        for i, (key, estimate) in enumerate(self.estimates.items()):
            if alone[i] < 1 - _ALIKE**2 and not any(i in pair for pair in pairs):
                yield f"The data cannot tell {key} from a mixture of the other settings. Fit fewer at once."
            if estimate.on_bound:
                yield f"{key} ended on its bound, {estimate.value:.3g}. A better fit may lie beyond it."
            if not estimate.constrained:
                yield f"The data do not constrain {key}: values far from {estimate.value:.3g} fit as well."

    def _data_findings(self) -> Iterator[str]:
        for comparison in self.comparisons:
            observed, scatter, name = comparison.observed, comparison.scatter, comparison.observed.path.name
            if observed.errors_given and scatter.factor > _POOR_FIT:
                yield (
                    f"The model misses {name} by {scatter.factor:.1f} times its errors. The errors of the "
                    "fit are widened by as much, but the model may lack something."
                )
            if not observed.errors_given and (len(self.comparisons) > 1 or not scatter.from_residuals):
                yield (
                    f"{name} gives no errors, so {observed.errors[0]:.2g} {observed.unit} was assumed, "
                    f"and the result depends on it. Give --{observed.kind}-error."
                )
