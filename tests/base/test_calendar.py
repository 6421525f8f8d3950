import pandas as pd
import pytest

from skforecasters.base._calendar import extra_days_off, holiday_flags


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2021-07-03", periods=96, freq="h"),
        pd.date_range("2021-07-03", periods=96, freq="h"),
        pd.date_range("2021-07-03", periods=96, freq="h", tz="America/Chicago"),
    ],
)
def test_a_holiday_and_its_observed_day_follow_the_local_clock(index):
    assert list(holiday_flags(index, "US")) == [False] * 24 + [True] * 48 + [False] * 24


def test_subdivision_and_no_country():
    epiphany = pd.DatetimeIndex(["2021-01-06"])
    flags = [holiday_flags(epiphany, code)[0] for code in ("DE-BY", "DE", None)]
    assert flags == [True, False, False]


def test_bad_country_and_index():
    with pytest.raises(ValueError, match=r"country must be .* but got 'Atlantis'"):
        holiday_flags(pd.date_range("2021", periods=2), "Atlantis")
    with pytest.raises(ValueError, match="periods or timestamps"):
        holiday_flags(pd.RangeIndex(3), "US")


def test_extra_days_off():
    # In 2010 Russia worked on Saturday 27 February, and 1 May was a Saturday.
    days = pd.to_datetime(["2010-02-23", "2010-02-27", "2010-03-01", "2010-05-01"])
    assert extra_days_off(days, "RU").tolist() == [1, -1, 0, 0]
