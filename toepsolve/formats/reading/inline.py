"""Numbers typed on the command line: 4,2,1 or, with rows, '4,1;1,3'."""

import cmath
import math
import os
import re
import sys

import numpy as np

from toepsolve.errors import InputError
from toepsolve.formats.display import quoted, shown
from toepsolve.formats.reading.options import WHITESPACE
from toepsolve.formats.reading.table import ArrayTable
from toepsolve.formats.reading.text.numbers import is_hole, is_missing, parse_number


def _cells(row: str, in_brackets: bool) -> list[str]:
    if "," in row or not re.search(r"\S\s+\S", row):
        return row.strip().removesuffix(",").split(",")
    from toepsolve.formats.reading.text.cells import split_line

    return split_line(row, WHITESPACE, in_brackets)


def drive_length(spec: str) -> int:
    """The length of a Windows drive such as Z: at its start, whose colon starts no pick."""
    # Elsewhere, a:/x may be the array /x in the file a.
    slash = r"[\\/]" if sys.platform == "win32" else r"\\"
    drive = re.match(rf"(?:[\\/]{{2}}[?.][\\/])?[A-Za-z]:(?={slash})", spec)
    return drive.end() if drive else 0


def _no_such_file(spec: str) -> InputError:
    from difflib import get_close_matches

    colon = spec.rfind(":", drive_length(spec))
    path = spec[:colon] if colon > 0 else spec
    folder, name = os.path.split(path)
    try:
        similar = get_close_matches(name, os.listdir(folder or "."), 1, 0.8)
    except (OSError, ValueError):
        similar = []
    advice = (
        f"Did you mean {shown(os.path.join(folder, similar[0]))}?" if similar else "Check the path."
    )
    return InputError(
        f"No such file: {shown(path)}. {advice} An input is a path, - for standard input, or "
        "numbers such as 4,2,1."
    )


def read_inline(spec: str, holes: bool = False) -> ArrayTable:
    """Commas always separate here, whatever the options say about files."""
    text = spec.strip()
    if not text:
        raise InputError(
            "An input is empty. Give a path, - for standard input, or numbers such as 4,2,1."
        )
    in_brackets = text[0] + text[-1] == "[]"
    if in_brackets:
        text = re.sub(r"\]\s*+,?\s*+\[", ";", text).strip("[] ")
    elif text[0] + text[-1] == "()" and text.count("(") == 1 and "," in text:
        text = text[1:-1]
    rows = [_cells(row, in_brackets) for row in re.split(r"[;\n]", text.removesuffix(";"))]
    values = [
        [math.nan if holes and is_hole(cell) else parse_number(cell) for cell in row]
        for row in rows
    ]
    cells = [pair for both in zip(rows, values, strict=True) for pair in zip(*both, strict=True)]
    is_list = any(value is not None for _, value in cells) or all(is_missing(c) for c, _ in cells)
    # A slash between digits is a fraction, which gets its own message below.
    looks_like_path = re.search(r"[/\\]|\.[a-zA-Z]{3}", text) and not re.search(r"\d/\d", text)
    if not is_list or looks_like_path:
        raise _no_such_file(spec)
    for place, (cell, value) in enumerate(cells, 1):
        if value is None or cmath.isinf(value):
            fault = (
                f"is {quoted(cell.strip())}, not a finite number" if cell.strip() else "is missing"
            )
            raise InputError(
                f"Entry {place} of {quoted(spec)} {fault}. Write a list such as 4,2.5,1e-3,1+2j."
            )
    if len(set(map(len, rows))) > 1:
        raise InputError(f"The rows of {quoted(spec)} differ in length. Give each as many values.")
    return ArrayTable(quoted(spec), np.array(values))
