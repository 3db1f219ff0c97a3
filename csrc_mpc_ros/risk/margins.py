"""The margins, and the parameter file that stores them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import yaml

from csrc_mpc_ros.config.classes import ByClass, class_name
from csrc_mpc_ros.config.declare import Parameter
from csrc_mpc_ros.config.loading import flatten, read_parameters
from csrc_mpc_ros.config.scan import TRACKER_VERSION
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath, shipped, write_atomically
from csrc_mpc_ros.risk.measures import Measure, measure_from
from csrc_mpc_ros.risk.model import ZoneModel, zone_parameters, zones_from

FORMAT_VERSION = 2
PREFIX = "margins."

_DISTANCES = Parameter((0.0,), "", at_least=0, at_most=1e6)
_SHARES = Parameter((0.0,), "", at_least=0, at_most=1)
_SHARE, _HEEDLESS = Parameter(0.0, "", at_least=0, at_most=1), "heedless_share"
_CORE = ("format_version", "lead_times", "lambda_hat", "threshold")
_BY_CLASS, _ZONES = "by_class.", "zones."
_INTERVAL = "zones.interval"
_ABOUT_A_CLASS = ("class_tracks", "class_bound")
_HEADER = """\
# Safety margins: keep threshold + lambda_hat (m) clear around a prediction at each lead time (s).
# lambda_hat pools all classes, and serves any class that by_class does not list.
# Both are discs. Where there are zones, those serve every obstacle that has an id.
"""


@dataclass(frozen=True)
class Margins:
    """λ̂ (m) at each lead time (s). The single lead time 0 means stationary: it serves them all.

    `by_class` holds λ̂ for classes that have their own; `lambda_hat` is pooled over all classes.
    Two names of one class give it the larger margin at each lead time, and a row for `unknown`
    raises `lambda_hat`, which serves that class.
    `zones` holds the directional zones that replace these discs, by class; "" is the pooled one.
    `zone_interval` (s) is the time over which their features follow a track; 0 is one message.
    `exceedance` is the share of errors beyond 0.5, 1 and 2 times a zone's reach; None for discs.
    `heedless_share` is an upper bound on the share of people who do not give way to the vehicle.
    `provenance` says how the margins were made, by dotted name.
    """

    lead_times: Sequence[float]
    lambda_hat: Sequence[float]
    threshold: float = 0.0
    _: KW_ONLY
    by_class: Mapping[str, Sequence[float]] = field(default_factory=dict)
    provenance: Mapping[str, Any] = field(default_factory=dict)
    zones: Mapping[str, ZoneModel] = field(default_factory=dict)
    zone_interval: float = 0.0
    exceedance: Sequence[float] | None = None
    heedless_share: float = 1.0

    def __post_init__(self) -> None:
        leads = _DISTANCES.validate("lead_times", self.lead_times)
        if not leads or np.any(np.diff(leads) <= 0):
            raise InputError(f"lead_times is {list(leads)}. Give rising times, at least one.")

        def row(name: str, values: Sequence[float]) -> tuple[float, ...]:
            margins = _DISTANCES.validate(name, values)
            if len(margins) != len(leads):
                raise InputError(
                    f"{name} has {len(margins)} values. Give {len(leads)}, one per lead time."
                )
            return margins

        for name in self.by_class:
            if not re.fullmatch(r"\w+", name, re.ASCII):
                raise InputError(f"A class is named {name!r}. Use letters, digits and _ only.")
        provenance = flatten(self.provenance)
        for name in provenance:
            if name.split(".")[0] in (*_CORE, "by_class", "zones", "exceedance", _HEEDLESS):
                raise InputError(f"margins.{name} is out of place. Remove it, or calibrate again.")
        rows = ByClass({"": row("lambda_hat", self.lambda_hat)})
        for label, values in self.by_class.items():
            own = row(_BY_CLASS + label, values)
            rows[class_name(label)] = tuple(map(max, own, rows.get(label, own)))
        for name, zone in self.zones.items():
            if name not in rows or name != class_name(name):
                raise InputError(f"There is a zone for {name!r}, but no by_class. Calibrate again.")
            row("zones.lambda_hat", zone.lambda_hat)
        if self.exceedance is not None:
            shares = _SHARES.validate("exceedance", self.exceedance)
            if len(shares) != 3:
                raise InputError(f"exceedance has {len(shares)} values, not 3. Calibrate again.")
            self.__dict__.update(exceedance=shares)
        self.__dict__.update(
            lead_times=leads,
            lambda_hat=rows.pop(""),
            threshold=Parameter(0.0, "", at_least=0).validate("threshold", self.threshold),
            zone_interval=Parameter(0.0, "", at_least=0).validate(_INTERVAL, self.zone_interval),
            heedless_share=_SHARE.validate(_HEEDLESS, self.heedless_share),
            by_class=rows,
            provenance=_with_class_names(provenance),
        )

    @property
    def stationary(self) -> bool:
        return tuple(self.lead_times) == (0.0,)

    @classmethod
    def load(cls, path: StrPath) -> "Margins":
        """Read a margins file."""
        values = read_parameters(path)
        try:
            return from_parameters(values)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: StrPath) -> None:
        """Write a ROS 2 parameter file, whole or not at all."""
        write_atomically(path, to_yaml(self))


def starter_margins() -> Margins:
    """The shipped margins for people seen by a laser."""
    return Margins.load(shipped("config", "laser_margins.yaml"))


def _with_class_names(provenance: Mapping[str, Any]) -> dict[str, Any]:
    """An entry keeps its own spelling where its class has another entry, so that none is lost."""
    renamed: dict[str, Any] = {}
    for key, value in provenance.items():
        kind, _, label = key.partition(".")
        if kind in _ABOUT_A_CLASS and (name := class_name(label)):
            new = f"{kind}.{name}"
            key = key if new in provenance or new in renamed else new
        elif key == "pooled_classes" and isinstance(value, list | tuple):
            value = list(dict.fromkeys(class_name(item) or item for item in value))
        renamed[key] = value
    return renamed


def measure_of(margins: Margins) -> Measure:
    """The measure that the margins were calibrated for; CVaR 0.9 where they do not say."""
    return measure_from(margins.provenance)


def to_parameters(margins: Margins) -> dict[str, Any]:
    """The margins as ROS parameters, by dotted name."""
    values = {
        "format_version": FORMAT_VERSION,
        "lead_times": list(margins.lead_times),
        "lambda_hat": list(margins.lambda_hat),
        "threshold": margins.threshold,
        **{_BY_CLASS + name: list(row) for name, row in margins.by_class.items()},
        **margins.provenance,
        **({"exceedance": list(margins.exceedance)} if margins.exceedance else {}),
        **({_HEEDLESS: margins.heedless_share} if margins.heedless_share < 1 else {}),
        **({_INTERVAL: margins.zone_interval} if margins.zone_interval else {}),
        **zone_parameters(margins.zones),
    }
    return {PREFIX + name: value for name, value in values.items()}


def from_parameters(parameters: Mapping[str, Any]) -> Margins:
    """The margins among ROS parameters."""
    values = {k.removeprefix(PREFIX): v for k, v in parameters.items() if k.startswith(PREFIX)}
    if not values:
        raise InputError("There are no margins here. Make them with `csrc-mpc calibrate`.")
    version = values.get("format_version", FORMAT_VERSION)
    if version not in (1, "1", 2, "2"):
        raise InputError(
            f"margins.format_version is {version!r}, and this release reads 1 and 2. "
            "Upgrade csrc_mpc_ros, or calibrate again."
        )
    for name in _CORE[1:]:
        if name not in values:
            raise InputError(f"margins.{name} is missing. Check its spelling, or calibrate again.")
    by_class = {k.removeprefix(_BY_CLASS): v for k, v in values.items() if k.startswith(_BY_CLASS)}
    rest = {k: v for k, v in values.items() if k not in _CORE and not k.startswith(_BY_CLASS)}
    interval = rest.pop(_INTERVAL, 0.0)
    zones = {name: rest.pop(name) for name in list(rest) if name.startswith(_ZONES)}
    exceedance, heedless = rest.pop("exceedance", None), rest.pop(_HEEDLESS, 1.0)
    for name in rest:  # or a class would silently get the pooled margins
        first = name.split(".")[0]
        if first != "by_class" and get_close_matches(first.lower(), ["by_class"], cutoff=0.75):
            raise InputError(f"There is no margins.{name}. Did you mean 'by_class.<class>'?")
    margins = Margins(*(values[name] for name in _CORE[1:]), by_class=by_class, provenance=rest)
    models = zones_from(zones, len(margins.lead_times))
    margins = replace(
        margins,
        zones=models,
        zone_interval=interval,
        exceedance=exceedance,
        heedless_share=heedless,
    )
    measure_of(margins)  # a damaged measure is reported now, not when a monitor first needs it
    return margins


class _Text(str):
    """Always quoted, since ROS reads a bare `y` or `1e3` as something else than text."""


class _Dumper(yaml.SafeDumper):
    pass


_Dumper.add_representer(_Text, lambda d, s: d.represent_scalar("tag:yaml.org,2002:str", s, '"'))
_Dumper.add_representer(list, lambda d, x: d.represent_sequence("tag:yaml.org,2002:seq", x, True))


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, str):
        return _Text(value)
    return value.item() if isinstance(value, np.generic) else value


def to_yaml(margins: Margins) -> str:
    """The text of a margins file."""
    tree: dict[str, Any] = {}
    for name, value in to_parameters(margins).items():
        *parents, leaf = name.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = _plain(value)
    document = {"/**": {"ros__parameters": tree}}
    return _HEADER + yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=96)


def earlier_tracker(margins: Margins) -> str:
    """A notice if the margins were made with an earlier scan tracker than today's."""
    if margins.provenance.get("scan.version", TRACKER_VERSION) not in range(1, TRACKER_VERSION):
        return ""
    return (
        "The margins were calibrated with an earlier scan tracker, whose false tracks widened "
        "them. They serve, but calibrate again on the same bags for margins that fit this one."
    )


def other_tracker(margins: Margins, uses_scans: bool) -> str:
    """A warning if the margins are of the scan tracker and the tracks are not, or the reverse."""
    about = margins.provenance
    if "predictor.model" not in about or ("scan.version" in about) == uses_scans:
        return ""
    sources = "the scan tracker", "another source of detections"
    now, then = sources if uses_scans else sources[::-1]
    return (
        f"The tracks come from {now}, but the margins were calibrated with {then}, so they may "
        "not hold. Calibrate on a recording of these tracks."
    )
