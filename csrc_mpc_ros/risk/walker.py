"""What margins mean for an ordinary walker, which is how people judge whether they can be kept."""

import numpy as np
from numpy.typing import ArrayLike

from csrc_mpc_ros.risk.margins import Margins, earlier_tracker
from csrc_mpc_ros.risk.measures import Floats
from csrc_mpc_ros.risk.zones import at_lead_times

PERSON = "pedestrian"
# The zone's features for somebody who has walked straight at 1.2 m/s for 3 s, in their usual order.
_STEADY = np.array([1.0, 0.0, 0.0, 0.14, 1.2, 1.2, 0.1, 0.1])
_LEADS = np.array([0.1, 0.5, 1.0])  # s
# A walker cannot get further to one side than this many metres, plus so many for each second.
_SIDESTEP, _SIDEWAYS_SPEED = 0.6, 1.0


def round_a_walker(margins: Margins, leads: ArrayLike) -> Floats:
    """(leads, 3): the room (m) that is kept ahead of a steady walker, behind and to each side."""
    name = PERSON if PERSON in margins.by_class else ""
    axes = np.zeros((1, len(margins.lead_times), 4))
    if zone := margins.zones.get(name):
        axes[0, :, :3] = np.tensordot(_STEADY, zone.weights, 1)[:, :3]
    axes[0, :, 3] = zone.lambda_hat if zone else margins.by_class.get(name, margins.lambda_hat)
    (axes,) = at_lead_times(
        axes + np.array([0, 0, 0, margins.threshold]), margins.lead_times, leads
    )
    return np.asarray(axes[:, :3] + axes[:, 3:])


def are_for_people(margins: Margins) -> bool:
    """Whether a walker's margin came from walkers, and not from a pool with cars in it."""
    about = margins.provenance
    is_pool = list(about.get("pooled_classes", ())) == [PERSON] and not margins.by_class
    return is_pool or PERSON in margins.by_class or "scan.version" in about


def margin_warnings(margins: Margins) -> list[str]:
    """What whoever loads these margins to drive on should know."""
    wide = excess_width(margins)
    remedy = " Look at the worst tracks in their report, and calibrate again on more of them."
    return list(filter(None, [wide and wide + remedy, earlier_tracker(margins)]))


def excess_width(margins: Margins) -> str:
    """A sentence if the margins keep more room beside a walker than one could stray, or else ""."""
    if margins.stationary or not are_for_people(margins):
        return ""
    aside = round_a_walker(margins, _LEADS)[:, 2]
    excess = aside - _SIDESTEP - _SIDEWAYS_SPEED * _LEADS
    if excess[worst := int(excess.argmax())] <= 0:
        return ""
    return (
        f"The margins keep {aside[worst]:.2f} m to each side of a walker at {_LEADS[worst]:g} s, "
        "which is further than a walker can stray. Among people the vehicle will mostly wait."
    )
