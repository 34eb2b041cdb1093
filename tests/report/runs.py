"""Small scenarios, and exact comparison of what they give."""

import csv
import dataclasses
import datetime
from collections.abc import Mapping

import numpy as np

import hhme

CLASSES = ("=SUM(A1:A9)", "_$\\frac$ <b>é老")
NAME = '</title><script>document.title="run"</script> & $x_{$'


def small_scenario(**values):
    tables = {
        "format": 1,
        "name": "small",
        "population": {"name": "england-wales-2011", "max_size": 3},
        "mixing": {"name": "uk"},
        "disease": {"preset": "seir"},
        "transmission": {"sitp": [0.35, 0.27], "doubling_time": 3},
        "start": {"prevalence": 1e-3},
        "run": {"days": 120},
        "controls": [{"start": 10, "end": 30, "between": 0.5}],
    }
    return hhme.Scenario.from_dict(tables).with_values(values)


def awkward_scenario(folder):
    """With dates, an input file, and names that mean something to a spreadsheet, page or plot."""
    with (folder / "homes.csv").open("w", newline="", encoding="utf-8") as file:
        rows = [[*CLASSES, "households"], [0, 1, 31], [0, 2, 33], [1, 1, 7], [1, 2, 13]]
        csv.writer(file).writerows(rows)
    tables = {
        "format": 1,
        "name": NAME,
        "population": {"file": "homes.csv"},
        "mixing": {"home": [[1.8, 1.5], [0.9, 1.1]], "outside": [[5, 2.7], [0.9, 6.5]]},
        "disease": {
            "compartments": ["S", "_E", "@I/$^$", "R"],
            "infection": {"from": "S", "to": "_E"},
            "flows": [
                {"from": "_E", "to": "@I/$^$", "mean_days": 2},
                {"from": "@I/$^$", "to": "R", "mean_days": 4},
            ],
            "infectivity": {"@I/$^$": 1},
        },
        "transmission": {"sitp": [0.35, 0.27], "doubling_time": 4},
        "start": {"prevalence": 1e-3},
        "run": {
            "days": 40,
            "start_date": datetime.date(2020, 12, 1),
            "observe": ["households_with_a_case"],
        },
        "controls": [
            {"start": datetime.date(2020, 12, 11), "end": 25, "between": 0.4},
            {"within": 0.9},
        ],
    }
    return hhme.Scenario.from_dict(tables, folder)


def assert_same(a, b, place="result"):
    """Equal to the last bit, in the same order."""
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b), place
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name), f"{place}.{field.name}")
    elif isinstance(a, Mapping):
        assert list(a) == list(b), place
        for key in a:
            assert_same(a[key], b[key], f"{place}[{key!r}]")
    elif isinstance(a, np.ndarray):
        np.testing.assert_array_equal(a, b, err_msg=place, strict=True)
    else:
        assert a == b, place
        assert isinstance(a, type(b)), place


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
