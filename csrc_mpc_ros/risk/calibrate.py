"""One margin from the errors at one lead time, by either method."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from csrc_mpc_ros.config import PARAMETERS
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.certified import certified_risk
from csrc_mpc_ros.risk.csrc import csrc_margin
from csrc_mpc_ros.risk.measures import Measure, largest_weight
from csrc_mpc_ros.risk.samples import Samples

BOUND_FACTOR = PARAMETERS["calibration.bound_factor"].default
SMALLEST_BOUND = 0.01  # m: errors that are all zero still need room above them


class TooFewTracks(InputError):
    """The margin would reach the bound, so the data says nothing."""

    covered = 0  # where several lead times are calibrated: how many before this one have a margin


@dataclass(frozen=True)
class Margin:
    """λ̂ and the bounds on the error behind it, in metres."""

    lambda_hat: float
    bound: float
    chosen_bound: float  # before a calibration error raised it


@dataclass(frozen=True)
class Method:
    """How errors become a margin."""

    measure: Measure
    name: str = "csrc"
    threshold: float = 0.0
    confidence: float = 0.95
    bound: float | None = None
    bound_factor: float = BOUND_FACTOR

    def margin(self, calibration: Samples, estimation: Samples) -> Margin:
        largest = float(max(calibration.errors[-1], estimation.errors[-1]))
        chosen = self.bound or max(self.bound_factor * estimation.errors[-1], SMALLEST_BOUND)
        if self.bound is not None and largest > self.bound:
            raise InputError(
                f"The largest error, {largest:.3f} m, exceeds the bound of {self.bound:g} m. "
                "Raise the bound, or leave it out to have it chosen from the data."
            )
        bound = float(max(chosen, largest))
        if self.name == "csrc":
            margin = csrc_margin(calibration, estimation, self.measure, bound, self.threshold)
        else:
            given = self.measure, bound, self.confidence, bound > chosen
            margin = certified_risk(calibration, estimation, *given) - self.threshold
        if margin + self.threshold >= bound * (1 - 1e-9):
            raise TooFewTracks(self._shortfall(calibration, bound))
        return Margin(max(float(margin), 0.0), bound, float(chosen))

    def tracks_needed(self, samples: Samples, bound: float) -> float:
        """Twice the calibration tracks like these that would just keep a margin under `bound`."""
        risk = self.measure.risk(samples.errors, samples.weights)
        worst_cases = 1.0 if self.name == "csrc" else -math.log1p(-self.confidence)
        return 2 * worst_cases * largest_weight(self.measure) / max(1 - risk / bound, 0.05)

    def _shortfall(self, calibration: Samples, bound: float) -> str:
        needed = max(self.tracks_needed(calibration, bound), 2 * calibration.tracks)
        return (
            f"With {calibration.tracks} calibration tracks the margin would reach the bound of "
            f"{bound:.3g} m, so the data says nothing. Record about {math.ceil(needed)} "
            "calibration tracks, or choose a milder risk measure."
        )


def calibrate_margin(
    errors: ArrayLike,
    estimation_errors: ArrayLike,
    measure: Measure,
    bound: float | None = None,
    threshold: float = 0.0,
    method: str = "csrc",
    confidence: float = 0.95,
    tracks: ArrayLike | None = None,
) -> float:
    """The margin λ̂ (m) that keeps the risk of `error - λ̂` within `threshold`, at one lead time.

    `estimation_errors` must come from other tracks than `errors`. `tracks` labels each of
    `errors`; None means independent samples. `bound` is the largest possible error; None chooses
    it from the data. `confidence` applies to `method="certified"`. Raises ValueError for bad input
    and for too few tracks.
    """
    if not isinstance(measure, Measure):
        raise InputError(f"The measure is {measure!r}. Give CVaR(...), Wang(...) or Spectrum(...).")
    given = {"method": method, "threshold": threshold, "confidence": confidence, "bound": bound}
    valid = [PARAMETERS[f"calibration.{key}"].validate(key, value) for key, value in given.items()]
    calibration = Samples.of(errors, tracks)
    estimation = Samples.of(estimation_errors, name="estimation errors")
    return Method(measure, *valid).margin(calibration, estimation).lambda_hat
