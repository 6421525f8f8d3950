import pandas as pd
import pytest

from skforecasters.base._calendar import days_off


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2021-07-03", periods=96, freq="h"),
        pd.date_range("2021-07-03", periods=96, freq="h"),
        pd.date_range("2021-07-03", periods=96, freq="h", tz="America/Chicago"),
    ],
)
def test_a_holiday_and_its_observed_day_follow_the_local_clock(index):
    assert list(days_off(index, "US", False)) == [0] * 24 + [1] * 48 + [0] * 24


def test_subdivision():
    epiphany = pd.DatetimeIndex(["2021-01-06"])
    flags = [days_off(epiphany, code, False)[0] for code in ("DE-BY", "DE")]
    assert flags == [1, 0]


def test_bad_country_and_index():
    with pytest.raises(ValueError, match=r"country must be .* but got 'Atlantis'"):
        days_off(pd.date_range("2021", periods=2), "Atlantis", True)
    with pytest.raises(ValueError, match="periods or timestamps"):
        days_off(pd.RangeIndex(3), "US", True)


def test_extra_days_off():
    # In 2010 Russia worked on Saturday 27 February, and 1 May was a Saturday.
    days = pd.to_datetime(["2010-02-23", "2010-02-27", "2010-03-01", "2010-05-01"])
    assert days_off(days, "RU", True).tolist() == [1, -1, 0, 0]
    assert days_off(days, "RU", False).tolist() == [1, 0, 0, 1]
