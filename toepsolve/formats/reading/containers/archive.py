"""Zip archives: tell which kind one is, and take a file out of a plain one."""

import io
import zipfile
from functools import partial
from typing import Literal

from toepsolve.errors import InputError
from toepsolve.formats.display import listed, shown
from toepsolve.formats.reading.containers.compressed import PIECE_BYTES, joined_within_memory
from toepsolve.formats.reading.containers.members import find_member
from toepsolve.formats.reading.containers.opened import failures_reported


def _is_litter(name: str) -> bool:
    """A folder, or what a file manager adds to an archive unasked."""
    last = name.rpartition("/")[2]
    return last in ("", ".DS_Store", "Thumbs.db") or name.startswith("__MACOSX/")


def archive_kind(data: bytes, source: str) -> Literal["NPZ", "workbook", "files"]:
    with (
        failures_reported(source, "zip", always_damage=True),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
    ):
        names = archive.namelist()
        is_document = "[Content_Types].xml" in names or "mimetype" in names
        if not is_document:
            is_npz = all(name.endswith(".npy") for name in names) or any(
                name.endswith(".npy") and "/" not in name for name in names
            )
            return "NPZ" if is_npz else "files"
        if any(name.startswith("xl/") for name in names):
            return "workbook"
        if "mimetype" in names and b"spreadsheet" in archive.open("mimetype").read(100):
            return "workbook"
    raise InputError(f"{source} is a document, not a workbook. Save the table as CSV.")


def unzipped(data: bytes, pick: str | None, source: str) -> tuple[bytes, str | None]:
    """The only file, or the one that the pick names, and what is left of the pick."""
    with (
        failures_reported(source, "zip", always_damage=True),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
    ):
        names = [name for name in archive.namelist() if not _is_litter(name)]
        if not names:
            raise InputError(f"{source} is a zip archive with no file in it. Check what wrote it.")
        found = find_member(names, pick)
        if found is None and len(names) > 1:
            known = [shown(name) for name in names]
            raise InputError(
                f"{source} holds {len(names):,} files: {listed(known)}. "
                f"Pick one, as in {source}:{known[0]}."
            )
        name, pick = found or (names[0], pick)
        with archive.open(name) as content:
            pieces = iter(partial(content.read, PIECE_BYTES), b"")
            return joined_within_memory(pieces, source), pick
