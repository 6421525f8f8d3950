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


def days_off(index: pd.Index, country: str, working_week: bool) -> FloatArray:
    """Return 1 on a public holiday and otherwise 0, by the index's own clock.

    ``country`` is an ISO 3166 code such as "RU", with a subdivision if wanted
    ("DE-BY"). A period counts by the day on which it starts. With ``working_week``
    only changes to that week count: a holiday at the weekend is 0, and a weekend day
    that is worked is -1.
    """
    clock, calendar = _public_calendar(index, country)
    holiday = _falls_on(clock, calendar).astype(np.float64)
    if not working_week:
        return holiday
    weekend = clock.day_of_week.isin(calendar.weekend)
    worked = _falls_on(clock, calendar.weekend_workdays)
    return np.where(weekend, -1.0 * worked, holiday)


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
