"""The zone to keep clear around each prediction: two half-ellipses, widened all round by a base."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csrc_mpc_ros.errors import InputError
from csrc_mpc_ros.risk.margins import Margins
from csrc_mpc_ros.risk.measures import Floats
from csrc_mpc_ros.risk.model import FEATURES

if TYPE_CHECKING:
    from csrc_mpc_ros.risk.context import Paths, TrackMemory


_CORNERS = 24


class Shapes(NamedTuple):
    headings: Floats  # (rows, 2): unit vectors
    axes: Floats  # (rows, the margins' lead times, 4): ahead, behind, aside and base, in m


def zone_reach(ahead: Any, behind: Any, aside: Any, base: Any, along: Any, across: Any) -> Any:
    """How far a zone reaches towards a unit vector, given along and across its heading.

    Plain arithmetic, so that it runs on arrays and is compiled into the controller's kernels.
    """
    forward = 0.5 * (ahead * (abs(along) + along) + behind * (abs(along) - along))
    sideways = aside * across
    return base + (forward * forward + sideways * sideways) ** 0.5


def reach_of(shapes: Shapes, directions: Floats) -> Floats:
    """(rows, lead times, directions), for unit vectors (directions, 2) or (rows, directions, 2)."""
    (x, y), dx, dy = shapes.headings.T[..., None], directions[..., 0], directions[..., 1]
    along, across = (x * dx + y * dy)[:, None], (x * dy - y * dx)[:, None]
    ahead, behind, aside, base = np.moveaxis(shapes.axes, 2, 0)[..., None]
    return np.asarray(zone_reach(ahead, behind, aside, base, along, across))


def outlines(
    shapes: Shapes, radii: Floats, sizes: Floats | None = None, yaws: Floats | None = None
) -> Floats:
    """(rows, lead times, corners, 2): a polygon round each obstacle and its zone, for drawing.

    It is relative to the predicted position. `sizes` and `yaws` are as in `Predictions`.
    """
    angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False) + np.zeros(
        (*shapes.axes.shape[:2], 1)
    )
    body = radii[:, None, None] + 0 * angles
    if sizes is not None and yaws is not None:
        halves = sizes.T[:, :, None, None] / 2
        box = halves[0] * np.abs(np.cos(angles)) + halves[1] * np.abs(np.sin(angles))
        body, angles = np.where(np.isnan(box), body, box), angles + np.nan_to_num(yaws)[..., None]
    cos, sin, (x, y) = np.cos(angles), np.sin(angles), shapes.headings.T[..., None, None]
    ahead, behind, aside, base = np.moveaxis(shapes.axes, 2, 0)[..., None]
    reach = body + zone_reach(ahead, behind, aside, base, x * cos + y * sin, x * sin - y * cos)
    step = 2 * np.pi / _CORNERS  # each corner is where two neighbouring tangents meet
    slide = (np.roll(reach, -1, axis=-1) - reach * np.cos(step)) / np.sin(step)
    return np.stack([reach * cos - slide * sin, reach * sin + slide * cos], axis=-1)


def at_lead_times(axes: Floats, known: ArrayLike, wanted: ArrayLike) -> Floats:
    """`Shapes.axes` at other lead times, by the controller's rule.

    Linear between lead times. Past the last an axis keeps its last slope, or grows in proportion
    to the lead time if that is more. Stationary margins stay as they are.
    """
    times, leads = np.asarray(known, float), np.asarray(wanted, float)
    after = np.minimum(np.maximum(np.searchsorted(times, leads), 1), len(times) - 1)
    before = np.maximum(after - 1, 0)
    span = np.where(after > before, times[after] - times[before], np.inf)
    share = np.maximum((leads - times[before]) / span, 0.0)[:, None]
    between = axes[:, before] * (1 - share) + axes[:, after] * share
    growth = np.where(leads > times[-1], leads / times[-1], 0.0) if times[-1] > 0 else 0 * leads
    return np.asarray(np.maximum(between, axes[:, -1:] * growth[:, None]))


def zone_table(margins: Margins) -> Floats:
    """What `half_axes` takes, for the pooled margins and then each class of `by_class`."""
    rows = {"": margins.lambda_hat, **margins.by_class}
    table = np.zeros((len(rows), len(FEATURES) + 1, len(margins.lead_times), 4))
    for kind, (name, disc) in enumerate(rows.items()):
        if zone := margins.zones.get(name):
            table[kind, :-1] = zone.weights
        table[kind, -1, :, 3] = np.add(zone.lambda_hat if zone else disc, margins.threshold)
    return table.reshape(*table.shape[:2], -1)


class MarginZones:
    """The zones of a stream of predictions. It remembers tracks, so give it each message in order.

    Predictions without ids get the margins' discs, since nothing is known of their past.
    """

    def __init__(self, margins: Margins) -> None:
        self._memory: TrackMemory | None = None
        self.use(margins)

    def use(self, margins: Margins) -> None:
        """Change the margins, and keep what is remembered of the tracks."""
        rows = [margins.lambda_hat, *margins.by_class.values()]
        self.margins = margins
        self._kind_of = {name: kind for kind, name in enumerate(margins.by_class, 1)}
        self._discs = np.zeros((len(rows), len(margins.lead_times), 4))
        self._discs[..., 3] = np.add(rows, margins.threshold)
        self._classes: list[str] | None = None
        self._kinds: NDArray[np.intp] = np.empty(0, np.intp)
        self._round: Shapes | None = None
        if margins.zones:
            from csrc_mpc_ros.risk import context  # here, since discs need no Numba

            self._table, self._half_axes = zone_table(margins), context.half_axes
            if self._memory is None:
                context.compile_kernels()
                self._memory = context.TrackMemory(margins.zone_interval)
            self._memory.interval = margins.zone_interval

    def shapes(self, predictions: "Paths") -> Shapes:
        """The zone of each row. Leave the arrays as they are: a later call may give them again."""
        rows, named = len(predictions.positions), predictions.classes
        classes = list(named) if self._kind_of and named is not None else None
        if classes != self._classes or rows != len(self._kinds):
            kind_of = self._kind_of.get
            self._kinds = np.array([kind_of(name, 0) for name in classes or [""] * rows], np.intp)
            self._classes, self._round = classes, None
        if self._memory and self.margins.zones and (predictions.ids is not None or not rows):
            context = self._memory.context(predictions)
            return Shapes(context[:, :2].copy(), self._half_axes(context, self._kinds, self._table))
        if self._round is None:
            headings = np.zeros((rows, 2))
            headings[:, 0] = 1.0
            self._round = Shapes(headings, self._discs.take(self._kinds, axis=0))
        return self._round

    def reach(self, predictions: "Paths", directions: ArrayLike) -> Floats:
        """(rows, the predictions' lead times, directions): θ + margin (m) towards each vector.

        `directions` (directions, 2) are unit vectors in the predictions' frame. The reach counts
        from the obstacle's outline.
        """
        try:
            vectors = np.atleast_2d(np.asarray(directions, dtype=float))
        except (TypeError, ValueError):
            vectors = np.empty(0)
        lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
        if vectors.shape[1:] != (2,) or not np.all((lengths > 0) & (lengths < np.inf)):
            raise InputError("The directions are not vectors. Give unit vectors, shaped (n, 2).")
        headings, axes = self.shapes(predictions)
        axes = at_lead_times(axes, self.margins.lead_times, predictions.lead_times)
        return reach_of(Shapes(headings, axes), vectors / lengths)
