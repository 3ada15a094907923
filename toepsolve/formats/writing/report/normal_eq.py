"""Reports on normal equations, and on a regression from its data."""

from collections.abc import Sequence

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.writing.labels import labelled
from toepsolve.formats.writing.report import summary
from toepsolve.formats.writing.report.listings import listed
from toepsolve.formats.writing.report.sections import (
    Column,
    Contents,
    Diagram,
    Report,
    Section,
    counted,
    number_text,
    spread,
)
from toepsolve.formats.writing.report.systems import order_sections
from toepsolve.formats.writing.sampling import UNTIMED, Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.results import NormalEqResult

# The diagram of a larger lattice is wider than 80 columns, so that is listed as a matrix.
_LARGEST_TRIANGLE = 7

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


def _contributions(fields: Fields) -> tuple[list[Column], list[str]]:
    """The columns, and a line that explains each."""
    columns, meanings = [], []
    for name, title, meaning in _CONTRIBUTIONS:
        if fields.get(name) is not None:
            columns += spread(title, fields[name])
            meanings.append(meaning)
    return columns, meanings


def _candidates(fields: Fields, names: Sequence[str] | None) -> list[Section]:
    if (ranking := fields.get("ranking")) is None:
        return []
    labels = np.array(labelled(names, len(ranking)))
    columns = [
        Column("column", labels[ranking]),
        Column("energy removed", fields["candidate_energy"][ranking]),
    ]
    return counted("Candidates", "Each tried alone as one more column.", "rank", 1, columns)


def _triangle(lattice: Array) -> Diagram:
    """The paper's diagram: each block stands between the two smaller ones that it is made from."""
    size = len(lattice)
    digits = 2 if np.iscomplexobj(lattice) else 4
    orders = range(1, size)
    cells = {}
    for order in orders:
        for first in range(size - order):
            # A block takes two lines and leaves two, and each order starts two lines lower.
            line = 4 * first + 2 * (order - 1)
            cells[line, order] = f"h {number_text(lattice[first, first + order], digits)}"
            cells[line + 1, order] = f"f {number_text(lattice[first + order, first], digits)}"
    height = 1 + max(line for line, _ in cells)
    width = max(map(len, cells.values())) + 2
    rows = [[f"order {order}" for order in orders]]
    rows += [[cells.get((line, order), "") for order in orders] for line in range(height)]
    lines = ["".join(cell.ljust(width) for cell in row).rstrip() for row in rows]
    caption = "Forward (h) and backward (f) coefficient of every diagonal block."
    return Diagram("Lattice", caption, lines)


def _completed(contents: Contents, opening: list[Section], sampling: Sampling) -> Report:
    fields = contents.fields
    sections = opening + listed(fields, NormalEqResult, sampling)
    diagram = None
    lattice = fields.get("lattice")
    if lattice is not None and len(lattice) > _LARGEST_TRIANGLE:
        caption = "For block i..k: forward coefficient at row i, column k; backward at k, i."
        sections += counted("Lattice", caption, "row", 1, spread("", lattice))
    elif lattice is not None and len(lattice) > 1:
        diagram = _triangle(lattice)
    lines = summary.period(sampling) + summary.determinant(contents)
    lines += summary.checks(fields, about_normal_equations=True)
    return Report(sections, lines, diagram)


def equations(contents: Contents, meaning: str, names: Sequence[str] | None) -> Report:
    fields = contents.fields
    labels = labelled(names, len(fields["solution"]))
    shares, meanings = _contributions(fields)
    caption = "\n".join([meaning, *meanings])
    columns = spread("value", fields["solution"]) + shares
    solution = Section("Solution", caption, "column", labels, columns)
    return _completed(contents, [solution, *order_sections(fields)], UNTIMED)


def regression(
    contents: Contents,
    meaning: str,
    names: Sequence[str] | None,
    candidate_names: Sequence[str] | None,
    sampling: Sampling,
) -> Report:
    fields = contents.fields
    labels = labelled(names, len(fields["solution"]))
    columns = spread("value", fields["solution"]) + spread("standard error", fields.get("stderr"))
    fit = "undefined" if fields["r_squared"] is None else contents.numbers(fields["r_squared"])
    sections = [Section("Coefficients", meaning, "column", labels, columns, f"R squared  {fit}")]
    shares, meanings = _contributions(fields)
    if shares:
        sections.append(Section("Contributions", "\n".join(meanings), "column", labels, shares))
    sections += order_sections(fields) + _candidates(fields, candidate_names)
    return _completed(contents, sections, sampling)
