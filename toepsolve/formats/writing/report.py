"""What a report says, apart from how it is drawn."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.display import printable
from toepsolve.formats.writing.heading import Heading as Heading


class Column(NamedTuple):
    title: str
    values: Array
    skip: int = 0  # Rows at the top that it has no value for.
    bars: bool = False


class Section(NamedTuple):
    title: str
    caption: str
    index_title: str
    labels: Sequence[Any]
    columns: list[Column]


class Report(NamedTuple):
    title: str
    sections: list[Section]
    triangle: list[str]
    summary: list[tuple[str, str]]


_SIGN = "MATLAB's sign: k is the last entry of that order's filter [1, -solution]."
_LARGEST_TRIANGLE = 7
TRIANGLE_TITLE = "Lattice"
TRIANGLE_CAPTION = "Forward (h) and backward (f) coefficient of every diagonal block."


def number_text(value: Any, digits: int) -> str:
    if isinstance(value, str):
        return printable(value)
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    if isinstance(value, complex):
        if not value.imag:
            return number_text(value.real, digits)
        return f"{value.real + 0:.{digits}g}{value.imag:+.{digits}g}j" if value == value else "-"
    if math.isinf(value):
        return "out of range"
    return f"{value + 0:.{digits}g}" if value == value else "-"


def cell_texts(column: Column, rows: range, digits: int) -> list[str]:
    """The column's text in these rows, blank where it has no value."""
    values = column.values[max(0, rows.start - column.skip) : max(0, rows.stop - column.skip)]
    if values.dtype.kind == "f" and np.isfinite(values).all():
        texts = list(map(f"%.{digits}g".__mod__, (values + 0).tolist()))
    else:
        texts = [number_text(value, digits) for value in values.tolist()]
    texts = [""] * min(len(rows), max(0, column.skip - rows.start)) + texts
    return texts + [""] * (len(rows) - len(texts))


def _spread(title: str, values: Array | None, skip: int = 0, bars: bool = False) -> list[Column]:
    """A column, or one for each column of a matrix."""
    if values is None:
        return []
    if values.ndim == 1:
        return [Column(title, values, skip, bars)]
    return [Column(f"{title} {j + 1}".strip(), values[:, j], skip) for j in range(values.shape[1])]


def _counted(
    title: str, caption: str, index: str, first: int, columns: list[Column]
) -> list[Section]:
    count = max((column.skip + len(column.values) for column in columns), default=0)
    return [Section(title, caption, index, range(first, first + count), columns)] if count else []


def _labels(names: Sequence[str] | None, count: int) -> list[str]:
    return [(names[j] if names else "") or str(j + 1) for j in range(count)]


def _solution(fields: Mapping[str, Any], heading: Heading) -> list[Section]:
    columns = _spread("value", fields.get("solution"))
    if heading.command != "normal-eq":
        return _counted("Solution", heading.meaning, "j", heading.first_index, columns)
    share, independence = fields.get("energy_share"), fields.get("independence")
    columns += _spread("energy share", share) + _spread("independence", independence)
    caption = [heading.meaning]
    if share is not None:
        caption.append("Energy share: the part of d'd that a column removes, in this order.")
    if independence is not None:
        caption.append("Independence: the part of a column that the earlier ones do not explain.")
    labels = _labels(heading.names, len(columns[0].values))
    return [Section("Solution", "\n".join(caption), "column", labels, columns)]


def _orders(fields: Mapping[str, Any]) -> list[Section]:
    reflection, backward = fields.get("reflection"), fields.get("reflection_backward")
    # A regression's coefficients have units, and may be nowhere near the bars' -1 to 1.
    has_bars = reflection is not None and (
        fields.get("pivots") is None or bool((abs(reflection) < 2).all())
    )
    errors = _spread("prediction error", fields.get("prediction_errors"))
    columns = [
        *_spread("reflection k", reflection, 1, bars=has_bars),
        *_spread("backward", backward, 1),
        *errors,
        *_spread("pivot", fields.get("pivots"), 1),
    ]
    caption = _SIGN
    if fields.get("pacf") is not None:
        caption += "\nThe partial autocorrelation of R and statsmodels is -k."
    elif fields.get("pivots") is None:
        caption = "MATLAB's sign: k is the last entry of the forward error filter [1, ..., k]."
    if backward is not None:
        caption += "\nBackward: the first entry of the backward error filter."
    title = "Reflection coefficients and " + ("prediction errors" if errors else "pivots")
    return _counted(title, caption, "order", 0, columns)


def _extras(fields: Mapping[str, Any], heading: Heading) -> list[Section]:
    get, sections = fields.get, []
    if (ranking := get("ranking")) is not None:
        names = np.array(_labels(heading.candidate_names, len(ranking)))
        columns = [
            Column("column", names[ranking]),
            Column("energy removed", fields["candidate_energy"][ranking]),
        ]
        sections += _counted(
            "Candidates", "Each tried alone as one more column.", "rank", 1, columns
        )
    columns = _spread("value", get("forecast")) + _spread("standard error", get("forecast_stderr"))
    sections += _counted("Forecast", "", "step", 1, columns)
    columns = _spread("frequency", get("frequencies")) + _spread("density", get("spectrum"))
    sections += _counted("Spectrum", "Two-sided: variance / (rate |A(f)|^2).", "j", 0, columns)
    sections += _counted("Output", "", "t", 0, _spread("value", get("output")))
    sections += _counted("Inverse", "", "row", 1, _spread("", get("inverse")))
    sections += _counted(
        "Cholesky factor",
        "Lower triangular L; the matrix is L L'.",
        "row",
        1,
        _spread("", get("cholesky")),
    )
    if (lattice := get("lattice")) is not None and len(lattice) > _LARGEST_TRIANGLE:
        caption = "For block i..k: forward coefficient at row i, column k; backward at k, i."
        sections += _counted("Lattice", caption, "row", 1, _spread("", lattice))
    return sections


def _triangle(lattice: Array | None) -> list[str]:
    """The paper's diagram: each block stands between the two smaller ones that it is made from."""
    if lattice is None or not 1 < len(lattice) <= _LARGEST_TRIANGLE:
        return []
    size, digits = len(lattice), 2 if np.iscomplexobj(lattice) else 4
    cells = {}
    for order in range(1, size):
        for first in range(size - order):
            line = 4 * first + 2 * order - 2
            cells[line, order] = f"h {number_text(lattice[first, first + order], digits)}"
            cells[line + 1, order] = f"f {number_text(lattice[first + order, first], digits)}"
    width = max(map(len, cells.values())) + 2
    lines = [[f"order {order}" for order in range(1, size)]]
    lines += [
        [cells.get((line, order), "") for order in range(1, size)] for line in range(4 * size - 6)
    ]
    return ["".join(cell.ljust(width) for cell in line).rstrip() for line in lines]


def _determinant_text(fields: Mapping[str, Any], digits: int) -> str:
    value, sign, log_abs = (fields.get(n) for n in ("determinant", "det_sign", "log_abs_det"))
    if log_abs is None or sign is None:
        return "not computed"
    if value is not None:
        text = number_text(value, digits)
    else:
        exponent, fraction = divmod(log_abs / math.log(10), 1)
        mantissa = number_text(sign * 10**fraction, max(2, 14 - len(str(int(exponent)))) // 2)
        text = f"{f'({mantissa})' if 'j' in mantissa else mantissa}e{int(exponent):+d}"
    sign_text = number_text(sign, 6) if sign.imag else f"{sign.real:+.0f}"
    return f"{text}  (sign {sign_text}, log |det| {number_text(log_abs, digits)})"


def _summary(fields: Mapping[str, Any], digits: int) -> list[tuple[str, str]]:
    labels = {"loglik": "Log-likelihood", "order": "Order", "mean": "Mean", "variance": "Variance"}
    labels |= {"delay": "Delay", "misfit": "Misfit"}
    lines = [
        (label, number_text(fields[n], digits))
        for n, label in labels.items()
        if fields.get(n) is not None
    ]
    if fields.get("stable") is not None:
        verdict = (
            "stable: every pole is inside"
            if fields["stable"]
            else "NOT stable: a pole is on or outside"
        )
        lines.append(("Model", f"{verdict} the unit circle"))
        for name in ("aic", "bic"):
            if fields["order"] < len(scores := fields[name]):
                least = f"least at order {scores.argmin()} of 0..{len(scores) - 1}"
                score = scores[fields["order"]]
                lines.append((name.upper(), f"{score:.{digits}g}  ({least})"))
    lines += [("Determinant", _determinant_text(fields, digits)), ("Method", fields["method"])]
    if fields.get("backward_error") is not None:
        lines.append(("Backward error", f"{fields['backward_error']:.2g}"))
    if rcond := fields.get("rcond"):
        lines.append(("Condition number", f"about {1 / rcond:.3g}  (rcond {rcond:.2g})"))
    return lines


def _batch(
    fields: Mapping[str, Any], heading: Heading
) -> tuple[list[Section], list[tuple[str, str]]]:
    def wide(title: str, caption: str, name: str, first: int) -> list[Section]:
        values = fields.get(name)
        count = 0 if values is None else values.shape[1]
        return _counted(
            title,
            caption,
            "row",
            1,
            [Column(str(first + j), fields[name][:, j]) for j in range(count)],
        )

    names = (
        "status",
        "order",
        "determinant",
        "log_abs_det",
        "backward_error",
        "variance",
        "misfit",
        "stable",
    )
    overview = [Column(name, fields[name]) for name in names if fields.get(name) is not None]
    sections = [
        *wide("Solutions", heading.meaning, "solution", heading.first_index),
        *wide("Reflection coefficients", _SIGN, "reflection", 1),
        *wide("Prediction errors", "", "prediction_errors", 0),
        *wide("Forecasts", "", "forecast", 1),
        *wide("Spectra", "", "spectrum", 0),
        *wide("Outputs", "", "output", 0),
        *_counted(
            "Members",
            "Status 0: solved. 1: dead trace, passed through. 3: no answer.",
            "row",
            1,
            overview,
        ),
    ]
    status = fields["status"]
    return sections, [("Solved", f"{np.count_nonzero(status == 0):,} of {len(status):,}")]


def build_report(fields: Mapping[str, Any], heading: Heading, digits: int) -> Report:
    title = f"toepsolve {heading.command}: {heading.problem}"
    if "status" in fields:
        sections, summary = _batch(fields, heading)
        return Report(title, sections, [], summary)
    sections = [] if "loglik" in fields else _solution(fields, heading) + _orders(fields)
    sections += _extras(fields, heading)
    return Report(title, sections, _triangle(fields.get("lattice")), _summary(fields, digits))
