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
