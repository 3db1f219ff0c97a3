import numpy as np
import pytest

from csrc_mpc_ros import CVaR
from csrc_mpc_ros.calibration.discs import calibrate_discs
from csrc_mpc_ros.calibration.errors import Errors
from csrc_mpc_ros.risk.calibrate import Method, TooFewTracks


def discs_with(unlucky):
    """At the `unlucky` lead times, the estimation tracks err more than all the others."""
    leads, tracks = np.arange(1, 10) / 10, np.arange(300, dtype=np.int32)
    values, estimation = np.random.default_rng(0).random((300, 1)) * leads, tracks < 60
    values[:60, unlucky] += leads[unlucky]
    origins, ends = np.zeros((300, 3)), np.zeros(300)
    errors = Errors(leads, values.astype(np.float32), tracks, 0 * tracks, [""], origins, ends)
    return calibrate_discs(errors, Method(CVaR(0.9)), False, estimation)


def test_one_lead_time_with_no_margin_takes_that_of_the_next():
    fits = discs_with([3]).fits
    assert [n for n, fit in enumerate(fits) if not fit.tracks] == [3]
    assert fits[2].lambda_hat < fits[3].lambda_hat == fits[4].lambda_hat


@pytest.mark.parametrize("unlucky", [[3, 4, 5, 6, 7], [3, 5, 6, 7, 8], [5, 6, 7, 8]])
def test_margins_for_under_half_of_the_lead_times_or_only_early_ones_are_refused(unlucky):
    with pytest.raises(TooFewTracks) as refusal:
        discs_with(unlucky)
    assert refusal.value.covered == unlucky[0]
