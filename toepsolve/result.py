"""Where pickles of format version 1 look for the two base classes."""

from toepsolve.results import (
    COSTLY_FIELDS,
    NO_ANSWER,
    PASSED_THROUGH,
    SOLVED,
    BatchResult,
    Result,
    Shortened,
    field,
    field_names,
    stored_fields,
)

__all__ = [
    "COSTLY_FIELDS",
    "NO_ANSWER",
    "PASSED_THROUGH",
    "SOLVED",
    "BatchResult",
    "Result",
    "Shortened",
    "field",
    "field_names",
    "stored_fields",
]
