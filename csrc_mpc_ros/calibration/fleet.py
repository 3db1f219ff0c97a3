"""Runs the per-bag step over many bags: in turn, in processes, or on a Dask cluster."""

import multiprocessing
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from csrc_mpc_ros.bags.mcap import CUT
from csrc_mpc_ros.bags.reader import WHOLE, bags_in, input_files
from csrc_mpc_ros.calibration.errors import Errors, ErrorsBuilder, joined
from csrc_mpc_ros.calibration.measure import Progress, Recording, measure_bag
from csrc_mpc_ros.calibration.overlap import overlap_warnings
from csrc_mpc_ros.config import Config, updated
from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.files import StrPath
from csrc_mpc_ros.obstacles.types import Floats
from csrc_mpc_ros.risk.model import INTERVAL

_WORTH_PROCESSES = 4 * 2**20  # bytes of bags; below this, starting processes takes longer
_CONNECT_TIMEOUT = 10.0  # s
SEE_TRACKS = "`csrc-mpc inspect BAG --report tracks.html` draws what was tracked."

# What each count means for the errors that calibration saw.
_OMISSIONS = {
    "gated": "detections started a new track just outside the association gate of a lost one; "
    "each may hide an error larger than perception.gate",
    "unconfirmed": "detections among clutter started a new track, since no third one confirmed "
    "a long first step to them",
    "held_back": "detections began a track beside a confirmed one, and were left out until "
    "theirs was confirmed too",
    "far_astray": "sampled paths started on another id's track; their errors count",
    "gaps": "gaps in tracks were longer than perception.max_gap; nothing is paired across them",
    "reused_ids": "ids moved further than an obstacle can, and began a new track; "
    "perception.usual_speed and perception.max_speed say how far that is",
    "unusable_ids": "detections had no id, or one that two objects share; these alone were "
    "matched by position",
    "swapped": "steps of an id landed on another object's track, and count as errors unless they "
    "began a new track; if the ids are an index, set perception.identity to associate",
    "unobserved": "predicted paths had no observed track",
    "coasted": "positions were the tracker's guesses at unseen tracks, so served as no truth",
    "non_finite": "detections had a NaN or infinite position",
    "ignored": "detections or paths were of an ignored class, or outside the height band "
    "(perception.ignored_classes, min_height and max_height)",
    "before_transforms": "scans came before the first transform or odometry, and were left out",
    "no_height": "messages had no transform to perception.height_frame, so no height band",
    "duplicates": "stamps came twice; of a repeated detection the first was used",
    "zero_stamps": "messages had a zero stamp, and were timed by when they were recorded",
    "out_of_order": "messages were out of order, and were sorted",
    "stray_stamps": "messages were stamped seconds before their neighbours, and were left out",
    "clock_restarts": "times the clock restarted, which ended every track",
    "unreadable_transforms": "transform messages could not be read",
}


@dataclass(frozen=True, eq=False)
class Fleet:
    """All the bags' errors in one table, and what is known of each bag."""

    errors: Errors
    recordings: list[Recording]  # without their errors
    warnings: list[str]

    @property
    def counts(self) -> Counter[str]:
        return sum((Counter(recording.counts) for recording in self.recordings), Counter())

    def omissions(self) -> list[str]:
        """What was left out or mended, in sentences."""
        counts, total = self.counts, len(self.recordings)
        reasons = Counter(r.association for r in self.recordings if r.association)
        return [
            *(
                f"In {n} of {total} bags detections were matched by position: {why}."
                for why, n in reasons.items()
            ),
            *(f"{counts[key]} {text}." for key, text in _OMISSIONS.items() if counts[key]),
        ]


def _attempt(
    path: str,
    config: Config,
    leads: Floats | None,
    interval: float,
    progress: Progress | None = None,
) -> Recording | str:
    try:
        return measure_bag(path, config, leads, progress, interval)
    except InputError as error:
        return (
            str(error)
            if re.search(rf"(^|\s){re.escape(str(Path(path)))}[\s:]", str(error))
            else f"{path}: {error}"
        )


def _results(
    paths: list[str], config: Config, leads: Floats | None, interval: float
) -> Iterator[Recording | str]:
    settings = config.calibration
    attempt = partial(_attempt, config=config, leads=leads, interval=interval)
    size = sum(file.stat().st_size for file in input_files(paths))
    worthwhile = (os.cpu_count() or 1) if size > _WORTH_PROCESSES else 1
    jobs = min(settings.jobs or worthwhile, len(paths))
    with tqdm(total=len(paths), unit="bag", disable=None, leave=False) as bar:
        if settings.scheduler:
            results = _on_cluster(config, leads, interval, paths)
        elif jobs > 1:
            results = _in_processes(jobs, attempt, paths)
        else:
            yield from (
                attempt(path, progress=partial(_count_messages, bar, path)) for path in paths
            )
            return
        for result in results:
            bar.update()
            yield result


def _count_messages(bar: tqdm, path: str, total: int | None) -> Callable[[], object]:
    bar.unit, bar.desc = "msg", Path(path).name
    bar.reset(total)
    return bar.update


Attempt = Callable[[str], Recording | str]


def _in_processes(jobs: int, attempt: Attempt, paths: list[str]) -> Iterator[Recording | str]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(attempt, paths)
    except BrokenExecutor as error:
        raise InputError(
            "A process that read a bag died, perhaps for lack of memory. Try --jobs 1."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    config: Config, leads: Floats | None, interval: float, paths: list[str]
) -> Iterator[Recording | str]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask. Install this package's extra `dask`.") from None
    address, folders = config.calibration.scheduler, config.calibration.msg_paths
    config = updated(config, {"calibration.msg_paths": [os.path.abspath(f) for f in folders]})
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Check the address.") from error
    with client:
        attempt = partial(_attempt, config=config, leads=leads, interval=interval)
        futures = client.map(attempt, [os.path.abspath(path) for path in paths], pure=False)
        for path, future in zip(paths, futures, strict=True):
            try:
                yield future.result()
            except KilledWorker:
                yield f"{path}: the workers that read it died. Give them more memory."
            except (ImportError, CancelledError, RuntimeError) as error:
                raise InputError(
                    f"The cluster at {address} failed ({error!s:.120}). Check that it runs, and "
                    "that its scheduler and workers have this version of csrc_mpc_ros."
                ) from error
            future.release()


def _mismatch(first: Recording, other: Recording) -> str:
    if (first.scans is None) != (other.scans is None):
        scans, detections = (first, other) if first.scans else (other, first)
        return (
            f"{scans.name} is read as scans, and {detections.name} as detections. Margins hold for "
            "one tracker: calibrate them apart, or name the scans with --observed-topic."
        )
    shared = min(len(first.errors.leads), len(other.errors.leads))
    same_leads = np.allclose(first.errors.leads[:shared], other.errors.leads[:shared], atol=2e-3)
    keys = ("predictor.model", "predictor.type")
    if same_leads and all(first.predictor.get(key) == other.predictor.get(key) for key in keys):
        return ""
    return (
        f"{other.name} has another predictor or other lead times than {first.name}. Margins hold "
        "for one predictor: calibrate them apart, or use --predicted-topic none."
    )


def _is_only_cut(recording: Recording) -> bool:
    """Whether its file has no ending, as after a power cut, and nothing else is wrong with it."""
    damage, outcome, *_ = *recording.losses, "", ""
    return damage.endswith(f"{CUT}.") and outcome.startswith(WHOLE)


def _losses(recordings: Collection[Recording]) -> list[str]:
    """What several bags have in common is said once."""
    bags: dict[str, list[str]] = {}
    cut = list(filter(_is_only_cut, recordings))
    for recording in recordings:
        losses = recording.losses
        if len(cut) > 1 and recording in cut:
            losses = [f"They are cut short, as by a power cut. {WHOLE}.", *losses[2:]]
        for loss in losses:
            bags.setdefault(loss, []).append(recording.name)
    return [
        f"{first}{f' and {len(rest)} more' if rest else ''}: {loss}"
        for loss, (first, *rest) in bags.items()
    ]


def measure_fleet(
    paths: Sequence[StrPath],
    config: Config,
    leads: Floats | None = None,
    interval: float = INTERVAL,
) -> Fleet:
    recordings: dict[str, Recording] = {}
    warnings = []
    bags = [os.fspath(bag) for path in paths for bag in bags_in(Path(path))]
    for result in _results(bags, config, leads, interval):
        if not isinstance(result, str) and recordings:
            result = _mismatch(next(iter(recordings.values())), result) or result
        if isinstance(result, str):
            if not config.calibration.skip_bad_bags:
                raise InputError(result + (" Or pass --skip-bad-bags." if len(bags) > 1 else ""))
            warnings.append(f"Skipped a bag. {result}")
        elif (twin := recordings.setdefault(result.digest, result)) is not result:
            warnings.append(f"{result.name} is the same recording as {twin.name}, and counts once.")
    if not recordings:
        raise InputError(f"No bag can be used. {warnings[0] if warnings else 'Give at least one.'}")
    kept = recordings.values()
    warnings += _losses(kept)
    warnings += overlap_warnings([r.name for r in kept], [r.fingerprints for r in kept])
    errors = joined([recording.errors for recording in recordings.values()])
    nothing = ErrorsBuilder(errors.leads).build()
    fleet = Fleet(errors, [replace(r, errors=nothing) for r in recordings.values()], warnings)
    if fleet.recordings[0].scans and np.isnan(errors.values[:, 0]).all():
        raise InputError(
            "".join(f"{line} " for line in warnings + fleet.omissions())
            + "Nothing that moves was tracked in the scans. Record about 100 people or vehicles "
            f"that pass within {config.scan.max_range:g} m. {SEE_TRACKS}"
        )
    if np.isnan(errors.values[:, 0]).all():
        raise InputError(
            "No prediction could be paired with a later observation of its track. "
            + "".join(f"{line} " for line in warnings + fleet.omissions())
            + "Record obstacles for longer; for observations slower than 2 Hz, raise "
            "perception.max_gap; if the predictions are of something else, pass "
            "--predicted-topic none."
        )
    return fleet
