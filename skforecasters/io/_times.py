"""Years, seasons, quarters, months, dates and clock times as people write them."""

# ruff: noqa: RUF001

from __future__ import annotations

import re
from contextlib import suppress
from datetime import timezone
from typing import NamedTuple

import numpy as np
import pandas as pd

from skforecasters.io._notices import notice

_YEAR = r"(?:1\d|2[01])\d\d"
_MONTH_STEMS = (
    "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
    "янв|фев|мар|апр|ма[йя]|июн|июл|авг|сен|окт|ноя|дек",
)
_MONTH = rf"(?:{'|'.join(_MONTH_STEMS)})[a-zа-я]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
CLOCK = r"\d\d?[:.]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
_ZONE = r"z|utc|gmt|[+-]\d\d(?::?\d\d)?"
_TIME = rf"(?:(?:t|,? |_)(?P<clock>{CLOCK}) ?(?P<zone>{_ZONE})?)?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_RUSSIAN_YEAR = r"(?: ?г\.?)?"

# Each pattern names year (y), and the quarter (q), month (m) or day (d) that it has.
# a and b are a day and a month in unknown order, and n is a season's second year.
_PATTERNS = [
    rf"(?:y|fy ?)?(?P<y>{_YEAR})(?:\.0+| ?г\.?| \[yr\d+\]|\*)?",
    rf"(?P<y>{_YEAR})[ .:/-]?q(?P<q>[1-4])",
    rf"q(?P<q>[1-4])[ ./-]?(?P<y>{_YEAR})",
    rf"(?P<q>[1-4]) ?(?:q|кв[а-я]*\.?)[ -]?(?P<y>{_YEAR}){_RUSSIAN_YEAR}",
    rf"(?P<y>{_YEAR}) ?[/–-] ?(?P<n>\d\d|{_YEAR})",
    rf"(?P<y>{_YEAR})(?:[/.-]|-?m| )(?P<m>\d\d?|{_MONTH})",
    rf"(?P<m>\d\d?|{_MONTH})[ /.-]+(?P<y>{_YEAR})",
    rf"(?P<m>{_MONTH})[ -](?P<y>\d\d)",
    rf"(?P<y>{_YEAR})[/.-](?P<m>\d\d?|{_MONTH})[/.-](?P<d>\d\d?){_TIME}",
    rf"(?P<y>{_YEAR})(?P<m>0\d|1[012])(?P<d>[012]\d|3[01]){_TIME}",
    rf"(?P<a>\d\d?)[/.-] ?(?P<b>\d\d?)[/.-] ?(?P<y>{_YEAR}|\d\d){_TIME}",
    rf"{_WEEKDAY}{_DAY}[ /-]?(?P<m>{_MONTH})[ ,/-]*(?P<y>{_YEAR}|\d\d)"
    rf"{_RUSSIAN_YEAR}{_TIME}",
    rf"{_WEEKDAY}(?P<m>{_MONTH})[ -]{_DAY},?[ -](?P<y>{_YEAR}){_TIME}",
]
_SEASON = 4
_ANY = "|".join(
    "(?:" + re.sub(r"\?P<\w+>", "?:", pattern) + ")" for pattern in _PATTERNS
)


class DateOptions(NamedTuple):
    """What the user says of the dates."""

    dayfirst: bool | None
    date_format: str | None


def _plain(cells: pd.Series) -> pd.Series:
    return (
        cells.str.lower().str.replace("[\xa0\u202f ]+", " ", regex=True).str.lstrip("'")
    )


def is_time(cells: pd.Series, options: DateOptions) -> pd.Series:
    """Mark the cells that have the shape of a time label."""
    if options.date_format:
        parsed = pd.to_datetime(
            cells, format=options.date_format, errors="coerce", utc=True
        )
        return parsed.notna()
    return _plain(cells).str.fullmatch(_ANY)


def parse_times(cells: pd.Series, options: DateOptions) -> pd.Index:
    """Return periods for years, seasons, quarters and months, and else timestamps."""
    if options.date_format:
        _refuse(
            cells,
            ~is_time(cells, options),
            f"does not fit date_format={options.date_format!r}",
        )
        zoned = "%z" in options.date_format
        return pd.DatetimeIndex(
            pd.to_datetime(cells, format=options.date_format, utc=zoned)
        )
    if cells.str.fullmatch(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?").all():
        with suppress(ValueError):  # the general route below says what is wrong
            return pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601")).as_unit(
                "us"
            )
    fields = _fields(cells)
    year = fields["y"].astype(int)
    if (short := year < 100).any():
        # Observations lie in the past, or at most a little way ahead.
        year = year.mask(
            short,
            year + np.where(year > pd.Timestamp.now().year % 100 + 10, 1900, 2000),
        )
        notice(
            f"Years have two digits; {cells[short].iloc[0]!r} was read as in "
            f"{year[short].iloc[0]}."
        )
    _order_day_and_month(fields, cells, options.dayfirst)
    has = fields[["q", "m", "d"]].notna()
    _refuse(
        cells,
        (has != has.iloc[0]).any(axis=1),
        f"is not the same kind of time as {cells.iloc[0]!r}",
    )
    if has["q"].all():
        return pd.PeriodIndex.from_fields(
            year=year, quarter=fields["q"].astype(int), freq="Q"
        )
    if not has["m"].all():
        return pd.PeriodIndex.from_ordinals(year - 1970, freq="Y")
    day = fields["d"].fillna("1").astype(int)
    parts = {"year": year, "month": month_numbers(fields["m"]), "day": day}
    dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce").dt.as_unit("us")
    _refuse(cells, dates.isna(), "is not a date")
    if not has["d"].all():
        return pd.DatetimeIndex(dates).to_period("M")
    clocks = parse_clocks(fields["clock"].fillna("0:00"))
    return _with_zone(pd.DatetimeIndex(dates + clocks), fields["zone"], cells)


def _fields(cells: pd.Series) -> pd.DataFrame:
    rest, pieces = _plain(cells), []
    for number, pattern in enumerate(_PATTERNS):
        fitting = rest.str.fullmatch(pattern)
        if not fitting.any():
            continue
        piece = rest[fitting].str.extract(f"^(?:{pattern})$")
        # 2001-02 is a season only if every such label spans one year to the next.
        if (
            number == _SEASON
            and ((piece["n"].astype(int) - piece["y"].astype(int)) % 100 != 1).any()
        ):
            continue
        pieces.append(piece)
        rest = rest[~fitting]
    _refuse(
        cells,
        pd.Series(cells.index.isin(rest.index), cells.index),
        "is not a known form of time; set date_format",
    )
    names = ["y", "q", "m", "d", "a", "b", "clock", "zone"]
    return pd.concat(pieces).reindex(index=cells.index, columns=names).astype(object)


def _order_day_and_month(
    fields: pd.DataFrame, cells: pd.Series, dayfirst: bool | None
) -> None:
    open_rows = fields["a"].notna()
    first, second = (fields.loc[open_rows, name].astype(int) for name in "ab")
    if dayfirst is None:
        dayfirst = bool((first > 12).sum() > (second > 12).sum())
        if not ((first > 12) | (second > 12)).any() and (first != second).any():
            raise ValueError(
                f"Every date, such as {cells[(first != second).idxmax()]!r}, fits both "
                "day-first and month-first. Set dayfirst to True or False."
            )
    day, month = ("a", "b") if dayfirst else ("b", "a")
    fields["d"], fields["m"] = (
        fields["d"].fillna(fields[day]),
        fields["m"].fillna(fields[month]),
    )


def month_numbers(cells: pd.Series) -> pd.Series:
    """Return 1 to 12 for numbers or names of months, and 0 for anything else."""

    def number(text: str) -> int:
        for stems in _MONTH_STEMS:
            for month, stem in enumerate(stems.split("|"), 1):
                if re.match(stem, text.lower()):
                    return month
        return int(text) if text.isdecimal() and int(text) <= 12 else 0

    return cells.map({text: number(text) for text in cells.unique()}).astype(int)


def parse_clocks(cells: pd.Series) -> pd.Series:
    """Return the time since midnight; 24:00 is the next midnight."""

    def seconds(text: str) -> float:
        match = re.fullmatch(r"(\d+)[:.](\d\d)(?::([\d.,]+))? ?([apm.]*)", text.lower())
        if not match or int(match[2]) > 59:
            return np.nan
        hour = int(match[1])
        if match[4]:
            hour = hour % 12 + 12 * match[4].startswith("p")
        total = (
            3600 * hour
            + 60 * int(match[2])
            + float((match[3] or "0").replace(",", "."))
        )
        return total if total <= 86400 else np.nan

    elapsed = cells.map({text: seconds(text) for text in cells.unique()}).astype(float)
    _refuse(cells, elapsed.isna(), "is not a time of day")
    return (elapsed * 1e6).round().astype("int64").astype("timedelta64[us]")


def _with_zone(times: pd.DatetimeIndex, zones: pd.Series, cells: pd.Series) -> pd.Index:
    if zones.isna().all():
        return times
    _refuse(cells, zones.isna(), "has no UTC offset, though other times have")

    def offset(text: str) -> pd.Timedelta:
        digits = text[1:].replace(":", "") if text[0] in "+-" else "00"
        size = pd.Timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
        return -size if text[0] == "-" else size

    offsets = {text: offset(text) for text in zones.unique()}
    utc = (
        (times - pd.TimedeltaIndex(zones.map(offsets))).as_unit("us").tz_localize("UTC")
    )
    # One offset is kept, so that days and months still start at midnight.
    distinct = set(offsets.values())
    return utc.tz_convert(timezone(distinct.pop())) if len(distinct) == 1 else utc


def _refuse(cells: pd.Series, bad: pd.Series, reason: str) -> None:
    if bad.any():
        line = bad.idxmax()
        raise ValueError(f"On line {line}, {cells[line]!r} {reason}.")
