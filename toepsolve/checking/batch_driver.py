"""The one way through a batch: runs of members in the lanes of a kernel, then the leftovers.

A kernel solves and checks many members at once, one in each lane of a register. It decides
nothing: a member whose figures are not plainly good goes to the solver of a single problem, which
also words every warning and error.
"""

from abc import ABC, abstractmethod

import numpy as np

from toepsolve import progress
from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_results import Members
from toepsolve.results import Result
from toepsolve.threads import parallel_map


class Batch(ABC):
    """Many problems of one kind. A subclass says how to solve them, and solve() fills members."""

    # What the progress bar calls the work.
    stage: str
    # The most members in one piece of work, so that their arrays stay in the cache.
    run_length: int
    # Whether the kernel can take this size and these options at all.
    suits_lanes: bool
    # Threads help the leftovers only if most of their time is spent outside Python.
    alone_in_threads = False

    def __init__(self, members: Members) -> None:
        self.members = members
        self.from_lanes = np.zeros(members.count, bool)
        self._left_over: list[int] = []

    @abstractmethod
    def solve_in_lanes(self, rows: slice) -> Array:
        """Store the fields of these members, and return a mask of those that need nothing more.

        What is stored for the others does not matter. Runs in any thread, with NumPy's warnings
        off, on input that may not be finite.
        """

    @abstractmethod
    def screen(self, indices: Array) -> Array:
        """Of members that the lanes did not answer, return those that have something to solve.

        Refuse input that is not finite, and give the empty members their status.
        """

    @abstractmethod
    def solve_alone(self, index: int) -> Result:
        """One member, by the path that a single problem takes."""

    def solve(self) -> None:
        parallel_map(self._sort_run, self.runs(), self.stage)
        if self._left_over:
            self._solve_one_by_one(sorted(self._left_over))

    def _solve_one_by_one(self, left_over: list[int]) -> None:
        stage = f"{self.stage} one by one"
        if self.alone_in_threads:
            parallel_map(self._store_alone, left_over, stage)
            return
        for place, index in enumerate(left_over):
            progress.report(stage, place / len(left_over))
            self._store_alone(index)

    def runs(self) -> list[slice]:
        """All the members, in runs of about equal length, which keep the threads equally busy."""
        count = self.members.count
        runs = -(-count // max(1, self.run_length))
        return [slice(count * run // runs, count * (run + 1) // runs) for run in range(runs)]

    def run_lanes(self, rows: slice) -> None:
        """The short cut. If this does nothing, every member is solved alone."""
        if self.suits_lanes:
            self.from_lanes[rows] = self.solve_in_lanes(rows)

    @quietly
    def _sort_run(self, rows: slice) -> None:
        self.run_lanes(rows)
        if not self.from_lanes[rows].all():
            unanswered = rows.start + np.flatnonzero(~self.from_lanes[rows])
            self._left_over.extend(self.screen(unanswered).tolist())

    def _store_alone(self, index: int) -> None:
        self.members.solve(index, lambda: self.solve_alone(index))
