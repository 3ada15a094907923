"""Wiener filters: least squares from several input signals to several outputs."""

import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array, quietly
from toepsolve.checking.checked import in_range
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
from toepsolve.kernels.numerics.norms import peak
from toepsolve.models.filters.intercept import fit_with_intercept
from toepsolve.models.filters.records import ManyRecords, OneRecord, Records
from toepsolve.models.signals import misfit
from toepsolve.models.stored_fit import (
    STORED,
    FitLike,
    StoredFit,
    as_stored_fit,
    refuse_fitting_options,
)
from toepsolve.models.trials import as_trials
from toepsolve.numerics.scaling import safe_exponents
from toepsolve.numerics.signal_rows import peaks_of, rows_scaled
from toepsolve.results import WienerResult
from toepsolve.solvers.least_squares.windowed import fit_window, require_room

WIENER_MODES = ("causal", "valid", "full")
# A transpose of this many numbers at a time stays in the cache.
_ENTRIES_AT_ONCE = 1 << 14


def wiener(
    inputs: ArrayLike,
    output: ArrayLike | None = None,
    length: int | None = None,
    *,
    lead: int | None = None,
    mode: str = "causal",
    ridge: float = 0,
    names: Iterable[object] | None = None,
    intercept: bool = False,
    trials: ArrayLike | None = None,
    model: FitLike | None = None,
) -> WienerResult:
    """The filters of this length that best turn the inputs u into the output y.

    They minimise the sum of |y[t] - sum of h[j, k] u_k[t + lead - j]|^2, plus ridge |h|^2. Signals
    are zero outside their record. mode says which t count: "causal" the record's, "valid" those
    that need no such zeros, and "full" all, in which case the records may differ in length.

    Signals are vectors, or tables with one a column; names are those of the inputs.
    solution is (L) for two vectors, (L, K) for a table of inputs, and (L, K, M) for a table of
    outputs. The field output is the fitted signal, shaped as y in every mode, and misfit is the
    residual energy over that of y, at the times that count; a table of outputs has one for each.
    rcond is that of the normal equations, with the inputs scaled alike.

    lead is 0 by default. intercept adds a constant to each output, outside the ridge. trials are
    the lengths of separate records in the signals, or their one length: mode applies to each.

    With model, an earlier result of wiener, nothing is fitted: its filters, lead and intercept are
    applied to the inputs. The output may then be left out, and with it the misfit.
    """
    given = _signals(inputs, "The input")
    desired = None if output is None else _signals(output, "The output")
    ridge = as_amount(ridge, "`ridge`")
    require_choice(mode, "`mode`", WIENER_MODES)
    try:
        lead = None if lead is None else operator.index(lead)
    except TypeError:
        raise InputError(f"`lead` is {lead!r}. Give a whole number of samples.") from None
    labels = as_names(names, _columns(given), "channels")
    if model is not None:
        fit = as_stored_fit(model, "wiener")
        refuse_fitting_options(length=length is not None, ridge=ridge != 0, intercept=intercept)
        return _applied(fit, given, desired, fit.recorded("lead", lead), mode, labels, trials)
    if desired is None or length is None:
        missing = "The output to aim for" if desired is None else "`length`, the number of taps,"
        raise InputError(f"{missing} is missing.", remedy="Give it, or a stored fit as `model`.")
    length = as_count(length, "`length`", 1)
    records = _records(given, desired, _columns(desired), length, lead or 0, mode, trials)
    unknowns = _columns(given) * length + (1 if intercept else 0)
    # A ridge determines the filter from any number of equations.
    records.require_equations(1 if ridge else unknowns)

    signals = _as_rows(given, "The input")
    targets = _as_rows(desired, "The output")
    if intercept:
        filters, constants, values = fit_with_intercept(records, signals, targets, ridge, labels)
        fields = _run(records, signals, targets, filters, constants)
    elif isinstance(records, OneRecord):
        found = fit_window(signals, length, records.rows, targets, records.lead, ridge, labels)
        fields = {"solution": found.at_user_scale(), "output": found.output, "misfit": found.misfit}
        values = found.values
    else:
        found = records.fit(signals, records.on_rows(targets), ridge, labels)
        fields = _run(records, signals, targets, found.at_user_scale(), None)
        values = found.values
    return _result(fields, values, given, desired.ndim == 2, records.lead, labels)


def _columns(signals: Array) -> int:
    return signals.size // len(signals)


def _records(
    given: Array,
    desired: Array | None,
    outputs: int,
    length: int,
    lead: int,
    mode: str,
    trials: ArrayLike | None,
) -> Records:
    """Refuses signals whose lengths do not agree, and a problem that is past the limits."""
    samples = len(given)
    count = samples if desired is None else len(desired)
    if samples != count and (mode != "full" or trials is not None):
        hint = " Transpose a table?" if _columns(given) == count or outputs == samples else ""
        or_full = ", or use `mode='full'`" if trials is None else ", as `trials` needs"
        raise InputError(
            f"The input has {samples:,} samples and the output {count:,}. Give records of equal "
            f"length, with time down the rows{or_full}.{hint}"
        )
    is_complex = np.iscomplexobj(given) or (desired is not None and np.iscomplexobj(desired))
    require_room(_columns(given), length, max(samples, count), outputs, 16 if is_complex else 8)
    if separate := as_trials(trials, samples):
        return ManyRecords(mode, length, lead, separate)
    return OneRecord(mode, length, lead, samples, count)


@quietly
def _run(
    records: Records, signals: Array, targets: Array | None, filters: Array, constants: Array | None
) -> dict[str, Array]:
    """The fields of these filters on these signals, each with a row for each output."""
    output, on_rows = records.filtered(signals, filters)
    fields = {"solution": filters}
    if constants is not None:
        output = output + constants[:, None]
        on_rows = on_rows + constants[:, None]
        fields["intercept"] = constants
    fields["output"] = in_range(output, "output")
    if targets is not None:
        sides = records.on_rows(targets)
        exponents = -safe_exponents(peaks_of(sides))
        pairs = zip(
            rows_scaled(sides - on_rows, exponents), rows_scaled(sides, exponents), strict=True
        )
        fields["misfit"] = np.array([misfit(*pair) for pair in pairs])
    return fields


def _result(
    fields: dict[str, Array],
    values: dict[str, Any],
    given: Array,
    is_table: bool,
    lead: int,
    names: list[str] | None,
) -> WienerResult:
    """fields have a row for each output, which is_table turns into a last axis."""
    filters = fields["solution"]
    outputs, length, channels = filters.shape
    own: dict[str, Any]
    if is_table:
        solution = _transposed(filters.reshape(outputs, -1)).reshape(length, channels, -1)
        own = fields | {"solution": solution, "output": _transposed(fields["output"])}
    else:
        own = {"solution": filters.reshape(length, *given.shape[1:]), "output": fields["output"][0]}
        own |= {name: fields[name].item() for name in ("misfit", "intercept") if name in fields}
    own["lead"] = lead
    if names:
        own["names"] = names
    return WienerResult(own | values)


def _applied(
    fit: StoredFit,
    given: Array,
    desired: Array | None,
    lead: int,
    mode: str,
    names: list[str] | None,
    trials: ArrayLike | None,
) -> WienerResult:
    taps = fit.array("solution")
    if taps.ndim > 3 or not taps.size:
        raise fit.refusal(f"has a solution of shape {taps.shape}, which is no filter")
    length, channels, outputs = (*taps.shape, 1, 1, 1)[:3]
    # One input cannot be mistaken for another, and in another recording it has another name.
    fit.require_columns(channels, _columns(given), names if channels > 1 else None, "inputs")
    if desired is not None and _columns(desired) != outputs:
        raise fit.refusal(
            f"is for other outputs: it has {outputs:,}, and the data have {_columns(desired):,}",
            "Give the same columns as in the fit.",
        )
    constants = fit.vector("intercept", length=outputs) if fit.has("intercept") else None
    records = _records(given, desired, outputs, length, lead, mode, trials)
    targets = None
    if desired is not None:
        if not records.equations:
            raise InputError(
                f"With `mode={mode!r}` no sample is left to score.", remedy="Use `mode='causal'`."
            )
        targets = _as_rows(desired, "The output")
    filters = taps.reshape(length, channels, outputs).transpose(2, 0, 1)
    fields = _run(records, _as_rows(given, "The input"), targets, filters, constants)
    is_table = taps.ndim == 3 if desired is None else desired.ndim == 2
    values = {"method": STORED, "warnings": []}
    return _result(fields, values, given, is_table, lead, names or fit.names())


def _signals(values: ArrayLike, name: str) -> Array:
    array = as_numbers(values, name)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{name} has shape {array.shape}. Give a series, or a table with one a column."
        )
    return array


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
