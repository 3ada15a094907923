"""Matrix Market files, dense or sparse."""

import io

import numpy as np
from scipy.io import mminfo, mmread

from toepsolve.formats.reading.containers.members import require_table
from toepsolve.formats.reading.containers.opened import Opened, damaged


def read(data: bytes, pick: str | None, source: str) -> Opened:
    data = data.rstrip() + b"\n"
    rows, columns, entries, layout, field, symmetry = mminfo(io.BytesIO(data))
    require_table((rows, columns), 16 if field == "complex" else 8, source)
    if layout == "array" and symmetry != "general":
        # One triangle is stored, and a skew-symmetric one without its diagonal.
        side = rows - 1 if symmetry == "skew-symmetric" else rows
        entries = side * (side + 1) // 2
    # SciPy takes the start of 1,5 or 1D5 for the number, and fills a short triangle with zeros.
    lines = io.BytesIO(data)
    # Read up to the line with the sizes.
    next(line for line in lines if line.strip() and not line.lstrip().startswith(b"%"))
    try:
        body = np.loadtxt(lines, np.int64 if field == "integer" else float, comments="%", ndmin=2)
    except ValueError:
        raise damaged(source, "Matrix Market", f"some line is not a plain {field} entry") from None
    width = {"complex": 2, "pattern": 0}.get(field, 1) + (2 if layout == "coordinate" else 0)
    if body.size != entries * width:
        detail = f"it promises {entries * width:,} numbers and has {body.size:,}"
        raise damaged(source, "Matrix Market", detail)
    values = mmread(io.BytesIO(data))
    return Opened(values if layout == "array" else values.toarray(), pick)
