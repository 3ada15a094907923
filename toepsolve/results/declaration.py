"""How a field is declared: its type, its meaning, its cost and its place in a report."""

from enum import Enum
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, Self, TypeVar, overload

from toepsolve.arrays import Array

Value = TypeVar("Value")


class Cost(Enum):
    """Whether to_dict, JSON and reports include a field that nobody asked for."""

    SMALL = "included"
    ON_REQUEST = "left out, unless the solver had to compute it anyway"
    QUADRATIC = "left out, since it is a whole matrix"


# What the rows of a table count, where a report can put their dates beside them.
SAMPLE = "t"
STEP_AHEAD = "step"


class Table(NamedTuple):
    """A section of a report that lists fields as they are. Fields may share one."""

    title: str
    counts: str  # What the field's first axis counts; in a batch, its second.
    first: int
    caption: str = ""


if TYPE_CHECKING:

    class Holder(Protocol):
        """What a field needs of a result."""

        _values: dict[str, Any]

        def _read(self, name: str) -> Any: ...


class Field(Generic[Value]):
    """A read-only attribute of a result, computed on first use; None where it does not apply.

    A report lists it in `table`, under the title `column`, or in the summary, after `label`.
    With several channels, each has a column titled by `channel_prefix` and its name. `needs` is
    the keyword without which a problem lacks the field, as a message would give it. A title may
    hold another field's value, as in {level:g}.
    """

    def __init__(
        self,
        meaning: str,
        cost: Cost = Cost.SMALL,
        *,
        table: Table | None = None,
        column: str = "value",
        channel_prefix: str = "",
        label: str = "",
        needs: str = "",
    ) -> None:
        self.meaning = meaning
        self.cost = cost
        self.table = table
        self.column = column
        self.channel_prefix = channel_prefix
        self.label = label
        self.needs = needs
        self.__doc__ = f"{meaning}\nNone without {needs}." if needs else meaning

    if not TYPE_CHECKING:

        def __class_getitem__(cls, kind):
            """The type is for the checker alone; building each alias would slow the start."""
            return cls

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, result: None, owner: type) -> Self: ...
    @overload
    def __get__(self, result: "Holder", owner: type) -> Value: ...
    def __get__(self, result: "Holder | None", owner: type) -> Any:
        if result is None:
            return self
        value = result._values.get(self.name)
        return result._read(self.name) if value is None or callable(value) else value

    def __set__(self, result: "Holder", value: Value) -> None:
        raise AttributeError(f"{self.name} is read-only")


def _extended(field: Field[Any], remark: str, table: Table | None) -> Field[Any]:
    meaning = f"{field.meaning}\n{remark}".rstrip()
    return Field(
        meaning,
        field.cost,
        table=table,
        column=field.column,
        channel_prefix=field.channel_prefix,
        label=field.label,
        needs=field.needs,
    )


def optional(field: Field[Value], remark: str = "") -> "Field[Value | None]":
    """The same field, for a kind of problem that does not always have it."""
    return _extended(field, remark, field.table)


def in_table(field: Field[Value], table: Table) -> Field[Value]:
    """The same field, for a kind whose report lists it elsewhere."""
    return _extended(field, "", table)


def per_member(field: Field[Any], table: Table | None = None) -> Field[Array]:
    """The same field in a batch."""
    return _extended(field, "One for each member, along the first axis.", table)
