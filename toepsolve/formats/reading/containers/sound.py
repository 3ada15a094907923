"""WAV and FLAC: a column a channel, with whole-number samples scaled to ±1."""

import hashlib
import io
import struct

import numpy as np
import soundfile

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats.reading.containers.opened import Opened, damaged
from toepsolve.limits import require_memory

# A program that writes to a pipe cannot go back to fill in the length, and leaves one of these.
_UNKNOWN_LENGTHS = (range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 1 << 32))
_SAMPLES_AT_ONCE = 1 << 20
_UNCOMPRESSED = (1, 3, 0xFFFE)
_UNKNOWN_FRAMES = 2**63 - 1


def _check_wav(data: bytes, source: str) -> None:
    """libsndfile reads as much as both the header and the file allow, and says nothing."""
    order, place = ">" if data.startswith(b"RIFX") else "<", 12
    while True:
        name, size = struct.unpack_from(order + "4sI", data, place)
        place += 8
        if name == b"data":
            break
        if name == b"fmt ":
            code, channels, frame, bits = struct.unpack_from(order + "HH8xHH", data, place)
            if code in _UNCOMPRESSED and frame < channels * -(-bits // 8):
                raise damaged(source, "WAV", "its header contradicts itself")
        place += size + size % 2
    held = len(data) - place
    if data.startswith(b"RF64"):
        (size,) = struct.unpack_from("<Q", data, 28)
    elif size > held and any(size in lengths for lengths in _UNKNOWN_LENGTHS):
        return
    if size > held:
        raise damaged(source, "WAV", f"it promises {size:,} bytes of sound and has {held:,}")
    # Only further chunks, such as tags, may follow the sound.
    after = data[place + size : place + size + 9].removeprefix(b"\0" * (size % 2))[:8]
    is_chunk = after[:4].isascii() and after[:2].isalpha() and len(after) == 8
    is_chunk = is_chunk and struct.unpack(order + "4xI", after)[0] < held - size
    if len(after) == 8 and not (is_chunk or after.startswith((b"ID3", b"TAG"))):
        warn(
            f"{source}: its header leaves out the last {held - size:,} bytes, which are not read. "
            "If they are sound, the recording was not closed properly; repair it in an editor."
        )


def _check_flac(data: bytes, samples: Array, source: str) -> None:
    """Against the encoder's digest of the samples, which libsndfile ignores."""
    bits, expected = (int.from_bytes(data[20:22]) >> 4 & 31) + 1, data[26:42]
    digest = hashlib.md5(usedforsecurity=False)
    for piece in np.array_split(samples.reshape(-1), 1 + samples.size // _SAMPLES_AT_ONCE):
        stored = np.ldexp(piece, bits - 1).astype("<i4").view(np.uint8).reshape(-1, 4)
        digest.update(stored[:, : -(-bits // 8)].tobytes())
    if any(expected) and digest.digest() != expected:
        raise damaged(source, "FLAC", "its samples do not match their checksum")


def read(data: bytes, pick: str | None, source: str) -> Opened:
    kind = "FLAC" if data.startswith(b"fLaC") else "WAV"
    if kind == "WAV":
        _check_wav(data, source)
    with soundfile.SoundFile(io.BytesIO(data)) as sound:
        if sound.frames == _UNKNOWN_FRAMES:
            raise InputError(
                f"{source} does not state its length, as when it is written to a pipe. "
                "Encode it to a file, or pipe it as WAV."
            )
        if not sound.frames:
            raise InputError(f"{source} holds no samples. Check what wrote it.")
        require_memory(8 * sound.frames * sound.channels, f"Reading {source}", "Cut it up.")
        samples = sound.read(sound.frames, always_2d=True)
        if len(samples) < sound.frames:
            detail = f"it promises {sound.frames:,} samples and has {len(samples):,}"
            raise damaged(source, kind, detail)
        if kind == "FLAC":
            _check_flac(data, samples, source)
        return Opened(samples, pick, rate=float(sound.samplerate))
