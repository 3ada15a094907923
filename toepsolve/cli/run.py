"""One run of a command: its reader, and where its result goes."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.util import find_spec
from typing import Any

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.cli.parameters import COMMON_FIELDS
from toepsolve.errors import InputError
from toepsolve.formats.display import quoted
from toepsolve.formats.reading.dialect import Dialect, Note
from toepsolve.formats.reading.reader import Reader
from toepsolve.formats.writing.bare import bare_text
from toepsolve.formats.writing.report import Heading
from toepsolve.formats.writing.save import ALL_FIELDS, ONE_FIELD, save_all, save_field
from toepsolve.formats.writing.target import Target, WriteError
from toepsolve.result import COSTLY_FIELDS, NO_ANSWER, BatchResult, Result, field, field_names

# A streamed batch is solved this many input values at a time.
STREAMED_ENTRIES = 1 << 21


class Run:
    """Checks the output options when it is made, so that a mistake costs no solving time."""

    def __init__(
        self,
        options: Mapping[str, Any],
        note: Note,
        before_printing: Callable[[], None],
        reword: Callable[[str], str],
    ) -> None:
        if options["header"] and options["no_header"]:
            raise InputError("`header` and `no_header` contradict each other. Give one.")
        header = options["header"] or (False if options["no_header"] else None)
        self.read = Reader(Dialect.named(options["delimiter"], options["decimal"], header), note)
        self.some_failed = False
        self._note, self._before_printing, self._reword = note, before_printing, reword
        self._json, self._only = options["json"], options["only"]
        self._costly = [name for names in options["costly"] or [] for name in names.split(",")]
        for name in self._costly:
            if name not in COSTLY_FIELDS:
                raise InputError(f"--with takes {', '.join(COSTLY_FIELDS)}, not {quoted(name)}.")
        if self._only is not None and self._only not in field_names():
            raise self._no_such_field(self._only, COMMON_FIELDS + COSTLY_FIELDS)
        if self._json and self._only is not None:
            raise InputError("`json` prints every field and `only` prints one. Give one of them.")
        self._target = self._plot = None
        self._bare = options["output"] == "-" and not self._json
        if options["output"] not in (None, "-"):
            self._target = Target(options["output"], ONE_FIELD + ALL_FIELDS, "-o")
        if options["plot"] is not None:
            self._plot = Target(options["plot"], (".png", ".svg"), "`plot`")
            if find_spec("matplotlib") is None:
                raise InputError(
                    "`plot` needs matplotlib, which is not installed. Run: pip install matplotlib "
                    "(or install toepsolve with its extra, toepsolve[plot])."
                )
        self.read.protected = [target for target in (self._target, self._plot) if target]

    @property
    def plots(self) -> bool:
        return self._plot is not None

    def optional(self, spec: str | None) -> Array | None:
        return None if spec is None else self.read.vector(spec)

    def _no_such_field(self, name: str, known: Iterable[str]) -> InputError:
        return InputError(
            f"There is no field {quoted(name)} here. Choose from: {', '.join(known)}."
        )

    def _one(self, result: Result | BatchResult, name: str) -> Any:
        if name not in result.fields:
            raise self._no_such_field(name, result.fields)
        value = field(result, name)
        if value is None:
            remedy = "log_abs_det and det_sign hold it" if name == "determinant" else "see `json`"
            raise InputError(f"The field {name} is undefined or out of range here: {remedy}.")
        return list(map(self._reword, value)) if name == "warnings" else value

    def _every(self, result: Result | BatchResult) -> dict[str, Any]:
        costly = [*self._costly, *filter(COSTLY_FIELDS.__contains__, [self._only])]
        for name in costly:
            self._one(result, name)
        fields = result.to_dict(*costly)
        if "warnings" not in fields:
            return fields
        return dict.fromkeys(COMMON_FIELDS) | fields | {"warnings": self._one(result, "warnings")}

    def _print(self, texts: Iterable[str]) -> None:
        if sys.stdout is None:
            raise WriteError("Cannot write the output: standard output is closed. Use -o FILE.")
        if sys.stdout.isatty():
            self._before_printing()
        encoding = sys.stdout.encoding or "utf-8"
        for text in texts:
            sys.stdout.write(
                text if text.isascii() else text.encode(encoding, "replace").decode(encoding)
            )
        sys.stdout.flush()

    def _print_report(self, fields: dict[str, Any], heading: Heading) -> None:
        if sys.stdout is None or not sys.stdout.isatty():
            from toepsolve.formats.writing.plain_report import plain_report

            self._print(plain_report(fields, heading))
            return
        from rich.console import Console

        from toepsolve.formats.writing.terminal_report import print_report

        console = Console(
            highlight=False, color_system=None if os.environ.get("NO_COLOR") else "auto"
        )
        with console.capture() as captured:
            print_report(console, fields, heading)
        self._print([captured.get()])

    def _write_one(self, name: str, pieces: Iterable[Any], rows: int | None = None) -> None:
        if self._target is None:
            self._print(text for piece in pieces for text in bare_text(piece))
            return
        with self._target.writing() as stream:
            save_field(stream, self._target.ending, pieces, rows)
        self._note(f"Wrote {name} to {self._target.name}.")

    def _single_field(self, default: str = "solution") -> str | None:
        """The field to write bare, if the options ask for that."""
        bare = self._target.ending in ONE_FIELD if self._target else self._bare or self._only
        return self._only or default if bare else None

    def emit(
        self, result: Result | BatchResult, heading: Heading | None, main: str = "solution"
    ) -> None:
        """Without a heading there is no report, and the main field is printed bare."""
        if isinstance(result, BatchResult):
            self.some_failed = bool((result.status == NO_ANSWER).any())
        self._bare |= heading is None and not self._json
        single = self._single_field(main)
        # Everything is computed before anything is written.
        value = None if single is None else self._one(result, single)
        fields = self._every(result) if single is None or self._json or self._plot else {}
        if single is not None:
            self._write_one(single, [value])
        elif self._target:
            with self._target.writing() as stream:
                save_all(stream, self._target.ending, fields)
            self._note(f"Wrote every field to {self._target.name}.")
        if self._plot and heading:
            from toepsolve.formats.writing.plot import save_plot

            with self._plot.writing() as stream:
                save_plot(stream, self._plot.ending, fields, heading)
            self._note(f"Wrote the plot to {self._plot.name}.")
        if self._json:
            from toepsolve.formats.writing.json_text import json_text

            self._print(json_text(fields))
        elif heading and single is None and not self._target:
            self._print_report(fields, heading)

    def emit_batch(
        self, solve: Callable[[slice], BatchResult], shape: tuple[int, ...], heading: Heading
    ) -> None:
        """One field is streamed a chunk of rows at a time; anything more needs them all at once."""
        from toepsolve.checking.batch_results import numbering_after

        single, count = self._single_field(), shape[0]
        if single in (None, "frequencies", "warnings") or self._json or self._plot:
            self.emit(solve(slice(0, count)), heading)
            return
        step = max(1, STREAMED_ENTRIES // shape[1])

        def pieces(name: str) -> Iterator[Array]:
            for start in range(0, count, step):
                progress.report("Batch", start / count)
                with numbering_after(start), progress.listening(None):
                    result = solve(slice(start, start + step))
                    value = self._one(result, name)
                self.some_failed |= bool((result.status == NO_ANSWER).any())
                yield value

        self._write_one(str(single), pieces(str(single)), count)
