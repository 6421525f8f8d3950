"""Every forecaster's 90% intervals cover about 90% of simulated values."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.estimators import FORECASTERS, SETTINGS, each

N_SERIES, N_FITTED, N_ORIGINS = 8, 150, 5
FH = 6


@each(FORECASTERS)
def test_coverage(cls):
    inside = []
    for seed in range(N_SERIES):
        noise = np.random.default_rng(seed).normal(size=N_FITTED + FH * N_ORIGINS)
        days = pd.period_range("2020-01-01", periods=len(noise), freq="D")
        y = pd.Series(50 + lfilter([1], [1, -0.5], noise), days)
        model = SETTINGS["default"](cls).fit(y[:N_FITTED], fh=FH)
        for origin in range(N_FITTED, len(y), FH):
            lower, upper = model.predict_interval(coverage=0.9).to_numpy().T
            later = y[origin : origin + FH]
            inside += list((lower <= later) & (later <= upper))
            model.update(later, update_params=False)
    # 240 values, in correlated sixes: the standard error is about 0.025.
    assert 0.84 <= np.mean(inside) <= 0.96
