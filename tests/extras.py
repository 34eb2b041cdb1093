"""Optional packages that some tests need."""

import os
from importlib.util import find_spec

import pytest


def require(*modules):
    """Skip without them, or fail where `HHME_REQUIRE_EXTRAS=1` says that they must be there."""
    if missing := [name for name in modules if find_spec(name) is None]:
        reason = f"{', '.join(missing)} not installed; tools/build-petsc installs the extras"
        (pytest.fail if os.environ.get("HHME_REQUIRE_EXTRAS") == "1" else pytest.skip)(reason)
