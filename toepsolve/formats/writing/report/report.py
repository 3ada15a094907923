"""What a report says, apart from how it is drawn."""

import math
from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.heading import Heading as Heading
from toepsolve.formats.writing.heading import labelled
from toepsolve.formats.writing.report.channel_sections import block_sections, filter_sections
from toepsolve.formats.writing.report.likelihood_sections import arma_sections, loglik_sections
from toepsolve.formats.writing.report.listings import LATTICE, SIGN, batch_sections, listed_sections
from toepsolve.formats.writing.report.sections import (
    Column,
    Fields,
    Section,
    counted,
    number_text,
    spread,
)
from toepsolve.formats.writing.timeline import date_texts, tidied


class Report(NamedTuple):
    title: str
    sections: list[Section]
    triangle: list[str]
    summary: list[tuple[str, str]]


_LARGEST_TRIANGLE = 7
TRIANGLE_TITLE = "Lattice"
TRIANGLE_CAPTION = "Forward (h) and backward (f) coefficient of every diagonal block."


# What each column of a regression adds: field, title and meaning.
_CONTRIBUTIONS = (
    (
        "energy_share",
        "energy share",
        "Energy share: the part of d'd that a column removes, in this order.",
    ),
    (
        "independence",
        "independence",
        "Independence: the part of a column that the earlier ones do not explain.",
    ),
)
# The lines of the summary that are a field as it is.
_SCALARS = {
    "loglik": "Log-likelihood",
    "order": "Order",
    "mean": "Mean",
    "variance": "Variance",
    "delay": "Delay",
    "misfit": "Misfit",
}


def _solution(fields: Fields, heading: Heading, digits: int) -> list[Section]:
    columns = spread("value", fields.get("solution"))
    columns += spread("standard error", fields.get("stderr"))
    if not columns or (heading.command != "normal-eq" and heading.names is None):
        return counted("Solution", heading.meaning, "j", heading.first_index, columns)
    labels = labelled(heading.names, len(columns[0].values))
    known = [entry for entry in _CONTRIBUTIONS if fields.get(entry[0]) is not None]
    shares = [column for name, title, _ in known for column in spread(title, fields[name])]
    meanings = [meaning for _, _, meaning in known]
    if "r_squared" not in fields:
        caption = "\n".join([heading.meaning, *meanings])
        return [Section("Solution", caption, "column", labels, columns + shares)]
    fits = [] if fields["r_squared"] is None else np.ravel(fields["r_squared"]).tolist()
    footer = f"R squared  {', '.join(number_text(fit, digits) for fit in fits) or 'undefined'}"
    sections = [Section("Coefficients", heading.meaning, "column", labels, columns, footer)]
    if shares:
        sections.append(Section("Contributions", "\n".join(meanings), "column", labels, shares))
    return sections


def _orders(fields: Fields) -> list[Section]:
    reflection, backward = fields.get("reflection"), fields.get("reflection_backward")
    # A regression's coefficients have units, and may be nowhere near the bars' -1 to 1.
    has_bars = reflection is not None and (
        fields.get("pivots") is None or bool((abs(reflection) < 2).all())
    )
    errors = spread("prediction error", fields.get("prediction_errors"))
    columns = [
        *spread("reflection k", reflection, 1, bars=has_bars),
        *spread("backward", backward, 1),
        *errors,
        *spread("pivot", fields.get("pivots"), 1),
    ]
    caption = SIGN
    if fields.get("pacf") is not None:
        caption += "\nThe partial autocorrelation of R and statsmodels is -k."
    elif fields.get("pivots") is None:
        caption = "MATLAB's sign: k is the last entry of the forward error filter [1, ..., k]."
    if backward is not None:
        caption += "\nBackward: the first entry of the backward error filter."
    title = "Reflection coefficients and " + ("prediction errors" if errors else "pivots")
    return counted(title, caption, "order", 0, columns)


def _candidates(fields: Fields, heading: Heading) -> list[Section]:
    if (ranking := fields.get("ranking")) is None:
        return []
    names = np.array(labelled(heading.candidate_names, len(ranking)))
    columns = [
        Column("column", names[ranking]),
        Column("energy removed", fields["candidate_energy"][ranking]),
    ]
    return counted("Candidates", "Each tried alone as one more column.", "rank", 1, columns)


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


def _determinant_text(fields: Fields, digits: int) -> str:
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


def _summary(fields: Fields, heading: Heading, digits: int) -> list[tuple[str, str]]:
    lines = []
    if heading.dates is not None and len(heading.dates):
        lines.append(("Period", " to ".join(date_texts(tidied(heading.dates)[[0, -1]]))))
    lines += [
        (label, ", ".join(number_text(x, digits) for x in np.ravel(fields[name]).tolist()))
        for name, label in _SCALARS.items()
        if fields.get(name) is not None and name not in heading.unlisted
    ]
    if (converged := fields.get("converged")) is not None:
        lines.append(("Converged", "yes" if converged else "NO: this may not be the best fit"))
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
    if "determinant" not in heading.unlisted:
        lines.append(("Determinant", _determinant_text(fields, digits)))
    lines.append(("Method", fields["method"]))
    if fields.get("backward_error") is not None:
        lines.append(("Backward error", f"{fields['backward_error']:.2g}"))
    if rcond := fields.get("rcond"):
        text = f"about {1 / rcond:.3g}  (rcond {rcond:.2g})"
        if fields["method"] == "qr" and heading.command != "normal-eq":
            text += " of the normal equations, which QR does not form"
        lines.append(("Condition number", text))
    return lines


def build_report(fields: Fields, heading: Heading, digits: int) -> Report:
    title = f"toepsolve {heading.command}: {heading.problem}"
    if (status := fields.get("status")) is not None:
        solved = f"{np.count_nonzero(status == 0):,} of {len(status):,}"
        return Report(title, batch_sections(fields, heading), [], [("Solved", solved)])
    if heading.command == "arma":
        sections = arma_sections(fields, heading, digits)
    elif heading.command == "loglik":
        sections = loglik_sections(fields, heading)
    elif heading.inputs is not None:
        sections = filter_sections(fields, heading)
    elif heading.channels is not None:
        sections = block_sections(fields, heading)
    else:
        sections = _solution(fields, heading, digits) + _orders(fields)
        sections += _candidates(fields, heading) + listed_sections(fields, heading)
    if (lattice := fields.get("lattice")) is not None and len(lattice) > _LARGEST_TRIANGLE:
        sections += LATTICE.sections(fields, heading)
    return Report(title, sections, _triangle(lattice), _summary(fields, heading, digits))
