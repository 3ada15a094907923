"""The members of a batch of AR fits: the rows of a table, or the frames of one signal."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.batch_results import as_members
from toepsolve.checking.inputs import as_count, as_doubles, as_numbers, as_vector, require_choice
from toepsolve.errors import InputError
from toepsolve.limits import require_memory
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.signal_rows import cut

WINDOWS: dict[str, Callable[[int], Array]] = {
    "hamming": np.hamming,
    "hann": np.hanning,
    "rectangular": np.ones,
}


def chosen_window(window: str | None, framed: bool, estimator: str) -> str:
    """The name of the window that a batch uses, given the one that was asked for, if any."""
    if window:
        require_choice(window, "`window`", WINDOWS)
        return window
    # Only Yule-Walker takes the signal as zero outside the frame, and so needs it tapered.
    return "hamming" if framed and estimator == "yule-walker" else "rectangular"


def _private(data: Array, given: Array, series: ArrayLike) -> Array:
    """The data, safe from changes to the caller's array, since some fields are computed later."""
    is_read_only_file = isinstance(series, np.memmap) and series.mode == "r"
    if is_read_only_file or not np.may_share_memory(data, given):
        return data
    require_memory(data.nbytes, "This batch", "Fit it in parts.")
    return data.copy()


class Rows:
    """table has one member a row, in any numeric type."""

    def __init__(self, series: ArrayLike) -> None:
        given = as_numbers(series, "The batch")
        self.table = _private(as_members(given, "The batch"), given, series)
        self.hop = self.table.shape[1]

    def samples(self, rows: slice) -> Array:
        """One signal in double precision, in which these members start hop apart."""
        return as_doubles(self.table[rows]).reshape(-1)


class Frames:
    """The same for the whole frames of a signal. They may overlap: table is only a view."""

    def __init__(self, series: ArrayLike, frame: int, hop: int | None) -> None:
        given = as_numbers(series, "The signal")
        signal = as_vector(given, "The signal")
        frame = as_count(frame, "`frame`", 2)
        if frame > len(signal):
            raise InputError(
                f"`frame={frame}` is longer than the signal's {len(signal):,} samples. Shorten it."
            )
        hop = frame // 2 if hop is None else as_count(hop, "`hop`", 1)
        # Any longer step also leaves one frame, but may not fit a machine word.
        self.hop = min(hop, len(signal))
        self._signal = _private(signal, given, series)
        self.table = sliding_window_view(self._signal, frame)[:: self.hop]

    def samples(self, rows: slice) -> Array:
        last_start = (rows.stop - 1) * self.hop
        return self._signal[rows.start * self.hop : last_start + self.table.shape[1]]

    def whitened(self, error_filters: Array) -> Array:
        """Each sample, with its true past, through the filter of the frame of the nearest centre.

        A tie goes to the earlier frame. Where a frame has no model, the signal passes unchanged.
        """
        count, taps = error_filters.shape
        filters = np.where(np.isnan(error_filters[:, :1]), np.eye(1, taps), error_filters)
        signal = self._signal
        # Each frame has the hop samples about its centre; the first and last have the ends too.
        first = (self.table.shape[1] - 1 - self.hop) // 2 + 1
        own = range(first, first + count * self.hop)
        past = range(own.start - taps + 1, own.stop)
        padded = cut(signal[None], range(len(signal)), past)[0]
        rows = sliding_window_view(padded, taps).reshape(count, self.hop, taps)
        middle = np.einsum("fst,ft->fs", rows, filters[:, ::-1].copy()).reshape(1, -1)
        output = cut(middle, own, range(len(signal)))[0]
        if own.start > 0:
            output[: own.start] = convolve(filters[0], signal[: own.start], 0, own.start)
        if (left := len(signal) - own.stop) > 0:
            start = max(0, own.stop - taps)
            output[own.stop :] = convolve(filters[-1], signal[start:], own.stop - start, left)
        return output
