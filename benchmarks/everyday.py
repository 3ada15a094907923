"""The work that users bring, with the fields that they read."""

from itertools import chain

from benchmarks import (
    everyday_bands,
    everyday_command,
    everyday_models,
    everyday_toeplitz,
    regression,
    shared_path,
)
from benchmarks.timing import VERSUS, print_table


def everyday() -> None:
    parts = (
        everyday_toeplitz,
        everyday_bands,
        everyday_models,
        shared_path,
        regression,
        everyday_command,
    )
    print_table(("Work", "Against", *VERSUS), chain.from_iterable(part.rows() for part in parts))
