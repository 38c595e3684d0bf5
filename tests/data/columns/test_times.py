"""A time is read rightly or refused, whatever its spelling and the order of the rows."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.columns.time_labels import seconds_of_labels

DAYS = pd.date_range("2021-01-01", periods=400)
HOURS = pd.date_range("2021-03-10", periods=400, freq="h")
MONTHS = pd.date_range("2001-01-01", periods=140, freq="MS")


def blocks(cells):
    """Each row's time block, from the earliest."""
    frame = pd.DataFrame({"t": cells, "a": np.arange(len(cells)) % 2, "b": np.arange(len(cells)) % 3})
    (keys,) = rt.count(frame, time="t")._record.kept.total(lambda found: [x.clusters for x in found], list.__add__)
    return np.unique(keys, return_inverse=True)[1].tolist()


FORMS = [
    *((DAYS, x) for x in ["%y-%m-%d", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%Y", "%a %d/%m/%Y", "%d-%b-%y"]),
    *((DAYS, x) for x in ["%d%m%Y", "%m%d%Y", "%Y%m%d", "%d%m%y", "%y%m%d", "%m%d%y", "%d%b%Y", "%G-W%V-%u"]),
    *((DAYS, x) for x in ["%A, %B %d, %Y", "%Y年%m月%d日", "%y %b %d", "%d/%m/%Y (%a)"]),
    *((HOURS, x) for x in ["%H:%M %d/%m/%Y", "%m/%d/%y %I:%M %p", "%Y-%m-%d %H:%M:%S EST", "%a %b %d %H:%M:%S %Y"]),
    *((HOURS, x) for x in ["%Y%m%dT%H%M", "%b %d, %Y at %I%p", "%Y-%m-%d %H", "%d/%m/%Y %H:%M:%S +0100", "%Y%m%d%H"]),
    *((HOURS, x) for x in ["%H:%M %d-%m-%y", "%a %b %d %H:%M:%S UTC %Y", "%d %b %Y %H:%M GMT"]),
    *((MONTHS, x) for x in ["%b-%y", "%B %Y", "%m/%Y", "%Y-%m", "%Y%m", "%m%Y", "%m.%Y", "%d/%m/%y", "%y-%m-%d"]),
]


@pytest.mark.parametrize(("moments", "form"), FORMS, ids=[form for _, form in FORMS])
def test_rows_in_order_are_read_rightly_and_shuffled_ones_rightly_or_not_at_all(moments, form):
    assert blocks(moments.strftime(form)) == blocks(moments)
    assert blocks(moments[::-1].strftime(form)) == blocks(moments[::-1])
    shuffled = moments[np.random.default_rng(0).permutation(len(moments))]
    try:
        found = blocks(shuffled.strftime(form))
    except rt.InputError as error:
        assert "%y" in form and "different orders" in str(error)
    else:
        assert found == blocks(shuffled)


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%d%m%Y"])
def test_days_that_were_sorted_as_text_or_shuffled_are_not_misread(form):
    shuffled = DAYS[np.random.default_rng(1).permutation(len(DAYS))]
    assert blocks(shuffled.strftime(form)) == blocks(shuffled)
    as_text = DAYS[DAYS.strftime(form).argsort()]
    try:
        found = blocks(as_text.strftime(form))
    except rt.InputError as error:
        assert "different orders" in str(error)
    else:
        assert found == blocks(as_text)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_where_day_and_month_both_fit_the_rows_order_decides_or_nothing_does(form):
    early = DAYS[(DAYS.day <= 12) & (DAYS.year == 2021)]
    assert blocks(early.strftime(form)) == blocks(early)
    with pytest.raises(rt.InputError, match="the month or the day first"):
        blocks(np.random.default_rng(0).permutation(early.strftime(form)))


def test_dates_in_two_orders_are_refused():
    with pytest.raises(rt.InputError, match="in different orders"):
        blocks([*DAYS[:200].strftime("%d/%m/%Y"), *DAYS[200:].strftime("%m/%d/%Y")])


@pytest.mark.parametrize("freq", ["W", "Q", "M", "Y", "D"])
def test_the_periods_of_pandas(freq):
    assert blocks(pd.period_range("1990-01-04", periods=200, freq=freq)) == blocks(range(200))


@pytest.mark.parametrize("first", [10101, 44197, 101001, 1_600_000_000])
def test_a_counter_that_spells_dates_stays_a_counter(first):
    order = np.random.default_rng(0).permutation(60)
    assert blocks(first + order) == blocks(order)


def test_far_dates_and_zones_against_numpy():
    labels = [
        "9999-12-31",
        "0001-01-01",
        "1500-06-01",
        "5th of May 1066",
        "1 Jan 2021 7:30 pm EST",
        "1/1/21 9:00 +0530",
    ]
    moments = ["9999-12-31", "0001-01-01", "1500-06-01", "1066-05-05", "2021-01-02T00:30", "2021-01-01T03:30"]
    assert seconds_of_labels(labels)[2].tolist() == np.array(moments, "datetime64[s]").astype(float).tolist()


@pytest.mark.parametrize("label", ["october", "Jan", "T1", "1st", "now", "31/02/2021", "25:61", "", "²", "1" * 5000])
def test_what_is_no_time_is_not_a_number(label):
    assert np.isnan(seconds_of_labels([label])).all()
