"""One run of a command: its reader, and where its result goes."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from toepsolve import progress
from toepsolve.arrays import Array
from toepsolve.checking.inputs import as_amount
from toepsolve.cli.chosen_fields import ChosenFields
from toepsolve.cli.parameters import Command
from toepsolve.cli.wording import for_command_line
from toepsolve.errors import InputError
from toepsolve.formats.reading.options import Dialect, HolePolicy, Note
from toepsolve.formats.reading.reader import Reader
from toepsolve.formats.terminal import is_terminal
from toepsolve.formats.writing.bare import bare_bytes
from toepsolve.formats.writing.files.save import (
    ALL_FIELDS,
    ONE_FIELD,
    SEGY,
    SIGNALS,
    SOUND,
    require_writer,
    save_all,
    save_field,
)
from toepsolve.formats.writing.printing import print_pieces
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.target import Target, WriteError
from toepsolve.formats.writing.view import Fields, View
from toepsolve.results import BatchResult, Result, field, with_fields
from toepsolve.results.series import SeriesModel

if TYPE_CHECKING:
    from toepsolve.formats.reading.observations import Observations
    from toepsolve.models.stored_fit import StoredFit

# A streamed batch is solved this many input values at a time.
STREAMED_ENTRIES = 1 << 21
# The fields of a batch that have no row a member, and so cannot be streamed.
_OF_THE_WHOLE_BATCH = {"frequencies", "level", "log", "forecast_time", "warnings"}


def _reader(options: Mapping[str, Any], note: Note) -> Reader:
    if options["header"] and options["no_header"]:
        raise InputError("`header` and `no_header` contradict each other. Give one.")
    is_stated = options["header"] or options["no_header"]
    header = options["header"] if is_stated else None
    dialect = Dialect.named(
        options["delimiter"], options["decimal"], header, options["skip"], options["skip_footer"]
    )
    holes = HolePolicy.named(options["holes"], options["missing"])
    return Reader(dialect, note, holes, options["by_column"])


def _output_target(path: str | None) -> Target | None:
    if path is None or path == "-":
        return None
    target = Target(path, ONE_FIELD + ALL_FIELDS, "-o")
    require_writer(target.ending)
    return target


def _plot_target(path: str | None) -> Target | None:
    if path is None:
        return None
    target = Target(path, (".png", ".svg"), "`plot`")
    if find_spec("matplotlib") is None:
        raise InputError(
            "`plot` needs matplotlib, which is not installed. Run: pip install matplotlib "
            "(or install toepsolve with its extra, toepsolve[plot])."
        )
    return target


def _add_forecast_time(result: Result | BatchResult, view: View) -> None:
    """The library knows no dates."""
    if (forecast := field(result, "forecast")) is None:
        return
    from toepsolve.formats.writing.timeline import forecast_times

    steps = forecast.shape[1] if isinstance(result, BatchResult) else len(forecast)
    # Each frame ends at another time.
    dates = (
        view.sampling.dates_before_forecast if view.sampling and view.members != "frames" else None
    )
    with_fields(result, {"forecast_time": lambda: forecast_times(dates, steps)})


class Run:
    """Checks the output options when it is made, so that a mistake costs no solving time."""

    def __init__(
        self,
        command: Command,
        options: Mapping[str, Any],
        note: Note,
        before_printing: Callable[[], None],
    ) -> None:
        self.read = _reader(options, note)
        self.note = note
        self.mends_holes = options["holes"] is not None
        self.some_failed = False
        self._command = command.name
        self._before_printing = before_printing
        self._silent_members = 0
        self._rate = options["rate"]
        if self._rate is not None:
            as_amount(self._rate, "`rate`", positive=True)
        self._chosen = ChosenFields(command, options["only"], options["costly"], self._warnings)
        self._json = options["json"]
        if self._json and self._chosen.only:
            raise InputError("`json` prints every field and `only` prints one. Give one of them.")
        self._output_is_dash = options["output"] == "-"
        self._target = _output_target(options["output"])
        self._plot = _plot_target(options["plot"])
        self.read.sources.protected = [target for target in (self._target, self._plot) if target]

    @property
    def plots(self) -> bool:
        return self._plot is not None

    def optional(self, spec: str | None) -> Array | None:
        return None if spec is None else self.read.vector(spec)

    def stored_fit(self, path: str) -> "StoredFit":
        """For the library's `model`. It is a result of this command."""
        from toepsolve.formats.reading.stored_result import read_stored_result
        from toepsolve.models.stored_fit import StoredFit, as_stored_fit

        fields, source = read_stored_result(self.read.sources, path)
        return as_stored_fit(StoredFit(fields, f"The `model` {source}"), self._command)

    def asks_for(self, *names: str) -> list[str]:
        return [name for name in (*self._chosen.only, *self._chosen.costly) if name in names]

    def sampling(self, data: "Observations | None" = None, has_spectrum: bool = False) -> Sampling:
        """That of this series, or else of whatever was read; at the rate of --rate, if given."""
        if data is None:
            return Sampling(rate=self._rate or self.read.stated_rate)
        ending = self._target.ending if self._target else None
        rate = self._rate or data.rate
        if rate is None and data.implied_rate and (has_spectrum or ending == SOUND):
            self.note(
                f"{data.source}: its times imply {data.implied_rate:g} samples a second, but do "
                f"not set the rate. To use that, give `rate={data.implied_rate:g}`."
            )
        headers = data.segy
        if headers is not None and ending in SEGY and self._rate not in (None, data.rate):
            from toepsolve.formats.writing.files.segy import at_rate

            headers = at_rate(headers, self._rate)
        return Sampling(data.times, rate, headers)

    def _warnings(self, result: Result | BatchResult) -> list[str]:
        messages = self.read.warnings + (field(result, "warnings") or [])
        return list(map(for_command_line, messages))

    def _print(self, texts: Iterable[str | bytes]) -> None:
        if sys.stdout is None:
            raise WriteError("Cannot write the output: standard output is closed. Use -o FILE.")
        if is_terminal(sys.stdout):
            self._before_printing()
        print_pieces(texts)

    def _print_report(self, fields: Fields, view: View) -> None:
        from toepsolve.formats.writing.report.sections import Contents

        assert view.report is not None
        if is_terminal(sys.stdout):
            from toepsolve.formats.writing.report import terminal

            report = view.report(Contents(fields, terminal.DIGITS))
            self._print([terminal.terminal_text(self._command, view.problem, report)])
        else:
            from toepsolve.formats.writing.report import plain

            report = view.report(Contents(fields, plain.DIGITS))
            self._print(plain.plain_pieces(self._command, view.problem, report))

    def _bare_fields(self, view: View) -> list[str]:
        """The fields to write as bare numbers, if the options ask for that."""
        if self._target is None:
            if self._chosen.only or self._json:
                return self._chosen.only
            return [view.main] if self._output_is_dash or view.report is None else []
        if self._target.ending not in ONE_FIELD:
            return []
        if self._chosen.only:
            return self._chosen.only
        return [view.signal if view.signal and self._target.ending in SIGNALS else view.main]

    def _write_bare(self, pieces: Iterable[Any], view: View, rows: int | None = None) -> None:
        if self._target is None:
            self._print(text for piece in pieces for text in bare_bytes(piece))
            return
        with self._target.writing() as stream:
            save_field(stream, self._target.ending, pieces, rows, view.sampling or self.sampling())

    def _note_written(self, names: list[str], made: Collection[str]) -> None:
        if self._target is None:
            return
        message = f"Wrote {', '.join(names)} to {self._target.name}."
        if names == ["solution"] and not self._chosen.only:
            others = [name for name in ("output", "forecast", "spectrum") if name in made]
            message += "".join(f" For the {name}, add `only={name}`." for name in others)
        self.note(message)

    def _write_plot(self, fields: Fields, view: View) -> None:
        if self._plot is None or (panels := view.plot) is None:
            return
        from toepsolve.formats.writing.plot.figure import save_plot

        title = f"toepsolve {self._command}: {view.problem}"
        with self._plot.writing() as stream:
            save_plot(stream, self._plot.ending, title, lambda: panels(fields))
        self.note(f"Wrote the plot to {self._plot.name}.")

    def _count_unanswered(self, result: BatchResult) -> None:
        from toepsolve.checking.batch_results import count_unanswered

        silent, failed = count_unanswered(result)
        self._silent_members += silent
        if failed:
            self.some_failed = True

    def _note_silent(self, count: int, view: View) -> None:
        if self._silent_members:
            self.note(
                f"{self._silent_members:,} of {count:,} {view.members} are silent or constant, "
                "and have no model. Their status is 3."
            )

    def emit(self, result: Result | BatchResult, view: View) -> None:
        if isinstance(result, BatchResult):
            self._count_unanswered(result)
            self._note_silent(len(result.status), view)
        _add_forecast_time(result, view)
        bare = self._bare_fields(view)
        # Everything is computed before anything is written.
        table = self._chosen.table(result, bare) if bare else None
        fields = self._chosen.every(result) if not bare or self._json or self._plot else {}
        drawn = fields
        if self._plot and isinstance(result, SeriesModel):
            drawn = fields | {"fitted": result.fitted}
        # A pipe's reader may leave early, as head does, which ends the run. So files come first.
        goes_to_file = self._target is not None and not self._target.is_stream
        if not goes_to_file:
            self._write_plot(drawn, view)
        if bare:
            self._write_bare([table], view)
            self._note_written(bare, result.fields if self._target else ())
        elif self._target:
            with self._target.writing() as stream:
                save_all(stream, self._target.ending, fields)
            self.note(f"Wrote every field to {self._target.name}.")
        if goes_to_file:
            self._write_plot(drawn, view)
        if self._json:
            from toepsolve.formats.writing.files.json_text import json_bytes

            self._print(json_bytes(fields))
        elif not bare and not self._target:
            self._print_report(fields, view)

    def emit_batch(
        self, solve: Callable[[slice], BatchResult], shape: tuple[int, ...], view: View
    ) -> None:
        """Bare fields are streamed a chunk of rows at a time; anything more needs all the rows."""
        from toepsolve.checking.batch_results import numbering_after

        count, length = shape
        bare = self._bare_fields(view)
        if not bare or _OF_THE_WHOLE_BATCH & set(bare) or self._json or self._plot:
            self.emit(solve(slice(0, count)), view)
            return
        step = max(1, STREAMED_ENTRIES // length)
        made: set[str] = set()

        def pieces() -> Iterator[Array]:
            for start in range(0, count, step):
                progress.report("Batch", start / count)
                with numbering_after(start), progress.listening(None):
                    result = solve(slice(start, start + step))
                    table = self._chosen.table(result, bare)
                self._count_unanswered(result)
                made.update(result.fields)
                yield table

        self._write_bare(pieces(), view, count)
        self._note_silent(count, view)
        self._note_written(bare, made)
