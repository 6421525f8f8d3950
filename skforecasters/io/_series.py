"""Reading a table of series."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skforecasters.base._params import BOOLEAN, Integer, ListOf, check_value
from skforecasters.io._cells import read_cells
from skforecasters.io._index import (
    add_hours,
    build_index,
    find_column,
    time_columns,
    without_notes,
)
from skforecasters.io._layout import Table, find_table, hours_across
from skforecasters.io._mend import localise, mend
from skforecasters.io._notices import notice, some
from skforecasters.io._numbers import is_number, parse_numbers
from skforecasters.io._text import PathLike
from skforecasters.io._times import DateOptions, parse_times


def read_series(
    path: PathLike,
    time: str | Sequence[str] | None = None,
    *,
    columns: str | Sequence[str] | None = None,
    region: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    tz: str | None = None,
    fill: str | None = None,
    decimal: str | None = None,
    na_values: Sequence[str] = (),
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    r"""Read the numeric columns of a CSV, TSV, xlsx or gzip file, sorted by time.

    The encoding, separator, header, number format and layout are detected. Times may
    run down a column or across the header, as may the 24 hours of a day. Titles and
    empty rows are skipped; anything else that is left out or assumed draws a warning,
    and what is truly ambiguous raises an error that names the option to set.

    Parameters
    ----------
    path : str or path
        The file, of at most 500 MB unpacked and 20,000 columns.
    time : str or list of str, optional
        The column of times, or several such as ``["year", "month"]`` or
        ``["date", "hour"]``.
    columns : str or list of str, optional
        The series to keep, in this order.
    region : str, optional
        A column that names the series of a panel. The index is then (region, time).
    dayfirst : bool, optional
        Whether 01/02/2020 is in February. Needed only if every date fits both ways.
    date_format : str, optional
        A ``strptime`` format, for dates in a form that is not recognised.
    tz : str, optional
        The zone of the clock times, such as "Europe/Kyiv". This mends the gap and the
        duplicate of a clock change. Times with a UTC offset are converted to it.
    fill : {"nan", "previous", "interpolate"}, optional
        Average duplicate times and add the missing ones, as NaN or filled along with
        any other NaN between values. "interpolate" uses the next value, which a
        backtest would not have had.
    decimal : {".", ","}, optional
        The decimal mark; the other groups thousands.
    na_values : list of str, optional
        Cells that mean "missing", besides the usual NA, null, dashes and dots.
    sep, encoding : str, optional
        The separator and the encoding of a text file.
    sheet : str or int, optional
        The workbook's sheet; by default the first that holds a table.

    Returns
    -------
    DataFrame
        Floats. Years, quarters and months are periods, a season such as 1969/70 is
        its first year, and dates are timestamps.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skforecasters import read_series
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "simulated.csv")
    ...     _ = path.write_text("Wheat\n\nseason;yield\n1969/70;2,5\n1970/71;2,75\n")
    ...     read_series(path)["yield"].to_dict()
    {Period('1969', 'Y-DEC'): 2.5, Period('1970', 'Y-DEC'): 2.75}
    """
    for name, value, allowed in (
        ("time", time, [None, str, ListOf(str)]),
        ("columns", columns, [None, str, ListOf(str)]),
        ("region", region, [None, str]),
        ("dayfirst", dayfirst, [None, BOOLEAN]),
        ("fill", fill, [None, "nan", "previous", "interpolate"]),
        ("decimal", decimal, [None, ".", ","]),
        ("na_values", na_values, [ListOf(str, min_length=0)]),
        ("sheet", sheet, [None, str, Integer(0)]),
    ):
        check_value("read_series", name, value, allowed)
    if sep is not None and len(sep) != 1:
        raise ValueError(f"read_series: sep must be one character, but got {sep!r}.")
    cells, sep = read_cells(path, encoding, sep, sheet)
    dates = DateOptions(dayfirst, date_format)
    table = find_table(cells, _listed(time), dates)
    region = region and find_column(region, list(table.body.columns), "region")
    reader = _Reader(region, _listed(columns), dates, (decimal, sep, na_values))
    if table.across is None:
        frame, regions = reader.times_down(table, _listed(time))
    else:
        frame, regions = reader.times_across(table.body, table.across)
    if not frame.notna().any(axis=None):
        raise ValueError("The file has no numbers besides its times.")
    return _finish(frame, regions, region, tz, fill, reader.unused)


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


class _Reader:
    """Turns each layout into numbers on unsorted times, with each row's region."""

    def __init__(
        self, region: str | None, wanted: list[str], dates: DateOptions, numbers: tuple
    ) -> None:
        self.region, self.wanted, self.dates, self.numbers = (
            region,
            wanted,
            dates,
            numbers,
        )
        self.unused: list[str] = []

    def times_down(self, table: Table, time: list[str]) -> tuple[pd.DataFrame, Any]:
        keys = time_columns(table, time)
        body = without_notes(table.body, keys[0], self.dates) if keys else table.body
        index = build_index(body, keys, self.dates)
        regions = self._regions(body)
        cells = body.drop(columns=[*keys, *_listed(self.region)])
        hours = (
            hours_across(cells.columns) if isinstance(index, pd.DatetimeIndex) else None
        )
        if hours is not None:
            values = self._all_numbers(cells[hours.index])
            self._leave_out(cells.columns.difference(hours.index, sort=False))
            index = add_hours(index.repeat(24), np.tile(hours, len(index)))
            frame = pd.DataFrame({"value": values.ravel()}, index.rename("time"))
            return self._chosen(frame), None if regions is None else regions.repeat(24)
        frame = parse_numbers(cells, *self.numbers)
        if keys:
            frame = frame.drop(columns=[n for n in frame if _is_filler(frame[n])])
        self._leave_out(cells.columns.difference(frame.columns, sort=False))
        return self._chosen(frame.set_axis(index)), regions

    def times_across(
        self, body: pd.DataFrame, labels: pd.Series
    ) -> tuple[pd.DataFrame, Any]:
        times = parse_times(labels.reset_index(drop=True), self.dates).rename("time")
        values = self._all_numbers(body[labels.index])
        text = body.drop(columns=labels.index)
        # A lone cell in a row without numbers is a footnote.
        rows = ~np.isnan(values).all(axis=1) | (
            (text != "").sum(axis=1) >= min(2, text.shape[1])
        )
        values, text = values[rows], text[rows]
        regions = self._regions(text)
        naming = _naming_columns(text, self.region)
        self._leave_out(
            text.columns.difference([*naming, *_listed(self.region)], sort=False)
        )
        names = [" | ".join(row) or "value" for row in text[naming].to_numpy()]
        if regions is None:
            return self._chosen(pd.DataFrame(values.T, times, names)), None
        table = pd.DataFrame(values, pd.MultiIndex.from_arrays([regions, names]))
        blocks = [
            rows.droplevel(0).T.set_axis(times)
            for _, rows in table.groupby(level=0, sort=False)
        ]
        return self._chosen(pd.concat(blocks)), pd.unique(regions).repeat(len(times))

    def _regions(self, body: pd.DataFrame) -> Any:
        if self.region is None:
            return None
        regions = body[self.region]
        if (regions == "").any():
            raise ValueError(f"Line {(regions == '').idxmax()} has no {self.region!r}.")
        return regions.to_numpy()

    def _all_numbers(self, cells: pd.DataFrame) -> np.ndarray:
        frame = parse_numbers(cells, *self.numbers)
        worded = cells.columns.difference(frame.columns, sort=False)
        if len(worded):
            notice(f"Columns {some(worded)} hold text, which is read as missing.")
        return frame.reindex(columns=cells.columns).to_numpy()

    def _leave_out(self, names: pd.Index) -> None:
        self.unused = list(names)
        named = [name for name in names if not name.startswith(("column_", "Unnamed"))]
        if named and not self.wanted:
            notice(
                f"Left out the columns that are not series of numbers: {some(named)}."
            )

    def _chosen(self, frame: pd.DataFrame) -> pd.DataFrame:
        names = list(frame.columns)
        for name in set(self.wanted) & set(self.unused):
            raise ValueError(f"Column {name!r} does not hold a series of numbers.")
        return frame[
            [find_column(name, names, "columns") for name in self.wanted] or names
        ]


def _is_filler(column: pd.Series) -> bool:
    """Tell whether a column is nameless and either empty or the row numbers."""
    nameless = str(column.name).startswith(("column_", "Unnamed"))
    counts = (
        column.min() in (0, 1) and (column.sort_values().diff().iloc[1:] == 1).all()
    )
    first = str(column.name) in ("column_1", "Unnamed: 0")
    return nameless and (column.isna().all() or (first and counts))


def _naming_columns(text: pd.DataFrame, region: str | None) -> list[str]:
    """Choose the fewest columns that tell rows apart, names before codes."""
    chosen = _listed(region)
    for name in sorted(text.columns, key=lambda n: is_number(text[n]).all()):
        groups = (
            len(text[chosen].drop_duplicates()) if chosen else min(len(text) - 1, 1)
        )
        if len(text[list(dict.fromkeys([*chosen, name]))].drop_duplicates()) > groups:
            chosen.append(name)
    repeated = (
        text.duplicated(chosen) if chosen else pd.Series(len(text) > 1, text.index)
    )
    if repeated.any():
        raise ValueError(
            f"Line {repeated.idxmax()} has no name that tells it from the other rows."
        )
    return [name for name in chosen if name != region]


def _finish(
    frame: pd.DataFrame,
    regions: Any,
    region: str | None,
    tz: str | None,
    fill: str | None,
    unused: list[str],
) -> pd.DataFrame:
    groups = [(None, frame)] if regions is None else frame.groupby(regions)
    series, faults = {}, {}  # type: ignore[var-annotated]
    for key, rows in groups:
        series[key], found = mend(
            rows.set_axis(localise(rows.index, tz)) if tz else rows, fill
        )
        for kind, labels in found.items():
            if labels:
                faults.setdefault(
                    kind, f"{labels[0]}" + (f" in {key!r}" if region else "")
                )
    hourly = (
        isinstance(frame.index, pd.DatetimeIndex) and not tz and frame.index.hour.any()
    )
    remedy = (
        "Set tz if clock changes cause this, or else fill."
        if hourly
        else "Set fill to mend this."
    )
    if "duplicate" in faults:
        panel = " If a column names several series, set region to it." * bool(
            unused and not region
        )
        action = "They were averaged." if fill else remedy
        notice(
            f"There are duplicate times, first {faults['duplicate']}. {action}{panel}"
        )
    if "gap" in faults and not fill:
        notice(f"There are gaps in the times, first at {faults['gap']}. {remedy}")
    if "irregular" in faults:
        notice(faults["irregular"])
    return series[None] if regions is None else pd.concat(series, names=[region])
