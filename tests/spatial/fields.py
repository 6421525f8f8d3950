"""Simulated fields."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage


def smooth_field(length=40, shape=(9, 11)):
    """Return a field that is smooth in space and time, with land in one corner."""
    noise = np.random.default_rng(0).normal(size=(length, *shape))
    values = ndimage.gaussian_filter(noise, (1.5, 3, 3))
    values[:, :2, :3] = np.nan
    coords = {
        "time": pd.date_range("2020-01-01", periods=length),
        "lat": 40 + np.arange(shape[0]) / 4,
        "lon": np.arange(shape[1]) / 4,
    }
    return xr.DataArray(values, coords, name="level", attrs={"units": "m"})


def drifting_field(length=45, shape=(10, 12), seed=0):
    """Return patterns that move a node a day, which no node's own past can foretell."""
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(length, shape[0], shape[1] + length))
    pattern = ndimage.gaussian_filter(noise, (8, 1.5, 1.5), mode="wrap")
    values = np.stack([pattern[t, :, t : t + shape[1]] for t in range(length)])
    values = values / values.std() + 0.05 * rng.normal(size=values.shape)
    days = pd.date_range("2020-01-01", periods=length)
    return xr.DataArray(values, {"time": days}, ("time", "row", "column"))


def as_frame(field):
    """Return a column per node, labelled by its position."""
    return field.stack(node=field.dims[1:]).to_pandas()
