"""A result in a MAT file, as the bytes of an NPZ file with the same numbers and texts."""

import io
from zipfile import ZipFile

import numpy as np
from scipy.io import loadmat

from toepsolve.arrays import Array
from toepsolve.formats.reading.containers.matlab import check_length
from toepsolve.formats.reading.containers.opened import Opened


def _plain(value: object) -> Array:
    """A cell array of texts becomes text. So does what no result holds, to be refused if used."""
    if not isinstance(value, np.ndarray):
        return np.array(type(value).__name__)
    if value.dtype.kind in "fciubU":
        return value
    return np.array(["".join(map(str, np.ravel(cell))) for cell in value.flat], str)


def read(data: bytes, pick: str | None, source: str) -> Opened:
    check_length(data, source)
    variables = loadmat(io.BytesIO(data))
    names = [name for name in variables if not name.startswith("__")]
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name in names:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, _plain(variables[name]), allow_pickle=False)
    return Opened(content.getvalue(), pick)
