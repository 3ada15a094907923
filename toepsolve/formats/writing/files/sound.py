"""Signals to WAV."""

import io
from typing import IO

import numpy as np
import soundfile

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn

_USUAL_RATE = 44_100
# The header holds the rate in a signed 32-bit number.
_HIGHEST_RATE = 2**31 - 1
# More rows than this are a batch or a matrix, not a recording.
_MOST_CHANNELS = 64
# WAV counts its bytes, with the header's, in 32 bits. RF64 is its form for more.
_MOST_BYTES = 2**32 - 2**12


def save_wav(stream: IO[bytes], samples: Array, rate: float | None) -> None:
    """As 32-bit floats, which nothing clips. A matrix's shorter axis is the channels."""
    samples = samples.reshape(len(samples), -1)
    samples = samples.T if len(samples) < samples.shape[1] else samples
    if samples.shape[1] > _MOST_CHANNELS:
        raise InputError(
            f"The result has {samples.shape[1]:,} signals, too many for the channels of a WAV "
            "file. Write it as .npy or .mat."
        )
    if rate is None:
        whole_rate = _USUAL_RATE
        warn(
            f"The input has no sampling rate; the WAV file is marked {whole_rate:,} Hz. "
            "For another, give `rate`."
        )
    else:
        whole_rate = min(max(1, round(rate)), _HIGHEST_RATE)
        if whole_rate != rate:
            warn(f"The rate is {rate:g}; the WAV file is marked {whole_rate:,} Hz.")
    if (peak := float(np.abs(samples).max())) > 1:
        warn(
            f"The signal reaches {peak:.4g}, past the full scale of 1. The WAV file holds it "
            "unclipped, but a player will clip it: scale it down first."
        )
    # libsndfile goes back to fill in the header, which a pipe does not allow.
    content = io.BytesIO()
    kind = "WAV" if 4 * samples.size < _MOST_BYTES else "RF64"
    soundfile.write(content, samples.astype(np.float32), whole_rate, "FLOAT", format=kind)
    stream.write(content.getbuffer())
