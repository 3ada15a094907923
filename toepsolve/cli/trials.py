"""Reading inputs that may be separate records, one after another."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from toepsolve.arrays import Array
from toepsolve.cli.run import Run
from toepsolve.errors import InputError
from toepsolve.formats.reading.options import Need
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.models.trials import as_trials

if TYPE_CHECKING:
    from toepsolve.formats.reading.observations import Observations


class TrialReader:
    """spec is the text of --trials. Without it, this reads as run.read does."""

    def __init__(self, run: Run, spec: str | None) -> None:
        self._run = run
        try:
            self.lengths = run.optional(spec)
        except InputError as error:
            raise InputError(f"`trials`: {error.cause}", remedy=error.remedy) from None
        if spec is not None and run.mends_holes:
            raise InputError(
                "`holes` would change the lengths of the `trials`, or join two of them.",
                remedy="Mend the holes first, or cut the records at them.",
            )

    def aligned(self, specs: Sequence[str], ragged: bool = False) -> "list[Observations]":
        inputs = [(spec, Need.COLUMNS) for spec in specs]
        if self.lengths is None:
            return self._run.read.aligned(inputs, ragged=ragged)
        # Times may start again in each record, so the rows must not be sorted by them.
        found = self._run.read.aligned(inputs, timed=False, ragged=True)
        return [self._checked(data.traces_as_channels()) for data in found]

    def series(self, spec: str, otherwise: str) -> "Observations":
        if self.lengths is None:
            return self._run.read.series(spec, otherwise=otherwise)
        (data,) = self._run.read.aligned([(spec, Need.VECTOR)], timed=False, otherwise=otherwise)
        return self._checked(data._replace(values=data.values[:, 0]))

    def _starts(self, samples: int) -> Array:
        trials = as_trials(self.lengths, samples)
        return trials.starts if trials else np.zeros(1, int)

    def _checked(self, data: "Observations") -> "Observations":
        if data.times is not None:
            backwards = np.flatnonzero(data.times[1:] < data.times[:-1]) + 1
            if len(within := np.setdiff1d(backwards, self._starts(len(data.times)))):
                raise InputError(
                    f"{data.source}: time runs backwards at sample {within[0] + 1:,}, within one "
                    "of the `trials`.",
                    remedy="Check their lengths, and put each record oldest first.",
                )
        return data

    def sampling(self, data: "Observations", has_spectrum: bool = False) -> Sampling:
        sampling = self._run.sampling(data, has_spectrum)
        if self.lengths is None or sampling.dates is None:
            return sampling
        last = sampling.dates[self._starts(len(sampling.dates))[-1] :]
        return sampling._replace(dates=None, last_dates=last)
