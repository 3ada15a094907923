"""The installed package solves with every compiled variant that this processor runs."""

import subprocess

import numpy as np

import toepsolve
from toepsolve import kernels

subprocess.run(["toepsolve", "--version"], check=True)
assert kernels.selected() != "numpy", "no compiled kernels"
assert not kernels.load_failures()

index = np.arange(700)
for variant in kernels.available()[1:]:
    kernels.select(variant)
    for column in (1 / (1 + index), np.exp(1j * index) / (1 + index)):
        lower = np.tril(column[abs(index[:, None] - index)])
        matrix = lower + np.tril(lower, -1).T.conj()
        for method in ("recursion", "superfast", "pivoted"):
            result = toepsolve.levinson(column, matrix.sum(axis=1), method=method)
            np.testing.assert_allclose(result.solution, 1, 1e-11)
    print(f"{variant}: solved")
