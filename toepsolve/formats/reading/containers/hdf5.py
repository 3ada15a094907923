"""HDF5, and so netCDF-4 and MAT files of version 7.3."""

import io
from typing import Any

import h5py
import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import shown
from toepsolve.formats.reading.containers.members import choose_array, require_table
from toepsolve.formats.reading.containers.opened import Opened

_MATLAB_NUMBERS = (b"double", b"single", b"logical", b"int", b"uint")


def _numeric_fields(dtype: np.dtype[Any]) -> list[str]:
    return [name for name in dtype.names or () if dtype[name].kind in "fciub"]


def _holds_numbers(name: str, item: Any) -> bool:
    kind = item.attrs.get("MATLAB_class", b"double")
    kind = kind.encode() if isinstance(kind, str) else kind
    if name.startswith("#") or not kind.startswith(_MATLAB_NUMBERS):
        return False
    if isinstance(item, h5py.Group):
        return "MATLAB_sparse" in item.attrs
    if not isinstance(item, h5py.Dataset) or "MATLAB_sparse" in item.parent.attrs:
        return False
    return item.dtype.kind in "fciub" or bool(_numeric_fields(item.dtype))


def _values(dataset: Any, label: str) -> Array:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{label} keeps its numbers in other files. Give one of those.")
    is_empty = dataset.shape is None or dataset.attrs.get("MATLAB_empty")
    require_table((0,) if is_empty else dataset.shape, dataset.dtype.itemsize, label)
    if not dataset.id.get_storage_size():
        raise InputError(f"{label} was created but never filled. Check what wrote it.")
    values = np.asarray(dataset[()])
    if values.dtype.names == ("real", "imag"):
        return values["real"] + 1j * values["imag"].astype(float)
    if values.dtype.names:
        return values[_numeric_fields(values.dtype)]
    return _unpacked(values, dataset.attrs)


def _unpacked(stored: Array, attributes: Any) -> Array:
    """By netCDF's conventions for scaled values and holes."""
    values = stored
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = stored.astype(float) * scale + offset
    for name in ("_FillValue", "missing_value"):
        if name in attributes:
            values = np.where(np.isin(stored, attributes[name]), np.nan, values)
    return values


def _from_sparse(group: Any, label: str) -> Array:
    """MATLAB's compressed columns, transposed like the rest of its arrays."""
    starts = group["jc"][()].astype(np.int64)
    shape = (len(starts) - 1, int(group.attrs["MATLAB_sparse"]))
    entries = _values(group["data"], label) if starts[-1] else np.zeros(0)
    require_table(shape, entries.itemsize, label)
    values = np.zeros(shape, entries.dtype)
    if starts[-1]:
        values[np.repeat(np.arange(shape[0]), np.diff(starts)), group["ir"][()]] = entries
    return values


def read(data: bytes, pick: str | None, source: str) -> Opened:
    is_matlab = data.startswith(b"MATLAB")
    items: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:
        if _holds_numbers(name, item):
            items[name.replace("/", ".") if is_matlab else name] = item

    with h5py.File(io.BytesIO(data), "r") as file:
        # This follows no link to another file.
        file.visititems(collect)
        has_names = any(isinstance(i, h5py.Dataset) and i.dtype.names for i in items.values())
        name, pick = choose_array(list(items), pick, source, has_names)
        load = _from_sparse if isinstance(items[name], h5py.Group) else _values
        values = load(items[name], f"{source}:{shown(name)}")
    # MATLAB stores its axes in reverse order.
    return Opened(values.T if is_matlab else values, pick)
