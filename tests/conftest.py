from collections import Counter, defaultdict
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever modules are loaded, and has no setting for that.
# Examples would then depend on which tests a worker ran before.
providers.is_local_module_file = lambda path: False


@pytest.fixture(scope="session")
def shared():
    """The folder of reference values and real data beside the checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("../shared, with the reference values and data, is absent")
    return SHARED


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="fail if any test is skipped")


def pytest_sessionfinish(session):
    """Say in one place what was not checked and why. With `--fail-on-skip`, that is a failure."""
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    if terminal is None or not (skipped := terminal.stats.get("skipped")):
        return
    files = defaultdict(Counter)
    for report in skipped:
        files[report.longrepr[2].removeprefix("Skipped: ")][report.nodeid.partition("::")[0]] += 1
    terminal.line("")
    terminal.section("not checked")
    for reason, counts in files.items():
        terminal.line(f"{reason}:")
        for file, count in sorted(counts.items()):
            terminal.line(f"  {count} in {file}")
    if session.config.getoption("--fail-on-skip"):
        terminal.line("The run fails, because no test may be skipped here.", red=True)
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
