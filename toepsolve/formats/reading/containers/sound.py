"""WAV and FLAC: a column a channel, with whole-number samples scaled to ±1."""

import io
import struct

import soundfile

from toepsolve.errors import InputError, warn
from toepsolve.formats.reading.containers.opened import Opened, damaged
from toepsolve.limits import require_memory

# A program that writes to a pipe cannot go back to fill in the length, and leaves one of these.
_UNKNOWN_LENGTHS = (range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 1 << 32))
_UNKNOWN_FRAMES = 2**63 - 1


def _check_wav_length(data: bytes, source: str) -> None:
    """libsndfile reads as much as both the header and the file allow, and says nothing."""
    layout, place = ">4sI" if data.startswith(b"RIFX") else "<4sI", 12
    while True:
        name, size = struct.unpack_from(layout, data, place)
        place += 8
        if name == b"data":
            break
        place += size + size % 2
    held = len(data) - place
    if data.startswith(b"RF64"):
        (size,) = struct.unpack_from("<Q", data, 28)
    elif size > held and any(size in lengths for lengths in _UNKNOWN_LENGTHS):
        return
    if size > held:
        raise damaged(source, "WAV", f"it promises {size:,} bytes of sound and has {held:,}")
    # Only further chunks, such as tags, may follow the sound.
    after = data[place + size : place + size + 9].removeprefix(b"\0" * (size % 2))
    if len(after) >= 8 and not all(32 <= letter < 127 for letter in after[:3]):
        warn(
            f"{source}: its header leaves out the last {held - size:,} bytes, which are not read. "
            "If they are sound, the recording was not closed properly; repair it in an editor."
        )


def read(data: bytes, pick: str | None, source: str) -> Opened:
    kind = "FLAC" if data.startswith(b"fLaC") else "WAV"
    if kind == "WAV":
        _check_wav_length(data, source)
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
        return Opened(samples, pick, rate=float(sound.samplerate))
