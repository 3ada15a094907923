"""Reports: what each kind says, and how it is set on a terminal or as plain text.

The modules in __all__ have a function for each kind of result, which a command names in its View.
Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["arma", "batches", "blocks", "filters", "likelihoods", "normal_eq", "series", "systems"]

if TYPE_CHECKING:
    from toepsolve.formats.writing.report import (
        arma,
        batches,
        blocks,
        filters,
        likelihoods,
        normal_eq,
        series,
        systems,
    )
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{name}")
