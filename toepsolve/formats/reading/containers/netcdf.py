"""Classic netCDF. Version 4 is HDF5."""

import io

import numpy as np
from scipy.io import netcdf_file

from toepsolve.errors import InputError
from toepsolve.formats.display import shown
from toepsolve.formats.reading.containers.conventions import interpreted
from toepsolve.formats.reading.containers.members import choose_array, require_table
from toepsolve.formats.reading.containers.opened import Opened, damaged


class _WatchedBytes(io.BytesIO):
    """Notes a read past the end, which SciPy reports only as a wrong shape."""

    ran_out = False

    def read(self, size: int | None = -1) -> bytes:
        piece = super().read(size)
        if size is not None and len(piece) < size:
            self.ran_out = True
        return piece


def read(data: bytes, pick: str | None, source: str) -> Opened:
    if data.startswith(b"CDF\5"):
        raise InputError(
            f"{source} is netCDF in the 64-bit form CDF-5, which SciPy does not read. "
            "Convert it with: nccopy -k nc4"
        )
    stream = _WatchedBytes(data)
    try:
        variables = netcdf_file(stream, mmap=False).variables
    except Exception:
        if stream.ran_out:
            raise damaged(source, "netCDF", "it ends early") from None
        raise
    # SciPy decodes names as Latin-1, and they are UTF-8.
    named = {name.encode("latin-1").decode(errors="replace"): v for name, v in variables.items()}
    numeric = [name for name, variable in named.items() if variable.data.dtype.kind in "fiu"]
    name, pick = choose_array(numeric, pick, source)
    stored = np.asarray(named[name].data)
    require_table(stored.shape, stored.itemsize, f"{source}:{shown(name)}")
    return Opened(interpreted(stored, named[name]._attributes, is_netcdf=True), pick)
