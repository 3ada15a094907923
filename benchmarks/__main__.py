import argparse
import os
from importlib import import_module

import numpy as np
import scipy

from toepsolve import kernels

# Each section is the function of its name in this module.
DEFAULT = {
    "everyday": "everyday",
    "solvers": "solvers",
    "memory": "solvers",
    "growth": "solvers",
    "factors": "factors",
    "structure": "factors",
    "models": "models",
    "channels": "channels",
    "channels_growth": "channels",
    "arma": "arma",
    "arma_r": "arma_r",
    "arma_m3": "arma_m3",
    "arma_batch": "arma",
    "arma_large": "arma",
    "operator": "operator",
    "files": "files",
}
SECTIONS = DEFAULT | {
    "arma_likelihood": "arma_likelihood",
    "crossovers": "crossovers",
    "variants": "crossovers",
    "plot": "scaling_plot",
    "accuracy": "accuracy",
}

parser = argparse.ArgumentParser(
    prog="python -m benchmarks", description="Run nothing else meanwhile."
)
parser.add_argument(
    "sections", nargs="*", help=f"from {', '.join(SECTIONS)}; by default the first {len(DEFAULT)}"
)
chosen = parser.parse_args().sections or list(DEFAULT)
if unknown := set(chosen) - SECTIONS.keys():
    parser.error(f"no such section: {', '.join(unknown)}")
print(
    f"{os.cpu_count()} cores, {kernels.selected()} kernels, NumPy {np.__version__}, SciPy "
    f"{scipy.__version__}"
)
for name in chosen:
    getattr(import_module(f"benchmarks.{SECTIONS[name]}"), name)()
