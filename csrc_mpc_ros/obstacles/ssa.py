"""Linear prediction by singular spectrum analysis, as in the paper's dynamic study.

Plain SSA has to learn from the data that a straight line continues straight. From ten noisy
samples it learns a recurrence that grows or bends instead, and misses by metres within a second.
So the line is projected out first, and the recurrence continues only what is left.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csrc_mpc_ros.obstacles.types import Floats

_RANK = 2  # one oscillation
_NOISE_RATIO = 3.0  # it counts if it stands this far above the first component left out
_ROUNDING = 1e-6  # m: a smaller component is the rounding of large coordinates


def ssa_forecast(series: Floats, steps: int) -> Floats:
    """Continue evenly spaced `series` (..., samples) by `steps`, after its last value smoothed.

    The result has shape (..., steps + 1). It takes at least six samples.
    """
    samples = series.shape[-1]
    times = np.arange(samples + steps) - (samples - 1) / 2
    past, future = times[:samples], times[samples - 1 :]
    level = series.mean(axis=-1, keepdims=True)
    slope = ((series - level) @ past / (past @ past))[..., None]
    return level + slope * future + _oscillation(series - level - slope * past, steps)


def _oscillation(series: Floats, steps: int) -> Floats:
    """The leading components of the Hankel matrix, continued. Zero where they may be noise."""
    forecast = np.zeros((*series.shape[:-1], steps + 1))
    lagged = sliding_window_view(series, series.shape[-1] // 2 + 1, axis=-1)
    _, values, vectors = np.linalg.svd(lagged, full_matrices=False)
    clear = values[..., _RANK - 1] > _NOISE_RATIO * values[..., _RANK] + _ROUNDING
    if not clear.any():
        return forecast

    basis = vectors[..., :_RANK, :]
    shift = basis[..., 1:] @ np.linalg.pinv(basis[..., :-1])  # moves a window on by one sample
    growth = np.abs(np.linalg.eigvals(shift)).max(axis=-1)
    shift /= np.maximum(growth, 1.0)[..., None, None]
    state = lagged[..., -1:, :] @ np.swapaxes(basis, -1, -2)
    for step in range(steps + 1):
        forecast[..., step] = (state @ basis[..., -1:])[..., 0, 0]
        state = state @ shift
    return forecast * clear[..., None]
