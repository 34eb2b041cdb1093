"""The versions of libraries that hhme declares and accepts."""

import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

import hhme
from hhme.linear import factorisation

ROOT = Path(__file__).resolve().parents[2]


def test_every_dependency_is_held_at_its_lower_bound():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    expected = [
        f"{requirement.name}=={bound.version}"
        for requirement in map(Requirement, declared)
        for bound in requirement.specifier
        if bound.operator == ">="
    ]
    pins = subprocess.check_output([sys.executable, ROOT / "tools/oldest-versions"], text=True)
    assert pins.split() == expected


def install_scikit_sparse(monkeypatch, version, cholmod):
    monkeypatch.setenv("HHME_FACTORISATION", "cholmod")
    monkeypatch.setitem(sys.modules, "sksparse", SimpleNamespace(__version__=version))
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", cholmod)


@pytest.mark.parametrize(
    ("version", "cause"),
    [("0.5.0", "0.5.0 is installed"), ("0.40.1", "0.40.1 is"), ("0.4.16", "it cannot be loaded")],
)
def test_a_scikit_sparse_that_will_not_do_is_named(monkeypatch, version, cause):
    install_scikit_sparse(monkeypatch, version, None)
    with pytest.raises(hhme.InputError, match=f"needs scikit-sparse 0.4, but {cause}.*pip install"):
        factorisation.chosen_factorisation()


def test_scikit_sparse_0_4_is_accepted(monkeypatch):
    install_scikit_sparse(monkeypatch, "0.4.16", SimpleNamespace())
    assert factorisation.chosen_factorisation() is factorisation.cholmod
