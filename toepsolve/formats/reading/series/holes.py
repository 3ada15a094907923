"""Values that were not observed: how the user marks them, and what becomes of them."""

from collections.abc import Callable

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats.reading.text.numbers import parse_number

_NINES = (9.99, 99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0)
_USUAL_CODES = np.array(
    [
        *_NINES,
        *(-code for code in (*_NINES, 1, 9, 9.9, 99.999, 999.25, 8888, 32767, 32768, 1e30, 1e34)),
        *(99.999, 32767, 65535, 1e20, 1e30, 9.96921e36),
    ]
)
# Fewer values than these have no spread from which a code could stand out.
_FEWEST_JUDGED = 8
# A code that was stored as a single float is this near to its value.
_SINGLE_ROUNDING = 2e-7
# A code stands out if it lies this many standard deviations beyond the other values.
_FAR = 2
# That a column is never negative means something once it has this many values, and reaches this.
_FEWEST_COUNTS = 20
_LARGEST_SMALL_VALUE = 10


def marked(values: Array, codes: tuple[str, ...]) -> Array:
    """With NaN in place of every code that is a number."""
    for text in codes:
        code = next((c for mark in ".," if (c := parse_number(text, mark)) is not None), None)
        # A Python number is compared in the array's precision, which is how it was stored.
        if code is not None and (found := values == code).any():
            values = np.where(found, np.nan, values)
    return values


def _is_code(values: Array) -> Array:
    return np.asarray((abs(values[:, None] / _USUAL_CODES - 1) < _SINGLE_ROUNDING).any(axis=1))


def warn_of_codes(values: Array, place: Callable[[int, int], str]) -> None:
    """Of a usual code for a missing value that stands far from the rest of its column."""
    if values.dtype.kind not in "fiu" or len(values) < _FEWEST_JUDGED:
        return
    lows, highs = np.fmin.reduce(values), np.fmax.reduce(values)
    for index in np.flatnonzero(_is_code(lows) | _is_code(highs)).tolist():
        column = values[:, index].astype(float)
        ends = np.array([lows[index], highs[index]], float)
        codes = ends[_is_code(ends)]
        rest = column[~np.isin(column, codes) & np.isfinite(column)]
        if len(rest) < 2 or rest.min() == rest.max():
            continue
        for code in codes.tolist():
            distance = max(rest.min() - code, code - rest.max())
            # Counts and amounts are never negative, however widely they spread.
            is_only_negative = (
                code < 0 <= rest.min()
                and rest.max() > _LARGEST_SMALL_VALUE
                and len(rest) > _FEWEST_COUNTS
            )
            # Among values of either sign, -1 is too ordinary to suspect.
            if is_only_negative or (code != -1 and distance > _FAR * rest.std()):
                rows = np.flatnonzero(column == code)
                count = f" and {len(rows) - 1:,} more like it" if len(rows) > 1 else ""
                warn(
                    f"{place(int(rows[0]), index)}: {code:g}{count} may be a code for a missing "
                    f"value, but is used as data. If so, give `missing={code:g}` and `holes`."
                )
                return


def interpolated(values: Array) -> Array:
    """Each column with straight lines across its holes, and held level past its last value."""
    values = values.astype(np.result_type(values, float))
    steps = np.arange(len(values))
    for column in values.T:
        holes = np.isnan(column)
        if holes.any() and not holes.all():
            column[holes] = np.interp(steps[holes], steps[~holes], column[~holes])
    return values


def holes_in(values: Array) -> Array:
    return np.asarray(np.isnan(values).any(axis=1))


def observed_span(holes: Array, source: str) -> slice:
    if holes.all():
        raise InputError(f"{source} has a hole in every row. Check the columns and `missing`.")
    return slice(int(holes.argmin()), len(holes) - int(holes[::-1].argmin()))
