"""Fast, checked solvers for Toeplitz systems and their relatives."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Imported on first use, so that a command loads only the solver that it runs.
_HOMES = {
    "ARBatchResult": "results",
    "ARMABatchResult": "results",
    "ARMAResult": "results",
    "ARResult": "results",
    "AccuracyWarning": "errors",
    "BatchResult": "results",
    "Factorization": "solvers.factor",
    "FilterBatchResult": "results",
    "FilterResult": "results",
    "GrowingSystem": "solvers.growing",
    "InputError": "errors",
    "LoglikResult": "results",
    "NormalEqResult": "results",
    "RationalSymbol": "solvers.symbol",
    "Result": "results",
    "SingularMatrixError": "errors",
    "Toeplitz": "solvers.operator",
    "ToeplitzBatchResult": "results",
    "ToeplitzResult": "results",
    "VectorARResult": "results",
    "WienerResult": "results",
    "acov": "models.acov",
    "almost_toeplitz": "solvers.almost_toeplitz",
    "block_levinson": "solvers.block_levinson",
    "deconv": "models.filters.deconv",
    "deconv_batch": "models.filters.deconv",
    "extyw": "solvers.extyw",
    "factor": "solvers.factor",
    "fit_ar": "models.ar.fit",
    "fit_ar_batch": "models.ar.batch",
    "fit_arma": "models.arma",
    "fit_arma_batch": "models.arma.batch",
    "levinson": "solvers.levinson",
    "levinson_batch": "solvers.levinson_batch",
    "loglik": "models.loglik",
    "normal_eq": "solvers.normal_eq",
    "rational": "solvers.rational.solver",
    "sample": "models.sample",
    "shape": "models.filters.shape",
    "wiener": "models.filters.wiener",
}

__all__ = [
    "ARBatchResult",
    "ARMABatchResult",
    "ARMAResult",
    "ARResult",
    "AccuracyWarning",
    "BatchResult",
    "Factorization",
    "FilterBatchResult",
    "FilterResult",
    "GrowingSystem",
    "InputError",
    "LoglikResult",
    "NormalEqResult",
    "RationalSymbol",
    "Result",
    "SingularMatrixError",
    "Toeplitz",
    "ToeplitzBatchResult",
    "ToeplitzResult",
    "VectorARResult",
    "WienerResult",
    "acov",
    "almost_toeplitz",
    "block_levinson",
    "deconv",
    "deconv_batch",
    "extyw",
    "factor",
    "fit_ar",
    "fit_ar_batch",
    "fit_arma",
    "fit_arma_batch",
    "levinson",
    "levinson_batch",
    "loglik",
    "normal_eq",
    "rational",
    "sample",
    "shape",
    "wiener",
]

if TYPE_CHECKING:
    from toepsolve.errors import AccuracyWarning, InputError, SingularMatrixError
    from toepsolve.models.acov import acov
    from toepsolve.models.ar.batch import fit_ar_batch
    from toepsolve.models.ar.fit import fit_ar
    from toepsolve.models.arma import fit_arma
    from toepsolve.models.arma.batch import fit_arma_batch
    from toepsolve.models.filters.deconv import deconv, deconv_batch
    from toepsolve.models.filters.shape import shape
    from toepsolve.models.filters.wiener import wiener
    from toepsolve.models.loglik import loglik
    from toepsolve.models.sample import sample
    from toepsolve.results import (
        ARBatchResult,
        ARMABatchResult,
        ARMAResult,
        ARResult,
        BatchResult,
        FilterBatchResult,
        FilterResult,
        LoglikResult,
        NormalEqResult,
        Result,
        ToeplitzBatchResult,
        ToeplitzResult,
        VectorARResult,
        WienerResult,
    )
    from toepsolve.solvers.almost_toeplitz import almost_toeplitz
    from toepsolve.solvers.block_levinson import block_levinson
    from toepsolve.solvers.extyw import extyw
    from toepsolve.solvers.factor import Factorization, factor
    from toepsolve.solvers.growing import GrowingSystem
    from toepsolve.solvers.levinson import levinson
    from toepsolve.solvers.levinson_batch import levinson_batch
    from toepsolve.solvers.normal_eq import normal_eq
    from toepsolve.solvers.operator import Toeplitz
    from toepsolve.solvers.rational.solver import rational
    from toepsolve.solvers.symbol import RationalSymbol
else:

    def __getattr__(name: str) -> Any:
        if name == "compat":
            return import_module("toepsolve.compat")
        if name not in _HOMES:
            raise AttributeError(f"module 'toepsolve' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"toepsolve.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted([*__all__, "__version__"])
