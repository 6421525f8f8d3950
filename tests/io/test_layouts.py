"""Variations on the layouts that exports have; all values are invented."""

import io
import json
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skforecasters import read_series
from skforecasters.io import describe_file

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def run(first, last, sep=","):
    return sep.join(map(str, range(first, last + 1)))


def hours(day, numbers):
    return "".join(f"{day},{hour},{i}\n" for i, hour in enumerate(numbers))


@pytest.fixture
def save(tmp_path):
    def save(content, name="data"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    """Read content, and leave the warnings in ``read.said``."""

    def read(content, **options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            frame = read_series(save(content), **options)
        read.said = " ".join(str(warning.message) for warning in caught)
        return frame

    return read


def end_of(frame):
    """Return the number of rows, the last label and the last values."""
    label = frame.index[-1]
    label = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return len(frame), label.removesuffix(" 00:00:00"), frame.iloc[-1].to_dict()


POWER = """-BEGIN HEADER-
NASA/POWER Daily Data
Dates (month/day/year): 01/01/2024 through 01/03/2024
Location: Latitude  50.0   Longitude 30.0
Elevation: Average for 0.5 x 0.625 degree lat/lon region = 170.1 meters
The value for missing source data that cannot be computed: -999
Parameter(s):
T2M     Temperature at 2 Meters (C)
-END HEADER-
"""
TIMES = {
    "day of year": ("YEAR,DOY,v\n2024,365,1\n2024,366,2\n", 2, "2024-12-31"),
    "day without month": ("Year,Day,v\n2023,59,1\n2023,60,2\n", 2, "2023-03-01"),
    "day of year and hour": (
        "yr doy hr v\n2024 9 23 1\n2024 10 0 2\n",
        2,
        "2024-01-10",
    ),
    "preamble": (POWER + "YEAR,MO,DY,v\n2024,1,1,1\n2024,1,2,2\n", 2, "2024-01-02"),
    "year last": ("day,month,year,v\n31,1,2024,1\n1,2,2024,2\n", 2, "2024-02-01"),
    "two-digit year": ("YY,MM,DD,v\n99,12,31,1\n00,01,01,2\n", 2, "2000-01-01"),
    "buoy": (
        "#YY MM DD hh mm v\n#yr mo dy hr mn m/s\n2024 01 02 00 50 1\n"
        "2024 01 02 01 00 2\n",
        2,
        "2024-01-02 01:00:00",
    ),
    "seconds": (
        "Year,Month,Day,Hour,Minute,Second,v\n2024,1,1,0,0,0,1\n2024,1,1,0,0,30,2\n",
        2,
        "2024-01-01 00:00:30",
    ),
    "date, hour, minute": (
        "date,hour,min,v\n2024-01-01,0,0,1\n2024-01-01,0,15,2\n",
        2,
        "2024-01-01 00:15:00",
    ),
    "week": ("year,week,v\n2020,53,1\n2021,1,2\n", 2, "2021-01-04"),
    "week label": ("week,v\n2020-W53,1\n2021-W01,2\n", 2, "2021-01-04"),
    "month codes": (
        "Year,Period,v\n2023,M12,1\n2023,M13,9\n2024,M01,2\n",
        2,
        "2024-01",
    ),
    "German months": ("Jahr;Monat;v\n2023;Februar;1\n2023;März;2\n", 2, "2023-03"),
    "blank years": ("Year,Quarter,v\n2022,Q4,0\n2023,Q1,1\n,Q2,2\n", 3, "2023Q2"),
    "compact hours": ("MESS_DATUM;v\n2024010123;1\n2024010200;2\n", 2, "2024-01-02"),
    "compact minutes": (
        "TIMESTAMP,v\n202401010000,1\n202401010030,2\n",
        2,
        "2024-01-01 00:30:00",
    ),
    "year and day as one": ("date,v\n2023365,1\n2024001,2\n", 2, "2024-01-01"),
    "Unix": (
        "timestamp,v\n1704067200,1\n1704070800,2\n",
        2,
        "2024-01-01 01:00:00+00:00",
    ),
    "Excel": ("date,v\n45292,1\n45293,2\n", 2, "2024-01-02"),
    "range": (
        "MTU,v\n13/01/2024 23:45:00 - 14/01/2024 00:00:00,1\n"
        "14/01/2024 00:00:00 - 14/01/2024 00:15:00,2\n",
        2,
        "2024-01-14",
    ),
    "range of clocks": (
        "t,v\n2024-01-13 01:00 - 02:00,1\n2024-01-13 02:00 - 03:00,2\n",
        2,
        "2024-01-13 02:00:00",
    ),
    "range like an offset": (
        "t,v\n2024-01-13 01:00-02:00,1\n2024-01-13 02:00-03:00,2\n",
        2,
        "2024-01-13 02:00:00",
    ),
    "ISO interval": (
        "t,v\n2024-01-01/2024-01-07,1\n2024-01-08/2024-01-14,2\n",
        2,
        "2024-01-08",
    ),
    "quarter hours": (
        "Date;Slot;v\n13.01.2024;23:30-23:45;1\n13.01.2024;23:45-00:00;2\n",
        2,
        "2024-01-13 23:45:00",
    ),
    "spaced hours": (
        ";Hours;v\n13-01-2024;22\xa0-\xa023;1\n13-01-2024;23\xa0-\xa000;2\n",
        2,
        "2024-01-13 23:00:00",
    ),
    "hour ending": (
        "Date,HE,v\n2024-01-13,1,1\n2024-01-13,2,2\n",
        2,
        "2024-01-13 01:00:00",
    ),
    "local closes": (
        "Date,v\n2024-03-30T16:00+01:00,1\n2024-03-31T16:00+02:00,2\n",
        2,
        "2024-03-31 16:00:00",
    ),
    "hours with offsets": (
        "t,v\n2024-03-31T01:00+01:00,1\n2024-03-31T03:00+02:00,2\n",
        2,
        "2024-03-31 01:00:00+00:00",
    ),
    "a constant date first": (
        "issued,period,v\n2024-05-05,2023-01,1\n2024-05-05,2023-02,2\n",
        2,
        "2023-02",
    ),
    "steps like years": ("step,v\n1000,1\n1001,2\n", 2, "1001"),
    "numbers for names": (
        "Prices\nDate,v\n2024-01-01,\n2024-01-02,2\n",
        2,
        "2024-01-02",
    ),
    "notes with numbers": (
        "Latitude,59.9\nLongitude,10.7\nyear,v\n2020,1\n2021,2\n",
        2,
        "2021",
    ),
    "notes with dates": (
        "From,2024-01-01\nTo,2024-01-02\nDate,v\n2024-01-01,1\n2024-01-02,2\n",
        2,
        "2024-01-02",
    ),
    "subtotals": ("month,v\n2023-12,1\nTotal 2023,1\n2024-01,2\n", 2, "2024-01"),
    "commented row": (
        "date,v\n2024-01-01,1\n#2024-01-02,9\n2024-01-02,2\n",
        2,
        "2024-01-02",
    ),
    "numbered footnote": ("year,v\n2020,1\n2021,2\n1 Provisional figures\n", 2, "2021"),
    "hours and minutes as one": (
        "Date,Time,v\n2024-01-01,30,1\n2024-01-01,100,2\n",
        2,
        "2024-01-01 01:00:00",
    ),
    "a remark among the rows": (
        "date,v\n2024-01-01,1\nshop,closed\n2024-01-02,2\n",
        2,
        "2024-01-02",
    ),
    "NumPy header": ("# year v\n2020 1\n2021 2\n", 2, "2021"),
}
TABLES = {
    "months and a total": (
        f"Year,{MONTHS},Annual\n2023,{run(1, 13)}\n",
        12,
        "2023-12",
        {"value": 12},
    ),
    "numbered months": (
        f"Rain\nYear,{run(1, 12)}\n2022,{run(21, 32)}\n2023,{run(33, 44)}\n",
        24,
        "2023-12",
        {"value": 44},
    ),
    "months by parameter": (
        f"P,YEAR,{MONTHS.upper()}\nA,2023,{run(1, 12)}\nB,2023,{run(3, 14)}\n",
        24,
        "B 2023-12",
        {"value": 14},
    ),
    "months backwards": ("Year,Dec,Nov,Oct\n2023,6,5,4\n", 3, "2023-12", {"value": 6}),
    "a year in progress": (
        f"Year {MONTHS.replace(',', ' ')}\n2023 {run(1, 12, ' ')}\n2024 1 2 3\n",
        24,
        "2024-12",
        {"value": pytest.approx(np.nan, nan_ok=True)},
    ),
    "a first row of NA": ("v,w\nNA,NA\n1,2\n3,4\n", 3, "2", {"v": 3, "w": 4}),
    "a spaced header": (
        "Price,Close\nTicker,A\n\nDate,\n45292,1\n45293,2\n",
        2,
        "2024-01-02",
        {"Close": 2},
    ),
    "a site's facts first": (
        "Source,Lat,Lon\nX,39.7,-105.1\nstep,a,b\n1,5,7\n2,6,8\n",
        2,
        "2",
        {"a": 6, "b": 8},
    ),
    "quarters": (
        "Year,Q1,Q2,Q3,Q4\n2022,1,2,3,4\n2023,5,6,7,8\n",
        8,
        "2023Q4",
        {"value": 8},
    ),
    "days": (
        f"Year,Month,{run(1, 31)}\n2023,1,{run(1, 31)}\n2023,2,{run(1, 28)},,,\n",
        59,
        "2023-02-28",
        {"value": 28},
    ),
    "hours after parts": (
        f"Year,Month,Day,{run(0, 23)}\n2023,1,5,{run(1, 24)}\n",
        24,
        "2023-01-05 23:00:00",
        {"value": 24},
    ),
    "two years": ("land,2022,2023\nA,1,2\nB,3,4\n", 2, "2023", {"A": 2, "B": 4}),
    "years over quarters": (
        ",2022,,2023,\n,Q3,Q4,Q1,Q2\nGDP,1,2,3,4\n",
        4,
        "2023Q2",
        {"GDP": 4},
    ),
    "months as labels": (
        "geo\t2023-11\t2023-12\t2024-01\nA\t: c\t2 e\t3 bp\n",
        3,
        "2024-01",
        {"A": 3},
    ),
    "flags": (
        "year,a,b,c,d\n2020,1,1,1,1\n2021,2.5p,3*,4 (r),5 [1]\n",
        2,
        "2021",
        {"a": 2.5, "b": 3, "c": 4, "d": 5},
    ),
    "two tickers": (
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n2024-01-02,1,2,3,4\n",
        1,
        "2024-01-02",
        {"Close | A": 1, "Close | B": 2, "Open | A": 3, "Open | B": 4},
    ),
    "one price": (
        "Price,Close\nTicker,A\nDate,\n2024-01-02,1\n",
        1,
        "2024-01-02",
        {"Close": 1},
    ),
    "groups": (
        ",North,,South,\nDate,in,out,in,out\n2024-01-02,1,2,3,4\n",
        1,
        "2024-01-02",
        {"North | in": 1, "North | out": 2, "South | in": 3, "South | out": 4},
    ),
    "groups with the date": (
        "Date,North,,South,\n,in,out,in,out\n2024-01-02,1,2,3,4\n",
        1,
        "2024-01-02",
        {"North | in": 1, "North | out": 2, "South | in": 3, "South | out": 4},
    ),
    "units and codes": (
        ",Oil,Coal\n,($/bbl),($/mt)\n,OIL_X,COAL_X\n2022M01,1,2\n",
        1,
        "2022-01",
        {"Oil": 1, "Coal": 2},
    ),
    "units under a date": (
        "Date,Wind,Air\nyyyy-mm-dd,m/s,°C\n2024-01-02,1,2\n",
        1,
        "2024-01-02",
        {"Wind": 1, "Air": 2},
    ),
    "logger": (
        "TOA5,site,CR1000\nTIMESTAMP,Air,RH\nTS,Deg C,pct\n,Avg,Smp\n2024-01-02,1,2\n",
        1,
        "2024-01-02",
        {"Air": 1, "RH": 2},
    ),
    "stations by number": (
        "date,101,102\n2024-01-01,1,2\n2024-01-02,3,4\n",
        2,
        "2024-01-02",
        {"101": 3, "102": 4},
    ),
    "measurements named like parts": (
        "Year,H,Q,min\n2020,3,1,4\n2021,5,2,6\n",
        2,
        "2021",
        {"H": 5, "Q": 2, "min": 6},
    ),
    "a minimum by the day": (
        "year,month,day,min,max\n2020,1,1,3,4\n2020,1,2,5,6\n",
        2,
        "2020-01-02",
        {"min": 5, "max": 6},
    ),
    "durations": (
        "lead time,cost\n5,1\n3,2\n9,3\n4,4\n",
        4,
        "3",
        {"lead time": 4, "cost": 4},
    ),
    "sales like years": (
        "sales,price\n1990,1\n2040,2\n1875,3\n",
        3,
        "2",
        {"sales": 1875, "price": 3},
    ),
    "one column": ("sales\n2001\n2002\n2003\n", 3, "2", {"sales": 2003}),
    "numeric keys": (
        "store,day,y\n1,1,5\n1,2,6\n1,3,5\n2,1,7\n2,2,8\n2,3,9\n",
        6,
        "2 3",
        {"y": 9},
    ),
    "two keys": (
        "a,b,year,y\n"
        + "".join(
            f"{a},{b},{year},{year % 9}\n"
            for year in (2020, 2021)
            for a in "xy"
            for b in "uv"
        ),
        8,
        "y v 2021",
        {"y": 5},
    ),
    "series that barely overlap": (
        "k,year,y\nA,2000,1\nA,2001,2\nB,2001,3\nB,2002,4\nB,2003,5\n",
        5,
        "B 2003",
        {"y": 5},
    ),
    "every store with #": (
        "store,date,y\n#1,2024-01-01,1\n#1,2024-01-02,2\n"
        "# 2,2024-01-01,3\n# 2,2024-01-02,4\n",
        4,
        "#1 2024-01-02",
        {"y": 2},
    ),
    "OMNIWeb by minutes": (
        "<pre>Selected parameters:\n 1 Speed, km/s\n 2 AE, nT\n\n"
        "YEAR DOY HR MN      1     2\n2024  60  0  0 99999.9    98\n"
        "2024  60  0  1   400.5    99\n</pre>",
        2,
        "2024-02-29 00:01:00+00:00",
        {"Speed, km/s": 400.5, "AE, nT": 99},
    ),
}
REFUSED = {
    "an unknown part": (
        "year,x,v\n2024,1,1\n2024,2,2\n",
        {"time": ["year", "x"]},
        "'x'",
    ),
    "day 366": ("year,doy,v\n2023,365,1\n2023,366,2\n", {}, "line 3, '366' is not"),
    "30 February": ("year,month,day,v\n2023,2,28,1\n2023,2,30,2\n", {}, "'30' is not"),
    "month 14": (
        "year,month,v\n2023,12,1\n2023,14,2\n",
        {},
        "'14' is not a valid month",
    ),
    "minute 75": (
        "date,hour,minute,v\n2024-01-01,0,0,1\n2024-01-01,0,75,2\n",
        {},
        "'75'",
    ),
    "hour 25, no zone": (
        "date,hour,v\n" + hours("2023-10-29", range(1, 26)),
        {},
        "Set tz",
    ),
    "hour 25, a plain day": (
        "date,hour,v\n" + hours("2023-10-20", range(1, 26)),
        {"tz": "Europe/Madrid"},
        "'25' is not a valid hour",
    ),
    "a water year": ("Year,Nov,Dec,Jan,Feb\n2023,1,2,3,4\n", {}, "over a year's end"),
    "decimal years": (
        "year,v\n2020.0,1\n2020.5,2\n2021.0,3\n",
        {},
        "not a whole number",
    ),
    "an open quote": ('date,v\n2024-01-01,"1\n2024-01-02,2\n', {}, "quote on line 2"),
    "two tables": (
        "date,v\n2024-01-01,1\n\ndate,w\n2024-01-02,5\n2024-01-03,6\n",
        {},
        "Another table starts on line 4",
    ),
    "half years": (
        "Year,Half,v\n2023,1,1\n2023,2,2\n2024,1,3\n2024,2,4\n",
        {},
        "'Half' seems to divide",
    ),
    "an unknown form": (
        "date,v\n1st of 2024,1\n2nd of 2024,2\n",
        {},
        "set date_format",
    ),
    "PDF": (b"%PDF-1.7\n1,2\n", {}, "a PDF document"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, r"old \(xls\)"),
    "GRIB": (b"GRIB\0\0\0\x02", {}, "GRIB"),
    "NetCDF": (b"CDF\x01\0\0", {}, "NetCDF"),
    "HTML": ("<!DOCTYPE html>\n<table><td>1,2</td></table>", {}, "web page"),
    "XML": ('<?xml version="1.0"?>\n<a>1,2</a>', {}, "XML"),
    "JSON without a table": ('{"error": "no key"}', {}, "holds no table"),
    "JSON cut short": ('[{"t": "2024-01-01", "v": 1}, {"t"', {}, "not valid JSON"),
    "Parquet cut short": (b"PAR1\x15\x04\x15", {}, "Parquet file is damaged"),
}


@pytest.mark.parametrize(("text", "count", "label"), TIMES.values(), ids=TIMES)
def test_times(read, text, count, label):
    assert end_of(read(text)) == (count, label, {"v": 2})


@pytest.mark.parametrize("name", TABLES)
def test_tables(read, name):
    text, *expected = TABLES[name]
    assert end_of(read(text)) == tuple(expected)


@pytest.mark.parametrize("name", [*TIMES, *TABLES])
def test_a_description_reads_its_own_file_alike(read, save, name):
    text = (TIMES | TABLES)[name][0]
    with warnings.catch_warnings(action="ignore"):
        description = describe_file(save(text))
    assert_frame_equal(read(text, like=description), read(text))


@pytest.mark.parametrize(
    ("content", "options", "message"), REFUSED.values(), ids=REFUSED
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_a_zip_archive_is_named(read):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("yields.csv", "year,v\n2020,1\n")
    with pytest.raises(ValueError, match=r"zip archive of 'yields\.csv'"):
        read(data.getvalue())


@pytest.mark.parametrize(
    ("day", "numbers"),
    [
        ("2023-10-29", range(1, 26)),
        ("2023-10-29", [1, 2, 3, *range(3, 25)]),
        ("2023-10-29", [0, 1, 2, *range(2, 24)]),
        ("2023-03-26", range(1, 24)),
        ("2023-03-26", [1, 2, *range(4, 25)]),
    ],
)
def test_numbered_hours_through_a_clock_change(read, day, numbers):
    before = pd.Timestamp(day) - pd.Timedelta(days=1)
    text = hours(before.date(), range(numbers[0], numbers[0] + 24)) + hours(
        day, numbers
    )
    frame = read("date,hour,v\n" + text, tz="Europe/Madrid")
    times = pd.date_range(
        before, periods=24 + len(numbers), freq="h", tz="Europe/Madrid"
    )
    assert frame.index.equals(times)
    assert frame["v"].tolist() == [*range(24), *range(len(numbers))]


def test_25_hours_across(read):
    text = f"date,{run(1, 25)}\n2023-10-28,{run(1, 24)},\n2023-10-29,{run(25, 49)}\n"
    frame = read(text, tz="Europe/Madrid")
    assert end_of(frame) == (49, "2023-10-29 23:00:00+01:00", {"value": 49})


def test_an_empty_row_for_the_skipped_hour(read):
    cells = ["1", "2", "", "3"]
    rows = [f"26.03.2023 0{h}:00 - 26.03.2023 0{h + 1}:00,{cells[h]}" for h in range(4)]
    assert read("\n".join(["MTU,v", *rows]), tz="CET")["v"].tolist() == [1, 2, 3]
    assert "Skipped the empty row" in read.said


@pytest.mark.parametrize("code", ["-999", "-999.0", -999])
@pytest.mark.parametrize("cell", ["-999", "-999.00", "-999,0", "-9.99e2", "-999.000"])
def test_missing_codes_match_as_numbers(read, code, cell):
    frame = read(f"year\tv\n2020\t1.5\n2021\t{cell}\n", na_values=[code])
    np.testing.assert_array_equal(frame["v"], [1.5, np.nan])


def test_missing_codes_declared_or_suspected(read):
    text = "YEAR,DOY,v\n2024,1,1.5\n2024,2,-999\n"
    assert read(POWER + text)["v"].isna().tolist() == [False, True]
    assert "-999" in read.said
    assert read(text)["v"].tolist() == [1.5, -999]
    assert "Set na_values" in read.said


@pytest.mark.parametrize("cell", ["2k", "2 M", "2 bn", "2 m", "<2"])
def test_a_scale_is_not_a_flag(read, cell):
    assert np.isnan(read(f"year,v\n2020,1\n2021,{cell}\n2022,3\n")["v"].iloc[1])
    assert repr(cell) in read.said


def test_a_remark_does_not_make_a_series(read):
    days = pd.date_range("2024", periods=12).insert(5, pd.Timestamp("2024-01-05"))
    table = pd.DataFrame({"sky": np.resize(["sun", "rain"], 13), "v": 1.5}, days)
    assert len(read(table.to_csv())) == 13
    assert "differ in 'sky'" in read.said
    assert "fill" not in read.said


def test_fill_never_averages_or_crosses_series(read):
    text = "k,year,v\nA,2000,1\nA,2002,3\nA,2003,\nB,2000,\nB,2001,10\nB,2003,30\n"
    frame = read(text, fill="interpolate")
    np.testing.assert_array_equal(frame["v"], [1, 2, 3, np.nan, np.nan, 10, 20, 30])


def test_each_series_keeps_its_own_step(read):
    steps = {"daily": "D", "monthly": "MS"}
    panel = {
        k: pd.Series(1, pd.date_range("2024", periods=40, freq=f))
        for k, f in steps.items()
    }
    text = pd.concat(panel, names=["k", "date"]).to_csv()
    assert len(read(text, region="k", fill="previous")) == 80


def test_composites_are_not_days_with_gaps(read):
    days = pd.date_range("2023-11-25", "2023-12-27", freq="8D").append(
        pd.date_range("2024", periods=3, freq="8D")
    )
    read(pd.Series(1, days).to_csv())
    assert "unevenly spaced" in read.said
    assert "fill" not in read.said


FRAME = pd.DataFrame(
    {"a": [1.125, np.nan, 3], "b": [4.0, 5, 6]},
    pd.date_range("2024-01-01", periods=3, name="date"),
)


def assert_is_frame(frame):
    assert list(frame.index.strftime("%F")) == list(FRAME.index.strftime("%F"))
    assert_frame_equal(frame.set_axis(FRAME.index), FRAME)


@pytest.mark.parametrize("dates", ["iso", "epoch"])
@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
def test_json_from_pandas(read, orient, dates):
    table = FRAME.reset_index() if orient == "records" else FRAME
    with warnings.catch_warnings(action="ignore"):
        text = table.to_json(
            orient=orient, date_format="iso" if orient == "table" else dates
        )
    assert_is_frame(read(text))


def test_json_from_services(read):
    table = FRAME.reset_index().astype({"date": str}).replace(np.nan, None)
    records, columns = table.to_dict("records"), table.to_dict("list")
    by_date = table.set_index("date").to_dict()
    for document in (
        {"count": 3, "observations": records},
        [{"page": 1}, records],
        {"units": {"a": "m"}, "hourly": columns},
        {"geometry": {"coordinates": [1, 2]}, "properties": {"parameter": by_date}},
    ):
        assert_is_frame(read(json.dumps(document, indent=1)))
    assert_is_frame(read("\n".join(map(json.dumps, records))))


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.tz_localize("Asia/Tokyo"),
        FRAME.set_axis(pd.period_range("2020", periods=3, freq="Q", name="date")),
        pd.concat({"x": FRAME, "y": FRAME}, names=["site"]),
    ],
)
def test_parquet(read, frame):
    assert_frame_equal(read(frame.to_parquet()), frame, check_freq=False)


def test_workbook_with_merged_keys_and_groups(read):
    panel = pd.concat({"x": FRAME, "y": FRAME}, names=["site"])
    pd.concat({"in": panel, "out": 2 * panel}, axis=1).to_excel(data := io.BytesIO())
    expected = {"in | a": 3, "in | b": 6, "out | a": 6, "out | b": 12}
    assert end_of(read(data.getvalue(), region="site")) == (6, "y 2024-01-03", expected)


def test_the_sheet_with_the_data(read):
    book = openpyxl.Workbook()
    for number in range(1, 5):
        book.active.append([f"Table {number}", "Prices", "Daily", number, "1/15/2024"])
    book.create_sheet("Blank")
    sheet = book.create_sheet("Table 1")
    sheet.append(["Simulated prices"])
    sheet.merge_cells("A1:C1")
    for row in [["year", "a", "b"], *([year, 1, 2] for year in range(2015, 2024))]:
        sheet.append(row)
    book.save(data := io.BytesIO())
    assert end_of(read(data.getvalue())) == (9, "2023", {"a": 1, "b": 2})
    assert "'Table 1'" in read.said


@pytest.mark.parametrize(
    ("old", "new", "label", "value"),
    [
        ("d,v\n12/30/2023,1\n12/31/2023,2\n", "d,v\n01/02/2024,3\n", "2024-01-02", 3),
        ("m,v\n2011-10,1\n2011-11,2\n", "m,v\n2011-12,3\n", "2011-12", 3),
        ("year,v\n2020,1\n2021,2\n", "2022,3\n", "2022", 3),
        ("t,v\n1,1\n2,2\n", "t,v\n3,2001\n", "3", 2001),
        ('year,v\n2020,"1,5"\n', 'year,v\n2021,"1,250"\n', "2021", 1.25),
        ("k,2020,2021,2022\nA,1,2,3\n", "k,2023\nA,4\n", "2023", 4),
        ("k,year,v\nA,2020,1\nB,2020,2\n", "k,year,v\nB,2021,3\n", "B 2021", 3),
        (
            "date,hour,v\n" + hours("2024-01-01", range(1, 25)),
            "date,hour,v\n2024-01-02,1,3\n",
            "2024-01-02",
            3,
        ),
        (
            "d,v\n2024-03-08 00:00-05:00,1\n2024-03-09 00:00-05:00,2\n",
            "d,v\n2024-03-11 00:00-04:00,3\n",
            "2024-03-11 00:00:00-05:00",
            3,
        ),
    ],
)
def test_one_new_row_is_read_like_the_old_file(read, save, old, new, label, value):
    with warnings.catch_warnings(action="ignore"):
        description = describe_file(save(old))
    count, last, values = end_of(read(new, like=description))
    assert (count, last, list(values.values())) == (1, label, [value])


def test_a_new_file_that_contradicts_the_old_is_refused(read, save):
    description = describe_file(save("year\tv\n2020\t1,5\n2021\t2\n"))
    with pytest.raises(ValueError, match="Set decimal"):
        read("year\tv\n2022\t1.5\n2023\t1.250\n", like=description)
