"""The installed package has every compiled variant, and solves with those that can run here."""

import platform
import subprocess
from importlib.util import find_spec

import numpy as np
from numpy._core._multiarray_umath import __cpu_features__ as FEATURES

import toepsolve
from toepsolve import kernels

subprocess.run(["toepsolve", "--version"], check=True)
assert kernels.selected() != "numpy", "no compiled kernels"
assert not kernels.load_failures()

# An emulator such as Rosetta may hide AVX2, so look for the files whatever the processor says.
if platform.machine() in ("x86_64", "AMD64"):
    for variant in ("avx2", "avx512"):
        assert find_spec(f"toepsolve.kernels._{variant}"), f"the {variant} variant was not built"
if FEATURES.get("AVX2") and FEATURES.get("FMA3"):
    assert "avx2" in kernels.available(), "NumPy finds AVX2 here, but the kernels do not"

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
