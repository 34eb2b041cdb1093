import datetime

import pytest

import hhme
from scenario_texts import small, write

RUN = {"days": 30, "start_date": datetime.date(2020, 12, 1)}
DATES = [datetime.date(2020, 12, 1), datetime.date(2020, 12, 11)]


def read(folder, text, **keys):
    write(folder, text, "i.csv")
    return small(folder, imports={"file": "i.csv", **keys}, run=RUN).projection["imports"]


@pytest.mark.parametrize(
    ("text", "keys", "days"),
    [
        ("day,children,adults\n0,1e-4,2e-4\n10,0,3e-4\n", {}, [0, 10]),
        ("day,children,adults,note\n0,1e-4,2e-4,open\n10,0,3e-4,\n", {}, [0, 10]),
        ("0,1e-4,2e-4\n10,0,3e-4\n", {}, [0, 10]),
        ("Adults,Day,Children\n3e-4,10,0\n2e-4,0,1e-4\n", {}, [0, 10]),
        (",day,children,adults\n0,0,1e-4,2e-4\n1,10,0,3e-4\n", {}, [0, 10]),
        ("\ufeffday;children;adults\r\n0;0,0001;0,0002\r\n10;0;0,0003\r\n", {}, [0, 10]),
        ("date,children,adults\n2020-12-01,1e-4,2e-4\n2020/12/11 00:00,0,3e-4\n", {}, DATES),
        ("01/12/2020,1e-4,2e-4\n11/12/2020,0,3e-4\n", {"date_format": "%d/%m/%Y"}, DATES),
    ],
)
def test_forms_of_one_series(tmp_path, text, keys, days):
    assert read(tmp_path, text, **keys) == hhme.ImportSeries(days, [(1e-4, 2e-4), (0, 3e-4)])


def test_a_day_and_a_rate_are_not_one_number_with_a_decimal_comma(tmp_path):
    assert read(tmp_path, "day,rate\n0,1e-4\n5,2e-4\n") == hhme.ImportSeries([0, 5], [1e-4, 2e-4])


def test_a_workbook_with_dates(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["date", "rate"], [DATES[0], 1e-4], [DATES[1], 0]):
        book.active.append(row)
    book.save(tmp_path / "i.xlsx")
    scenario = small(tmp_path, imports={"file": "i.xlsx"}, run=RUN)
    assert scenario.projection["imports"] == hhme.ImportSeries(DATES, [1e-4, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,rate\n01/12/2020,1e-4\n", "line 2, column 1 .* give date_format"),
        ("date,rate\n44166,1e-4\n", "44166 is not a date"),
        ("day,rate\n0,1e-4\n0,2e-4\n", "line 3, .* also on line 2"),
        ("day,rate\n0,1e-4\n1,-1\n", "line 3, column 2"),
        ("day,rate\n0,1e-4\n1,\n2,0\n", "line 3, column 2 .* empty"),
        ("day,cases\n0,0\n1,25\n", "line 3, .* is it a count"),
        ("day,adults\n0,1e-4\n", "one for each of children, adults"),
        ("day,old,young\n0,1e-4,0\n", "one for each of children, adults"),
    ],
)
def test_doubtful_files_are_refused(tmp_path, text, message):
    with pytest.raises(hhme.InputError, match=rf"\[imports\] file: .*i\.csv.*{message}"):
        read(tmp_path, text)
