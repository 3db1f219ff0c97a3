"""A directional zone for one row of margins: fitted on some tracks, and calibrated on others."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.calibration.censoring import never_falling
from csrc_mpc_ros.calibration.discs import Discs, rounded_up
from csrc_mpc_ros.calibration.errors import Errors, Rows
from csrc_mpc_ros.risk import directional
from csrc_mpc_ros.risk.calibrate import Method
from csrc_mpc_ros.risk.directional import ZoneFit
from csrc_mpc_ros.risk.fitting import fit_weights
from csrc_mpc_ros.risk.measures import Floats
from csrc_mpc_ros.risk.model import ZoneModel


@dataclass(frozen=True, eq=False)
class Zoning:
    model: ZoneModel
    fits: list[ZoneFit]  # for the first lead times; at any others the zone holds the whole disc
    exceedance: Floats  # as `directional.exceedance` gives it, summed over lead times
    is_starters: bool = False  # whether its shape is that of the starter margins


def served_rows(errors: Errors, classes: Iterable[str]) -> dict[str, Rows]:
    """The rows of each of `classes`; and as "", all the others, which the pooled margin serves."""
    rows = {name: errors.of_class(name) for name in classes if name}
    return {"": ~np.any([np.zeros(len(errors.kind), bool), *rows.values()], axis=0), **rows}


def calibrate_zone(
    errors: Errors, method: Method, estimation: Rows, rows: Rows | bool, served: Rows, discs: Discs
) -> Zoning | None:
    """Shaped for the estimation tracks among `served`, and calibrated for all of `rows`.

    It also holds for those that it serves, if they are enough: they may err more than the rest.
    None where fewer than half of the lead times have enough tracks.
    """
    assert errors.detail is not None
    misses, source = errors.detail
    track = errors.track[source]
    order = np.flatnonzero(np.broadcast_to(rows, len(errors.track))[source])
    aside, leads = estimation[source], errors.leads

    def known(lead: int) -> NDArray[np.intp]:
        return order[misses.known(lead)[order]]

    def enough(lead: int) -> bool:
        there, to_fit = known(lead), np.unique(track[aside & misses.known(lead)])
        calibrates = directional.enough_tracks(method, track[there], aside[there])
        return calibrates and len(to_fit) >= directional.FEWEST_TO_FIT

    count = 0
    while count < len(leads) and enough(count):
        count += 1
    if 2 * count < len(leads):
        return None
    weights = fit_weights(
        misses.only(aside), track[aside], leads[:count], method.measure, served[source[aside]]
    )

    def margin(lead: int) -> ZoneFit:
        there, fits = known(lead), []
        own = there[served[source[there]]]
        apart = len(own) < len(there) and directional.enough_tracks(method, track[own], aside[own])
        for part in (there, own) if apart else (there,):
            given = misses.only(part, [lead]), track[part], aside[part], weights[:, lead]
            fits.append(directional.fit_margin(method, *given))
        needed, risk = max(fit.lambda_hat for fit in fits), max(fit.risk for fit in fits)
        return replace(fits[0], lambda_hat=needed, risk=risk)

    fits = [margin(lead) for lead in range(count)]

    # From here on a zone only widens, which voids no promise.
    def rising(values: Floats) -> Floats:
        held = values[np.minimum(np.arange(len(leads)), count - 1)]
        return np.ceil(never_falling(held, leads, discs.censored).round(8) * 1e4 - 1e-6) / 1e4

    weights = rising(weights.transpose(1, 0, 2)).transpose(1, 0, 2).clip(0, 1e6)
    base = rising(np.array([fit.lambda_hat for fit in fits]) + method.threshold) - method.threshold
    base[count:] = np.maximum(base[count:], discs.lambda_hat[count:])
    lambda_hat = np.array([rounded_up(max(x, 0.0)) for x in base.tolist()])
    model = ZoneModel.of(weights, lambda_hat, rising(np.array([fit.mean_reach for fit in fits])))
    beyond = np.zeros(4)
    for n in range(count):
        there = (there := known(n))[~aside[there]]
        reach = weights[:, n], lambda_hat[n] + method.threshold
        beyond += directional.exceedance(misses.only(there, [n]), track[there], *reach)
    return Zoning(model, fits, beyond)
