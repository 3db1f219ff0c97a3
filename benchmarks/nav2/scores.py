"""The rules by which a stored drive is scored, and the tables."""

import json
from collections import Counter
from types import SimpleNamespace

import numpy as np
from crowd.people import RADIUS, TIME_LIMIT

from nav2.goals import ROBOT_RADIUS
from nav2.sites import HALL, STORE, TIGHT

SITES = {site.name: site for site in (HALL, STORE, TIGHT)}
_EXCUSED = 1.2  # s: people appear from nowhere, so a contact that begins as soon does not count
_PARTED, _MOVING = 0.1, 0.05  # m at which a contact is over, and m/s of a moving robot
_LEGS = 0.15  # m: the radius of a person who is no wider than what the laser sees
_GROUPS = {name: [name] for name in ("recorded", "reacting", "store")}
_GROUPS |= {"all people": list(_GROUPS), "empty": ["empty"]}


def contacts(track, crowd, radius=RADIUS):
    """Rows of step, x, y and the robot's speed towards the person, as each contact begins."""
    _, x, y, yaw, speed = track[(crowd[:, 0] - track[0, 0]).astype(int), :5].T
    ways = crowd[:, 2] - x + 1j * (crowd[:, 3] - y)
    gaps, towards = abs(ways) - radius - ROBOT_RADIUS, speed * np.cos(np.angle(ways) - yaw)
    found, touching = [], {}
    for row in np.flatnonzero(gaps < _PARTED):
        step, number, _, _, age = crowd[row]
        if touching.get(number) == step - 1:
            touching[number] = step
        elif gaps[row] < 0:
            touching[number] = step
            if step >= 0 and age >= _EXCUSED:
                found.append((step, x[row], y[row], towards[row]))
    return np.reshape(found, (-1, 4))


def load(path):
    drive = SimpleNamespace(name=path.stem, **json.loads(path.read_text()))
    with np.load(path.with_suffix(".npz")) as trace:
        drive.track, drive.crowd = trace["track"], trace["crowd"]
    drive.contacts = contacts(drive.track, drive.crowd)
    drive.towards = int((drive.contacts[:, 3] > _MOVING).sum())
    drive.legs = len(contacts(drive.track, drive.crowd, _LEGS))
    drive.wall_gap = SITES[drive.site].distance(drive.track[:, 1:3] @ [1, 1j]).min() - ROBOT_RADIUS
    return drive


def load_all(folder):
    return {path.stem: load(path) for path in sorted(folder.glob("*.json"))}


def describe(path):
    d = load(path)
    shares = ", ".join(f"{owner} {share:.0%}" for owner, share in d.share.items())
    return (
        f"{d.name:10} {d.end:9} {d.time:4.1f} s, {d.miss:.2f} m off, {len(d.contacts)} contacts "
        f"({d.towards} towards), wall {d.wall_gap:.2f} m, {shares}, {d.command_rate:.1f} Hz, "
        f"late {d.lateness[1]:.2f} s, {d.missed_cycles} missed, {len(d.log)} warnings"
    )


def _row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def _heading(*cells):
    print()
    _row(*cells)
    _row(*["---"] * len(cells))


def _outcomes(runs, names):
    _heading(
        "goals", "driver", "contacts", "towards", "legs", "goals with one", "arrived",
        "mean s", "s where all arrive", "walls touched", "least gap, m",
    )  # fmt: skip
    for title, groups in _GROUPS.items():
        first = next(iter(runs.values()))
        chosen = [name for name in names if first[name].group in groups]
        by_all = [name for name in chosen if all(run[name].arrived for run in runs.values())]
        for driver, run in runs.items() if chosen else ():
            drives = [run[name] for name in chosen]
            _row(
                f"{title}, {len(drives)}",
                driver,
                sum(len(d.contacts) for d in drives),
                sum(d.towards for d in drives),
                sum(d.legs for d in drives),
                sum(len(d.contacts) > 0 for d in drives),
                sum(d.arrived for d in drives),
                f"{np.mean([d.time if d.arrived else TIME_LIMIT for d in drives]):.1f}",
                f"{np.mean([run[name].time for name in by_all]):.1f}" if by_all else "",
                sum(d.wall_gap < 0 for d in drives),
                f"{min(d.wall_gap for d in drives):.2f}",
            )


def _load_on_machine(runs, names):
    _heading(
        "driver", "Nav2: core", "MB", "ours: core", "MB", "commands, Hz", "cycles missed",
        "plant late, ms: 99%", "most", "controller_server's threads, ms a cycle",
    )  # fmt: skip
    for driver, run in runs.items():
        drives, cells = [run[name] for name in names], []
        times = [d.time for d in drives]
        for owner in ("nav2", "ours"):
            cells.append(f"{np.average([d.share.get(owner, 0) for d in drives], 0, times):.0%}")
            cells.append(f"{max(d.memory.get(owner, 0) for d in drives):.0f}")
        cycles = [d.cycle for d in drives if d.cycle]
        _row(
            driver,
            *cells,
            f"{np.median([d.command_rate for d in drives]):.1f}",
            f"{sum(d.missed_cycles for d in drives) / (20 * sum(times)):.1%}",
            f"{1e3 * np.median([d.lateness[0] for d in drives]):.0f}",
            f"{1e3 * max(d.lateness[1] for d in drives):.0f}",
            np.median(cycles, axis=0).round(1) if cycles else "",
        )


def report(runs):
    """Only goals that every run has driven are counted."""
    counts = Counter(name for run in runs.values() for name in run)
    names = [name for name, count in counts.items() if count == len(runs)]
    if not names:
        raise SystemExit("These folders have no goal in common.")
    _outcomes(runs, names)
    _load_on_machine(runs, names)
    for driver, run in runs.items():
        missed = [f"{name} ({run[name].end})" for name in names if not run[name].arrived]
        print(f"\n{driver} did not reach: {', '.join(missed) or 'none'}")
