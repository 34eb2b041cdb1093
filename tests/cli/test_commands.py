import io
import json
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import hhme
from hhme.cli import compile_notice, progress
from hhme.extend.builtin import RESERVED
from scenario_texts import SMALL, command, plugin, small, write

HHME = [sys.executable, "-m", "hhme"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 1e9)
    write(tmp_path)
    return tmp_path


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_run_shows_a_summary_with_the_residuals():
    ran, result = command("run", "s.toml"), small().run()
    assert (ran.status, ran.err) == (0, "")
    assert f"{result.r_star:.4g}" in ran.out
    assert f"{result.calibration.sitp_residuals[3]:+z.4f}" in ran.out


def test_json_is_the_summary():
    printed, summary = strict(command("run", "s.toml", "--json").out), small().run().summary()
    assert {key: printed[key] for key in summary} == summary
    assert printed["sitp"]["target"] == {"2": 0.345, "3": 0.274}


def test_an_infinite_figure_is_null(folder):
    endless = 'preset = "seir"\nflows = [{ from = "I", to = "R", rate = 0 }]'
    text = SMALL.replace('preset = "seir"', endless).replace(
        "sitp = [0.345, 0.274]", "beta_int = 1"
    )
    assert strict(command("run", write(folder, text), "--json").out)["r_star"] is None


def test_a_warning_is_one_plain_line_beside_the_json(folder):
    ran = command("run", write(folder, SMALL.replace("1e-3", "0")).name, "--json")
    assert strict(ran.out)["final"]["S"] == pytest.approx(1)
    assert ran.err.startswith("warning: s.toml, line 17: [start]: nobody is infected")
    assert ran.err.count("\n") == 1


def test_results_are_saved_rerun_and_never_replaced_unasked():
    first = command("run", "s.toml", "--json", "--out", "r")
    assert command("run", "r", "--json").out == first.out
    refused = command("run", "uk", "--out", "r")
    assert (refused.status, refused.out) == (2, "")
    assert "--overwrite" in refused.err
    assert command("run", "r", "--out", "r", "--overwrite").status == 0
    assert hhme.load("r").r_star == strict(first.out)["r_star"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run no.toml", "no.toml: no such file"),
        ("run s", "there is a s.toml"),
        ("run s.toml --backend gpu", "error: unknown backend 'gpu'"),
        ("run s.toml --out s.toml", "not a folder"),
        ("run s.toml --jsn", "--json"),
        ("run", "SCENARIO"),
        ("rnu", "did you mean 'run'"),
        ("study", "study danon2021"),
        ("study hill", "did you mean 'study hill2023'"),
        ("example ukk", "did you mean 'uk'"),
        ("example uk --out no/x.toml", "there is no folder"),
        ("figure uk", "has no figure"),
        ("validate s.toml --validator x", "unknown validator"),
        ("validate s.toml --seed -1", "--seed"),
        ("validate s.toml --plot x.txt", "must end in"),
    ],
)
def test_bad_input_exits_with_2(arguments, words):
    ran = command(*arguments.split())
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (hhme.SolverError("steps"), 1, "no result: steps"),
        (MemoryError(), 1, "memory ran out"),
        (KeyError("k"), 1, "HHME_DEBUG"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_other_failures_print_no_number_and_no_traceback(monkeypatch, error, status, words):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(hhme.Model, "project", fail)
    ran = command("run", "s.toml")
    assert (ran.status, ran.out) == (status, "")
    assert words in ran.err
    assert "Traceback" not in ran.err


def test_users_text_stays_text(folder):
    write(folder, 'name = "[/red]:bomb:\\u001b[2J"\n' + SMALL)
    write(folder, '"\\u001b[2J" = 1\n' + SMALL, "bad.toml")
    for ran in (command("run", "s.toml"), command("check", "s.toml")):
        assert "[/red]:bomb:\\x1b[2J" in ran.out
    for ran in (command("run", "bad.toml"), command("run", "--\x1b[2J")):
        assert "\x1b" not in ran.err
        assert "[2J" in ran.err


def test_check_does_not_project(monkeypatch):
    monkeypatch.delattr(hhme.Model, "project")
    assert strict(command("check", "uk", "--json").out)["states"] == 8007
    assert all(word in command("check", "uk").out for word in ("8,007", "Memory", "Time"))


def test_example_lists_writes_and_keeps_edits(folder):
    assert "lockdown" in command("example").out
    assert command("example", "uk").status == 0
    assert (folder / "uk.toml").read_text() == command("example", "uk", "--out", "-").out
    assert command("check", "uk.toml").status == 0
    write(folder, "mine", "uk.toml")
    assert command("example", "uk").status == 2
    assert (folder / "uk.toml").read_text() == "mine"
    assert command("example", "uk", "--overwrite").status == 0
    assert "format = 1" in (folder / "uk.toml").read_text()


def test_a_figure_never_replaces_a_file_unasked(folder):
    texts = iter("abc")
    example = hhme.Example("x", Path("s.toml"), lambda out, _: [write(out, next(texts), "f.svg")])
    with plugin(examples={"drawn": example}):
        assert "drawn" in command("figure").out
        for options in ([], [], ["--overwrite"]):
            assert command("figure", "drawn", "--out", "d", *options).status == 0
    written = {file.name: file.read_text() for file in (folder / "d").iterdir()}
    assert written == {"f.svg": "c", "f-2.svg": "b"}


def test_validate_passes_its_options_and_exits_0_on_disagreement(folder):
    def run(scenario, *, seed, households, progress):
        from matplotlib.figure import Figure

        print("noise")
        check = {"name": scenario.name, "z": np.float64("nan"), "ok": np.False_}
        return hhme.Verdict(np.False_, [check], {"got": np.array([seed, households])}, Figure)

    with plugin(validators={"stern": hhme.Validator(run, "never agrees")}):
        base = ["validate", "s.toml", "--validator", "stern", "--seed", 7, "--households", 50]
        ran, text = command(*base, "--json", "--plot", "p.png"), command(*base)
        assert command(*base, "--plot", "p.png").status == 2
    assert (ran.status, text.status) == (0, 0)
    assert strict(ran.out) == {
        "agrees": False,
        "validator": "stern",
        "seed": 7,
        "checks": [{"name": "s", "z": None, "ok": False}],
        "details": {"got": [7, 50]},
    }
    assert "do NOT agree" in text.out
    assert (folder / "p.png").read_bytes().startswith(b"\x89PNG")


def test_plugins_commands_and_a_broken_one():
    def double(number: int):
        print(2 * number)
        return 5

    def odd(table: "Undefined"): ...  # noqa: F821

    with plugin(commands={"study double": double, "odd": odd}):
        ran = command("study", "double", 4)
        assert (ran.status, ran.out) == (0, "8\n")
        assert "double" in command("study", "--help").out
        assert "plugin 'mine' gives the command 'odd'" in command("odd").err
        assert "plugin 'mine' gives the command 'odd'" in command("plugins").out


def test_help_and_version():
    assert all(f"\n  {name} " in command().out for name in (*RESERVED["command"], "study"))
    assert all(command(name, "--help").status == 0 for name in RESERVED["command"])
    assert command("--version").out.startswith("hhme 0.")


def test_long_work_shows_progress_in_a_log(monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    ran = command("run", "s.toml", "--json")
    assert ran.err.startswith("s: ")
    assert strict(ran.out)


def test_long_work_shows_a_bar_on_a_terminal(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "[bold]work" in text and "40%" in text:
                drawn.set()
            return len(text)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.progress_bar("[bold]work") as report:
        report(0.4)
        assert drawn.wait(30)


@pytest.mark.parametrize("arguments", [["example"], ["check", "uk", "--json"]])
def test_a_closed_pipe_ends_quietly(arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*HHME, *arguments], **pipes) as process:
        process.stdout.close()
        assert process.stderr.read().decode().strip() in ("", compile_notice.NOTICE)


KERNEL = """
import sys
import hhme
from hhme.cli import main

def double() -> None:
    from kernels import once, twice
    print(twice(once(2)))

class Plugin:
    @hhme.hookimpl
    def hhme_commands(self):
        return {"double": double}

hhme.register(Plugin())
sys.exit(main())
"""


def test_compiling_is_announced_once_and_only_when_it_happens(folder, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "cache"))
    kernels = [f"@njit(cache=True)\ndef {name}(x): return 2 * x\n" for name in ("once", "twice")]
    (folder / "kernels.py").write_text("from numba import njit\n" + "".join(kernels))
    (folder / "mine.py").write_text(KERNEL)
    for said in (f"{compile_notice.NOTICE}\n", ""):
        ran = subprocess.run([sys.executable, "mine.py", "double"], capture_output=True, text=True)
        assert (ran.stdout, ran.stderr) == ("8\n", said)


def test_an_oversized_model_is_refused_before_heavy_imports(folder):
    text = SMALL.replace("max_size = 3", "").replace(
        '"seir"', '"seir"\nstages = { E = 50, I = 50 }'
    )
    timed = [sys.executable, "-X", "importtime", *HHME[1:], "run", write(folder, text)]
    ran = subprocess.run(timed, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert ran.returncode == 2
    assert "states and needs about" in ran.stderr
    assert "numpy" in imported
    assert not imported & {"numba", "scipy", "pandas", "matplotlib", "xarray", "rich"}
