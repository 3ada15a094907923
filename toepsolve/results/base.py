"""What every result is: named values, each computed when it is first read."""

from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from toepsolve.arrays import Array
from toepsolve.errors import collecting_warnings, warn
from toepsolve.pickling import Stored
from toepsolve.results.declaration import Cost, Field, per_member

# A batch member's status.
SOLVED = 0
PASSED_THROUGH = 1
NO_ANSWER = 3

# The fields of any kind that are left out unless asked for. Declaring a kind adds its own.
COSTLY_FIELDS: dict[str, Cost] = {}
# Every field of any kind, in the order of declaration.
_NAMES: dict[str, None] = {}


_NEVER_WARNS = "never_warns"
Function = TypeVar("Function", bound=Callable[..., Any])


def never_warns(function: Function) -> Function:
    """Mark the function of a small field that costs less than listening for its warnings would."""
    setattr(function, _NEVER_WARNS, True)
    return function


class Shortened:
    """A field's value that stops early, with the warning that says where and why."""

    def __init__(self, value: Any, warning: str) -> None:
        self.value = value
        self.warning = warning


def _with_warning(known: list[str], warning: str) -> list[str]:
    """Added in place, for a caller who holds the list. A batch warns of a row a line."""
    known += [line for line in warning.split("\n") if line not in known]
    return known


class Fields(Stored):
    """Named values; one given as a function is computed on first use.

    rest, if given, supplies more of them when one is first missed.
    """

    # The costly fields that have been read, and are still left out unless asked for.
    _on_request: tuple[str, ...] = ()
    _own_fields: tuple[Field[Any], ...] = ()

    def __init_subclass__(cls) -> None:
        cls._own_fields = tuple(each for each in vars(cls).values() if isinstance(each, Field))
        for declared in cls._own_fields:
            _NAMES[declared.name] = None
            if declared.cost is not Cost.SMALL:
                COSTLY_FIELDS[declared.name] = declared.cost

    def __init__(
        self, values: dict[str, Any], rest: Callable[[], dict[str, Any]] | None = None
    ) -> None:
        self._values = values
        self._rest = rest

    def _all(self) -> dict[str, Any]:
        if rest := self._rest:
            self._values = rest() | self._values
            self._rest = None
        return self._values

    def _read(self, name: str) -> Any:
        value = self._values.get(name)
        if value is None and name not in self._values:
            value = self._all().get(name)
        if not callable(value):
            return value
        if hasattr(value, _NEVER_WARNS):
            value = self._values[name] = value()
            return value
        return self._compute([name])[name]

    def _compute(self, names: list[str]) -> dict[str, Any]:
        """Replace these fields' functions by their values. What they warn of joins `warnings`."""
        computed = {}
        messages: list[str] = []
        try:
            with collecting_warnings() as messages:
                for name in names:
                    value = self._values[name]
                    # Computing one field may have read another.
                    if callable(value):
                        value = value()
                    if isinstance(value, Shortened):
                        warn(value.warning)
                        value = value.value
                    if name in COSTLY_FIELDS and name not in self._on_request:
                        self._on_request += (name,)
                    self._values[name] = computed[name] = value
        finally:
            for message in messages:
                self._record(message)
            for message in messages:
                warn(message)
        return computed

    def _record(self, warning: str) -> None:
        known = self._all().get("warnings")
        if callable(known):
            # Finding the other warnings may be costly, so it waits until they are read.
            self._values["warnings"] = lambda: _with_warning(known(), warning)
        elif known is not None:
            _with_warning(known, warning)

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields that this problem has."""
        return tuple(self._all())

    def _is_left_out(self, name: str) -> bool:
        if COSTLY_FIELDS[name] is Cost.QUADRATIC:
            return True
        return name in self._on_request or callable(self._values[name])

    def to_dict(self, *costly: str) -> dict[str, Any]:
        """Every field by name. Name the costly ones, such as inverse, to include them."""
        values = self._all()
        found = {}
        unread = []
        for name, value in values.items():
            if name in COSTLY_FIELDS and name not in costly and self._is_left_out(name):
                continue
            if callable(value):
                if hasattr(value, _NEVER_WARNS):
                    value = values[name] = value()
                else:
                    unread.append(name)
            found[name] = value
        return found | self._compute(unread) if unread else found

    def _data(self) -> dict[str, Any]:
        known = [name for name, value in self._all().items() if not callable(value)]
        return {"fields": self.to_dict(*known), "on_request": self._on_request}

    def _restore(self, data: dict[str, Any]) -> None:
        self._values = data["fields"]
        self._rest = None
        self._on_request = data["on_request"]

    def __repr__(self) -> str:
        shown = ", ".join(
            f"{name}={'...' if callable(value) else repr(value)}"
            for name, value in self._all().items()
        )
        return f"{type(self).__name__}({shown})"


class Result(Fields):
    """The answer to one problem. A field that the problem does not have is None.

    Each kind of problem has a subclass, which says what its fields are.
    """

    __module__ = "toepsolve"

    solution = Field[Array]("The unknowns: x in T x = y, or a model's or filter's coefficients.")
    method = Field[str]("What gave the solution.")
    warnings = Field[list[str]]("Every warning about this answer.")

    if TYPE_CHECKING:
        # Which further fields there are, and their types, depends on the subclass.
        def __getattr__(self, name: str) -> Any: ...


class BatchResult(Fields):
    """The answers to many problems: the fields of Result with one row a member.

    Values that a member does not have are NaN. Each kind of problem has a subclass.
    """

    __module__ = "toepsolve"

    solution = per_member(Result.solution)
    method = per_member(Result.method)
    status = Field[Array](
        "For each member: 0 solved, 1 a dead trace that was passed through, 3 silent or with no "
        "trustworthy answer."
    )
    warnings = Field[list[str]]("Every warning, in one list. Each names its member.")

    # How many members with status 3 were merely silent or constant.
    _silent_members: int = 0

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


Kind = TypeVar("Kind", bound=Fields)


def field(result: Fields, name: str) -> Any:
    """The value of a field, or None if the problem does not have it."""
    return result._read(name)


def field_names() -> set[str]:
    """Those of every kind of result."""
    return set(_NAMES)


def declared_fields(*kinds: type[Fields], without: Collection[str] = ()) -> dict[str, Field[Any]]:
    """The fields that these kinds declare: those of their bases first, and whole matrices last."""
    found = {
        declared.name: declared
        for kind in kinds
        for ancestor in reversed(kind.__mro__)
        for declared in vars(ancestor).get("_own_fields", ())
        if declared.name not in without
    }
    return dict(sorted(found.items(), key=lambda item: item[1].cost is Cost.QUADRATIC))


def stored_fields(result: Fields) -> dict[str, Any]:
    """A result's fields with the costly ones still uncomputed, for building another on it."""
    return dict(result._all())


def as_kind(kind: type[Kind], result: Fields) -> Kind:
    """The same fields, none of them computed by this, as a result of that kind."""
    converted = kind(result._values, result._rest)
    converted._on_request = result._on_request
    return converted


def with_fields(result: Kind, more: dict[str, Any]) -> Kind:
    """The result itself, which now has these fields too."""
    result._all().update(more)
    return result


def make_readable(base: type[Fields], kinds: Iterable[type[Fields]]) -> None:
    """Give the base every field of its kinds, so that one that a problem lacks reads as None."""
    known = set(vars(base))
    for kind in kinds:
        for name, declared in declared_fields(kind).items():
            if name not in known:
                known.add(name)
                readable: Field[Any] = Field(f"As in {kind.__name__}: {declared.__doc__}")
                readable.name = name
                setattr(base, name, readable)
