"""The simplest filling of missing values."""

import numpy as np

from skforecasters.base._typing import FloatArray


def interpolate(y: FloatArray) -> FloatArray:
    """Fill NaN linearly, holding the end values; an empty channel becomes zero."""
    filled = np.array(y)
    times = np.arange(len(y))
    for column in np.flatnonzero(np.isnan(y).any(axis=0)):
        known = np.flatnonzero(~np.isnan(y[:, column]))
        filled[:, column] = (
            np.interp(times, known, y[known, column]) if len(known) else 0
        )
    return filled
