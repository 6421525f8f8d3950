"""Simulated series that several tests share."""

import numpy as np
import pandas as pd

_SEASONS = {"M": 12, "Q": 4, "D": 7, "h": 24, "Y": 1}
FREQUENCIES = list(_SEASONS)


def sales(seed=0, freq="M"):
    """Return a growing seasonal series with 3% noise, and its next twelve values."""
    season = _SEASONS[freq]
    count = max(72, 8 * season) if season > 12 else 72
    t = np.arange(count + 12)
    clean = (100 + 21.6 * t / count) * (1 + 0.2 * np.sin(2 * np.pi * t / season))
    noise = 1 + 0.03 * np.random.default_rng(seed).normal(size=len(t))
    y = pd.Series(clean * noise, pd.period_range("1950", periods=len(t), freq=freq))
    return y[:count].rename("y"), y[count:].rename("y")
