import re
import subprocess
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import hhme
from hhme import plugin

PLUGINS = Path(__file__).resolve().parents[2] / "plugins"


def test_names_in_both_packages_are_the_same_objects():
    shared = set(hhme.__all__) & set(plugin.__all__)
    assert {"hookimpl", "Table", "Settings", "check", "progress_bar", "atomic_path"} <= shared
    assert all(getattr(hhme, name) is getattr(plugin, name) for name in shared)


def test_declaring_hooks_loads_nothing_heavy():
    code = "import sys; from hhme.plugin import Table, compiled, hookimpl; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "numpy", "pandas", "pydantic"} & set(loaded)


def test_the_version_is_that_of_the_distribution():
    assert hhme.__version__ == metadata.version("hhme")


def test_returned_types_have_public_names():
    scenario = hhme.Scenario.load("lockdown").with_values({"population.max_size": 2})
    result = scenario.run()
    assert isinstance(scenario.estimate(), hhme.Estimate)
    assert isinstance(scenario.model().calibration, hhme.Calibration)
    assert isinstance(result.source, hhme.Source)
    assert isinstance(result.policies[0], hhme.Span)


@pytest.mark.parametrize(
    "own_way", [r"\.to_csv\(", r"cache=True", r"ThreadPool|cpu_count", r"tomllib", r"vars\(self\)"]
)
def test_bundled_plugins_use_the_shared_mechanisms(own_way):
    files = sorted(PLUGINS.rglob("*.py"))
    assert files
    assert [path.name for path in files if re.search(own_way, path.read_text("utf-8"))] == []


VALUES = st.one_of(st.integers(), st.floats(allow_nan=False), st.booleans(), st.dates(), st.text())


@given(VALUES)
def test_an_assignment_reads_any_toml_value(value):
    assert plugin.read_assignment(tomli_w.dumps({"key": value})) == ("key", value)


@pytest.mark.parametrize(
    ("text", "value"),
    [("0.2,0.4", [0.2, 0.4]), ("word", "word"), ("a,b", "a,b"), ("{a=1,b=2}", {"a": 1, "b": 2})],
)
def test_an_assignment_may_leave_out_brackets_and_quotes(text, value):
    assert plugin.read_assignment(f"key={text}") == ("key", value)


@pytest.mark.parametrize("head", ["", "format = 1", "\ufeffversion = 1"])
def test_settings_may_state_their_version(tmp_path, head):
    (tmp_path / "own.toml").write_text(f"{head}\nrate = 2", "utf-8")
    assert plugin.read_settings(tmp_path / "own.toml") == {"rate": 2}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"version = 2", "version 2 is not known"),
        (b"format = true", "format True is not known"),
        (b"\xff", "cannot be read as TOML"),
        (b"#" * 2**20 + b"#", "longer than"),
    ],
    ids=["version", "format", "encoding", "length"],
)
def test_bad_settings_name_the_file(tmp_path, content, cause):
    (tmp_path / "own.toml").write_bytes(content)
    with pytest.raises(hhme.InputError, match=f"own.toml: .*{cause}"):
        plugin.read_settings(tmp_path / "own.toml")


def test_a_place_keeps_the_kind_of_error():
    with (
        pytest.raises(hhme.TooLargeError, match=r"^here: big$") as caught,
        plugin.errors_at("here", "size"),
    ):
        raise hhme.TooLargeError("big")
    assert caught.value.parameter == ("size",)


def test_jobs_come_back_in_order_with_progress():
    done = []
    assert list(plugin.map_in_threads(abs, [-3, 2, -1, 0], 3, done.append)) == [3, 2, 1, 0]
    assert done == [0.25, 0.5, 0.75, 1]


def test_only_declared_fields_can_be_set():
    @dataclass(frozen=True)
    class Frozen:
        rate: float

    frozen = Frozen(1)
    plugin.set_fields(frozen, rate=2.0)
    assert frozen == Frozen(2.0)
    with pytest.raises(TypeError, match="no field 'hidden'"):
        plugin.set_fields(frozen, hidden=1)
