"""The local clock and the public holidays of a time index."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skforecasters.base._typing import BoolArray, FloatArray


def wall_clock(index: pd.Index) -> pd.DatetimeIndex | None:
    """Return local start times without a zone, or None for integer labels."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else None


def holiday_flags(index: pd.Index, country: str | None) -> BoolArray:
    """Tell which labels fall on a public holiday, by the index's own clock.

    ``country`` is an ISO 3166 code such as "RU", with a subdivision if wanted
    ("DE-BY"); None flags nothing. A period counts by the day on which it starts.
    """
    if country is None:
        return np.zeros(len(index), dtype=bool)
    clock, calendar = _public_calendar(index, country)
    return _falls_on(clock, calendar)


def extra_days_off(index: pd.Index, country: str) -> FloatArray:
    """Return 1 on a holiday outside the weekend, and -1 on a weekend day of work."""
    clock, calendar = _public_calendar(index, country)
    weekend = clock.day_of_week.isin(calendar.weekend)
    worked = _falls_on(clock, calendar.weekend_workdays)
    return np.where(weekend, -1.0 * worked, _falls_on(clock, calendar))


def _falls_on(clock: pd.DatetimeIndex, dates: Iterable[datetime.date]) -> BoolArray:
    return np.isin(clock.to_numpy().astype("M8[D]"), np.array(list(dates), "M8[D]"))


def _public_calendar(index: pd.Index, country: str) -> tuple[pd.DatetimeIndex, Any]:
    clock = wall_clock(index)
    if clock is None:
        raise ValueError(
            f"country={country!r} needs an index of periods or timestamps, but got "
            f"one of {index.dtype}. Label the data with dates, or set country=None."
        )
    import holidays

    code, _, subdivision = country.partition("-")
    try:
        return clock, holidays.country_holidays(
            code.upper(), subdiv=subdivision or None, years=clock.year.unique().tolist()
        )
    except NotImplementedError:
        raise ValueError(
            "country must be an ISO 3166 code such as 'US' or 'DE-BY', but got "
            f"{country!r}. holidays.list_supported_countries() lists them."
        ) from None
