"""How a command wants its result shown."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from toepsolve.formats.writing.sampling import Sampling

if TYPE_CHECKING:
    from toepsolve.formats.writing.plot.panels import Panels
    from toepsolve.formats.writing.report.sections import Contents, Report

Fields = Mapping[str, Any]


class View(NamedTuple):
    """report and plot each call a function of their package with what only the command knows.

    Write them as lambdas: those modules, and matplotlib, then load only if they are wanted.
    """

    problem: str  # The title, after the command's name.
    report: "Callable[[Contents], Report] | None"  # Without one, `main` is printed bare.
    plot: "Callable[[Fields], Panels] | None"
    main: str = "solution"  # What a file of one field gets by default.
    signal: str = ""  # What sound and SEG-Y get, if that is not `main`.
    sampling: Sampling | None = None
    members: str = "series"  # What a note calls those of a batch.
