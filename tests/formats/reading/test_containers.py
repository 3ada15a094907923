"""Files written by each format's own library, whole and damaged."""

import bz2
import gzip
import io
import lzma
import os
import select
import struct
import subprocess
import sys
import wave
import zipfile
from types import SimpleNamespace

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
import soundfile
from gathers import segy_bytes

from toepsolve import AccuracyWarning, InputError
from toepsolve.formats.reading.containers import (
    compressed,
    hdf5,
    is_container,
    isolated,
    matlab,
    matrix_market,
    netcdf,
    unpack,
)

PACKERS = [gzip.compress, bz2.compress, lzma.compress]
TEXT = "".join(f"{k},{k * k}\n" for k in range(300)).encode()
MATRIX = np.arange(1.0, 7).reshape(2, 3)
TONE = np.round(20_000 * np.sin(np.arange(9000) / 7)).astype("<i2").reshape(-1, 2)


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def sound(kind, subtype="PCM_16", **more):
    return written(lambda s: soundfile.write(s, TONE, 8000, subtype, format=kind, **more))


def mat(**variables):
    return written(lambda s: scipy.io.savemat(s, variables, do_compression=True))


def h5(fill, start=b""):
    def write(stream):
        with h5py.File(stream, "w", userblock_size=512 if start else 0) as file:
            fill(file)

    return start + written(write)[len(start) :]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_text_is_left_alone(encoding):
    for shift in range(4):
        data = ("1" * shift + "1\t2\n" * 2000).encode(encoding)
        assert not is_container(data[:4096])
        assert unpack(data, "2", "f")[:2] == (data, "2")


def test_numpy_files_are_left_alone_whatever_their_numbers():
    for value in (1, 256):
        values = np.full(4000, value, "i2")
        for save in (np.save, np.savez):
            save(stream := io.BytesIO(), values)
            assert unpack(stream.getvalue(), None, "f").content == stream.getvalue()


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_streams_are_joined_and_may_hold_any_format(pack, rng):
    long = bytes(5_000_000).replace(b"\0", b"1") + rng.bytes(200_000)
    assert unpack(pack(TEXT) + bytes(4) + pack(long), "x", "f")[:2] == (TEXT + long, "x")
    assert unpack(pack(sound("WAV")), None, "f").rate == 8000


@pytest.mark.parametrize("pack", PACKERS)
def test_a_damaged_later_stream_is_not_dropped(pack):
    whole = pack(TEXT)
    for rest in (b"??" + whole[2:], whole[:-3], whole[:40] + b"??" + whole[42:]):
        with pytest.raises(InputError, match="damaged or truncated"):
            unpack(whole + rest, None, "f")


@pytest.mark.parametrize("pack", PACKERS)
def test_a_bomb_is_refused_early(pack, monkeypatch):
    monkeypatch.setattr(compressed, "available_memory", lambda: 40_000_000)
    with pytest.raises(InputError, match=r"unpacks to more than 0\.01 GB"):
        unpack(pack(bytes(1 << 20)) * 10_000, None, "f")
    data = TEXT
    for _ in range(9):
        data = pack(data)
    with pytest.raises(InputError, match="over and over"):
        unpack(data, None, "f")


def test_sound_is_scaled_with_a_column_a_channel():
    def write(stream):
        with wave.open(stream, "wb") as file:
            file.setparams((2, 2, 8000, 0, "NONE", ""))
            file.writeframes(TONE.tobytes())

    plain = written(write)
    piped = plain[:40] + b"\xff" * 4 + plain[44:]
    others = sound("FLAC"), sound("WAV", "PCM_24"), sound("RF64"), sound("WAV", endian="BIG")
    for data in (plain, piped, plain + b"LIST\4\0\0\0INFO", *others, sound("FLAC", "PCM_24")):
        opened = unpack(data, "2", "f")
        assert np.array_equal(opened.content, TONE / 32768)
        assert (opened.pick, opened.rate) == ("2", 8000)
    with pytest.warns(AccuracyWarning, match="leaves out the last 17,600 bytes"):
        unpack(plain[:40] + struct.pack("<I", 400) + plain[44:], None, "f")


@pytest.mark.parametrize("kind", ["WAV", "RF64", "FLAC"])
def test_truncated_sound_is_never_a_shorter_signal(kind):
    data = sound(kind)
    for length in [*range(12, len(data), 97), len(data) - 1]:
        with pytest.raises(InputError, match="damaged or truncated"):
            unpack(data[:length], None, "f")


def test_a_damaged_header_does_not_shorten_the_sound():
    wav, flac = sound("WAV"), sound("FLAC")
    for data in (wav[:22] + b"\4" + wav[23:], flac[:24] + b"\1" + flac[25:]):
        with pytest.raises(InputError, match="damaged"):
            unpack(data, None, "f")


def test_a_flipped_bit_in_flac_is_noticed(rng):
    data = sound("FLAC")
    for place in rng.integers(200, len(data), 200):
        with pytest.raises(InputError, match="damaged"):
            unpack(data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :], None, "f")


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5])
def test_segy_has_a_trace_a_row(tmp_path, code, endian):
    data = segy_bytes(tmp_path, MATRIX, code, endian)
    opened = unpack(data, None, "f")
    assert np.array_equal(opened.content, MATRIX)
    assert (opened.rate, opened.segy.file) == (250, data[:3600])
    for length in (3300, 3600, 3700, len(data) - 2):
        with pytest.raises(InputError, match="damaged or truncated SEG-Y"):
            unpack(data[:length], None, "f")
    with pytest.warns(AccuracyWarning, match="header promises 2"):
        unpack(data[: (len(data) + 3600) // 2], None, "f")


def test_mat_variables():
    data = mat(a=MATRIX, s={"z": 1j * MATRIX}, thin=scipy.sparse.csc_array(MATRIX), text="no")
    assert np.array_equal(unpack(data, "A", "f").content, MATRIX)
    assert np.array_equal(matlab.read(data, "s.z", "f").content, 1j * MATRIX)
    assert np.array_equal(matlab.read(data, "thin", "f").content, MATRIX)
    assert matlab.read(data, "a:2", "f").pick == matlab.read(mat(a=MATRIX), "2", "f").pick == "2"
    for pick in (None, "text"):
        with pytest.raises(InputError, match=r"It has: a, s\.z, thin\. Pick one, as in f:a"):
            matlab.read(data, pick, "f")
    for value, fault in ((np.ones((2, 2, 2, 2)), "has shape"), (np.ones((0, 0)), "empty")):
        with pytest.raises(InputError, match=fault):
            matlab.read(mat(a=value), None, "f")


def test_mat_version_7_3_is_transposed():
    def fill(file):
        file["a"], file["name"] = MATRIX.T, np.array([104, 105], "u2")
        file["z"] = np.array([[(1, 2)]], [("real", float), ("imag", float)])
        file["name"].attrs["MATLAB_class"] = np.bytes_("char")
        thin = scipy.sparse.csc_array(MATRIX)
        file["thin/data"], file["thin/ir"], file["thin/jc"] = thin.data, thin.indices, thin.indptr
        file["thin"].attrs["MATLAB_sparse"] = 2

    data = h5(fill, b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert np.array_equal(unpack(data, "a", "f").content, MATRIX)
    assert np.array_equal(hdf5.read(data, "thin", "f").content, MATRIX)
    assert hdf5.read(data, "z", "f").content == 1 + 2j
    with pytest.raises(InputError, match=r"It has: a, thin, z\."):
        hdf5.read(data, None, "f")


def test_hdf5_datasets(tmp_path):
    (tmp_path / "raw").write_bytes(bytes(16))

    def fill(file):
        file["run/a"], file["packed"] = MATRIX, np.array([2, -9, 4], "i2")
        file["packed"].attrs.update(scale_factor=0.5, add_offset=10, _FillValue=-9)
        file["table"] = np.array([(1, b"x", 2.5)], [("k", int), ("tag", "S1"), ("v", float)])
        file.create_dataset("unfilled", (4,), float)
        file.create_dataset("outside", (2,), float, external=[(tmp_path / "raw", 0, 16)])
        file.create_dataset("vast", (10**7, 10**7), float, chunks=(10, 10))

    data = h5(fill)
    assert np.array_equal(unpack(data, "/run/a", "f").content, MATRIX)
    assert np.array_equal(hdf5.read(data, "a", "f").content, MATRIX)
    assert np.array_equal(hdf5.read(data, "packed", "f").content, [11, np.nan, 12], equal_nan=True)
    assert hdf5.read(data, "table:v", "f").content.dtype.names == ("k", "v")
    for pick, fault in (("unfilled", "never"), ("outside", "other files"), ("vast", "memory")):
        with pytest.raises(InputError, match=fault):
            hdf5.read(data, pick, "f")


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.T @ MATRIX, 1j * MATRIX, [[0, 2], [-2, 0]]])
def test_matrix_market(store, matrix):
    data = written(lambda stream: scipy.io.mmwrite(stream, store(np.array(matrix))))
    assert np.array_equal(matrix_market.read(data, None, "f").content, matrix)


@pytest.mark.parametrize("body", ["1\n2\n", "1\n2,5\n3\n"])
def test_matrix_market_is_not_read_in_part(body):
    with pytest.raises(InputError, match="damaged"):
        unpack(f"%%MatrixMarket matrix array real symmetric\n2 2\n{body}".encode(), None, "f")


def test_truncated_files_of_arrays_are_refused():
    for data in (mat(a=MATRIX, b=MATRIX), h5(lambda f: f.update(a=MATRIX)), xlsx(a=[[1]])):
        with pytest.raises(InputError, match="damaged or truncated"):
            unpack(data[:-30], "a", "f")


def test_a_library_that_crashes_is_only_an_error(tmp_path, monkeypatch):
    (tmp_path / "crashing.py").write_text("import os\ndef read(*_): os.abort()")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="f as a MAT file crashed the library"):
        isolated.read_in_child("crashing", "MAT", b"", None, "f")


def test_the_child_does_not_outlive_a_killed_parent(tmp_path):
    os.mkfifo(alive := tmp_path / "alive")
    (tmp_path / "endless.py").write_text(
        f"import time\ndef read(*_):\n    held = open({str(alive)!r}, 'w')\n    time.sleep(60)"
    )
    call = f"import {isolated.__name__} as i; i.read_in_child('endless', 'MAT', b'', None, 'f')"
    with (
        subprocess.Popen([sys.executable, "-c", call], cwd=tmp_path) as parent,
        open(alive) as pipe,
    ):
        parent.kill()
        # The pipe ends when the child does.
        assert select.select([pipe], [], [], 20)[0]


def test_on_windows_the_clock_limits_the_child(tmp_path, monkeypatch):
    (tmp_path / "endless.py").write_text("import time\ndef read(*_): time.sleep(60)")
    monkeypatch.syspath_prepend(tmp_path)
    windows = SimpleNamespace(platform="win32", executable=sys.executable, path=sys.path)
    monkeypatch.setattr(isolated, "sys", windows)
    monkeypatch.setattr(isolated, "_SECONDS", 1)
    monkeypatch.setattr(isolated, "_CLOCK_ALLOWANCE", 0.5)
    with pytest.raises(InputError, match="used up the time"):
        isolated.read_in_child("endless", "MAT", b"", None, "f")


def zipped(**files):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)

    return written(write)


def test_a_zip_gives_its_only_file_or_the_one_named():
    one = zipped(**{"data/": b"", "data/a.csv": TEXT, "__MACOSX/._a.csv": b"?"})
    assert unpack(one, "2", "f")[:2] == unpack(one, "a.csv:2", "f")[:2] == (TEXT, "2")
    two = zipped(a=TEXT, b=sound("WAV"))
    assert unpack(two, "b", "f").rate == 8000
    with pytest.raises(InputError, match="holds 2 files: a, b"):
        unpack(two, None, "f")
    with pytest.raises(InputError, match="damaged or truncated"):
        unpack(one[:200] + b"??" + one[202:], None, "f")


@pytest.mark.parametrize("kind", ["AIFF", "AU", "CAF", "W64", "NIST", "VOC", "OGG", "MP3"])
def test_other_sounds_are_read_whole_or_refused(kind):
    if kind not in soundfile.available_formats():
        pytest.skip("This libsndfile lacks the format")
    data = sound(kind, subtype=None)
    assert is_container(data[:4096])
    with soundfile.SoundFile(io.BytesIO(data)) as decoded:
        assert np.array_equal(unpack(data, None, "f").content, decoded.read(len(TONE)))
    with pytest.raises(InputError, match="damaged or truncated"):
        unpack(data[: len(data) * 9 // 10], None, "f")


def test_any_chunk_may_follow_the_sound_of_a_wav():
    chunks = b"_PMX\3\0\0\0abc\0" + b"1234\1\0\0\0a" + b"cue \0\0\0\0"
    assert np.array_equal(unpack(sound("WAV") + chunks, None, "f").content, TONE / 32768)


def test_what_a_library_lacks_is_not_called_damage():
    def fill(file):
        dataset = file.create_dataset(
            "a", (4,), float, chunks=(4,), compression=32015, allow_unknown_filter=True
        )
        dataset.id.write_direct_chunk((0,), bytes(9))

    flac = bytearray(sound("FLAC", "PCM_24"))
    flac[21] -= 4 << 4
    for data, reason in ((h5(fill), "filter 32015"), (bytes(flac), "20 bits"), (b"CDF\5", "CDF-5")):
        with pytest.raises(InputError, match=reason) as refusal:
            unpack(data, None, "f")
        assert "damaged" not in str(refusal.value)


def test_mat_version_4():
    data = written(lambda stream: scipy.io.savemat(stream, {"a": MATRIX}, format="4"))
    assert np.array_equal(unpack(data, None, "f").content, MATRIX)
    with pytest.raises(InputError, match="damaged or truncated"):
        unpack(data[:-8], None, "f")


CONVENTIONS = [
    ("f4", [1, 9.96921e36, 3], {}, [1, np.nan, 3]),
    ("i2", [1, -32767, 3], {}, [1, np.nan, 3]),
    ("i2", [1, -32767, 3], {"_FillValue": np.int16(3)}, [1, -32767, np.nan]),
    ("i1", [1, -127, 3], {}, [1, -127, 3]),
    ("f4", [1, -99.9, 3], {"missing_value": np.array([-99.9])}, [1, np.nan, 3]),
    ("i2", [-1, 4, 9], {"valid_range": np.int16([0, 8]), "scale_factor": 0.5}, [np.nan, 2, np.nan]),
    ("i2", [2, 4, 9], {"valid_max": np.float32(4), "scale_factor": 0.5}, [1, 2, np.nan]),
    ("f8", [-1, 4, 9], {"valid_min": 0.0}, [np.nan, 4, 9]),
    ("i1", [-1, -56, 3], {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [np.nan, 200, 3]),
    ("i1", [-1, -56, 3], {"_Unsigned": "true", "valid_range": np.int8([0, -6])}, [np.nan, 200, 3]),
]


@pytest.mark.parametrize(("kind", "stored", "attributes", "meant"), CONVENTIONS)
def test_netcdf_conventions_in_both_versions(tmp_path, kind, stored, attributes, meant):
    def fill(file):
        file.attrs["_NCProperties"] = "version=2"
        file["x"] = np.array(stored, kind)
        file["x"].attrs.update(attributes)

    with scipy.io.netcdf_file(tmp_path / "f.nc", "w") as file:
        file.createDimension("time", 3)
        variable = file.createVariable("x", kind, ["time"])
        variable[:] = stored
        for name, value in attributes.items():
            setattr(variable, name, value)
    classic = (tmp_path / "f.nc").read_bytes()
    np.testing.assert_array_equal(netcdf.read(classic, None, "f").content, meant)
    np.testing.assert_array_equal(hdf5.read(h5(fill), None, "f").content, meant)
    with pytest.raises(InputError, match="damaged or truncated"):
        netcdf.read(classic[:-4], None, "f")


def test_an_hdf5_link_is_a_name_like_any_other():
    def fill(file):
        for name in ("x", "far", "lost", "text", "only"):
            file[f"old/{name}"] = [0.0, 0.0]
        file["new/v"] = MATRIX
        file["x"] = h5py.SoftLink("new/v")
        file["same"] = file["new/v"]
        file["new/up"] = h5py.SoftLink("/")
        file["far"] = h5py.ExternalLink("other.h5", "/y")
        file["lost"] = h5py.SoftLink("/lost")
        file["text"] = "words"

    data = h5(fill)
    for pick in ("x", "same", "v"):
        assert np.array_equal(hdf5.read(data, pick, "f").content, MATRIX)
    faults = {
        None: "same, x",
        "far": "other.h5:/y",
        "lost": "nowhere",
        "text": "no array",
        "/only": "no array",
    }
    for pick, fault in faults.items():
        with pytest.raises(InputError, match=fault):
            hdf5.read(data, pick, "f")


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"pip install python-calamine .*toepsolve\[files\]"):
        unpack(xlsx(a=[[1]]), None, "f")
