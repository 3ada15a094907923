"""Where pickles of format version 1 look for the two base classes. All else is in results/."""

from toepsolve.results import BatchResult, Result

__all__ = ["BatchResult", "Result"]
