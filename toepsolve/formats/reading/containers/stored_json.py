"""JSON: a table, or a field of our own output."""

from types import NoneType
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError
from toepsolve.formats.display import shown
from toepsolve.formats.reading.containers.npy import choose_member


def _complex_or_fields(members: dict[str, Any]) -> Any:
    """A complex number as we write it, or as pandas does, which puts its imaginary part first."""
    if members.keys() == {"re", "im"} and all(type(part) is float for part in members.values()):
        return complex(members["re"], members["im"])
    if list(members) == ["imag", "real"] and all(
        type(part) in (float, NoneType) for part in members.values()
    ):
        return None if None in members.values() else complex(members["real"], members["imag"])
    return members


def parse_json(text: str, source: str) -> Any:
    """One document, or the list of them if each line holds one."""
    import json

    decode = json.JSONDecoder(object_hook=_complex_or_fields, parse_int=float).decode
    lines = text.strip().split("\n")
    is_lines = len(lines) > 1 and all(line[:1] + line.rstrip()[-1:] == "{}" for line in lines)
    try:
        return list(map(decode, lines)) if is_lines else decode(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source} is not valid JSON ({shown(str(error))}). Write it again."
        ) from None


def read_json_field(fields: Any, pick: str | None, source: str) -> Array:
    if not isinstance(fields, dict):
        fields = {"value": fields}
    name = choose_member(list(fields), pick, source)
    try:
        values = np.array(fields[name])
    except ValueError:
        values = np.array(None)
    if values.dtype.kind == "O" and values.ndim:
        # A null among numbers is a hole, as in the residuals of a series that has some.
        values = np.array([np.nan if x is None else x for x in values.flat]).reshape(values.shape)
    if values.dtype.kind not in "fcb" or not values.size or values.ndim > 3:
        raise InputError(
            f"{source}:{shown(name)} is not a vector or matrix of numbers: it is empty, text or "
            "null. Pick another field."
        )
    return values
