"""The local clock and the public holidays of a time index."""

import numpy as np
import pandas as pd

from skforecasters.base._typing import BoolArray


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
    clock = wall_clock(index)
    if clock is None:
        raise ValueError(
            f"country={country!r} needs an index of periods or timestamps, but got "
            f"one of {index.dtype}. Label the data with dates, or set country=None."
        )
    import holidays

    code, _, subdivision = country.partition("-")
    try:
        calendar = holidays.country_holidays(
            code.upper(), subdiv=subdivision or None, years=clock.year.unique().tolist()
        )
    except NotImplementedError:
        raise ValueError(
            "country must be an ISO 3166 code such as 'US' or 'DE-BY', but got "
            f"{country!r}. holidays.list_supported_countries() lists them."
        ) from None
    days = clock.to_numpy().astype("M8[D]")
    return np.isin(days, np.array(list(calendar), dtype="M8[D]"))
