"""Saved files, read back by each format's own library."""

import io
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import segyio
from gathers import segy_bytes

from toepsolve import AccuracyWarning, InputError, levinson
from toepsolve.formats.reading.containers import unpack
from toepsolve.formats.writing.field_table import field_table
from toepsolve.formats.writing.files.save import ONE_FIELD, save_all, save_field
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.target import Target, WriteError


def saved(ending, *pieces, rows=None, **known):
    save_field(stream := io.BytesIO(), ending, pieces, rows, Sampling(**known))
    return stream.getvalue()


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
def test_wav_keeps_the_rate_and_clips_nothing():
    signal = np.array([0.5, -3.0, 0.25])
    with pytest.warns(AccuracyWarning, match="reaches 3, past the full scale"):
        rate, samples = scipy.io.wavfile.read(io.BytesIO(saved(".wav", signal, rate=8000)))
    assert (rate, samples.tolist()) == (8000, signal.tolist())
    with pytest.warns(AccuracyWarning, match="no sampling rate"):
        data = saved(".wav", signal[None] / 4, signal[None] / 8, rows=2)
    assert np.array_equal(scipy.io.wavfile.read(io.BytesIO(data))[1], np.c_[signal / 4, signal / 8])


@pytest.mark.parametrize("value", [1j, np.nan, 1e39, 1e-50, "qr"])
def test_what_is_no_signal_is_refused(value):
    with pytest.raises(InputError, match="cannot hold"):
        saved(".wav", np.array([value]), rate=8000)


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 3, 5])
def test_segy_keeps_the_headers(tmp_path, rng, code, endian):
    data = segy_bytes(tmp_path, 100 * rng.standard_normal((5, 40)), code, endian)
    opened = unpack(data, None, "f")
    if code != 3:
        assert saved(".sgy", opened.content, segy=opened.segy) == data
    traces = rng.standard_normal((5, 30)) * 10.0 ** rng.integers(-20, 20, (5, 30))
    traces[0, :4] = 0, 1 - 2**-30, -16, 1 / 16
    (tmp_path / "out.sgy").write_bytes(saved(".sgy", traces[:2], traces[2:], segy=opened.segy))
    with segyio.open(tmp_path / "out.sgy", ignore_geometry=True, endian=endian) as file:
        np.testing.assert_allclose(file.trace.raw[:], traces, 2**-21)
        assert file.attributes(segyio.su.offset)[:].tolist() == [7, 32, 57, 82, 107]
        assert (file.header[4][segyio.su.ns], segyio.dt(file)) == (30, 4000)
    for wrong in (traces[:4], np.vstack((traces, traces))):
        with pytest.raises(InputError, match="each of the input's 5 traces"):
            saved(".sgy", wrong, segy=opened.segy)
    with pytest.raises(InputError, match="not SEG-Y"):
        saved(".sgy", traces)


def test_mat_holds_every_field():
    fields = levinson([4, 2j, 1]).to_dict() | {"order": 2, "notes": ["a", "bc"], "absent": None}
    save_all(stream := io.BytesIO(), ".mat", fields)
    back = scipy.io.loadmat(stream)
    assert np.array_equal(back["solution"], fields["solution"][:, None])
    assert (back["order"].dtype, back["method"][0]) == (float, fields["method"])
    assert [cell[0] for cell in back["notes"].ravel()] == ["a", "bc"]
    assert "absent" not in back


def test_fields_side_by_side_are_one_matrix_in_npy():
    piece = field_table({"a": np.arange(2), "b": np.eye(2)})
    values = np.load(io.BytesIO(saved(".npy", piece, piece, rows=4)))
    assert values.tolist() == [[0, 1, 0], [1, 0, 1]] * 2


def test_standard_output_is_appended_to_as_the_shell_asks(tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    line = [sys.executable, "-m", "toepsolve", "levinson", "4,2", "-o", "/dev/stdout"]
    with log.open("a") as stream:
        subprocess.run(line, stdout=stream, check=True)
    assert log.read_text() == "before\n0.5\n"


def test_pipes_are_written_to_and_not_replaced(tmp_path):
    os.mkfifo(named := tmp_path / "pipe")
    first, (second, inlet) = os.open(named, os.O_RDONLY | os.O_NONBLOCK), os.pipe()
    for path, outlet in ((str(named), first), (f"/dev/fd/{inlet}", second)):
        target = Target(path, ONE_FIELD, "-o")
        with target.writing() as stream:
            stream.write(b"1\n")
        assert (target.ending, os.read(outlet, 9)) == (".csv", b"1\n")
    with pytest.raises(WriteError):
        Target(f"/dev/fd/{second}", ONE_FIELD, "-o")
    for descriptor in (first, second, inlet):
        os.close(descriptor)
    assert named.is_fifo()
