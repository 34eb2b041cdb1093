import datetime
import re

import pytest

import hhme
from likelihood.by_person import make_model, two_class_model

CLASSES = ("child", "adult")
KINDS = {
    "sizes": ("size,infected,households", hhme.FinalSizes, {}),
    "people": ("household,age,infected,index", hhme.PersonOutcomes, {}),
    "tests": ("household,person,age,index,day,result", hhme.RepeatedTests, {"positive_in": "I"}),
}
INDEX = {"index_in": "I"}


@pytest.fixture
def read(tmp_path):
    def read(kind, rows, header=None, **options):
        usual, build, needed = KINDS[kind]
        path = tmp_path / "study.csv"
        path.write_text("\n".join([header or usual, *rows.split()]) + "\n")
        classes = {} if kind == "sizes" else {"classes": CLASSES, "ages": [0, 16]}
        return build(path, **(classes | needed | options))

    return read


@pytest.mark.parametrize(
    ("kind", "rows", "options", "message"),
    [
        ("sizes", "2,1,5 2,3,1", {}, "line 3: more people are infected than"),
        ("sizes", "2,1,5 0,0,1", {}, "line 3: a household needs at least one"),
        ("sizes", "2,1,5 2,1.5,1", {}, "line 3, column 2 (infected): 1.5 is not a count"),
        ("sizes", "2,1,5 2,1,-1", {}, "line 3, column 3 (households): -1 is not"),
        ("sizes", "2,1,5 2,0,1", {"index_cases": 1}, "line 3: fewer are infected than the 1"),
        ("sizes", "2,1,5 2,0,1", {"at_least_one": True}, "line 3: nobody is infected"),
        ("sizes", "2,1,5 5000,1,1", {}, "line 3: a household of 5,000 people"),
        ("sizes", "2,1,5", {"size_column": "n"}, "size_column: unknown column 'n'"),
        ("sizes", "2,1,5", {"select": {"size": 3}}, "select: unknown size '3'"),
        ("sizes", "2,1,5", {"max_size": 1}, "no households up to max_size"),
        ("people", "1,30,1,1 1,4,2,0", {}, "line 3, column 3 (infected): '2' is not 1, 0 or empty"),
        ("people", "1,30,1,0 1,4,0,1", {}, "line 3: an index case must be infected"),
        ("people", "1,30,1,0 1,10-19,0,0", {}, "line 3, column 2 (age): the ages 10-19 are partly"),
        ("people", "1,30,1,0 1,-1,0,0", {}, "line 3, column 2 (age): '-1' is not an age"),
        ("people", "1,30,1,0 1,NA,0,0", {}, "line 3, column 2 (age): the age is missing"),
        ("people", "1,30,1,0 2,4,,0", {"at_least_one": True}, "line 3: nobody here is infected"),
        ("people", "1,30,1,0", {"ages": None}, "it has ages, so give ages"),
        ("tests", "1,1,30,0,1,0 1,1,3,0,2,0", {}, "line 3: this person has another class"),
        ("tests", "1,1,30,1,1,0 1,1,30,0,2,0", INDEX, "line 3: this person has another index"),
        ("tests", "1,1,30,0,1,0 1,2,30,1,2,0", {}, "line 3, column 4 (index): an index case needs"),
        ("tests", "1,1,30,0,1,0", INDEX, "no column index marks an index case"),
        ("tests", "1,1,30,0,1,0 1,1,30,0,-2,0", {}, "line 3, column 5 (day): -2 is not"),
        ("tests", "1,1,30,0,1,0 1,1,30,0,,0", {}, "line 3, column 5 (day): the cell is empty"),
        ("tests", "1,1,30,0,2020-03-01,0", {}, "line 2, column 5 (day): the date 2020-03-01 needs"),
        ("tests", "1,1,30,0,2020-03-01,0", {"start_date": "2020-03-02"}, "is before day 0"),
        ("tests", "1,1,30,0,1,1 2,1,30,0,1,0", {"at_least_one": True}, "line 3: no result here"),
    ],
)
def test_faulty_rows_are_named(read, kind, rows, options, message):
    with pytest.raises(hhme.InputError, match=rf"study\.csv.*{re.escape(message)}"):
        read(kind, rows, **options)


@pytest.mark.parametrize(
    ("kind", "rows", "options"),
    [
        ("sizes", "2,0,5 2,1,1", {"of_class": "adult"}),
        ("people", "1,30,1,1 2,4,1,0", {}),
        ("tests", "1,1,30,1,1,1 2,1,30,1,1,0 2,1,30,1,2,1", INDEX),
    ],
)
def test_data_that_the_model_gives_no_chance_are_named(read, kind, rows, options):
    data, model = read(kind, rows, **options), two_class_model("staged")
    assert data.log_likelihood(model) == float("-inf")
    with pytest.raises(
        hhme.InputError, match=r"study\.csv, line 3: the model gives this no chance\."
    ):
        data.check(model)


def test_a_household_too_large_to_solve_is_named_and_can_be_left_out(read):
    rows = "1,1,30,0,1,0 " + " ".join(f"2,{i},30,0,{i + 1},0" for i in range(44))
    model = two_class_model("staged")
    with pytest.raises(hhme.TooLargeError, match=r"study\.csv, line 3: this household of 44"):
        read("tests", rows).terms(model)
    assert read("tests", rows, max_size=10).terms(model) == pytest.approx([0])


def test_the_same_study_written_in_other_ways_has_the_same_likelihood(read):
    model, settings = (
        two_class_model("staged"),
        {"outside_force": 0.02, "sensitivity": 0.9, **INDEX},
    )
    plain = read("tests", "1,1,30,1,1,1 1,2,4,0,3,1 1,2,4,0,6,0 1,3,16,0,3,", **settings)
    dated = (
        "x,c,adult,,,NA,A,01/03/2020 x,b,Child,no,07/03/2020,negative,A,01/03/2020 "
        "y,a,adult,yes,02/03/2020,positive,B,01/03/2020 x,a,adult,yes,02/03/2020,TRUE,A,01/03/2020 "
        "x,b,child,no,04/03/2020,1,A,01/03/2020"
    )
    options = {"household_column": "home", "result_column": "PCR", "select": {"arm": "a"}}
    options |= {"header": "home,Person,class,index,date,pcr,arm,onset", "date_format": "%d/%m/%Y"}
    banded = "1,1,25-34,1,1,1 1,2,0.5,0,3,1 1,2,0.5,0,6,0 1,3,65+,0,,"
    for other in (
        read("tests", dated, start_date=datetime.date(2020, 3, 1), **options, **settings),
        read("tests", dated, start_column="onset", **options, **settings),
        read("tests", banded, **settings),
    ):
        assert other.log_likelihood(model) == pytest.approx(plain.log_likelihood(model), abs=1e-13)


def test_options_and_classes_that_do_not_fit_are_refused(read):
    with pytest.raises(hhme.InputError, match="did you mean 'size_column'"):
        read("sizes", "2,1,5", size_colum="n")
    with pytest.raises(hhme.InputError, match="escape must be at most 1"):
        read("sizes", "2,1,5").replace(escape=1.1)
    with pytest.raises(hhme.InputError, match="unknown adjustable key 'index_cases'"):
        read("sizes", "2,1,5").replace(index_cases=1)
    with pytest.raises(hhme.InputError, match="was read for child, adult, but the model's classes"):
        read("people", "1,30,1,1").terms(make_model(hhme.sir(), CLASSES[::-1], beta_int=0.1))
