"""Building the time index of a table whose times run down the rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skforecasters.io._layout import TIME_NAME, Table
from skforecasters.io._notices import notice, some
from skforecasters.io._numbers import is_missing, is_number
from skforecasters.io._times import (
    CLOCK,
    DateOptions,
    is_time,
    month_numbers,
    parse_clocks,
    parse_times,
)

_PARTS = {
    "quarter": r"q|qtr|quarter|квартал",
    "month": r"mo|mon|month|месяц",
    "day": r"day|день",
    "hour": r"h|he|hr|hour|hour[ _]ending|time|час|время",
}


def time_columns(table: Table, time: Sequence[str]) -> list[str]:
    """Return the column of times, then any that hold its month, day or hour."""
    names = list(table.body.columns)
    if time:
        return [find_column(name, names, "time") for name in time]
    key = table.time or next((n for n in names if _counts_time(table.body[n], n)), None)
    if key is None:
        return []
    sample = table.body.iloc[:200]
    if sample[key].str.fullmatch(r"\d{4}").mean() > 0.5:
        parts = [n for n in names if n != key and _part(n)]
    elif (
        sample[key].str.contains(r":(?!00)|[1-9]\d?:00(?::00)?$").any()
        and sample[key].duplicated().mean() < 0.5
    ):
        parts = []
    else:
        clocks = [
            n
            for n in names
            if n != key
            and sample[n].str.contains(":").any()
            and sample[n].str.lower().str.fullmatch(CLOCK).mean() > 0.5
        ]
        hours = [
            n
            for n in names
            if n != key and _part(n) == "hour" and sample[key].duplicated().any()
        ]
        parts = (clocks or hours)[:1]
    return [key, *parts]


def find_column(name: str, names: Sequence[str], option: str) -> str:
    """Return the column of this name, if need be in another case."""
    matches = [n for n in names if n == name] or [
        n for n in names if n.casefold() == name.strip().casefold()
    ]
    if len(matches) != 1:
        raise ValueError(
            f"{option} names {name!r}, but the columns are {some(names, 20)}."
        )
    return matches[0]


def _part(name: str) -> str | None:
    return next(
        (part for part, form in _PARTS.items() if re.fullmatch(form, name, re.I)), None
    )


def _counts_time(cells: pd.Series, name: str) -> bool:
    return (
        bool(TIME_NAME.fullmatch(name) or name.lower() == "index") and cells.is_unique
    )


def without_notes(body: pd.DataFrame, key: str, options: DateOptions) -> pd.DataFrame:
    """Drop rows that have no time: units at the top, totals and notes at the foot."""
    timed = (is_time(body[key], options) | is_number(body[key])).to_numpy()
    if timed.all() or timed.mean() < 0.3:
        return body
    others = body[~timed]
    blank = others.drop(columns=key).apply(lambda cells: ~is_number(cells)).all(axis=1)
    wordy = ~others[key].str.match(r"\d") | is_missing(others[key])
    foot = others.index > body.index[timed][-1]
    skipped = others.index[(blank | foot) & wordy]
    if len(skipped):
        text = " ".join(body.loc[skipped[0]]).strip()
        notice(
            f"Skipped {len(skipped)} rows with no time, first line {skipped[0]}: "
            f"{text[:40]!r}."
        )
    return body.drop(skipped)


def build_index(
    body: pd.DataFrame, columns: list[str], options: DateOptions
) -> pd.Index:
    """Combine the time columns into one index."""
    if not columns:
        notice(
            "No column of times was found, so rows are numbered from 0. Set time to "
            "name one."
        )
        return pd.RangeIndex(len(body))
    key, *parts = columns
    cells = body[key]
    if (
        not options.date_format
        and not is_time(cells.iloc[:: len(cells) // 100 + 1], options).all()
        and cells.str.fullmatch(r"-?\d+(?:\.\d+)?(?:e0)?").all()
    ):
        return _numeric_times(cells).rename(key)
    index = parse_times(cells, options)
    for name in sorted(
        parts, key=lambda name: list(_PARTS).index(_part(name) or "hour")
    ):
        index = _refine(index, _part(name) or "hour", body[name])
    return index.rename(key if not parts else "time")


def _numeric_times(cells: pd.Series) -> pd.Index:
    values, name = cells.to_numpy(dtype=float), str(cells.name)
    if cells.str.fullmatch(r"(?:1[89]|20)\d\d(?:0[1-9]|1[012])").all():
        return parse_times(cells.str[:4] + "m" + cells.str[4:], DateOptions(None, None))
    for low, high, unit, origin, meaning in (
        (1e4, 8e4, "D", "1899-12-30", "Excel's day numbers"),
        (1e8, 5e9, "s", "unix", "seconds since 1970, in UTC"),
        (1e11, 5e12, "ms", "unix", "milliseconds since 1970, in UTC"),
    ):
        if (
            low < values.min()
            and values.max() < high
            and re.search("date|time|дата", name, re.I)
        ):
            notice(f"Column {name!r} holds numbers, which were read as {meaning}.")
            times = pd.to_datetime(
                values, unit=unit, origin=origin, utc=origin == "unix"
            )
            return times.round("s" if unit == "D" else "ms").as_unit("us")
    if (values % 1).any():
        line = cells.index[(values % 1 != 0).argmax()]
        raise ValueError(
            f"On line {line}, the time {cells[line]!r} is not a whole number."
        )
    return pd.Index(values.astype(np.int64))


def _refine(index: pd.Index, part: str, cells: pd.Series) -> pd.Index:
    """Narrow years to quarters or months, months to days, or days to times."""
    if part == "hour" and not cells.str.isdecimal().all():
        return _stamps(index) + pd.TimedeltaIndex(parse_clocks(cells))
    numbers = (
        month_numbers(cells)
        if part == "month"
        else pd.to_numeric(cells.str.lstrip("Qq"), errors="coerce")
    )
    highest = {"quarter": 4, "month": 12, "hour": 24}.get(part) or index.days_in_month
    good = numbers.between(int(part != "hour"), highest)
    if not good.all():
        raise ValueError(
            f"On line {good.idxmin()}, {cells[good.idxmin()]!r} is not a valid {part}."
        )
    if part == "hour":
        return add_hours(index, numbers.to_numpy(dtype=int))
    if not isinstance(index, pd.PeriodIndex):
        raise ValueError(
            f"Column {cells.name!r} gives a {part}, but the times are already dates."
        )
    finer = index.asfreq(part[0].upper(), "start") + (numbers.to_numpy(dtype=int) - 1)
    return _stamps(finer) if part == "day" else finer


def add_hours(days: pd.Index, hours: np.ndarray) -> pd.Index:
    """Return the start of each numbered hour."""
    if hours.max() == 24 and hours.min() > 0:
        notice(
            "Hours run from 1 to 24, so hour 1 was read as the one that starts at "
            "00:00."
        )
        hours = hours - 1
    return _stamps(days) + pd.to_timedelta(hours, unit="h").as_unit("us")


def _stamps(index: pd.Index) -> pd.DatetimeIndex:
    return (
        index.to_timestamp().as_unit("us")
        if isinstance(index, pd.PeriodIndex)
        else index
    )
