"""The likelihood that our ARMA fits reach, beside statsmodels' and R's."""

import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.arma import TOLERANCE, Case, peer_loglik, public_cases, random_case
from benchmarks.arma_r import cases_of_r, fits_of_r, has_r, loglik_of_r
from benchmarks.timing import print_table

_SIMULATIONS = 300


def best_of_r(cases: Sequence[Case]) -> np.ndarray:
    """For each case, the better of its two exact methods."""
    with warnings.catch_warnings(action="ignore"):
        reached = [
            [loglik_of_r(*pair) for pair in zip(cases, fits_of_r(cases, method), strict=True)]
            for method in ("CSS-ML", "ML")
        ]
    return np.max(reached, axis=0)


def _row(name: str, peer: str, cases: list[Case], reached: Any) -> list[Any]:
    fits = [case.ours() for case in cases]
    gains = np.array([fit.loglik for fit in fits]) - reached
    lower = int((gains < -TOLERANCE).sum())
    return [
        name,
        peer,
        len(cases),
        f"{lower} MISSED" if lower else "0",
        f"{max(0, -gains.min()):.0e}",
        int((gains > 0.01).sum()),
        sum(not fit.converged for fit in fits),
    ]


def arma_likelihood() -> None:
    """FIRST_SEED in the environment gives fresh simulations."""
    first = int(os.environ.get("FIRST_SEED", "0"))
    simulations = [random_case(seed) for seed in range(first, first + _SIMULATIONS)]
    with_r = has_r()

    def rows() -> Iterator[list[Any]]:
        for name, cases in (("simulated", simulations), ("public", list(public_cases()))):
            yield _row(name, "statsmodels", cases, [peer_loglik(case) for case in cases])
        if with_r:
            for name, cases in (("simulated", simulations), ("R's own", list(cases_of_r()))):
                yield _row(name, "R", cases, best_of_r(cases))

    titles = ("Lower by 10⁻⁴", "Worst shortfall", "Higher by 0.01", "Not converged")
    print_table(("Series", "Peer", "Fits", *titles), rows())
