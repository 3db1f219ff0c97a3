"""From bags to a margins file. `csrc-mpc calibrate` and `calibration_node` both come here."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from csrc_mpc_ros.calibration.causes import Breakdown, breakdowns
from csrc_mpc_ros.calibration.discs import Discs, Fit, calibrate_discs, rounded_up
from csrc_mpc_ros.calibration.errors import Errors, Rows
from csrc_mpc_ros.calibration.few_tracks import capped_discs, has_few_tracks, starter_zone
from csrc_mpc_ros.calibration.fitness import LEAD, Fitness, judged
from csrc_mpc_ros.calibration.fleet import SEE_TRACKS, Fleet, measure_fleet
from csrc_mpc_ros.calibration.measure import wants_zones
from csrc_mpc_ros.calibration.risks import class_warnings
from csrc_mpc_ros.calibration.wanted import shortfall
from csrc_mpc_ros.calibration.wording import listed
from csrc_mpc_ros.calibration.zoning import Zoning, calibrate_zone, served_rows
from csrc_mpc_ros.config import Config
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.messages.placing import perception_settings
from csrc_mpc_ros.risk.calibrate import Method, TooFewTracks
from csrc_mpc_ros.risk.directions import FRAMES
from csrc_mpc_ros.risk.margins import Margins, starter_margins
from csrc_mpc_ros.risk.measures import measure_from
from csrc_mpc_ros.risk.model import INTERVAL
from csrc_mpc_ros.risk.walker import PERSON

_POOLING_SLACK = 1.1  # one lead time's risk may be this far above a pooled margin by chance


@dataclass(frozen=True, eq=False)
class Calibration:
    margins: Margins
    method: Method
    discs: dict[str, Discs]  # by class; "" is the pooled one
    fleet: Fleet
    estimation: Rows
    zonings: dict[str, Zoning]  # likewise
    fallbacks: list[str]  # where discs stand in for zones; these are wider, but no less safe
    config: Config
    in_use: Margins | None  # what the verdict compares them with

    @property
    def fits(self) -> list[Fit]:
        return self.discs[""].fits

    @cached_property
    def breakdowns(self) -> list[Breakdown]:
        """Why each margin in use is as wide as it is; first the one that serves most tracks."""
        rows = self.estimation, self.discs, self.zonings
        return breakdowns(self.fleet.errors, self.margins, self.method, *rows)

    @cached_property
    def fitness(self) -> Fitness:
        """Whether to drive on them, beside the margins in use or else the starter's."""
        path, other = self.config.calibration.margins_in_use, self.in_use
        name = f"the margins in {Path(path).name}" if path else "the starter margins"
        own = self.zonings.get(PERSON if PERSON in self.discs else "")
        discs, leads = self.discs.get(PERSON, self.discs[""]), np.array(self.margins.lead_times)
        column = int(np.abs(leads - LEAD).argmin())
        fit = own.fits[min(column, len(own.fits) - 1)] if own else discs.fits[column]
        allowance = fit.lambda_hat + self.method.threshold - max(fit.risk, self.method.threshold)
        return judged(self.margins, allowance, other, name, self.fleet, self.config)

    @property
    def warnings(self) -> list[str]:
        return self.fleet.warnings + self.fallbacks


def method_of(config: Config) -> Method:
    c = config.calibration
    return Method(
        measure_from(vars(c)), c.method, c.threshold, c.confidence, c.bound, c.bound_factor
    )


def _discs(errors: Errors, config: Config, estimation: Rows) -> dict[str, Discs]:
    """Pooled, as "", and for each class with enough tracks. A lone class is the pool itself."""
    settings = config.calibration
    common = errors, method_of(config), settings.stationary, estimation
    found = {"": calibrate_discs(*common)}
    for name in sorted(set(errors.classes) - {""}) if len(errors.classes) > 1 else ():
        rows = errors.of_class(name)
        if np.count_nonzero(np.bincount(errors.track[rows])) >= settings.min_class_tracks:
            with suppress(TooFewTracks):
                found[name] = calibrate_discs(*common, rows, found[""])
    return found


def _zonings(
    errors: Errors, method: Method, estimation: Rows, discs: dict[str, Discs]
) -> dict[str, Zoning]:
    served = served_rows(errors, discs)
    found = {
        name: calibrate_zone(
            errors, method, estimation, served[name] if name else True, served[name], own
        )
        for name, own in discs.items()
    }
    return {name: zoning for name, zoning in found.items() if zoning}


def _after(leads: dict[str, float], rows: int) -> str:
    """Such as "after 1.4 s for car and 2.2 s for pedestrian", of `rows` rows of margins."""
    if len(leads) == rows and len(set(leads.values())) == 1:
        return f"after {leads['']:g} s"
    return "after " + listed([f"{t:g} s for {n or 'the pooled margin'}" for n, t in leads.items()])


def _disc_warnings(discs: dict[str, Discs]) -> list[str]:
    """One warning of each kind, for all the classes that it concerns."""
    warnings, rows, pooled = [], len(discs), discs[""].fits
    censored = {n: d.fits[d.censored].lead_time for n, d in discs.items() if d.censored is not None}
    if censored:
        warnings.append(
            f"Margins are extrapolated, and promise nothing, {_after(censored, rows)}: the "
            "obstacles with the largest errors leave the view by then. Record with a wider view, "
            f"or stop at --horizon {min(censored.values()):g}."
        )
    last = {n: max(fit.lead_time for fit in d.fits if fit.tracks) for n, d in discs.items()}
    if gaps := [f"{f.lead_time:g}" for f in pooled if not f.tracks and f.lead_time < last[""]]:
        warnings.append(
            f"Too few tracks give a disc at {', '.join(gaps)} s, so that of a later lead time "
            "serves there. Record more."
        )
    if short := {n: t for n, t in last.items() if t < censored.get(n, pooled[-1].lead_time)}:
        warnings.append(
            f"Margins are extrapolated, and promise nothing, {_after(short, rows)}: too few "
            f"tracks last longer. Record more, or stop at --horizon {min(short.values()):g}."
        )
    return warnings


def _zone_warnings(errors: Errors, names: Sequence[str], zonings: dict[str, Zoning]) -> list[str]:
    warnings = []
    if without := [name or "the pool" for name in names if name not in zonings]:
        whose = f" of {listed(without)}" if zonings else ""
        warnings.append(
            f"Too few tracks to fit a directional zone, so the margins{whose} fall back to discs. "
            "Record more for narrower ones, or choose discs with --shape disc."
        )
    ends = {name: float(errors.leads[len(own.fits) - 1]) for name, own in zonings.items()}
    if short := {name: lead for name, lead in ends.items() if lead < errors.leads[-1]}:
        warnings.append(
            f"Too few tracks last for a directional zone {_after(short, len(names))}. Later "
            "margins fall back to the disc, added to the last zone."
        )
    return warnings


def _about_zones(zonings: dict[str, Zoning]) -> dict[str, Any]:
    about: dict[str, Any] = {"shape": "directional" if zonings else "disc"}
    for name, zoning in zonings.items():
        fits, key = zoning.fits, f"zone_fit.by_class.{name}" if name else "zone_fit"
        about[f"{key}.frames"] = [f for f in FRAMES if all(f in fit.frames for fit in fits)]
        about[f"{key}.calibration_tracks"] = [fit.tracks for fit in fits]
        about |= {f"{key}.shape_from": "starter"} if zoning.is_starters else {}
        about[f"{key}.bound"] = [rounded_up(fit.bound) for fit in fits]
    return about


def _exceedance(zonings: dict[str, Zoning]) -> list[float] | None:
    if not zonings:
        return None
    *beyond, total = sum(zoning.exceedance for zoning in zonings.values()) + np.zeros(4)
    return [round(float(tracks / total), 6) for tracks in beyond]


def _pooling_warnings(errors: Errors, method: Method, pooled: Fit) -> list[str]:
    """One margin for all lead times is too small for the last if the errors grow with them."""
    for column in reversed(range(len(errors.leads))):
        samples = errors.samples(column)
        if samples is not None and 2 * samples.tracks >= pooled.tracks:
            risk = method.measure.risk(samples.errors, samples.weights)
            if risk <= _POOLING_SLACK * (pooled.lambda_hat + method.threshold):
                break
            return [
                f"The errors grow with the lead time: at {errors.leads[column]:g} s their risk is "
                f"{risk:.3f} m, above the one margin. Calibrate without --stationary."
            ]
    return []


def _margins_in_use(config: Config) -> Margins | None:
    path = config.calibration.margins_in_use
    return Margins.load(path) if path else None


def calibrate_fleet(fleet: Fleet, config: Config) -> Calibration:
    errors, settings, method = fleet.errors, config.calibration, method_of(config)
    estimation = errors.estimation_rows(settings.estimation_share, settings.seed)
    starter = starter_margins() if fleet.recordings[0].scans else None
    has_zones = wants_zones(config) and errors.detail is not None and errors.leads[-1] > 0
    zonings, fallbacks, warnings = {}, [], []
    if starter and has_zones and settings.bound is None and has_few_tracks(errors):
        estimation = np.zeros_like(estimation)
        discs = {"": capped_discs(errors, method, starter)}
        zonings = {"": starter_zone(errors, method, starter)}
    else:
        discs = _discs(errors, config, estimation)
        warnings = _disc_warnings(discs)
        if has_zones:
            zonings = _zonings(errors, method, estimation, discs)
            fallbacks = _zone_warnings(errors, list(discs), zonings)
    fits, by_class = discs[""].fits, {name: own.fits for name, own in discs.items() if name}
    if settings.stationary:
        warnings += _pooling_warnings(errors, method, fits[0])
    split = {"estimation_share": settings.estimation_share, "seed": settings.seed}
    certified = method.name == "certified"
    provenance: dict[str, Any] = {
        "method": method.name,
        **({"confidence": method.confidence} if certified else {}),
        **method.measure.settings(),
        "bound": [fit.bound for fit in fits],
        "chosen_bound": [fit.chosen_bound for fit in fits],
        "calibration_tracks": [fit.tracks for fit in fits],
        "estimation_tracks": [fit.estimation_tracks for fit in fits],
        **{f"class_tracks.{name}": [fit.tracks for fit in row] for name, row in by_class.items()},
        **{
            f"class_bound.{name}": [f.bound if certified else f.chosen_bound for f in row]
            for name, row in by_class.items()
        },
        "pooled_classes": sorted(set(errors.classes) - {"", *by_class}),
        "split": split,
        **_about_zones(zonings),
        **{
            f"extrapolated_after{'_by_class.' + name if name else ''}": fits[own.censored].lead_time
            for name, own in discs.items()
            if own.censored is not None
        },
        **fleet.recordings[0].predictor,
        "perception": perception_settings(config),
        "truth_topic": fleet.recordings[0].truth_topic,
        "bags": [recording.name for recording in fleet.recordings],
        "digests": [recording.digest for recording in fleet.recordings],
    }
    margins = Margins(
        [fit.lead_time for fit in fits],
        [fit.lambda_hat for fit in fits],
        method.threshold,
        by_class={name: [fit.lambda_hat for fit in row] for name, row in by_class.items()},
        provenance={k: v for k, v in provenance.items() if v != []},  # ROS has no empty list
        zones={name: zoning.model for name, zoning in zonings.items()},
        zone_interval=INTERVAL if zonings else 0.0,
        exceedance=_exceedance(zonings),
        heedless_share=errors.giving_way.upper_bound,
    )
    fleet = replace(fleet, warnings=fleet.warnings + warnings + class_warnings(errors, margins))
    in_use = _margins_in_use(config) or starter
    return Calibration(
        margins, method, discs, fleet, estimation, zonings, fallbacks, config, in_use
    )


def calibrate_bags(paths: Sequence[StrPath], config: Config) -> Calibration:
    method = method_of(config)  # a bad spectrum is refused before any bag is read
    _margins_in_use(config)  # So is a bad file to compare with.
    fleet = measure_fleet(paths, config)
    try:
        return calibrate_fleet(fleet, config)
    except InputError as error:  # a wrong unit may be why there is too little
        why = str(error)
        if isinstance(error, TooFewTracks):
            why = shortfall(fleet, method, config, error.covered)
            why += f" {SEE_TRACKS}" if fleet.recordings[0].scans else ""
        raise type(error)(" ".join([*fleet.warnings, why])) from error
