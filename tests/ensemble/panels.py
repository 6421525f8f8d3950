"""Simulated panels."""

import numpy as np
import pandas as pd


def stacked(parts):
    return pd.DataFrame(pd.concat(parts, names=["series", "year"]))


def years(data):
    return data.index.get_level_values(-1)


def growing(count=12, length=30, seed=0):
    """Return series of unlike sizes that grow by about 5% a year from 2000."""
    changes = np.random.default_rng(seed).normal(0.05, 0.02, (count, length))
    values = np.exp(changes.cumsum(axis=1)) * 10.0 ** (np.arange(count)[:, None] % 4)
    index = range(2000, 2000 + length)
    return stacked(
        {f"s{i}": pd.Series(row, index, name="y") for i, row in enumerate(values)}
    )


def harvests(count=12, length=30, seed=0):
    """Return yields that 1 degree of heat lowers by 10%, and rain leaves alone."""
    rng, index = np.random.default_rng(seed), growing(count, length).index
    X = pd.DataFrame(rng.normal([20, 300], [1, 50], (len(index), 2)), index)
    X.columns = ["heat", "rain"]
    level = np.repeat(rng.uniform(20, 200, count), length)
    y = level * (1 - 0.1 * (X["heat"] - 20) + rng.normal(0, 0.02, len(index)))
    return y.to_frame("y"), X
