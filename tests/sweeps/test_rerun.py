"""Whatever is saved reruns to the same numbers, with every file that any point reads."""

import dataclasses
import enum
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import ClassVar

import numpy as np
import pydantic
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hhme
from hhme.report.storage.saving import write_source
from scenario_texts import plugin

pytestmark = pytest.mark.filterwarnings("ignore::hhme.HhmeWarning")

STORED = Path(__file__).parent / "stored"
BASE = {
    "format": 1,
    "population": {"sizes": [30, 35, 15]},
    "disease": {"preset": "seir"},
    "transmission": {"beta_int": 0.1, "beta_ext": 0.15},
    "start": {"prevalence": 1e-3},
    "run": {"days": 20},
}
FILES = {
    "a/x.txt": "0.3",
    "b/x.txt": "0.6",
    "Y y.txt": "0.9",
    "a/rates.csv": "day,rate\n0,1e-4\n",
    "b/rates.csv": "day,rate\n0,1e-3\n",
    "a/homes.csv": "size,households\n1,5\n2,4\n",
    "b/homes.csv": "size,households\n1,1\n3,4\n",
}


class Leaf(hhme.Settings):
    source: Path = pydantic.Field(alias="from")
    label: str = ""


@dataclasses.dataclass(frozen=True)
class Record:
    file: Path


class Nested(hhme.Settings):
    FILE_KEYS: ClassVar = ("texts",)

    leaf: Leaf | None = None
    leaves: list[Leaf] = pydantic.Field(default_factory=list)
    by_name: dict[str, tuple[Path, ...]] = pydantic.Field(default_factory=dict)
    members: frozenset[Path] = frozenset()
    weights: dict[Path, float] = pydantic.Field(default_factory=dict)
    record: Record | None = None
    texts: dict[str, str | float] = pydantic.Field(default_factory=dict)


def nested_control(given):
    leaves = [*given.leaves, *filter(None, [given.leaf])]
    files = [*(leaf.source for leaf in leaves), *given.members, *given.weights]
    files += [file for group in given.by_name.values() for file in group]
    files += [given.record.file] if given.record else []
    files += [Path(text) for text in given.texts.values() if isinstance(text, str)]
    factors = sorted(float(file.read_text()) for file in files)
    labels = sum(len(leaf.label) for leaf in leaves)
    return hhme.Control(start=2, between=float(np.prod(factors)), within=1 + labels / 10)


class Derived(hhme.Settings):
    """With a default that depends on another key, and a value that validation changes."""

    start: float = 2
    end: float | None = None
    percent: float = 0.5

    @pydantic.model_validator(mode="before")
    @classmethod
    def _lasts_five_days(cls, given):
        return {"end": given.get("start", 2) + 5, **given}

    @pydantic.field_validator("percent")
    @classmethod
    def _as_share(cls, percent):
        return percent / 100


class Defaulted(hhme.Settings):
    file: Path = Path("Y y.txt")
    start: float = 1


class Pace(enum.Enum):
    SLOW = 9


def odd(pace=Pace.SLOW, stages=2, susceptibility=0.5):
    return hhme.sir(infectious_days=pace.value * stages, susceptibility=susceptibility**2)


@pytest.fixture(scope="module", autouse=True)
def tables():
    derived = hhme.Table(
        Derived, lambda s: hhme.Control(start=s.start, end=s.end, between=s.percent)
    )
    defaulted = hhme.Table(
        Defaulted, lambda s: hhme.Control(start=s.start, between=float(s.file.read_text()))
    )
    offered = {"nested": hhme.Table(Nested, nested_control, many=True), "derived": derived}
    with plugin(tables=offered | {"defaulted": defaulted}, presets={"odd": odd}):
        yield


def with_files(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def forms(file):
    """Each way in which the [[nested]] table can name a file."""
    return [
        {"leaf": {"from": file, "label": file}},
        {"leaves": [{"source": "Y y.txt"}, {"source": file}]},
        {"by_name": {"a.b": ["Y y.txt", file]}},
        {"members": [file, "Y y.txt"]},
        {"weights": {file: 1.0}},
        {"record": {"file": file}},
        {"texts": {"school": file, "work": 1.0}},
    ]


LONG = [{"from": "I", "to": "R", "mean_days": 3}, {"from": "E", "to": "I", "mean_days": 2.5}]
# Tables for the scenario, and swept keys that go with them.
CASES = [
    ({}, {"imports.file": ["a/rates.csv", "b/rates.csv"]}),
    ({}, {"imports": [{"rate": 0.0}, {"file": "b/rates.csv"}]}),
    ({"imports": {"file": "a/rates.csv"}}, {"imports.file": ["b\\rates.csv", "./a/rates.csv"]}),
    ({}, {"population": [{"file": "a/homes.csv"}, {"file": "b/homes.csv"}]}),
    (
        {"population": {"file": "a/homes.csv"}},
        {"population.max_size": [0, 3], "population.file": ["b/homes.csv"]},
    ),
    ({}, {"disease.preset": ["sepir", "sir"]}),
    ({"disease": {"preset": "odd"}}, {"run.days": [9, 10]}),
    (
        {},
        {
            "disease": [{"preset": "seir", "flows": LONG, "latent_days": 2}, {"preset": "sir"}],
            "disease.susceptibility": [0.5, 1],
        },
    ),
    ({"derived": {"percent": 40}}, {"derived.start": [1, 9]}),
    ({"derived": {"percent": 40}}, {"transmission.r_star": [2, 3]}),
    ({"defaulted": {}}, {"defaulted.start": [3, 4]}),
    ({}, {"defaulted": [{}, {"file": "a/x.txt"}]}),
    ({"nested": forms("a/x.txt")}, {"nested.0.leaf.from": ["b/x.txt", "Y y.txt"]}),
    ({"nested": forms("a/x.txt")}, {"nested.1.leaves.1.source": ["b/x.txt", "Y y.txt"]}),
    ({"nested": forms("a/x.txt")}, {"nested.3.members.0": ["b/x.txt", "a/x.txt"]}),
    ({"nested": [{}]}, {"nested.0": forms("b/x.txt")}),
    ({"nested": []}, {"nested": [forms("a/x.txt"), forms("b/x.txt")]}),
]


def assert_reruns(cases):
    """Saved in a new folder, with the original files gone, as a sweep and as a single run."""
    document = BASE | {name: table for tables, _ in cases for name, table in tables.items()}
    axes = {key: values for _, swept in cases for key, values in swept.items()}
    with tempfile.TemporaryDirectory() as name:
        own, saved = with_files(Path(name) / "own"), Path(name) / "saved"
        scenario = hhme.Scenario.from_dict(document | {"sweep": axes}, own)
        first, single = hhme.sweep(scenario, workers=1), scenario.run()
        saved.mkdir()
        write_source(single.source, saved)
        shutil.rmtree(own)
        loaded = hhme.Scenario.load(saved)
        again = hhme.sweep(loaded, workers=1)
        np.testing.assert_equal(loaded.run().summary(), single.summary())
    assert first.source == single.source == again.source
    assert (list(again.axes), list(again.errors)) == (list(axes), list(first.errors))
    np.testing.assert_equal(dict(again.quantities), dict(first.quantities))
    return first


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case[1]))
def test_each_kind_of_sweep_reruns(case):
    sweep = assert_reruns([case])
    assert len(sweep.errors) == ("population.max_size" in case[1])
    assert len(set(sweep.quantities["cumulative_infections",])) > 1


@settings(max_examples=12)
@given(
    st.lists(
        st.sampled_from([case for case in CASES if "nested.0" not in case[1]]),
        min_size=2,
        max_size=3,
        unique_by=(lambda case: next(iter(case[1])).split(".")[0], lambda c: str([*c[0]] or c)),
    )
)
def test_any_saved_run_or_sweep_reruns(cases):
    assert_reruns(cases)


def stop(share):
    if share > 0:
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("tables", "axes", "file", "text"),
    [
        (*CASES[0], "b/rates.csv", "day,rate\n0,2e-3\n"),
        (*CASES[1], "b/rates.csv", "day,rate\n0,2e-3\n"),
        (*CASES[3], "b/homes.csv", "size,households\n2,1\n"),
        (
            {"population": {"file": "a/homes.csv"}},
            {"population.file": ["a/homes.csv"]},
            "a/homes.csv",
            FILES["b/homes.csv"],
        ),
        *(({}, {"nested": [[{}], [form]]}, "b/x.txt", "0.1") for form in forms("b/x.txt")),
    ],
)
def test_a_change_in_any_file_is_noticed(tmp_path, tables, axes, file, text):
    scenario = hhme.Scenario.from_dict(BASE | tables | {"sweep": axes}, with_files(tmp_path))
    with pytest.raises(KeyboardInterrupt):
        hhme.sweep(scenario, out=tmp_path / "out", workers=1, progress=stop)
    (tmp_path / file).write_text(text)
    with pytest.raises(hhme.InputError, match="input files"):
        hhme.sweep(scenario, out=tmp_path / "out")


def test_a_file_that_changes_during_the_sweep_fails_its_points(tmp_path):
    scenario = hhme.Scenario.from_dict(BASE, with_files(tmp_path))

    def edit(share):
        (tmp_path / "b/rates.csv").write_text("day,rate\n0,0\n")

    sweep = hhme.sweep(scenario, CASES[0][1], workers=1, progress=edit)
    assert sweep.errors == {1: "b/rates.csv has changed since the sweep began"}
    assert FILES["b/rates.csv"].encode() in sweep.source.inputs.values()


@pytest.mark.parametrize(
    ("tables", "values", "file", "text"),
    [
        ({"nested": forms("a/x.txt")[:1]}, {"run.days": 9}, "a/x.txt", "0.1"),
        (CASES[2][0], {"run.start_date": "2020-01-01"}, "a/rates.csv", "day,rate\n0,0\n"),
    ],
)
def test_a_copy_saves_the_file_that_it_used(tmp_path, tables, values, file, text):
    scenario = hhme.Scenario.from_dict(BASE | tables, with_files(tmp_path))
    (tmp_path / file).write_text(text)
    assert list(scenario.with_values(values).resolved()[1].values()) == [text.encode()]


def test_the_reported_cases(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    (tmp_path / "high.csv").write_text("day,rate\n0,1e-3\n")
    files = hhme.sweep(tmp_path / "files.toml", {"imports.file": ["high.csv"]})
    assert files.quantities["cumulative_infections",][0] == pytest.approx(0.3298, abs=1e-4)
    hhme.sweep(tmp_path / "presets.toml", out=tmp_path / "out", workers=1)
    presets = hhme.sweep(tmp_path / "out", workers=1)
    assert presets.quantities["cumulative_infections",][2] == pytest.approx(0.5735, abs=1e-4)
    assert not presets.errors


def test_the_order_of_merged_classes_is_part_of_the_fingerprint(tmp_path):
    def merged(*names):
        population = {"name": "england-wales-2011", "max_size": 2}
        population["merge"] = {name: [{"x": "children", "y": "adults"}[name]] for name in names}
        return hhme.Scenario.from_dict(BASE | {"population": population})

    with pytest.raises(KeyboardInterrupt):
        hhme.sweep(merged("x", "y"), {"run.days": [5, 6]}, out=tmp_path, workers=1, progress=stop)
    with pytest.raises(hhme.InputError, match="another scenario"):
        hhme.sweep(merged("y", "x"), {"run.days": [5, 6]}, out=tmp_path)


def test_swept_values_that_cannot_count_are_pointed_out():
    with pytest.raises(hhme.InputError, match="None cannot be swept"):
        hhme.Scenario.from_dict(BASE | {"sweep": {"imports": [None, {"rate": 0.1}]}})
    with warnings.catch_warnings():
        warnings.simplefilter("error", hhme.HhmeWarning)
        with pytest.raises(hhme.HhmeWarning, match=r"replaces run\.days"):
            hhme.Scenario.from_dict(BASE | {"sweep": {"run.days": [1], "run": [{"days": 2}]}})
