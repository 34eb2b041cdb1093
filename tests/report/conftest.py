import pytest

from report.runs import awkward_scenario, small_scenario


@pytest.fixture(scope="session")
def result():
    return small_scenario().run()


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    return awkward_scenario(tmp_path_factory.mktemp("inputs")).run()


@pytest.fixture(scope="session")
def saved(awkward, tmp_path_factory):
    """Shared by many tests: copy it before changing it."""
    folder = tmp_path_factory.mktemp("saved") / "result"
    awkward.save(folder)
    return folder
