"""The realised risk under margins, be they discs or zones, and the warnings that it gives."""

from dataclasses import dataclass

import numpy as np

from csrc_mpc_ros.calibration.errors import Errors, Rows
from csrc_mpc_ros.calibration.wording import listed
from csrc_mpc_ros.risk.directions import DIRECTIONS, FRAMES, direction_name, scaled_errors
from csrc_mpc_ros.risk.interval import FEWEST_TRACKS, Estimate, estimate
from csrc_mpc_ros.risk.margins import Margins, measure_of
from csrc_mpc_ros.risk.samples import Tracks, bins_of

_CLASS_SLACK = 1.25  # a rare class has too few tracks for a verdict, so its estimate is heeded


@dataclass(frozen=True)
class Realised:
    """For a zone, the margin is the mean one, and each risk is that of `scaled_errors`."""

    margin: float  # m, with θ
    risks: dict[str, Estimate]  # by direction; a disc has the one direction ""

    @property
    def worst(self) -> str:
        return max(self.risks, key=lambda direction: self.risks[direction].risk)


def realised(
    errors: Errors, margins: Margins, name: str, column: int, rows: Rows
) -> Realised | None:
    """Of `rows` at one lead time, under the margins of the class `name`; None without errors."""
    measure, zone, index = measure_of(margins), margins.zones.get(name), column
    if zone is None or errors.detail is None or margins.stationary:
        disc = margins.by_class.get(name, margins.lambda_hat)[0 if margins.stationary else index]
        if (samples := errors.samples(column, rows)) is None:
            return None
        return Realised(disc + margins.threshold, {"": estimate(samples, measure)})
    (misses, source), risks = errors.detail, {}
    for frame in FRAMES:
        known = misses.known(column, frame) & rows[source]
        if not known.any():
            continue
        tracks = Tracks(errors.track[source[known]])
        if frame != FRAMES[2] or tracks.count >= FEWEST_TRACKS:
            found = scaled_errors(misses.only(known, [column]), zone, column, frame, DIRECTIONS)
            for n, scaled in enumerate(found):
                samples = tracks.binned(bins_of(scaled), rounded_up=False)
                risks[direction_name(frame, n, DIRECTIONS)] = estimate(samples, measure)
    margin = zone.mean_reach[index] + zone.lambda_hat[index] + margins.threshold
    return Realised(margin, risks) if risks else None


def spread(count: int, most: int) -> list[int]:
    """At most `most` of `count` indices, evenly spaced, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def class_warnings(errors: Errors, margins: Margins) -> list[str]:
    """Names the classes whose own errors show that the pooled margin is too small for them."""
    short = []
    names = set(errors.classes) - {"", *margins.by_class} if len(errors.classes) > 1 else ()
    for name in sorted(names):
        rows = errors.of_class(name)
        for column in reversed(spread(len(errors.leads), 10)):
            if (found := realised(errors, margins, "", column, rows)) is None:
                continue
            worst = found.risks[found.worst]
            if worst.tracks >= FEWEST_TRACKS and worst.risk > _CLASS_SLACK * found.margin:
                figures = f"risk {worst.risk:.2f} against {found.margin:.2f} m"
                short.append(f"{name} ({figures} at {errors.leads[column]:g} s)")
                break
    warning = "The pooled margin looks too small for {}. With more tracks, a class gets its own."
    return [warning.format(listed(short))] if short else []
