"""Whatever libsndfile reads: a column a channel, with whole-number samples scaled to ±1.

libsndfile reads as much as both the header and the file allow, and raises nothing if they disagree.
Most of this module is the checks that it leaves out.
"""

import hashlib
import io
import re
import struct

import numpy as np
import soundfile

from toepsolve.arrays import Array
from toepsolve.errors import InputError, warn
from toepsolve.formats.reading.containers.opened import Opened, damaged
from toepsolve.limits import require_memory

# A program that writes to a pipe cannot go back to fill in the length, and leaves one of these.
_UNKNOWN_LENGTHS = (range(0x7F000000, 0x80000001), range(0xFFFF0000, 1 << 32))
_UNKNOWN_FRAMES = 2**63 - 1
_SAMPLES_AT_ONCE = 1 << 20
# WAV's codes for integers, floats and the extensible header.
_UNCOMPRESSED = (1, 3, 0xFFFE)
_CHUNK_HEADER_BYTES = 8
_FLAC_DEPTHS = (8, 16, 24)
_FLAC_DIGEST = slice(26, 42)
_OGG_LAST_PAGE = 4


def _is_unknown(length: int) -> bool:
    return any(length in lengths for lengths in _UNKNOWN_LENGTHS)


def _is_only_chunks(data: bytes, place: int, order: str) -> bool:
    """Whether all from here on is chunks of any name, or tags."""
    while len(data) - place >= _CHUNK_HEADER_BYTES and not data.startswith((b"ID3", b"TAG"), place):
        name, size = struct.unpack_from(order + "4sI", data, place)
        place += _CHUNK_HEADER_BYTES + size
        if not re.fullmatch(rb"[ -~\xa9][ -~]{2}[ -~\0]", name) or place > len(data):
            return False
        place = _past_padding(data, place, size)
        # Some programs fill the file up with zeros.
        if data.startswith(bytes(4), place) and not any(data[place:]):
            break
    return True


def _past_padding(data: bytes, place: int, size: int) -> int:
    """A chunk of odd size should be followed by a zero, but not every program writes it."""
    return place + 1 if size % 2 and data.startswith(b"\0", place) else place


def _check_wav(data: bytes, source: str) -> None:
    order = ">" if data.startswith(b"RIFX") else "<"
    place = 12
    while True:
        if len(data) < place + _CHUNK_HEADER_BYTES:
            raise damaged(source, "WAV", "it ends before its sound")
        name, size = struct.unpack_from(order + "4sI", data, place)
        place += _CHUNK_HEADER_BYTES
        if name == b"data":
            break
        if name == b"fmt " and len(data) >= place + 16:
            code, channels, frame, bits = struct.unpack_from(order + "HH8xHH", data, place)
            if code in _UNCOMPRESSED and frame < channels * -(-bits // 8):
                raise damaged(source, "WAV", "its header contradicts itself")
        place += size + size % 2
    held = len(data) - place
    if data.startswith(b"RF64"):
        (size,) = struct.unpack_from("<Q", data, 28)
    elif size > held and _is_unknown(size):
        return
    if size > held:
        raise damaged(source, "WAV", f"it promises {size:,} bytes of sound and has {held:,}")
    if not _is_only_chunks(data, _past_padding(data, place + size, size), order):
        warn(
            f"{source}: its header leaves out the last {held - size:,} bytes, which are not read. "
            "If they are sound, the recording was not closed properly; repair it in an editor."
        )


def _flac_depth(data: bytes) -> int:
    return (int.from_bytes(data[20:22]) >> 4 & 31) + 1


def _check_flac(data: bytes, samples: Array, source: str) -> None:
    """Against the encoder's digest of the samples."""
    bits = _flac_depth(data)
    digest = hashlib.md5(usedforsecurity=False)
    for piece in np.array_split(samples.reshape(-1), 1 + samples.size // _SAMPLES_AT_ONCE):
        stored = np.ldexp(piece, bits - 1).astype("<i4").view(np.uint8).reshape(-1, 4)
        digest.update(stored[:, : bits // 8].tobytes())
    if any(data[_FLAC_DIGEST]) and digest.digest() != data[_FLAC_DIGEST]:
        raise damaged(source, "FLAC", "its samples do not match their checksum")


def _ogg_is_whole(data: bytes) -> bool:
    """Whether its pages follow each other up to one that is marked as the last."""
    place = 0
    flags = 0
    while data.startswith(b"OggS", place) and len(data) > place + 26:
        # A page has a header of 27 bytes, the sizes of its segments, and then those.
        flags = data[place + 5]
        segments = data[place + 26]
        sizes = data[place + 27 : place + 27 + segments]
        place += 27 + segments + sum(sizes)
    return place <= len(data) and bool(flags & _OGG_LAST_PAGE)


def _is_cut_short(data: bytes, sound: soundfile.SoundFile) -> bool:
    """For the formats other than WAV and FLAC, mostly from what libsndfile logs."""
    if sound.format == "OGG":
        return not _ogg_is_whole(data)
    if sound.format == "NIST" and (stated := re.search(rb"sample_count -i (\d+)", data[:1024])):
        return int(stated[1]) > sound.frames
    sizes = re.findall(r"(\d+) \(?should be (\d+)", sound.extra_info)
    # A last byte of padding is often left out.
    lacks_bytes = any(
        int(said) > int(held) + 1 and not _is_unknown(int(said)) for said, held in sizes
    )
    return lacks_bytes or "truncated" in sound.extra_info


def read(data: bytes, pick: str | None, source: str) -> Opened:
    is_wav = data[8:12] == b"WAVE"
    is_flac = data.startswith(b"fLaC")
    if is_wav:
        _check_wav(data, source)
    if is_flac and len(data) < _FLAC_DIGEST.stop:
        raise damaged(source, "FLAC", "it ends before its sound")
    if is_flac and _flac_depth(data) not in _FLAC_DEPTHS:
        raise InputError(
            f"{source} is FLAC with {_flac_depth(data)} bits a sample, and libsndfile reads only "
            "8, 16 and 24. Convert it to WAV."
        )
    with soundfile.SoundFile(io.BytesIO(data)) as sound:
        if not (is_wav or is_flac) and _is_cut_short(data, sound):
            raise damaged(source, sound.format, "it ends early")
        if sound.frames == _UNKNOWN_FRAMES:
            raise InputError(
                f"{source} does not state its length, as when it is written to a pipe. "
                "Encode it to a file, or pipe it as WAV."
            )
        if not sound.frames:
            raise InputError(f"{source} holds no samples. Check what wrote it.")
        require_memory(8 * sound.frames * sound.channels, f"Reading {source}", "Cut it up.")
        samples = sound.read(sound.frames, always_2d=True)
        # An MP3 file states its length only in a Xing or Info tag. Otherwise that is an estimate.
        is_estimate = sound.format == "MP3" and not re.search(rb"Xing|Info", data)
        if len(samples) < sound.frames and not (is_estimate and len(samples)):
            detail = f"it promises {sound.frames:,} samples and has {len(samples):,}"
            raise damaged(source, sound.format, detail)
        if is_flac:
            _check_flac(data, samples, source)
        return Opened(samples, pick, rate=float(sound.samplerate))
