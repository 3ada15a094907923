"""What the solvers return: a class for each kind of problem, which declares that kind's fields."""

from toepsolve.results.arma import ARMABatchResult, ARMAResult
from toepsolve.results.base import (
    COSTLY_FIELDS,
    NO_ANSWER,
    PASSED_THROUGH,
    SOLVED,
    BatchResult,
    Result,
    Shortened,
    as_kind,
    declared_fields,
    field,
    field_names,
    make_readable,
    never_warns,
    stored_fields,
    with_fields,
)
from toepsolve.results.filters import FilterBatchResult, FilterResult, WienerResult
from toepsolve.results.series import (
    ARBatchResult,
    ARResult,
    LoglikResult,
    VectorARResult,
)
from toepsolve.results.shared import DETERMINANT_FIELDS, determinant_fields
from toepsolve.results.systems import NormalEqResult, ToeplitzBatchResult, ToeplitzResult

__all__ = [
    "COSTLY_FIELDS",
    "DETERMINANT_FIELDS",
    "NO_ANSWER",
    "PASSED_THROUGH",
    "SOLVED",
    "ARBatchResult",
    "ARMABatchResult",
    "ARMAResult",
    "ARResult",
    "BatchResult",
    "FilterBatchResult",
    "FilterResult",
    "LoglikResult",
    "NormalEqResult",
    "Result",
    "Shortened",
    "ToeplitzBatchResult",
    "ToeplitzResult",
    "VectorARResult",
    "WienerResult",
    "as_kind",
    "declared_fields",
    "determinant_fields",
    "field",
    "field_names",
    "never_warns",
    "stored_fields",
    "with_fields",
]

make_readable(
    Result,
    (
        ToeplitzResult,
        ARResult,
        ARMAResult,
        LoglikResult,
        NormalEqResult,
        FilterResult,
        VectorARResult,
        WienerResult,
    ),
)
make_readable(BatchResult, (ToeplitzBatchResult, ARBatchResult, ARMABatchResult, FilterBatchResult))
