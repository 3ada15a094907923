"""Pickles of format version 1, which name the internal classes of that release.

Importing this module lets those names resolve to an inert stand-in. The modules of Factorization
and GrowingSystem do so, and a pickle names them before any of their parts.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

_OLD_CLASSES = {
    "algorithms.banded": "BandedRecursion PivotedBand _Factors",
    "algorithms.bordering": "Operators",
    "algorithms.cauchy": "PivotedCauchy _Elimination",
    "algorithms.dense_lu": "DenseLU",
    "algorithms.determinant": "Determinant",
    "algorithms.filters": "Filters",
    "algorithms.gohberg_semencul": "ToeplitzInverse",
    "algorithms.iterative": "Iterative ShiftedInverse",
    "algorithms.levinson": "Levinson LevinsonWithSolution",
    "algorithms.orders": "Orders",
    "algorithms.rational": "RationalMatrix",
    "algorithms.reuse": "ThroughInverse",
    "algorithms.schur": "Schur",
    "algorithms.series": "Series",
    "algorithms.superfast": "Superfast",
    "algorithms.toeplitz": "ToeplitzMatrix",
    "solvers.audit": "Audit",
    "solvers.toeplitz_fields": "ToeplitzFields",
    "solvers.toeplitz_system": "ToeplitzSystem",
}


class _StandIn:
    """Takes any arguments and attributes."""

    def __new__(cls, *_: Any) -> "_StandIn":
        return super().__new__(cls)


def _offer_old_names() -> None:
    # These two are packages now.
    import_module("toepsolve.algorithms.rational")
    import_module("toepsolve.algorithms.toeplitz")
    for place, names in _OLD_CLASSES.items():
        name = f"toepsolve.{place}"
        module = sys.modules.setdefault(name, ModuleType(name))
        vars(module).update(dict.fromkeys(names.split(), _StandIn))


def _factorization(matrix: Any) -> dict[str, Any]:
    size = matrix.size
    if hasattr(matrix, "diagonals"):
        sides = np.array([matrix.diagonals[size - 1 :: -1], matrix.diagonals[size - 1 :]])
    else:
        sides = np.zeros((2, size), matrix.dtype)
        for side, half in zip(sides, (matrix.lower, matrix.upper), strict=True):
            side[: len(half.numerator)], side[0] = half.numerator, matrix.corner
    column, row = np.ldexp(sides.view(float), matrix.row_exponent).view(sides.dtype)
    return {"column": column, "row": None if matrix.hermitian else row}


def upgraded(state: Any) -> dict[str, Any]:
    """The data of version 2, from the attributes that an object had."""
    if isinstance(state, tuple):
        return _factorization(state[1]["_fields"].matrix)
    if "_entries" in state:
        return {"matrix": state["_entries"], "rhs": state["_rhs"]}
    return {"lower": state["_lower"], "upper": state["_upper"], "variance": None}


_offer_old_names()
