"""The JSON in which pandas writes a Series or a DataFrame, in any of its orientations."""

from collections.abc import Iterable
from typing import Any

from toepsolve.errors import warn
from toepsolve.formats.reading.text.cell_table import CellTable
from toepsolve.formats.reading.text.cells import Row
from toepsolve.formats.reading.text.dates import is_date
from toepsolve.formats.reading.text.numbers import is_number

# Each with its name, which need not be its own.
Columns = list[tuple[str, list[Any]]]

# How well an axis's keys would serve as the index of the rows.
_NAMES, _NUMBERS, _TIMES = range(3)
# pandas writes a date as milliseconds since 1970, which have more digits than any count of rows.
_DIGITS_OF_A_TIME = 10


def _all(kind: type, items: Any) -> bool:
    return bool(items) and all(isinstance(item, kind) for item in items)


def _is_flat(items: Iterable[Any]) -> bool:
    return not any(isinstance(item, dict | list) for item in items)


def _rank(keys: Iterable[str]) -> int:
    if not all(is_number(key) or is_date(key) for key in keys):
        return _NAMES
    is_time = (
        is_date(key) or (key.lstrip("-").isdecimal() and len(key) >= _DIGITS_OF_A_TIME)
        for key in keys
    )
    return _TIMES if any(is_time) else _NUMBERS


def _text(value: Any) -> str:
    return "" if value is None else str(value).removesuffix(".0")


def _in_numeric_order(members: dict[str, Any]) -> dict[str, Any]:
    """Programs that sort keys, as jq -S does, leave the rows as 0, 1, 10, 11, 2."""
    if not all(map(str.isdecimal, members)) or list(members) != sorted(members):
        return members
    return {key: members[key] for key in sorted(members, key=len)}


def _from_records(records: list[dict[str, Any]]) -> Columns | None:
    if any(record.keys() != records[0].keys() for record in records):
        return None
    return [(name, [record[name] for record in records]) for name in records[0]]


def _from_split(document: dict[str, Any]) -> Columns | None:
    data = document["data"]
    names = document.get("columns")
    index = [("", document["index"])] if "index" in document else []
    if not isinstance(names, list):
        return [*index, (str(document.get("name") or "value"), data)]
    if not _all(list, data) or any(len(row) != len(names) for row in data):
        return None
    return index + [(_text(name), [row[j] for row in data]) for j, name in enumerate(names)]


def _from_nested(document: dict[str, dict[str, Any]], source: str) -> Columns | None:
    """The outer keys are the columns by default, and the rows with orient="index"."""
    document = {name: _in_numeric_order(member) for name, member in document.items()}
    if (by_inner := _from_records(list(document.values()))) is None:
        return None
    inner = [name for name, _ in by_inner]
    if _rank(document) > _rank(inner):
        return [("", list(document)), *by_inner]
    by_outer = [(name, [member[key] for key in inner]) for name, member in document.items()]
    is_table = all(_is_flat(values) for _, values in by_outer)
    # A single series, or a symmetric matrix, is the same either way.
    matters = min(len(inner), len(document)) > 1 and by_outer != by_inner
    if _rank(document) == _rank(inner) and is_table and matters:
        warn(
            f"{source}: its outer keys are read as the columns, but look like the inner ones. If "
            'pandas wrote it with orient="index" they are the rows; write it with orient="split".'
        )
    return [("", inner), *by_outer]


def _columns(document: Any, source: str) -> Columns | None:
    if isinstance(document, list):
        return _from_records(document) if _all(dict, document) else None
    if not isinstance(document, dict) or not document:
        return None
    document = _in_numeric_order(document)
    members = list(document.values())
    if isinstance(data := document.get("data"), list):
        if _all(dict, data):
            return _from_records(data)
        if len(document) > 1 and document.keys() <= {"name", "columns", "index", "data"}:
            return _from_split(document)
    if _all(list, members):
        return list(document.items()) if len(members) > 1 else None
    if _is_flat(members):
        return [("", list(document)), ("value", members)] if _rank(document) > _NAMES else None
    return _from_nested(document, source) if _all(dict, members) else None


def read_frame(document: Any, source: str) -> CellTable | None:
    """None if the document is no table."""
    if not (named := _columns(document, source)):
        return None
    columns = [values for _, values in named]
    if not _all(list, columns) or not all(map(_is_flat, columns)):
        return None
    if len(set(map(len, columns))) > 1 or not columns[0]:
        return None
    lines = enumerate(zip(*columns, strict=True), 1)
    rows = [Row(number, list(map(_text, cells))) for number, cells in lines]
    table = CellTable(source, rows, len(columns), [name for name, _ in named], ".")
    table.row_word = "row"
    table.may_have_total = False
    return table
