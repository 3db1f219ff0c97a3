"""What a column's name says: its role, and its unit."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

DEGREES, PIXELS = "deg", "px"
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
LENGTHS |= {"dm": 0.1, "yd": 0.9144, "mi": 1609.344}
TIMES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "day": 86400.0}
ANGLES = {"rad": 1.0, DEGREES: math.pi / 180}
SPEEDS = {f"{name}/s": size for name, size in LENGTHS.items()} | {"km/h": 1 / 3.6, "mph": 0.44704}

_METRIC = {"": "", "c": "centi", "d": "deci", "m": "milli", "k": "kilo"}
_SPELLINGS = {
    **{f"{letter}m": f"{prefix}metre {prefix}meter" for letter, prefix in _METRIC.items()},
    "ft": "feet foot",
    "in": "inch inche",
    "yd": "yard",
    "mi": "mile",
    "s": "sec second",
    "ms": "msec milli millisecond",
    "us": "μs usec micro microsecond",
    "ns": "nsec nano nanosecond",
    "min": "minute",
    "h": "hour",
    "day": "day",
    "rad": "radian",
    DEGREES: "° degree",
    PIXELS: "pix pixel",
    "km/h": "kmh kph",
}
_UNITS = {
    word + plural: unit
    for unit, words in _SPELLINGS.items()
    for word in words.split()
    for plural in ("", "s")
} | {unit: unit for unit in (*_SPELLINGS, *SPEEDS)}

# A plain name wins over any other, and two of them for one role are an error.
_PLAIN = {
    "frame": "frame frameid framenumber frameno",
    "time": "time t times timestamp stamp seconds",
    "id": "id trackid track pedid agentid objectid",
    "x": "x xest posx xm xcenter positionx",
    "y": "y yest posy ym ycenter positiony",
    "class": "class label type agenttype category",
}
_AXIS = "local{0} {0}centre center{0} centre{0} {0}pos {0}position {0}coord vehicle{0} person{0} "
_AXIS += "world{0} global{0} utm{0}"
# Of these, the first that a table has wins.
_OTHER = {
    "frame": "fr framenum frameidx frameindex timestep step",
    "time": "globaltime timesteptime datetime localtime unixtime epoch",
    "id": "vehicleid vehid persid personid pedestrianid agid objid trackerid uuid",
    "x": _AXIS.format("x") + " easting",
    "y": _AXIS.format("y") + " northing",
    "longitude": "longitude lon lng long",
    "latitude": "latitude lat",
    "class": "objecttype objectclass classname vehicleclass vclass vehicletype classid",
    "length": "length vehiclelength vlength objectlength",
    "width": "width vehiclewidth vwidth objectwidth",
    "heading": "heading yaw psi psiest orientation vehicleangle angle theta",
    "vx": "vx vxest xvelocity velocityx",
    "vy": "vy vyest yvelocity velocityy",
    "scene": "scene sceneid scenarioid caseid recordingid",
}
ROLES = tuple(_OTHER)
_RANKED = {
    name: (role, rank)
    for role, names in _OTHER.items()
    for rank, name in enumerate(names.split(), 2)
} | {name: (role, 0) for role, names in _PLAIN.items() for name in names.split()}
_PLACES = {*LENGTHS, DEGREES, PIXELS}
_FITTING = {
    **dict.fromkeys(("x", "y", "longitude", "latitude", "length", "width"), _PLACES),
    **dict.fromkeys(("vx", "vy"), frozenset(SPEEDS)),
    "time": set(TIMES),
    "heading": set(ANGLES),
}
_LONGEST = 200  # characters; the patterns below are slow on a long text, which is no heading
_BRACKET = re.compile(r"(.+?)[(\[](?:in )?(.+)[)\]]")
_SUFFIX = re.compile(r"(.+?)(?:(?:[\s_]in)?[\s_/.,-]+|(?<=[a-z])(?=[A-Z]))([^\W_]+)")


class Name(NamedTuple):
    text: str
    key: str  # in lower case, without punctuation
    stem: str  # the key without the unit
    unit: str  # "" if it states none; as written, if it is not known
    role: str
    rank: int  # among the columns for one role, the lowest wins


def unit_named(word: str) -> str:
    """The symbol of a unit in any spelling; "" if it is none."""
    return _UNITS.get(word.strip().casefold(), "")


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    """Reads `x (ft)`, `x [ft]`, `x/cm`, `x in cm`, `timestamp_ms` and `timeMs` alike."""
    text = unicodedata.normalize("NFKC", text).strip()
    if len(text) > _LONGEST:
        return Name(text, _key(text), _key(text), "", "", 1)
    stem, unit = text, ""
    if bracket := _BRACKET.fullmatch(text):
        stem, unit = bracket[1], unit_named(bracket[2]) or bracket[2]
    elif suffix := _SUFFIX.fullmatch(text):
        role, _ = _RANKED.get(_key(suffix[1]), ("", 0))
        fitting = _FITTING.get(role, ()) if role else _UNITS.values()
        if unit_named(suffix[2]) in fitting:  # x_min is no x in minutes
            stem, unit = suffix[1], unit_named(suffix[2])
    key, stem = _key(text), _key(stem)
    role, rank = _RANKED.get(key) or _RANKED.get(stem, ("", 0))
    return Name(text, key, stem, unit, role, rank + (key not in _RANKED))
