"""Public objects pickle as plain versioned data under a public name, whatever the layout."""

from abc import ABC, abstractmethod
from typing import Any

from toepsolve.errors import InputError

VERSION = 2


class Stored(ABC):
    """Subclasses set __module__ to "toepsolve"."""

    __slots__ = ()

    @abstractmethod
    def _data(self) -> dict[str, Any]:
        """Arrays, numbers and strings, in lists, tuples and dicts."""

    @abstractmethod
    def _restore(self, data: dict[str, Any]) -> None: ...

    def __getstate__(self) -> dict[str, Any]:
        return {"version": VERSION, **self._data()}

    def __setstate__(self, state: Any) -> None:
        version = state.get("version", 1) if isinstance(state, dict) else 1
        if version > VERSION:
            raise InputError(
                f"This pickle has format version {version}, and this toepsolve reads up to "
                f"{VERSION}. Upgrade toepsolve."
            )
        if version == 1:
            from toepsolve.pickles_v1 import upgraded

            state = upgraded(state)
        self._restore(state)
