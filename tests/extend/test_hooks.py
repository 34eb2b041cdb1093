import datetime
import enum
import json
from pathlib import Path
from types import SimpleNamespace

import pydantic
import pytest

import hhme
from hhme.extend.builtin import RESERVED
from hhme.extend.registry import registry
from hhme.scenario.places import TOP_KEYS
from hhme.scenario.table_schemas import SCHEMAS
from scenario_texts import SMALL, command, plugin, small, write


class Strength(hhme.Settings):
    strength: float = 0.5


def lockdown(settings):
    return hhme.Control(start=5, between=settings.strength)


def test_a_preset_takes_its_arguments_as_keys():
    def slow(days, factor=2.0):
        return hhme.sir(infectious_days=days / factor)

    with plugin(presets={"slow": slow}):
        assert small(disease={"preset": "slow", "days": 8}).disease == hhme.sir(infectious_days=4)
        with pytest.raises(hhme.InputError, match="days: this key is missing"):
            small(disease={"preset": "slow"})
        with pytest.raises(hhme.InputError, match="factor: the preset 'slow' cannot take this"):
            small(disease={"preset": "slow", "days": 8, "factor": "x"})
    with pytest.raises(hhme.InputError, match="unknown preset"):
        small(disease={"preset": "slow"})


def test_a_policy_acts_after_calibration_and_the_rest_before():
    def treatment(settings, disease, classes):
        return disease.extend(flows=[hhme.Flow("I", "R", settings.strength)])

    tables = {
        "shut": hhme.Table(Strength, lockdown, many=True),
        "treat": hhme.Table(Strength, disease=treatment),
        "pairs": hhme.Table(Strength, population=lambda _, homes: homes.truncate(max_size=2)),
    }
    with plugin(tables=tables):
        shut = small(shut=[{}, {"strength": 0.4}]).run()
        treated = small(treat={"strength": 0.1}, pairs={}).run()
    assert shut.final == small(controls=[{"start": 5, "between": 0.2}]).run().final
    assert treated.population.sizes.max() == 2
    faster = hhme.seir(infectious_days=1 / (1 / 9.64 + 0.1))
    model = hhme.Model(treated.population, faster, treated.mixing)
    model = model.calibrate(sitp=[0.345, 0.274], doubling_time=5)
    assert treated.beta_ext == pytest.approx(model.beta_ext)


def test_a_path_in_a_table_is_relative_to_the_scenario_and_is_stored(tmp_path):
    class Stored(hhme.Settings):
        file: Path

    table = hhme.Table(Stored, lambda given: hhme.Control(between=float(given.file.read_text())))
    write(tmp_path, "0.25", "x.txt")
    with plugin(tables={"stored": table}):
        scenario = small(tmp_path, stored={"file": "x.txt"})
        assert scenario.policies[0].between == 0.25
        assert scenario.resolved()[1] == {"input-x.txt": b"0.25"}


@pytest.mark.parametrize("method", ["check", "change_disease", "regroupings", "measures"])
def test_a_policys_later_error_is_placed(tmp_path, method):
    def refuse(self, *arguments):
        raise hhme.InputError("not like this")

    policy = type("Fussy", (hhme.Policy,), {method: refuse})
    file = write(tmp_path, SMALL + "[[controls]]\n[fussy]\n")
    with (
        plugin(tables={"fussy": hhme.Table(Strength, lambda _: policy())}),
        pytest.raises(hhme.InputError, match=r"s\.toml, line 23: \[fussy\]: not like this"),
    ):
        hhme.Scenario.load(file).run()


def test_an_observable():
    with plugin(observables={"size": lambda homes: homes.count()}):
        result = small(run={"days": 1, "observe": ["size"]}).run()
    assert result.observed["size"] == pytest.approx(result.population.mean_size)


class Kind(enum.StrEnum):
    ONE = "one"


class Mixed(hhme.Settings):
    number: float = 0.0
    counts: tuple[int, ...] = ()
    by_name: dict[str, float] | None = None
    switch: bool = False
    date: datetime.date | None = None
    kind: Kind = Kind.ONE


def test_settings_take_what_toml_gives():
    checked = Mixed(number=1, counts=[1, 2.0], date="2020-01-02", kind="one")
    assert (checked.counts, checked.date) == ((1, 2), datetime.date(2020, 1, 2))


@pytest.mark.parametrize(
    "given",
    [
        {"number": True},
        {"number": "1"},
        {"number": float("inf")},
        {"counts": [1, "2"]},
        {"by_name": {"a": False}},
        {"switch": 1},
        {"switch": "no"},
        {"date": 0},
        {"other": 1},
    ],
)
def test_settings_refuse_the_wrong_kind(given):
    with pytest.raises(pydantic.ValidationError):
        Mixed(**given)


@pytest.mark.parametrize(
    ("hook", "words"),
    [
        (lambda: 1 / 0, "failed in hhme_tables: ZeroDivisionError"),
        (lambda: ["extra"], "must return a mapping, not list"),
        (lambda: {"extra": Strength}, "must be an hhme.Table"),
        (lambda: {"extra": hhme.Table(dict)}, "derived from hhme.Settings"),
        (lambda: {3: hhme.Table(Strength)}, "unusable name 3"),
        (lambda: {"run": hhme.Table(Strength)}, "a name that hhme has itself"),
    ],
)
def test_a_bad_hook_is_named_and_spares_other_runs(hook, words):
    with plugin("bad", tables=hook), plugin(tables={"shut": hhme.Table(Strength, lockdown)}):
        assert len(small(shut={}).policies) == 1
        with pytest.raises(hhme.InputError, match=f"(?s)unknown table.*plugin 'bad'.*{words}"):
            small(extra={})
        assert words in json.loads(command("plugins", "--json").out)["bad"]["problems"][0]
        assert "bad (registered in code): BROKEN" in command("plugins").out


def test_a_name_that_two_plugins_give_is_used_by_neither():
    presets = {"twin": hhme.sir, "seir": hhme.sir}
    with plugin("one", presets=presets), plugin("two", presets=presets):
        assert small().disease == hhme.seir()
        with pytest.raises(hhme.InputError, match="'one' and 'two' each give the preset 'twin'"):
            small(disease={"preset": "twin"})


@pytest.mark.parametrize(
    ("hooks", "words"),
    [
        ({"hhme_table": hhme.hookimpl(lambda: {"a": 1})}, "did you mean 'hhme_tables'"),
        ({"hhme_tables": dict}, "not marked"),
        ({"hhme_tables": hhme.hookimpl(lambda scenario: {})}, "takes no arguments"),
    ],
)
def test_a_malformed_plugin_is_not_registered(hooks, words):
    with pytest.raises(hhme.InputError, match=f"plugin 'odd'.*{words}"):
        hhme.register(SimpleNamespace(**hooks), "odd")
    assert "odd" not in registry.origins()


@pytest.mark.parametrize(
    ("policy", "words"),
    [(lambda _: None, "gave NoneType in place of an hhme.Policy"), (lambda _: {}["k"], "KeyError")],
)
def test_a_plugin_that_fails_in_use_is_named(tmp_path, policy, words):
    class Faulty:
        @hhme.hookimpl
        def hhme_tables(self):
            return {"shut": hhme.Table(Strength, policy)}

    hhme.register(faulty := Faulty())
    try:
        ran = command("run", write(tmp_path, SMALL + "[shut]"))
    finally:
        hhme.unregister(faulty)
    assert (ran.status, ran.out) == (1, "")
    assert "plugin 'Faulty'" in ran.err
    assert words in ran.err


def test_the_reserved_tables_are_the_cores():
    assert set(RESERVED["table"]) == {*SCHEMAS, *TOP_KEYS, "sweep", "uncertain", "data"}


def test_a_plugin_keeps_the_names_that_were_free_in_the_first_release(tmp_path):
    def mine():
        print("mine")

    example = hhme.Example("Mine", write(tmp_path, SMALL))
    with plugin(
        "vaccination",
        tables={"vaccination": hhme.Table(Strength, lockdown)},
        commands={"fit": mine, "report weekly": mine, "run": mine},
        examples={"variants": example, "rollout": example, "uk": example},
    ):
        shut = small(vaccination={"strength": 0.4}).run()
        assert command("fit").out == command("report", "weekly").out == "mine\n"
        assert "mine" not in command("run").out
        examples = registry.offers("example").items
        assert examples["variants"] is examples["rollout"] is example is not examples["uk"]
        assert len(registry.problems()) == 2
    assert shut.final == small(controls=[{"start": 5, "between": 0.4}]).run().final
    assert registry.offers("table").owners["vaccination"] == "vaccination"
    assert "--seed" in command("fit", "--help").out


def test_the_bundled_plugins_are_sound():
    found = json.loads(command("plugins", "--json").out)
    assert {"hhme", "bubbles", "oohi", "ibm", "percolation"} <= set(found)
    assert not [problem for entry in found.values() for problem in entry["problems"]]
