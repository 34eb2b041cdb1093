"""Sparse factorisations of the resolvent's matrix: SciPy's SuperLU, or SuiteSparse's CHOLMOD."""

import os
from collections.abc import Callable
from importlib import import_module

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hhme.arrays import Floats
from hhme.errors import InputError, SolverError, unknown_name

Solve = Callable[[Floats], Floats]

_MOST_REFINEMENTS = 40
_TOO_ILL_CONDITIONED = (
    "the resolvent is too ill-conditioned for CHOLMOD, which squares its condition number; "
    "set HHME_FACTORISATION=superlu"
)


def superlu(matrix: sparse.csc_array, order: str = "MMD_AT_PLUS_A") -> Solve:
    try:
        # An M-matrix needs no pivoting.
        options = {"SymmetricMode": True}
        return splu(matrix, order, diag_pivot_thresh=0, options=options).solve
    except RuntimeError as error:
        raise SolverError(f"the resolvent has no factorisation: {error}") from None


def cholmod(matrix: sparse.csc_array) -> Solve:
    """CHOLMOD takes symmetric matrices only, so x = Aᵀ (A Aᵀ)⁻¹ b, refined against A itself."""
    from sksparse.cholmod import CholmodError, cholesky_AAt

    # Columns of one length keep fast rates from spoiling the condition number.
    scale = 1 / np.maximum(np.sqrt(matrix.multiply(matrix).sum(axis=0)), 1e-300)
    scaled = sparse.csc_matrix(matrix @ sparse.diags_array(scale))
    scaled.indices, scaled.indptr = scaled.indices.astype(np.int64), scaled.indptr.astype(np.int64)
    try:
        factor = cholesky_AAt(scaled, use_long=True)
    except CholmodError:
        raise SolverError(_TOO_ILL_CONDITIONED) from None

    def solve(given: Floats) -> Floats:
        x, residual, last = np.zeros(len(given)), given, np.inf
        for _ in range(_MOST_REFINEMENTS):
            change = scaled.T @ factor(residual)
            x += change
            residual, size = given - scaled @ x, np.abs(change).sum()
            if size <= 1e-14 * np.abs(x).sum() or not size < last / 2:
                break
            last = size
        mass = np.abs(x).sum()
        if not (size <= 1e-9 * mass and np.abs(residual).sum() <= 1e-13 * mass):
            raise SolverError(_TOO_ILL_CONDITIONED)
        return x * scale

    return solve


_METHODS = {"superlu": superlu, "cholmod": cholmod}


def chosen_factorisation() -> Callable[[sparse.csc_array], Solve]:
    name = os.environ.get("HHME_FACTORISATION") or "superlu"
    if name not in _METHODS:
        raise InputError(f"HHME_FACTORISATION: {unknown_name('factorisation', name, _METHODS)}")
    if name == "cholmod":
        _require_scikit_sparse()
    return _METHODS[name]


def _require_scikit_sparse() -> None:
    try:
        version = getattr(import_module("sksparse"), "__version__", "another version")
        # Release 0.5 replaced the functions that are used here.
        if version.startswith("0.4."):
            import_module("sksparse.cholmod")
            return
        found = f"{version} is installed"
    except (ImportError, ValueError) as error:  # ValueError if it was built for another NumPy
        found = f"it cannot be loaded ({error})"
    raise InputError(
        f"HHME_FACTORISATION=cholmod needs scikit-sparse 0.4, but {found}. Install SuiteSparse "
        "(on Debian, libsuitesparse-dev) and then `pip install 'hhme[suitesparse]'`."
    )
