"""HDF5, and so netCDF-4 and MAT files of version 7.3."""

import io
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted, shown
from toepsolve.formats.reading.containers.conventions import interpreted
from toepsolve.formats.reading.containers.members import choose_array, find_member, require_table
from toepsolve.formats.reading.containers.opened import Opened

_MATLAB_NUMBERS = (b"double", b"single", b"logical", b"int", b"uint")
_NETCDF_MARKS = ("_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
# HDF5's own limit on links that lead to links.
_LONGEST_CHAIN = 16


def _numeric_fields(dtype: np.dtype[Any]) -> list[str]:
    return [name for name in dtype.names or () if dtype[name].kind in "fciub"]


def _is_sparse(item: Any) -> bool:
    return isinstance(item, h5py.Group) and "MATLAB_sparse" in item.attrs


def _holds_numbers(item: Any) -> bool:
    if not (isinstance(item, h5py.Dataset) or _is_sparse(item)):
        return False
    kind = item.attrs.get("MATLAB_class", b"double")
    kind = kind.encode() if isinstance(kind, str) else kind
    if not kind.startswith(_MATLAB_NUMBERS) or _BARE_DIMENSION in str(item.attrs.get("NAME")):
        return False
    return _is_sparse(item) or item.dtype.kind in "fciub" or bool(_numeric_fields(item.dtype))


def _target(group: Any, path: str, links: int = 0) -> Any:
    """What a path leads to: None if nothing, and the link itself if that leaves the file."""
    item = group["/"] if path.startswith("/") else group
    for step in path.split("/"):
        if step in ("", ".") or isinstance(item, h5py.ExternalLink):
            continue
        if not isinstance(item, h5py.Group) or links > _LONGEST_CHAIN:
            return None
        link = item.get(step, getlink=True)
        if isinstance(link, h5py.SoftLink):
            item = _target(item, link.path, links + 1)
        else:
            item = item[step] if isinstance(link, h5py.HardLink) else link
    return item


def _members(
    group: Any, prefix: str = "", above: tuple[Any, ...] = ()
) -> Iterator[tuple[str, Any]]:
    """All but the groups, under each name that they have. A link may lead back up the tree."""
    above = (*above, group)
    for name in group:
        # MATLAB keeps its own affairs under #refs# and #subsystem#.
        if not prefix and name.startswith("#"):
            continue
        item = _target(group, name)
        if not isinstance(item, h5py.Group) or _is_sparse(item):
            yield prefix + name, item
        elif item not in above:
            yield from _members(item, f"{prefix}{name}/", above)


def _require_filters(dataset: Any, label: str) -> None:
    settings = dataset.id.get_create_plist()
    for index in range(settings.get_nfilters()):
        code, _, _, name = settings.get_filter(index)
        if not h5py.h5z.filter_avail(code):
            called = f" ({quoted(name.decode(errors='replace'))})" if name else ""
            raise InputError(
                f"{label} is compressed with the HDF5 filter {code}{called}, which needs a plugin. "
                "Point HDF5_PLUGIN_PATH at the plugin, or save the array with gzip."
            )


def _is_netcdf(dataset: Any) -> bool:
    marked = any(mark in item.attrs for item in (dataset, dataset.file) for mark in _NETCDF_MARKS)
    # Older files carry no mark, but every variable has dimensions and a fill value.
    return marked or ("DIMENSION_LIST" in dataset.attrs and bool(dataset.fillvalue))


def _values(dataset: Any, label: str) -> Array:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{label} keeps its numbers in other files. Give one of those.")
    is_empty = dataset.shape is None or dataset.attrs.get("MATLAB_empty")
    require_table((0,) if is_empty else dataset.shape, dataset.dtype.itemsize, label)
    if not dataset.id.get_storage_size():
        raise InputError(f"{label} was created but never filled. Check what wrote it.")
    try:
        values = np.asarray(dataset[()])
    except OSError:
        _require_filters(dataset, label)
        raise
    if values.dtype.names == ("real", "imag"):
        return values["real"] + 1j * values["imag"].astype(float)
    if values.dtype.names:
        return values[_numeric_fields(values.dtype)]
    return interpreted(values, dataset.attrs, _is_netcdf(dataset))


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


def _refuse_dead_link(item: Any, label: str) -> None:
    if item is None:
        raise InputError(f"{label} is a link that leads nowhere. Pick another array.")
    if isinstance(item, h5py.ExternalLink):
        raise InputError(
            f"{label} is a link to another file. Give {shown(item.filename)}:{shown(item.path)}."
        )


def _choose(members: dict[str, Any], pick: str | None, source: str) -> tuple[str, str | None]:
    arrays = {name: item for name, item in members.items() if _holds_numbers(item)}
    # A name that means a link or a text must not be taken for the ending of another.
    if named := find_member(list(members), pick):
        name = named[0]
        if name in arrays:
            return named
        _refuse_dead_link(members[name], f"{source}:{shown(name)}")
        return choose_array(list(arrays), f"/{name}", source)
    if not arrays:
        for name, item in members.items():
            _refuse_dead_link(item, f"{source}:{shown(name)}")
    names = list(arrays)
    if len(set(arrays.values())) == 1:
        # One array needs no name, however many it has.
        names = names[:1]
    has_columns = any(
        isinstance(item, h5py.Dataset) and item.dtype.names for item in arrays.values()
    )
    return choose_array(names, pick, source, has_columns)


def read(data: bytes, pick: str | None, source: str) -> Opened:
    is_matlab = data.startswith(b"MATLAB")
    with h5py.File(io.BytesIO(data), "r") as file:
        members = {
            name.replace("/", ".") if is_matlab else name: item
            for name, item in _members(file["/"])
        }
        name, pick = _choose(members, pick, source)
        load = _from_sparse if _is_sparse(members[name]) else _values
        values = load(members[name], f"{source}:{shown(name)}")
    # MATLAB stores its axes in reverse order.
    return Opened(values.T if is_matlab else values, pick)
