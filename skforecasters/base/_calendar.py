"""Public holidays on a time index."""

import numpy as np
import pandas as pd

from skforecasters.base._typing import BoolArray


def holiday_flags(index: pd.Index, country: str | None) -> BoolArray:
    """Tell which labels fall on a public holiday, by the index's own clock.

    ``country`` is an ISO 3166 code such as "RU", with a subdivision if wanted
    ("DE-BY"); None flags nothing. A period counts by the day on which it starts.
    """
    if country is None:
        return np.zeros(len(index), dtype=bool)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(
            f"country={country!r} needs an index of periods or timestamps, but got "
            f"one of {index.dtype}. Label the data with dates, or set country=None."
        )
    import holidays

    code, _, subdivision = country.partition("-")
    try:
        calendar = holidays.country_holidays(
            code.upper(), subdiv=subdivision or None, years=index.year.unique().tolist()
        )
    except NotImplementedError:
        raise ValueError(
            "country must be an ISO 3166 code such as 'US' or 'DE-BY', but got "
            f"{country!r}. holidays.list_supported_countries() lists them."
        ) from None
    days = index.tz_localize(None).to_numpy().astype("M8[D]")
    return np.isin(days, np.array(list(calendar), dtype="M8[D]"))
