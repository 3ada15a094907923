"""netCDF's conventions: the attributes that say what a variable's stored numbers mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from toepsolve.arrays import Array

# What the netCDF library leaves where nothing was written. Bytes have none: all their values count.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def _numbers(attributes: Mapping[str, Any], name: str) -> Array:
    """An attribute as a vector, which is empty if it is absent or not numbers."""
    values = np.ravel(attributes.get(name, ()))
    if values.dtype.kind in "fiu":
        return values
    # Some programs write the number as text.
    try:
        return values.astype(str).astype(float)
    except (ValueError, TypeError):
        return np.empty(0)


def _with_declared_sign(stored: Array, attributes: Mapping[str, Any]) -> Array:
    """Classic files have only signed integers, so _Unsigned says which were meant."""
    if stored.dtype.kind not in "iu" or "_Unsigned" not in attributes:
        return stored
    word = np.ravel(attributes["_Unsigned"]).astype(str)[0].lower()
    kind = {"true": "u", "false": "i"}.get(word, stored.dtype.kind)
    return stored.astype(f"{kind}{stored.itemsize}")


def _as_stored(numbers: Array, stored: Array, declared: Array) -> Array:
    """An attribute's numbers with the rounding, or the sign, that the variable's have."""
    if stored.dtype.kind == "f" or (
        numbers.dtype.kind in "iu" and declared.dtype.kind != stored.dtype.kind
    ):
        return numbers.astype(declared.dtype)
    return numbers


def _fills(stored: Array, attributes: Mapping[str, Any], is_netcdf: bool) -> Array:
    kind = stored.dtype.str[1:]
    # In plain HDF5 the largest integer may be a reading, but that float is never one.
    has_default = kind in _DEFAULT_FILLS and (is_netcdf or stored.dtype.kind == "f")
    if "_FillValue" not in attributes and has_default:
        return np.array([_DEFAULT_FILLS[kind]], kind)
    return _numbers(attributes, "_FillValue")


def interpreted(stored: Array, attributes: Mapping[str, Any], is_netcdf: bool) -> Array:
    """The values that are meant: signed as declared, scaled, and NaN where there is none."""
    if stored.dtype.kind not in "fiu":
        return stored
    declared = _with_declared_sign(stored, attributes)
    scale = _numbers(attributes, "scale_factor")
    offset = _numbers(attributes, "add_offset")
    values = declared
    if len(scale):
        values = values.astype(float) * scale[0]
    if len(offset):
        values = values.astype(float) + offset[0]

    holes = np.zeros(stored.shape, bool)
    for codes in (_fills(stored, attributes, is_netcdf), _numbers(attributes, "missing_value")):
        holes |= np.isin(declared, _as_stored(codes, stored, declared))

    bounds = _numbers(attributes, "valid_range")
    least = bounds[:1] if len(bounds) == 2 else _numbers(attributes, "valid_min")
    most = bounds[1:] if len(bounds) == 2 else _numbers(attributes, "valid_max")
    for bound, is_beyond in ((least, np.less), (most, np.greater)):
        if not len(bound):
            continue
        # A bound is on the stored numbers, unless they are integers and it is a float.
        if stored.dtype.kind != "f" and bound.dtype.kind == "f":
            holes |= is_beyond(values, bound[0])
        else:
            holes |= is_beyond(declared, _as_stored(bound, stored, declared)[0])
    return np.where(holes, np.nan, values) if holes.any() else values
