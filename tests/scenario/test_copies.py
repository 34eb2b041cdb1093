"""Changed copies, reused models, and the resolved text."""

import tomllib

import numpy as np
import pytest

import hhme
from scenario_texts import SMALL, small, write


@pytest.fixture
def with_files(tmp_path):
    (tmp_path / "data").mkdir()
    write(tmp_path, "children,adults,count\n0,1,5\n1,2,3\n1,1,2\n", "Table.csv")
    write(tmp_path / "data", "day,rate\n0,1e-4\n5,0\n", "table.csv")
    text = SMALL.replace('name = "england-wales-2011"', 'file = "Table.csv"')
    text += "[imports]\nfile = 'data\\table.csv'\n[[controls]]\nstart = 3\nbetween = 0.5\n"
    return hhme.Scenario.load(write(tmp_path, text))


def test_resolved_reruns_from_its_own_folder(with_files, tmp_path):
    # What is stored is what was read, not what the file holds by now.
    write(tmp_path, "children,adults,count\n0,1,1\n", "Table.csv")
    result = with_files.run()
    name, text, files = result.source
    (stored := tmp_path / "stored").mkdir()
    write(stored, text, "scenario.toml")
    for file, content in files.items():
        (stored / file).write_bytes(content)
    again = hhme.Scenario.load(stored)
    assert (name, len(files)) == ("s", 2)
    assert again.run().summary() == result.summary()
    assert again.resolved() == (text, files)


def test_resolved_has_the_defaults():
    document = tomllib.loads(small(controls=[{"start": 1}]).resolved()[0])
    assert document["disease"]["latent_days"] == 1.16
    assert document["transmission"]["denominator"] == "others"
    assert document["start"]["immunity"] == 0
    assert document["controls"] == [{"within": 1, "between": 1, "start": 1}]
    assert document["run"]["tolerance"] > 0


def test_every_example_survives_being_resolved():
    from hhme.extend.registry import registry

    for name in registry.offers("example").items:
        scenario = hhme.Scenario.load(name)
        text, files = scenario.resolved()
        again = hhme.Scenario.from_dict(tomllib.loads(text))
        assert (again.resolved(), again.disease) == ((text, {}), scenario.disease)
        assert [p.label for p in again.policies] == [p.label for p in scenario.policies]
        assert not files


def test_a_copy_reads_only_the_files_of_changed_tables(with_files, tmp_path):
    (tmp_path / "Table.csv").unlink()
    (tmp_path / "data" / "table.csv").unlink()
    copy = with_files.with_values({"controls.0.between": np.float32(0.25), "run.days": np.int8(9)})
    assert (copy.policies[0].between, copy.projection["days"]) == (0.25, 9)
    assert copy.resolved()[1] == with_files.resolved()[1]
    assert with_files.policies[0].between == 0.5
    with pytest.raises(hhme.InputError, match="no such file"):
        with_files.with_values({"population.max_size": 2})


def test_a_copy_is_checked():
    scenario = small(controls=[{}])
    for values, message in (
        ({"controls.0.between": -1}, "between: must be at least 0"),
        ({"controls.1.between": 1}, "numbered from 0 to 0"),
        ({"run.days.x": 1}, "single value 30"),
        ({"run.days": None}, "days: this key is missing"),
        ({"transmission.r_star": 2, "transmission.growth_rate": 1}, "exactly one"),
    ):
        with pytest.raises(hhme.InputError, match=message):
            scenario.with_values(values)


def test_a_growth_target_replaces_the_other():
    assert small().with_values({"transmission.r_star": 2}).model().r_star == pytest.approx(2)


def test_a_rate_replaces_a_mean_duration():
    scenario = small(
        disease={"preset": "seir", "flows": [{"from": "I", "to": "R", "mean_days": 9}]}
    )
    changed = scenario.with_values({"disease.flows.0.rate": 0.25})
    assert changed.disease == hhme.seir(infectious_days=4)


def test_a_sweep_may_omit_quotes_supply_a_needed_key_and_hold_a_bad_value(tmp_path):
    text = SMALL.replace("days = 30", '[sweep]\nrun.days = [5, 6]\n"start.immunity" = [0, -1]')
    scenario = hhme.Scenario.load(write(tmp_path, text))
    assert scenario.sweep == {"run.days": [5, 6], "start.immunity": [0, -1]}
    assert scenario.projection["days"] == 5
    assert scenario.with_values({"run.days": 6}).sweep == {"start.immunity": [0, -1]}
    with pytest.raises(hhme.InputError, match=r"line 23: \[start\] immunity"):
        scenario.with_values({"start.immunity": -1})


@pytest.mark.parametrize(
    "values",
    [
        {"start.immunity": 0.1},
        {"transmission.r_star": 2},
        {"transmission.beta_ext": 0.02},
        {"transmission.sitp.0": 0.3},
        {"transmission.density_exponent": 0.5},
        {"transmission.denominator": "class"},
        {"transmission.sitp": None, "transmission.beta_int": 0.03},
        {"disease.latent_days": 3},
        {"population.max_size": 4},
        {"mixing": {"home": [[1, 1], [1, 1]], "outside": [[1, 2], [3, 4]]}},
    ],
)
def test_reuse_changes_no_result(values):
    first = small()
    second = first.with_values(values)
    for scenario, other in ((second, first), (first, second)):
        reused, fresh = scenario.run(reuse=other.model()), scenario.run()
        assert reused.calibration == fresh.calibration
        assert reused.r_star == pytest.approx(fresh.r_star, rel=1e-10)
        assert reused.growth_rate == pytest.approx(fresh.growth_rate, rel=1e-10)
        np.testing.assert_allclose(reused.shares, fresh.shares, rtol=1e-9)


def test_reuse_keeps_what_it_can():
    scenario = small()
    model = scenario.model()
    assert scenario.with_values({"run.days": 5}).model(reuse=model) is model
    assert scenario.with_values({"transmission.r_star": 2}).model(reuse=model).space is model.space
    assert scenario.model(reuse=model.replace(beta_ext=1.0)).beta_ext == model.beta_ext


def test_reuse_tells_a_fitted_exponent_from_a_given_one():
    free = small()
    held = free.with_values({"transmission.density_exponent": free.model().density_exponent})
    for scenario, other in ((free, held), (held, free)):
        model = scenario.model(reuse=other.model())
        assert model.calibration.exponent_given == (scenario is held)
        assert scenario.model(reuse=model) is model
