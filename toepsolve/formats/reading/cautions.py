"""Warnings about a table that has been read without an error."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import warn
from toepsolve.formats.reading.table import Table

# A few small whole numbers add up to the next by chance, as 1, 2, 3 do. Totals are common in a
# sheet, so fewer are asked for there.
_FEWEST_ADDED_IN_TEXT = 5
_FEWEST_ADDED_IN_A_SHEET = 3
# A total is written to about as many digits as a double has.
_ROUNDING = 1e-9


def _ends_in_total(values: Array, in_sheet: bool) -> bool:
    """Whether in most columns the last value is the sum of those above it."""
    above, last = values[:-1], values[-1]
    fewest = _FEWEST_ADDED_IN_A_SHEET if in_sheet else _FEWEST_ADDED_IN_TEXT
    if len(above) < fewest:
        return False
    total = above.sum(axis=0)
    if np.isnan(total).any():
        total = np.nansum(above, axis=0)
    is_sum = (abs(total - last) <= _ROUNDING * abs(last)) & (last != 0)
    if not is_sum.any():
        return False
    # Values of either sign stay near their sum, and may hit it by chance; fractions seldom do.
    is_telling = abs(last) > np.fmax.reduce(abs(above))
    # In 1, 1, 2, 4, 8 every value is such a sum.
    is_telling &= (last != 2 * above[-1]) | (last != 4 * above[-2])
    if in_sheet:
        is_telling |= last != last.round()
    return 2 * int(np.count_nonzero(is_sum & is_telling)) > len(last)


def warn_of_ending(table: Table, values: Array) -> None:
    """Of last rows that are used, but seem to be no observations."""
    if table.footer:
        warn(
            f"{table.source}: {table.row_word} {table.footer.line} is used as a row of the table."
            f"{table.footer_advice()}"
        )
    elif table.is_sheet and len(values) == 1 and _ends_in_total(values.T, in_sheet=True):
        warn(
            f"{table.source}: the row's last value equals the sum of those before it, but is used "
            "as data. If it is a total, delete it or pick the other columns."
        )
    elif table.may_have_total and _ends_in_total(values, table.is_sheet):
        last = table.height - 1
        is_dated = table.kind(0) == "dates" and table.cell(last, 0)
        if not is_dated:
            warn(
                f"{table.source}: {table.row_word} {table.line(last)} equals the sum of those "
                "above it, but is used as data. If it is a total, delete it or give `skip_footer`."
            )


def warn_of_picked_samples(table: Table) -> None:
    if table.segy:
        warn(
            f"{table.source} has a trace a row, so the pick takes samples from every trace, not "
            "traces. To take each trace in turn, give `batch` and no pick."
        )
