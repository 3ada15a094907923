"""What only real processes on Windows show. `make windows` runs this under Wine."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from toepsolve import InputError, limits
from toepsolve.formats.reading.containers import isolated

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows or Wine")

PROGRAM = [sys.executable, "-m", "toepsolve"]
GATHER = Path(__file__).parents[1] / "sample_data" / "gather.sgy"
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, piped=b""):
    return subprocess.run(PROGRAM + line.split(), input=piped, capture_output=True, timeout=120)


def test_a_path_with_a_drive_takes_a_pick(cli, tmp_path):
    (tmp_path / "r.csv").write_bytes(b"other,r\r\n9,4\r\n9,2\r\n")
    assert cli(f"levinson '{tmp_path / 'r.csv'}:r' --only solution").out == "0.5\n"


@pytest.mark.parametrize("pick", ["", ":r"])
def test_a_missing_file_is_named_with_its_drive(cli, pick):
    status, _, err = cli(rf"levinson 'Z:\data\x.csv{pick}'")
    assert status == 2
    assert r"No such file: Z:\data\x.csv." in err


@pytest.mark.parametrize("name", ["NUL", "nul", "/dev/null"])
def test_output_to_the_null_device(cli, name):
    assert cli(f"levinson 4,2 -o {name} -q") == (0, "", "")
    assert os.listdir() == []


def test_the_null_device_is_no_keyboard():
    done = subprocess.run(
        [*PROGRAM, "levinson", "-"], stdin=subprocess.DEVNULL, capture_output=True, timeout=120
    )
    assert done.returncode == 2
    assert b"holds no numbers" in done.stderr


def test_a_file_that_is_held_open_stays_whole(cli):
    Path("x.csv").write_text("old")
    with open("x.csv"):
        status, _, err = cli("levinson 4,2 -o x.csv")
    assert status == 1
    assert "another program" in err
    assert os.listdir() == ["x.csv"]
    assert Path("x.csv").read_text() == "old"


def test_pipes_change_no_byte():
    # A stream in text mode would change the line ends, and stop at Ctrl-Z.
    value = np.frombuffer(b"\r\n\x1a\r\n\x1a\xf0\x3f")[0]
    np.save("b.npy", [value])
    done = run("levinson 1 --rhs - --only solution", Path("b.npy").read_bytes())
    assert done.stdout == f"{value}\n".encode()


@pytest.mark.parametrize("output", ["", "--json", "-o /dev/stdout"])
def test_piped_lines_end_alike(output):
    done = run(f"levinson - {output}", b"4\r\n2\r\n1\r\n")
    assert done.returncode == 0
    assert done.stdout.endswith(b"\n")
    assert b"\r" not in done.stdout


def test_a_reader_that_leaves_ends_the_pipe_quietly():
    line = "rational --ar 0.5 --size 300000 --only prediction_errors"
    with subprocess.Popen(PROGRAM + line.split(), **PIPES) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0


def test_ctrl_c_in_mid_write_leaves_no_temporary_file():
    program = (
        "import ctypes, os, signal, threading; from toepsolve.cli import main, run\n"
        "kernel = ctypes.windll.kernel32\n"
        # A parent may have told its children to ignore Ctrl-C.
        "kernel.SetConsoleCtrlHandler(None, False)\n"
        "def stalled(*arguments):\n"
        "    print(len(os.listdir()), flush=True)\n"
        "    kernel.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)\n"
        "    threading.Event().wait(30)\n"
        "run.save_field = stalled\n"
        "main(['levinson', '4,2,1', '-o', 'x.csv'])"
    )
    # In a hidden console of its own, so that no other process hears the key.
    done = subprocess.run(
        [sys.executable, "-c", program], **PIPES, creationflags=subprocess.CREATE_NO_WINDOW
    )
    assert (done.returncode, done.stdout.strip(), done.stderr) == (130, b"1", b"")
    assert os.listdir() == []


def test_the_memory_guard_knows_what_is_free():
    assert 10**7 < limits.available_memory() < 10**14
    with pytest.raises(InputError, match="GB is available"):
        limits.require_memory(10**14, "This")


def test_segy_is_read_and_written(cli):
    line = f"deconv '{GATHER}' --batch --length 20"
    assert cli(f"{line} -o sharp.sgy").status == 0
    assert cli(f"{line} -o sharp.npy --only output").status == 0
    from_segy, from_npy = (
        cli(f"ar sharp.{ending} --batch --order 2 --only solution").numbers
        for ending in ("sgy", "npy")
    )
    np.testing.assert_allclose(from_segy, from_npy, atol=1e-5)


def test_the_isolated_reader_reads_a_mat_file(cli):
    scipy.io.savemat("r.mat", {"r": [4.0, 2.0]})
    assert cli("levinson r.mat --only solution").out == "0.5\n"


def test_a_library_that_crashes_is_only_an_error(tmp_path, monkeypatch):
    Path("crashing.py").write_text("import faulthandler\ndef read(*_): faulthandler._sigsegv()")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="crashed the library"):
        isolated.read_in_child("crashing", "MAT", b"", None, "f")


def test_the_clock_ends_a_library_that_hangs(tmp_path, monkeypatch):
    Path("endless.py").write_text("def read(*_):\n    while True: pass")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(isolated, "_SECONDS", 1)
    with pytest.raises(InputError, match="used up the time"):
        isolated.read_in_child("endless", "MAT", b"", None, "f")


def test_the_child_does_not_outlive_a_killed_parent(tmp_path, monkeypatch):
    import _winapi

    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    Path("endless.py").write_text(
        "import os, time\ndef read(*_):\n    os.mkdir(f'child.{os.getpid()}')\n    time.sleep(120)"
    )
    call = f"import {isolated.__name__} as i; i.read_in_child('endless', 'MAT', b'', None, 'f')"
    with subprocess.Popen([sys.executable, "-c", call], **PIPES) as parent:
        while not (marks := list(Path().glob("child.*"))):
            with pytest.raises(subprocess.TimeoutExpired):
                parent.wait(0.1)
        child = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, int(marks[0].suffix[1:]))
        parent.kill()
    assert _winapi.WaitForSingleObject(child, 20_000) == _winapi.WAIT_OBJECT_0


def test_the_child_ends_if_its_parent_is_gone_already():
    # No process has this number.
    call = f"import {isolated.__name__} as i; i._exit_after(2**31 - 4)"
    done = subprocess.run([sys.executable, "-c", call], **PIPES, timeout=120)
    assert (done.returncode, done.stderr) == (1, b"")
