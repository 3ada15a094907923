"""One run of a command: its reader, and where its result goes."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.util import find_spec
from typing import Any

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.cli.parameters import COMMON_FIELDS, Command
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.options import Dialect, HolePolicy, Note
from toepsolve.formats.reading.reader import Reader
from toepsolve.formats.terminal import is_terminal
from toepsolve.formats.writing.bare import bare_bytes
from toepsolve.formats.writing.field_table import field_table
from toepsolve.formats.writing.files.save import (
    ALL_FIELDS,
    ONE_FIELD,
    SIGNALS,
    require_writer,
    save_all,
    save_field,
)
from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.printing import print_pieces
from toepsolve.formats.writing.target import Target, WriteError
from toepsolve.results import COSTLY_FIELDS, BatchResult, Result, field, field_names

# A streamed batch is solved this many input values at a time.
STREAMED_ENTRIES = 1 << 21


def _names(lists: Iterable[str | None]) -> list[str]:
    names = (name.strip() for text in lists if text is not None for name in text.split(","))
    return list(dict.fromkeys(names))


class Run:
    """Checks the output options when it is made, so that a mistake costs no solving time."""

    def __init__(
        self,
        command: Command,
        options: Mapping[str, Any],
        note: Note,
        before_printing: Callable[[], None],
        reword: Callable[[str], str],
    ) -> None:
        if options["header"] and options["no_header"]:
            raise InputError("`header` and `no_header` contradict each other. Give one.")
        header = options["header"] or (False if options["no_header"] else None)
        dialect = Dialect.named(
            options["delimiter"],
            options["decimal"],
            header,
            options["skip"],
            options["skip_footer"],
        )
        holes = HolePolicy.named(options["holes"], options["missing"])
        self.read = Reader(dialect, note, holes, options["by_column"])
        self.note, self.some_failed, self._silent = note, False, 0
        self._before_printing, self._reword = before_printing, reword
        self._json, self._only = options["json"], _names([options["only"]])
        self._costly = _names(options["costly"] or [])
        for name in self._costly:
            if name not in command.costly:
                raise self._no_such_field(name, command.costly, "for --with")
        for name in self._only:
            if name not in field_names():
                raise self._no_such_field(name, command.fields)
        if self._json and self._only:
            raise InputError("`json` prints every field and `only` prints one. Give one of them.")
        self._target = self._plot = None
        self._bare = options["output"] == "-" and not self._json
        if options["output"] not in (None, "-"):
            self._target = Target(options["output"], ONE_FIELD + ALL_FIELDS, "-o")
            require_writer(self._target.ending)
        if options["plot"] is not None:
            self._plot = Target(options["plot"], (".png", ".svg"), "`plot`")
            if find_spec("matplotlib") is None:
                raise InputError(
                    "`plot` needs matplotlib, which is not installed. Run: pip install matplotlib "
                    "(or install toepsolve with its extra, toepsolve[plot])."
                )
        self.read.sources.protected = [target for target in (self._target, self._plot) if target]

    @property
    def plots(self) -> bool:
        return self._plot is not None

    def optional(self, spec: str | None) -> Array | None:
        return None if spec is None else self.read.vector(spec)

    def asks_for(self, *names: str) -> list[str]:
        return [name for name in (*self._only, *self._costly) if name in names]

    def _no_such_field(self, name: str, known: Iterable[str], where: str = "here") -> InputError:
        return InputError(
            f"There is no field {quoted(name)} {where}. Choose from: {', '.join(known)}."
        )

    def _warnings(self, result: Result | BatchResult) -> list[str]:
        return list(map(self._reword, [*self.read.warnings, *(field(result, "warnings") or [])]))

    def _one(self, result: Result | BatchResult, name: str) -> Any:
        if name not in result.fields:
            raise self._no_such_field(name, result.fields)
        value = field(result, name)
        if value is None:
            remedy = "log_abs_det and det_sign hold it" if name == "determinant" else "see `json`"
            raise InputError(f"The field {name} is undefined or out of range here: {remedy}.")
        return self._warnings(result) if name == "warnings" else value

    def _every(self, result: Result | BatchResult) -> dict[str, Any]:
        costly = [*self._costly, *filter(COSTLY_FIELDS.__contains__, self._only)]
        for name in costly:
            self._one(result, name)
        fields = result.to_dict(*costly)
        if "warnings" not in fields:
            return fields | ({"warnings": self._warnings(result)} if self.read.warnings else {})
        return dict.fromkeys(COMMON_FIELDS) | fields | {"warnings": self._warnings(result)}

    def _print(self, texts: Iterable[str | bytes]) -> None:
        if sys.stdout is None:
            raise WriteError("Cannot write the output: standard output is closed. Use -o FILE.")
        if is_terminal(sys.stdout):
            self._before_printing()
        print_pieces(texts)

    def _print_report(self, fields: dict[str, Any], heading: Heading) -> None:
        if not is_terminal(sys.stdout):
            from toepsolve.formats.writing.report.plain import plain_report_pieces

            self._print(plain_report_pieces(fields, heading))
            return
        from rich.console import Console

        from toepsolve.formats.writing.report.terminal import print_report

        console = Console(
            highlight=False, color_system=None if os.environ.get("NO_COLOR") else "auto"
        )
        with console.capture() as captured:
            print_report(console, fields, heading)
        self._print([captured.get()])

    def _table(self, result: Result | BatchResult, names: list[str]) -> Any:
        return field_table({name: self._one(result, name) for name in names})

    def _write_bare(
        self, pieces: Iterable[Any], heading: Heading | None, rows: int | None = None
    ) -> None:
        if self._target is None:
            self._print(text for piece in pieces for text in bare_bytes(piece))
            return
        with self._target.writing() as stream:
            save_field(stream, self._target.ending, pieces, rows, heading)

    def _note_written(self, names: list[str], made: Iterable[str]) -> None:
        if self._target is None:
            return
        message = f"Wrote {', '.join(names)} to {self._target.name}."
        if names == ["solution"] and not self._only:
            others = [name for name in ("output", "forecast", "spectrum") if name in made]
            message += "".join(f" For the {name}, add `only={name}`." for name in others)
        self.note(message)

    def _bare_fields(self, main: str, signal: str) -> list[str]:
        """The fields to write as bare numbers, if the options ask for that."""
        if self._target is None:
            return self._only or [main] * self._bare
        if self._target.ending not in ONE_FIELD:
            return []
        return self._only or [signal if signal and self._target.ending in SIGNALS else main]

    def _count_unanswered(self, result: BatchResult) -> None:
        from toepsolve.checking.batch_results import count_unanswered

        silent, failed = count_unanswered(result)
        self._silent += silent
        self.some_failed |= failed > 0

    def _note_silent(self, count: int, heading: Heading | None) -> None:
        if self._silent:
            members = "frames" if heading and heading.frame else "series"
            self.note(
                f"{self._silent:,} of {count:,} {members} are silent or constant, and have no "
                "model. Their status is 3."
            )

    def emit(
        self,
        result: Result | BatchResult,
        heading: Heading | None,
        main: str = "solution",
        signal: str = "",
        report: bool = True,
    ) -> None:
        """Without a heading or a report, the main field is printed bare.

        signal is the field that a sound or SEG-Y file gets, if that is not the main one.
        """
        if isinstance(result, BatchResult):
            self._count_unanswered(result)
            self._note_silent(len(result.status), heading)
        self._bare |= not (heading and report) and not self._json
        bare = self._bare_fields(main, signal)
        # Everything is computed before anything is written.
        value = self._table(result, bare) if bare else None
        fields = self._every(result) if not bare or self._json or self._plot else {}
        if bare:
            self._write_bare([value], heading)
            self._note_written(bare, result.fields if self._target else ())
        elif self._target:
            with self._target.writing() as stream:
                save_all(stream, self._target.ending, fields)
            self.note(f"Wrote every field to {self._target.name}.")
        if self._plot and heading:
            from toepsolve.formats.writing.plot.plot import save_plot

            with self._plot.writing() as stream:
                save_plot(stream, self._plot.ending, fields, heading)
            self.note(f"Wrote the plot to {self._plot.name}.")
        if self._json:
            from toepsolve.formats.writing.files.json_text import json_bytes

            self._print(json_bytes(fields))
        elif heading and not bare and not self._target:
            self._print_report(fields, heading)

    def emit_batch(
        self,
        solve: Callable[[slice], BatchResult],
        shape: tuple[int, ...],
        heading: Heading,
        signal: str = "",
    ) -> None:
        """Bare fields are streamed a chunk of rows at a time; anything more needs all the rows."""
        from toepsolve.checking.batch_results import numbering_after

        bare, count = self._bare_fields("solution", signal), shape[0]
        if not bare or {"frequencies", "warnings"} & set(bare) or self._json or self._plot:
            self.emit(solve(slice(0, count)), heading, signal=signal)
            return
        step = max(1, STREAMED_ENTRIES // shape[1])
        made: set[str] = set()

        def pieces() -> Iterator[Array]:
            for start in range(0, count, step):
                progress.report("Batch", start / count)
                with numbering_after(start), progress.listening(None):
                    result = solve(slice(start, start + step))
                    value = self._table(result, bare)
                self._count_unanswered(result)
                made.update(result.fields)
                yield value

        self._write_bare(pieces(), heading, count)
        self._note_silent(count, heading)
        self._note_written(bare, made)
