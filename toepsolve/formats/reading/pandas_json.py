"""The JSON in which pandas writes a Series or a DataFrame, in any of its orientations."""

from typing import Any

from toepsolve.formats.reading.cell_table import CellTable
from toepsolve.formats.reading.cells import Row
from toepsolve.formats.reading.dates import is_date
from toepsolve.formats.reading.numbers import is_number


def _all(kind: type, items: Any) -> bool:
    return bool(items) and all(isinstance(item, kind) for item in items)


def _is_flat(items: Any) -> bool:
    return not any(isinstance(item, dict | list) for item in items)


def _is_index(keys: Any) -> bool:
    return all(is_number(key) or is_date(key) for key in keys)


def _from_records(records: list[dict[str, Any]]) -> dict[str, list[Any]] | None:
    if any(record.keys() != records[0].keys() for record in records):
        return None
    return {name: [record[name] for record in records] for name in records[0]}


def _from_split(document: dict[str, Any]) -> dict[str, list[Any]] | None:
    data, names = document["data"], document.get("columns")
    index = {"": document["index"]} if "index" in document else {}
    if not isinstance(names, list):
        return index | {str(document.get("name") or "value"): data}
    if not _all(list, data) or any(len(row) != len(names) for row in data):
        return None
    labels = [_text(name) for name in names]
    return index | {label: [row[j] for row in data] for j, label in enumerate(labels)}


def _columns(document: Any) -> dict[str, list[Any]] | None:
    if isinstance(document, list):
        return _from_records(document) if _all(dict, document) else None
    if not isinstance(document, dict) or not document:
        return None
    members = list(document.values())
    if isinstance(data := document.get("data"), list):
        if _all(dict, data):
            return _from_records(data)
        if len(document) > 1 and document.keys() <= {"name", "columns", "index", "data"}:
            return _from_split(document)
    if _all(list, members):
        return document if len(members) > 1 else None
    if _is_flat(members):
        return {"": list(document), "value": members} if _is_index(document) else None
    if not _all(dict, members) or (table := _from_records(members)) is None:
        return None
    if _is_index(document) and not _is_index(table):
        return {"": list(document)} | table
    return {"": list(table)} | {n: [member[k] for k in table] for n, member in document.items()}


def _text(value: Any) -> str:
    return "" if value is None else str(value).removesuffix(".0")


def read_frame(document: Any, source: str) -> CellTable | None:
    """None if the document is no table."""
    columns = _columns(document)
    if not columns or not _all(list, columns.values()) or not all(map(_is_flat, columns.values())):
        return None
    if len(set(map(len, columns.values()))) > 1 or not all(columns.values()):
        return None
    lines = enumerate(zip(*columns.values(), strict=True), 1)
    rows = [Row(number, list(map(_text, cells))) for number, cells in lines]
    table = CellTable(source, rows, len(columns), list(columns), ".")
    table.row_word = "row"
    return table
