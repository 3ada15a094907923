"""Several fields as the columns of one table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.errors import InputError


def field_table(fields: Mapping[str, Any]) -> Any:
    """For --only A,B: one value that bare_bytes and save_field take as they take a field.

    It is a record array, so that each field keeps its type. A single field is returned as it is.
    """
    if len(fields) == 1:
        return next(iter(fields.values()))
    arrays = {name: np.atleast_1d(value) for name, value in fields.items()}
    lengths = {len(values) for values in arrays.values()}
    if len(lengths) > 1:
        sizes = ", ".join(f"{name} has {len(values):,}" for name, values in arrays.items())
        raise InputError(
            f"`only` puts fields side by side, so they need the same length, but {sizes}. "
            "Ask for them one at a time, or use `json`."
        )
    table = np.empty(lengths.pop(), [(n, a.dtype, a.shape[1:]) for n, a in arrays.items()])
    for name, values in arrays.items():
        table[name] = values
    return table


def parts(values: Array) -> list[Array]:
    """The matrices that stand side by side in a value. Blocks are stacked: nK rows by K."""
    if names := values.dtype.names:
        return [values[name].reshape(len(values), values[name][:1].size) for name in names]
    if values.ndim > 2:
        return [values.reshape(-1, values.shape[-1])]
    return [values if values.ndim == 2 else values[:, None]]
