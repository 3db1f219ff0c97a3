"""Signs, in the tracks themselves, that a table was not read as it was meant."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csrc_mpc_ros.bags.tables.names import LENGTHS
from csrc_mpc_ros.bags.tables.reading import Reading
from csrc_mpc_ros.bags.tables.sheet import Sheet
from csrc_mpc_ros.bags.tables.sightings import Sightings
from csrc_mpc_ros.obstacles.types import Floats

_FEW_STEPS, _FAR_SMOOTHER = 20, 3.0
_NOISE = 0.5  # m
_AT_REST = 0.05  # m/s
_JITTER = 0.25  # m, by which a body at rest may seem to stray
_DEGREE = 111e3  # m
_TRAFFIC = 0.1, 70.0  # m/s
_FLATTER = 3.0  # A height spreads this many times less than the ground's axis.
_STEEPEST_RAMP = 0.3
_LEAP = 1.5  # m


class Height(NamedTuple):
    """One of x and y changes as little as a height does, while z changes more."""

    axis: str
    is_sure: bool  # No ramp explains the change in z.


def z_column(sheet: Sheet, reading: Reading) -> int | None:
    """The place of the unused column that is called as y is, with a z for the y."""
    y, used = reading.uses["y"].column, {use.column.place for use in reading.uses.values()}
    if reading.dataset.name or reading.in_degrees or y.place >= len(sheet.header):
        return None
    stem = sheet.header[y.place].stem
    names = {f"{stem[: at.start()]}z{stem[at.end() :]}" for at in re.finditer("y", stem)}
    return next(
        (n for n, own in enumerate(sheet.header) if own.stem in names and n not in used), None
    )


def height_among_axes(sheet: Sheet, reading: Reading, scene: Sightings, z: int) -> Height | None:
    """Game engines, cameras and some motion capture systems have y along the vertical."""
    known = np.isfinite(scene.optional["z"])
    if not known.any():
        return None
    unit = LENGTHS.get(sheet.header[z].unit, reading.uses["y"].unit.size)
    places = np.column_stack([scene.positions, scene.optional["z"] * unit])[known]
    spread, flat = places.std(axis=0), int(places[:, 0].std() >= places[:, 1].std())
    extent = np.ptp(places, axis=0)
    if spread[2] <= _FLATTER * spread[flat] or extent[2] < _JITTER:
        return None
    steps = np.diff(places, axis=0)[np.diff(scene.tracks[known]) == 0]
    travel = np.abs(steps).sum(axis=0)
    # Noise in a true height adds to its travel, but hardly to its spread.
    steep = travel[2] > _STEEPEST_RAMP * travel[1 - flat]
    wide = spread[2] > _STEEPEST_RAMP * spread[1 - flat] / _FLATTER
    smooth = travel[2] < _FLATTER * extent[2] * len(np.unique(scene.tracks))
    return Height("xy"[flat], bool(steep and wide and smooth))


def _steps(scenes: list[Sightings]) -> tuple[Floats, Floats]:
    """The length and the duration of each step from a track's sighting to its next."""
    parts = [
        np.diff(np.column_stack([s.positions, s.times]), axis=0)[np.diff(s.tracks) == 0]
        for s in scenes
    ]
    dx, dy, spans = np.vstack(parts).T
    return np.hypot(dx, dy), spans


def look_like_degrees(scenes: list[Sightings]) -> bool:
    """Whether the positions could be degrees, and move as traffic does only if they are."""
    places, (lengths, spans) = np.vstack([s.positions for s in scenes]), _steps(scenes)
    if not lengths.any() or np.abs(places).max() > 180 or np.ptp(places, axis=0).max() > 2:
        return False
    speed = _DEGREE * np.median((lengths / spans)[lengths > 0])
    return bool(_TRAFFIC[0] < speed < _TRAFFIC[1])


def _stay_put(scene: Sightings) -> bool:
    _, starts, counts = np.unique(scene.tracks, return_index=True, return_counts=True)
    away = np.hypot(*(scene.positions - np.repeat(scene.positions[starts], counts, axis=0)).T)
    durations = scene.times[starts + counts - 1] - scene.times[starts]
    allowed = np.minimum(_JITTER, 2 * _AT_REST * durations)
    return bool((np.maximum.reduceat(away, starts) <= allowed).all())


def doubt_of_motion(scenes: list[Sightings], reading: Reading) -> str:
    lengths, spans = _steps(scenes)
    if not len(lengths):
        return (
            "Each track is seen only once, so nothing can be calibrated. The id must stay the "
            "same along a track: check --columns."
        )
    if not reading.in_degrees and look_like_degrees(scenes):
        return (
            "Nothing moves, if x and y are metres. The likely cause is a wrong unit: they look "
            "like longitude and latitude. If they are, in that order, give --length-unit deg."
        )
    if (lengths / spans).max() < _AT_REST or all(map(_stay_put, scenes)):
        return (
            "Nothing moves. The likely cause is a wrong unit of length or time, or the wrong "
            "columns. Check --length-unit, --time-unit, --frame-rate and --columns."
        )
    scene = max(scenes, key=lambda scene: len(scene.times))
    return _swapped(scene, reading) if "id" in reading.uses else _several_bodies(scene)


def _several_bodies(scene: Sightings) -> str:
    """Rows of several bodies, taken for one, leap from one body to the next or go to and fro."""
    steps = np.diff(scene.positions, axis=0)
    lengths, reverses = np.hypot(*steps.T), (steps[1:] * steps[:-1]).sum(axis=1) < 0
    if not len(reverses):
        return ""
    usual = np.median(lengths)
    if lengths.max() > _LEAP + 3 * usual or (usual > _JITTER and reverses.mean() > 0.5):
        return (
            f"The one track leaps by up to {lengths.max():.3g} m. If the rows are of several "
            "bodies, name the column that tells them apart, as in --columns id=NAME."
        )
    return ""


def _swapped(scene: Sightings, reading: Reading) -> str:
    """With id and frame exchanged, an instant holds a smooth track and a track does not."""
    numbers = np.array([float(name) if name.isdecimal() else np.nan for name in scene.ids])
    order = np.lexsort((numbers, scene.times))
    along = _roughness(scene.positions, scene.tracks)
    across = _roughness(scene.positions[order], scene.times[order])
    if not along > _FAR_SMOOTHER * across + _NOISE or np.isnan(numbers).any():
        return ""
    identity, clock = (reading.uses[role].column.name for role in ("id", reading.clock))
    return (
        f"The id and the {reading.clock} look like swapped columns: the tracks are far "
        f"smoother with {clock} as the id than with {identity}. Check --columns."
    )


def _roughness(positions: Floats, groups: NDArray[Any]) -> float:
    """The median change from one step to the next within a group (m); NaN if steps are few."""
    changes = np.diff(positions, 2, axis=0)[groups[2:] == groups[:-2]]
    return float(np.median(np.hypot(*changes.T))) if len(changes) >= _FEW_STEPS else np.nan
