"""Wiener filters: least squares from several input signals to several outputs."""

import math
import operator
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.inputs import (
    as_amount,
    as_count,
    as_doubles,
    as_numbers,
    require_choice,
    require_finite,
)
from toepsolve.checking.names import as_names
from toepsolve.errors import InputError
from toepsolve.kernels.norms import peak
from toepsolve.results import WienerResult
from toepsolve.solvers.least_squares.windowed import fit_window, require_room

WIENER_MODES = ("causal", "valid", "full")
# A transpose of this many numbers at a time stays in the cache.
_ENTRIES_AT_ONCE = 1 << 14


def wiener(
    inputs: ArrayLike,
    output: ArrayLike,
    length: int,
    *,
    lead: int = 0,
    mode: str = "causal",
    ridge: float = 0,
    names: Iterable[object] | None = None,
) -> WienerResult:
    """The filters of this length that best turn the inputs u into the output y.

    They minimise the sum of |y[t] - sum of h[j, k] u_k[t + lead - j]|^2, plus ridge |h|^2. Signals
    are zero outside their record. mode says which t count: "causal" the record's, "valid" those
    that need no such zeros, and "full" all, in which case the records may differ in length.

    Signals are vectors, or tables with one a column; names, one an input, are for messages.
    solution is (L) for two vectors, (L, K) for a table of inputs, and (L, K, M) for a table of
    outputs. The field output is the fitted signal, shaped as y in every mode, and misfit is the
    residual energy over that of y, at the times that count; a table of outputs has one for each.
    rcond is that of the normal equations, with the inputs scaled alike.
    """
    given = _signals(inputs, "The input")
    desired = _signals(output, "The output")
    length = as_count(length, "`length`", 1)
    ridge = as_amount(ridge, "`ridge`")
    require_choice(mode, "`mode`", WIENER_MODES)
    try:
        lead = operator.index(lead)
    except TypeError:
        raise InputError(f"`lead` is {lead!r}. Give a whole number of samples.") from None
    samples = len(given)
    count = len(desired)
    channels = given.size // samples
    outputs = desired.size // count
    if samples != count and mode != "full":
        hint = " Transpose a table?" if channels == count or outputs == samples else ""
        raise InputError(
            f"The input has {samples:,} samples and the output {count:,}. Give records of equal "
            f"length, with time down the rows, or use `mode='full'`.{hint}"
        )
    labels = as_names(names, channels, "channels")
    is_complex = given.dtype.kind == "c" or desired.dtype.kind == "c"
    require_room(channels, length, max(samples, count), outputs, 16 if is_complex else 8)
    # A ridge determines the filter from any number of equations.
    least_equations = 1 if ridge else channels * length
    rows = _rows(mode, samples, count, length, lead, least_equations)

    signals = _as_rows(given, "The input")
    targets = _as_rows(desired, "The output")
    fit = fit_window(signals, length, rows, targets, lead, ridge, labels)
    filters = fit.at_user_scale()
    if desired.ndim == 2:
        own = _transposed(filters.reshape(len(filters), -1)).reshape(length, channels, -1)
        values = {"solution": own, "output": _transposed(fit.output), "misfit": fit.misfit}
    else:
        own = filters.reshape(length, *given.shape[1:])
        values = {"solution": own, "output": fit.output[0], "misfit": fit.misfit.item()}
    return WienerResult(values | fit.values)


def _signals(values: ArrayLike, name: str) -> Array:
    array = as_numbers(values, name)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{name} has shape {array.shape}. Give a series, or a table with one a column."
        )
    return array


def _rows(mode: str, samples: int, count: int, length: int, lead: int, needed: int) -> range:
    """The terms of the convolution that count: term t + lead is matched with output t."""
    span = samples + length - 1
    if not -count < lead < span:
        raise InputError(
            f"With `lead={lead}` the filter never meets the record. Give a lead from "
            f"{1 - count:,} to {span - 1:,}."
        )
    if mode == "full":
        rows = range(min(0, lead), max(span, lead + count))
    elif mode == "valid":
        rows = range(max(length - 1, lead), min(samples, lead + count))
    else:
        rows = range(lead, lead + count)
    equations = max(0, min(rows.stop, span) - max(rows.start, 0))
    if equations < needed:
        or_ridge = ", or a `ridge`" if equations else ""
        raise InputError(
            f"With `mode={mode!r}` the record gives {equations:,} equations, too few to determine "
            f"the filter. Use a smaller `length`{or_ridge}, or give more samples, with time down "
            "the rows."
        )
    return rows


def _transposed(table: Array) -> Array:
    """In double precision, and C-contiguous."""
    if 1 in table.shape or table.flags.f_contiguous:
        return as_doubles(table.T)
    result = np.empty(table.shape[::-1], complex if table.dtype.kind == "c" else float)
    # Cut along the longer axis.
    source, target = (table, result.T) if len(table) > len(result) else (table.T, result)
    step = max(8, _ENTRIES_AT_ONCE // source.shape[1])
    # A value too large for a double becomes infinite, and is refused as that.
    with np.errstate(all="ignore"):
        for start in range(0, len(source), step):
            target[start : start + step] = source[start : start + step]
    return result


def _as_rows(signals: Array, name: str) -> Array:
    rows = _transposed(signals.reshape(len(signals), -1))
    if not peak(rows) < math.inf:
        require_finite(as_doubles(signals), name)
    return rows
