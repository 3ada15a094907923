"""A sheet of an xlsx workbook as CSV, so that it gets every check that text does."""

import datetime
import io
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from toepsolve.errors import InputError, warn
from toepsolve.formats.display import listed, quoted, shown
from toepsolve.formats.reading.containers.members import find_member
from toepsolve.formats.reading.containers.opened import Opened, damaged
from toepsolve.formats.reading.table import name_key
from toepsolve.limits import require_memory

Rows = list[list[Any]]


def _cell_text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def _has_number(row: list[Any]) -> bool:
    return any(type(cell) in (int, float) for cell in row)


def _as_csv(rows: Rows) -> bytes:
    """A line a row, without the empty margin at the left."""
    margin = min(next((j for j, cell in enumerate(row) if cell != ""), len(row)) for row in rows)
    lines, in_body = [], False
    for row in rows:
        in_body = in_body or _has_number(row)
        cells = [_cell_text(cell) for cell in row[margin:]]
        # Among the numbers an empty row may be a hole; above them it is only spacing.
        lines.append((",".join(cells) or '""') if in_body or any(cells) else "")
    return ("\n".join(lines) + "\n").encode()


def _names_a_column(pick: str, rows: Rows) -> bool:
    key = name_key(pick)
    for row in rows:
        names = [name_key(cell) for cell in row if isinstance(cell, str) and cell]
        # A cell that stands alone in its row is a title, or the name of the only column.
        if key in names and sum(cell != "" for cell in row) > 1:
            return True
        if _has_number(row) and not names:
            break
    return False


def _check_archive(data: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError(f"{source} is a document, not a workbook. Save the table as CSV.")
        size = sum(entry.file_size for entry in archive.infolist())
        require_memory(2 * size, f"Reading {source}", "Save the sheet as CSV.")
        if archive.testzip() is not None:
            raise damaged(source, "xlsx")


def read(data: bytes, pick: str | None, source: str) -> Opened:
    _check_archive(data, source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    def rows_of(name: str) -> Rows:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    if found := find_member([sheet.name for sheet in sheets], pick):
        name, columns = found
        if not (rows := rows_of(name)):
            raise InputError(f"{source}: the sheet {quoted(name)} is empty. Pick another.")
        if pick and columns is None and _names_a_column(pick, rows):
            columns = pick
        return Opened(_as_csv(rows), columns, is_sheet=True)

    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    filled = {name: rows for name in visible if (rows := rows_of(name))}
    if not filled:
        raise InputError(f"{source} holds no numbers: its sheets are empty. Check the file.")
    names = [name for name, rows in filled.items() if any(map(_has_number, rows))] or list(filled)
    names = [name for name in names if pick and _names_a_column(pick, filled[name])] or names
    if len(names) > 1:
        warn(
            f"{source} has numbers on the sheets {listed([shown(name) for name in names])}, and "
            f"the first is read. Name one, as in {source}:{shown(names[1])}"
            f"{f':{shown(pick)}' if pick else ''}."
        )
    return Opened(_as_csv(filled[names[0]]), pick, is_sheet=True)
