"""Block systems and Wiener filters beside their peers."""

from itertools import chain

from benchmarks import channels_block, channels_wiener
from benchmarks.timing import VERSUS, print_table


def channels() -> None:
    print_table(("Work", "Against", *VERSUS), chain(channels_block.rows(), channels_wiener.rows()))


def channels_growth() -> None:
    titles = "Work", "Time", "Memory", "Time at ten times n or N", "Memory there"
    print_table(titles, chain(channels_block.growth_rows(), channels_wiener.growth_rows()))
