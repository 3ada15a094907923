"""The names that a caller gives to columns, channels or regressors, for messages."""

from collections.abc import Iterable

from toepsolve.errors import InputError


def as_names(names: Iterable[object] | None, count: int, named: str) -> list[str] | None:
    """One string for each of count things. named says what they are, in the plural.

    A single name needs no list round it. A string of count letters gives each thing a letter.
    """
    if names is None:
        return None
    is_one_name = isinstance(names, str) and len(names) != count
    if is_one_name or not _can_be_listed(names):
        labels = [str(names)]
    else:
        labels = [str(name) for name in names]
    if len(labels) != count:
        raise InputError(
            f"There are {len(labels):,} `names` for {count:,} {named}.", remedy="Give one for each."
        )
    return labels


def _can_be_listed(names: Iterable[object]) -> bool:
    """Not by its type: an array without axes claims to be iterable, and is not."""
    try:
        iter(names)
    except TypeError:
        return False
    return True
