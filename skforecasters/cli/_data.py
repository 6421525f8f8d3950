"""From a file and the options to the series that a command works on."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from skforecasters.base._axis import TimeAxis
from skforecasters.cli._options import MAX_ROWS, MAX_SERIES, READER_OPTIONS
from skforecasters.io import read_series
from skforecasters.io._index import find_column
from skforecasters.io._mend import mend
from skforecasters.io._notices import notice, some
from skforecasters.io._space_weather import archive_reader


class Data(NamedTuple):
    """The series and regressors by region; a plain file has the one region None."""

    y: dict[Hashable, pd.DataFrame]
    X: dict[Hashable, pd.DataFrame | None]

    def stacked(self) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """Return y and X as one frame each, a panel if there are regions."""
        if None in self.y:
            return self.y[None], self.X[None]
        with_X = all(X is not None for X in self.X.values())
        return pd.concat(self.y), pd.concat(self.X) if with_X else None

    def axis(self) -> TimeAxis:
        """Return the time axis of the longest series."""
        return TimeAxis.infer(max(self.y.values(), key=len).index)

    def length(self) -> int:
        """Return the length of the shortest series."""
        return min(map(len, self.y.values()))


def is_grid(path: Path) -> bool:
    """Tell whether a file is NetCDF."""
    with path.open("rb") as file:
        return file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def load(options: Namespace) -> Data:
    """Read the file, pick the columns, and trim each series to its values."""
    if options.columns:
        warnings.filterwarnings("ignore", "Left out the columns")  # as the user wished
    frame = _read(options)
    names = list(frame.columns)
    regressors = _pick(options.regressors, names, "--regressors")
    columns = _pick(options.columns, names, "--columns") or [
        name for name in names if name not in regressors and frame[name].notna().any()
    ]
    if not columns or set(columns) & set(regressors):
        raise ValueError(
            "At least one column must be a series, and none a regressor too."
        )
    panel = isinstance(frame.index, pd.MultiIndex)
    count = len(columns) * (len(frame.index.unique(0)) if panel else 1)
    for size, limit, what in (
        (len(frame), MAX_ROWS, "rows"),
        (count, MAX_SERIES, "series"),
    ):
        if size > limit:
            raise ValueError(
                f"The file has {size:,} {what}, but the limit is {limit:,}."
            )
    if frame.index.has_duplicates:
        raise ValueError(
            f"The time {frame.index[frame.index.duplicated()][0]} occurs twice. Set "
            "--tz for clock changes, --region for several series, or --fill to "
            "average them."
        )
    regions = (
        {key: rows.droplevel(0) for key, rows in frame.groupby(level=0)}
        if panel
        else {None: frame}
    )
    data = Data({}, {})
    for key, rows in regions.items():
        y = rows[columns]
        if y.notna().any(axis=None):
            y = y.loc[y.first_valid_index() : y.last_valid_index()]
            data.y[key] = y.iloc[-(options.last or len(y)) :]
            data.X[key] = (
                rows.loc[data.y[key].index[0] :, regressors] if regressors else None
            )
    if not data.y:
        raise ValueError(f"There are no values in {some(columns)}.")
    if empty := [key for key in regions if key not in data.y]:
        notice(f"Left out the regions without values: {some(empty)}.")
    return data


def _pick(wanted: list[str] | None, names: list[str], option: str) -> list[str]:
    parts = [
        part
        for name in wanted or ()
        for part in ([name] if name in names else name.split(","))
    ]
    return list(dict.fromkeys(find_column(part, names, option) for part in parts))


def _read(options: Namespace) -> pd.DataFrame:
    path = options.file
    if is_grid(path):
        raise ValueError(
            f"{path} is a NetCDF grid, which only the forecast command takes."
        )
    given = {name: getattr(options, name) for name in READER_OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    reader = archive_reader(path)
    if reader is None:
        return read_series(path, **given)
    fill = given.pop("fill", None)
    if given:
        notice(f"The file has a fixed format, so these do not apply: {some([*given])}.")
    if fill:
        warnings.filterwarnings("ignore", "The times have a")  # mended below
    return mend(pd.DataFrame(reader(path)), fill)[0]
