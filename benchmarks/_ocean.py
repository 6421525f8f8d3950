"""The ocean data sets and their backtest protocol."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr


class Sea(NamedTuple):
    """A field, the rows that each origin trains on, and the corners of its patches."""

    file: str
    variable: str
    window: int
    origins: range
    corners: list[tuple[int, int]]

    def load(self, folder: Path) -> xr.DataArray:
        """Read the field into memory."""
        return xr.load_dataset(folder / "ocean" / self.file)[self.variable]


SEAS = {
    "Mediterranean": Sea(
        "mediterranean_sea_level_daily.nc",
        "adt",
        50,
        range(55, 86, 3),
        [(65, 57), (74, 143), (43, 189), (22, 277)],
    ),
    "Tasman": Sea(
        "tasman_sst_daily.nc",
        "anom",
        100,
        range(150, 700, 25),
        [(4, 14), (8, 18), (16, 12), (24, 26)],
    ),
}
FH = np.arange(1, 6)


def rmse(errors: object) -> float:
    """Return the root mean square, NaN aside."""
    return float(np.sqrt(np.nanmean(np.square(errors))))
