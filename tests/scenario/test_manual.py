"""The reference page's scenarios run, and it leaves out no key."""

import re
import tomllib
from pathlib import Path

import pytest

import hhme
from hhme.scenario import table_schemas

PAGE = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
WHOLE = [block for block in BLOCKS if block.startswith("format = 1")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", WHOLE, ids=range(len(WHOLE)))
def test_a_whole_scenario_runs(text):
    result = hhme.Scenario.from_dict(tomllib.loads(text)).run()
    assert result.cumulative_infections()[-1] > 0


def test_a_fragment_fits_into_the_first_scenario():
    fragments = [block for block in BLOCKS if block not in WHOLE]
    assert fragments
    for text in fragments:
        assert hhme.Scenario.from_dict(tomllib.loads(WHOLE[0]) | tomllib.loads(text)).estimate()


def test_every_key_is_described():
    schemas = [
        s for name, s in table_schemas.SCHEMAS.items() if name not in ("population", "mixing")
    ]
    for schema in (*schemas, table_schemas.FlowEntry, table_schemas.InfectionEntry):
        for name, field in schema.model_fields.items():
            assert f"`{field.alias or name}`" in PAGE
