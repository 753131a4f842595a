import datetime

import pandas as pd
import pytest

from fsa_py import InputError
from fsa_py.io.tables.dates import date_order, is_date, parse_dates


def days(*values, **options):
    return parse_dates(values, **options).astype("M8[D]").astype(str).tolist()


@pytest.mark.parametrize(
    "text",
    [
        *("2020-03-28", "2020/3/28", "2020.03.28", "20200328", "X2020.03.28", "28/3/2020"),
        *("3/28/20", "28.03.2020", "28-Mar-20", "28MAR2020", "March 28, 2020", "Mar. 28th 2020"),
        *("Sat, 28 Mar 2020", "28th of March 2020", "2020-03-28T23:30:00-07:00", " 28 mar  2020 "),
        *("3/28/2020 11:30 PM", "2020-03-28 00:00:00 UTC", "2020-03-28T10:00:00.123Z"),
        *(datetime.date(2020, 3, 28), pd.Timestamp("2020-03-28 10:00")),
    ],
)
def test_spellings(text):
    assert days(text) == ["2020-03-28"]


@pytest.mark.parametrize(
    "text", ["", "1998", "y1998", "1.5", "31/2/2020", "13/13/20", "May", 43918]
)
def test_not_dates(text):
    assert not is_date(text)


def test_open_order_is_asked_and_answered():
    with pytest.raises(InputError, match=r"1 February 2020 or 2 January 2020.*dayfirst=True"):
        days("1/2/2020")
    assert days("1/2/2020", dayfirst=True) == ["2020-02-01"]
    assert days("1/2/2020", dayfirst=False) == ["2020-01-02"]


def test_one_date_settles_only_its_own_style():
    assert days("1/2/20", "1/13/20") == ["2020-01-02", "2020-01-13"]
    with pytest.raises(InputError, match=r"'01\.02\.2020' could be"):
        days("01.02.2020", "1/13/20")
    assert days("01.02.2020", "1/13/20", dayfirst=True) == ["2020-02-01", "2020-01-13"]


def test_contradictions_are_refused():
    with pytest.raises(InputError, match="'13/1/20' has the day first and '1/13/20' the month"):
        days("13/1/20", "1/13/20")
    with pytest.raises(InputError, match="does not fit dayfirst=True"):
        days("1/13/20", dayfirst=True)


def test_order_is_asked_only_if_the_readings_disagree():
    assert date_order(["10/1/20", "9/1/20"]) == [1, 0]
    with pytest.raises(InputError, match="dayfirst"):
        date_order(["1/2/20", "2/1/20"])
    assert date_order(["1/2/20", "2/1/20"], dayfirst=True) == [1, 0]


def test_dates_without_a_year():
    assert date_order(["1-Apr", "28-Mar", "29-Feb"]) == [2, 1, 0]
    with pytest.raises(InputError, match="across New Year"):
        date_order(["28-Dec", "3-Jan"])
    with pytest.raises(InputError, match="has no year, though others have"):
        date_order(["28-Dec", "2020-01-03"])


def test_a_spreadsheets_month_and_year_is_not_taken_for_a_day():
    with pytest.raises(InputError, match="1 September 2019 or 19 September"):
        date_order(["Sep-19", "Mar-20"])
