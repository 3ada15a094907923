"""Panels, one below another, to a picture file."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING

from toepsolve.arrays import quietly
from toepsolve.errors import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from toepsolve.formats.writing.plot.panels import Panels

# In inches. A lone panel is drawn taller than one of several.
_WIDTH = 8
_TITLE_HEIGHT = 0.4
_PANEL_HEIGHT = 2.3
_LONE_PANEL_HEIGHT = 1.6 * _PANEL_HEIGHT


@contextmanager
def _matplotlib_hushed() -> Iterator[list[warnings.WarningMessage]]:
    """Its remarks on caches, fonts and axis limits are about code that the user did not write."""
    log = logging.getLogger("matplotlib")
    # With no handler at all, logging prints to standard error.
    handler = logging.NullHandler()
    log.addHandler(handler)
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            yield remarks
    finally:
        log.removeHandler(handler)


def _drawn(title: str, panels: "Panels") -> "Figure":
    from matplotlib.figure import Figure

    drawings = list(panels)
    count = max(1, len(drawings))
    height = _TITLE_HEIGHT + max(count * _PANEL_HEIGHT, _LONE_PANEL_HEIGHT)
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    for draw, axes in zip(drawings, figure.subplots(count, squeeze=False)[:, 0], strict=False):
        draw(axes)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


@quietly
def save_plot(stream: IO[bytes], ending: str, title: str, panels: Callable[[], "Panels"]) -> None:
    """panels is called here, so that matplotlib is also quiet while it loads."""
    with _matplotlib_hushed() as remarks:
        _drawn(title, panels()).savefig(stream, format=ending[1:], dpi=110)
    # Matplotlib has no category of warning for this, the one remark that shows in the picture.
    if any("Glyph" in str(remark.message) for remark in remarks):
        warn(
            "The plot's font lacks some letters of the names, which it shows as boxes. Rename "
            "those columns, or set font.family in your matplotlibrc."
        )
