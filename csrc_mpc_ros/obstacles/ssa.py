"""Linear prediction by singular spectrum analysis, as in the paper's dynamic study."""

import numpy as np

from csrc_mpc_ros.obstacles.types import Floats

_RANK = 2  # a level and a slope
_NOISE_RATIO = 3.0  # a component counts if it stands this far above the first one left out


def ssa_forecast(series: Floats, steps: int) -> Floats:
    """Continue evenly spaced `series` (..., samples) by `steps`, after its last value smoothed.

    Each series is centred, embedded in a Hankel matrix, cut to its leading components and
    continued by their linear recurrence. The result has shape (..., steps + 1).
    """
    samples = series.shape[-1]
    window, mean = samples // 2 + 1, series.mean(axis=-1, keepdims=True)
    lagged = np.lib.stride_tricks.sliding_window_view(series - mean, window, axis=-1)
    _, values, vectors = np.linalg.svd(lagged, full_matrices=False)
    kept = values[..., :_RANK] > _NOISE_RATIO * values[..., _RANK : _RANK + 1] + 1e-9
    basis = vectors[..., :_RANK, :] * kept[..., -1:, None]  # a slope needs both, or it is noise
    cleaned = lagged @ np.swapaxes(basis, -1, -2) @ basis

    smooth, counts = np.zeros((*series.shape[:-1], samples + steps)), np.zeros(samples)
    for row in range(lagged.shape[-2]):
        smooth[..., row : row + window] += cleaned[..., row, :]
        counts[row : row + window] += 1
    smooth[..., :samples] /= counts
    last = basis[..., -1:]
    recurrence = (last * basis[..., :-1]).sum(axis=-2) / np.maximum(
        1 - (last**2).sum(axis=-2), 1e-3
    )
    for step in range(samples, samples + steps):
        smooth[..., step] = (recurrence * smooth[..., step - window + 1 : step]).sum(axis=-1)
    return smooth[..., samples - 1 :] + mean
