import datetime

import pytest

import hhme
from hhme import check


def test_good_values_come_back_in_plain_types():
    assert repr(check.number(1, "share", 0, 1)) == "1.0"
    assert repr(check.whole_number(3.0, "runs")) == "3"
    assert check.whole_number(2**63 + 1, "seed") == 2**63 + 1
    assert check.day("2020-12-25", "start") == datetime.date(2020, 12, 25)
    assert check.name("base", "analysis", {"base": 1}) == "base"
    assert check.class_name("ADULTS", ["Children", "Adults"]) == "Adults"
    assert check.class_name("a", ["A", "a"]) == "a"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: check.number(True, "share"), "share must be a number"),
        (lambda: check.whole_number(10**7 + 1, "runs", 1, 10**7), "10000000, not 10000001"),
        (lambda: check.day("Christmas", "start"), "start: 'Christmas' is not a date"),
        (lambda: check.name("Base", "analysis", ["base"]), "did you mean 'base'"),
        (lambda: check.name(["base"], "analysis", {"base": 1}), "unknown analysis"),
        (lambda: check.class_name("old", ["Old", "OLD"]), "could be 'Old' or 'OLD'"),
        (lambda: check.class_name(1, ["1"]), "unknown class 1"),
        (lambda: check.memory(10**15, "mine"), "mine has 1,000,000,000,000,000 states"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(hhme.InputError, match=cause):
        call()


def test_outputs_must_be_writable_and_distinct(tmp_path):
    table, source = tmp_path / "a.csv", tmp_path / "in.csv"
    check.outputs(table, None, plot=tmp_path / "a.PNG", inputs=[source, None])
    for files, plot, cause in [
        ([table, table], None, "named twice"),
        ([source], None, "named twice"),
        ([tmp_path], None, "plain file"),
        ([tmp_path / "absent/a.csv"], None, "can be written to"),
        ([], table, "must end in"),
    ]:
        with pytest.raises(hhme.InputError, match=cause):
            check.outputs(*files, plot=plot, inputs=[source])
    assert not list(tmp_path.iterdir())


def test_quick_work_shows_no_progress(capsys):
    with hhme.progress_bar("Counting") as progress:
        progress(0.5)
    assert capsys.readouterr() == ("", "")
