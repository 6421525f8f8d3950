"""Finding the header, the body and the time columns in a grid of cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from skforecasters.io._notices import notice, some
from skforecasters.io._numbers import is_missing, is_number
from skforecasters.io._times import DateOptions, is_time, parse_times

TIME_NAME = re.compile(
    r"(.*[ _.-])?(date\w*|time\w*|years?|yr|period|season|quarter|month|day|week"
    r"|ds|t|step|jahr|datum|fecha|ann[eé]e"
    r"|дата|время|год|рік|період|период|сезон)([ _.(-].*)?",
    re.IGNORECASE,
)
_HOUR = (
    r"(?:h|he|hr|hour|час)?[ _]?(\d\d?)(?:[:.]00(?::00)?|h| ?ч)?(?: ?- ?\d\d?(?::00)?)?"
)
_SAMPLE = 300


class Table(NamedTuple):
    """Rows of text under their column names."""

    body: pd.DataFrame
    across: pd.Series | None = None  # time labels by column, if they run across
    time: str | None = None  # the column that seems to hold the times


def find_table(cells: pd.DataFrame, time: Sequence[str], options: DateOptions) -> Table:
    """Cut the titles off a grid and name its columns."""
    comments = cells[0].str.startswith("#")
    sample = cells[~comments].iloc[:_SAMPLE]
    flat = pd.Series(sample.to_numpy().ravel(), dtype=str)

    def grid(mask: pd.Series) -> pd.DataFrame:
        return pd.DataFrame(
            mask.to_numpy(dtype=bool).reshape(sample.shape), sample.index
        )

    numbers, times = grid(is_number(flat)), grid(is_time(flat, options))
    present = ~grid(is_missing(flat))
    if not numbers.any(axis=None):
        raise ValueError("The file has no column of numbers.")
    wide = next(iter(sample.index[(numbers | times).sum(axis=1) >= 3]), None)
    if (
        wide is not None
        and not time
        and _runs_across(sample.loc[wide], times.loc[wide], numbers.loc[wide], options)
    ):
        body = _named(cells[~comments], wide)
        labels = pd.Series(body.columns, body.columns)
        return Table(body, labels[is_time(labels, options)])
    header, key = _find_header(sample, numbers, times, present, time)
    if header is None and comments.any():
        # A header that is itself a comment, as NumPy writes it.
        above = cells[comments & (cells.index < sample.index[0])]
        if len(above) and (above.iloc[-1] != "").sum() == present.any().sum() > 1:
            header = above.index[-1]
            cells.loc[header, 0], comments[header] = (
                cells.loc[header, 0].lstrip("# "),
                False,
            )
    body = _named(cells[~comments], header)
    return Table(body, time=None if key is None else body.columns[key])


def _runs_across(
    row: pd.Series, times: pd.Series, numbers: pd.Series, options: DateOptions
) -> bool:
    """Tell whether a row is a header of three or more time labels in order."""
    if times.sum() < 3 or (numbers & ~times).any():
        return False
    if not (numbers == times).all():
        return (
            not numbers.any() and row[times].is_unique
        )  # labels that no value resembles
    with suppress(ValueError):
        steps = np.diff(parse_times(row[times], options).asi8)
        # Values may look like years, but they do not move in even, small steps.
        return bool(
            abs(np.sign(steps).sum()) == len(steps)
            and np.median(np.abs(steps)) in (1, 5, 10)
        )
    return False


def _find_header(
    sample: pd.DataFrame,
    numbers: pd.DataFrame,
    times: pd.DataFrame,
    present: pd.DataFrame,
    time: Sequence[str],
) -> tuple[int | None, int | None]:
    """Return the header's line and the position of the column of times."""
    lower = slice(len(sample) // 3, None)
    counts = present.iloc[lower].sum().clip(lower=1)
    numeric = numbers.iloc[lower].sum() / counts >= 0.5
    timed = times.iloc[lower].sum() / counts >= 0.6
    # Years look like any other numbers, so true dates come first.
    keys = sorted(sample.columns[timed], key=lambda column: bool(numeric[column]))
    for line in sample.index if time else ():
        if set(time) <= set(sample.loc[line]):
            return line, None
    marks = times[keys[0]] if keys else numbers.loc[:, numeric].any(axis=1)
    start = int((marks & marks.shift(-1, fill_value=True)).to_numpy().argmax())
    has_numbers = (numbers.loc[:, numeric].sum(axis=1) > numeric.sum() / 2).to_numpy()
    filled = (sample != "").sum(axis=1).to_numpy()
    row = start - 1
    # Step over first rows with a faulty time, and over a row of units.
    for above in range(start - 1, -1, -1):
        if not has_numbers[above]:
            if filled[above] >= filled[start - 1] and not _is_hour_header(
                sample.iloc[row]
            ):
                row = above
            break
    if (
        row > 0
        and keys
        and not sample.iloc[row][keys[0]]
        and filled[row - 1] > filled[row]
    ):
        row -= 1
    if row < 0:
        return None, keys[0] if keys else None
    names = sample.iloc[row]
    named = [key for key in keys if not numeric[key] or TIME_NAME.fullmatch(names[key])]
    first_numeric = int(numeric.to_numpy().argmax())
    named += [key for key in keys if key == first_numeric and numeric.sum() > 1]
    return sample.index[row], named[0] if named else None


def _is_hour_header(names: pd.Series) -> bool:
    return hours_across(pd.Index(names)) is not None


def hours_across(names: pd.Index) -> pd.Series | None:
    """Return the hour of each column if 24 of them are named 0 to 23 or 1 to 24."""
    hours = pd.Series(names, names, dtype=str).str.extract(f"^{_HOUR}$", flags=re.I)[0]
    hours = hours.dropna().astype(int)
    return hours if list(hours) in (list(range(24)), list(range(1, 25))) else None


def _named(cells: pd.DataFrame, header: int | None) -> pd.DataFrame:
    if header is None:
        notice("The file has no header, so its columns are named by position.")
        return cells.set_axis(
            [f"column_{i + 1}" for i in range(cells.shape[1])], axis=1
        )
    names, body = cells.loc[header], cells.loc[header + 1 :]
    repeated = (body == names).all(axis=1)
    if repeated.any():
        notice(
            "Skipped the header where it is repeated, first on line "
            f"{repeated.idxmax()}."
        )
        body = body[~repeated]
    if body.empty:
        raise ValueError("The file has a header but no rows.")
    last = np.flatnonzero(names != "")[-1]
    beyond = (body.iloc[:, last + 1 :] != "").any(axis=1)
    if (
        beyond.all()
        and last + 2 == len(names)
        and names.iloc[0]
        and is_time(body[0].iloc[:5], DateOptions(None, None)).all()
        and not TIME_NAME.fullmatch(names.iloc[0])
    ):
        names = names.shift(fill_value="")  # R leaves out the name of its row labels
    elif beyond.any() and is_number(body.loc[beyond].iloc[:, last + 1]).any():
        raise ValueError(
            f"Line {beyond.idxmax()} has more cells than the header. If a number holds "
            "the separator, put it in quotes; or set sep."
        )
    labels = [
        " ".join(name.split()) or f"column_{i + 1}" for i, name in enumerate(names)
    ]
    twice = pd.Index(labels).duplicated()
    if twice.any():
        notice(
            "Repeated column names get their position added: "
            f"{some(pd.Index(labels)[twice])}."
        )
        labels = [
            f"{name}_{i + 1}" if twice[i] else name for i, name in enumerate(labels)
        ]
    return body.set_axis(labels, axis=1)
