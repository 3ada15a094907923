"""What only a real process shows: pipes, signals, terminals and the environment."""

import os
import signal
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from processes import on_terminal, shell


def test_head_ends_the_pipe_quietly():
    done = shell("toepsolve rational --ar 0.5 --size 300000 --only prediction_errors | head -1")
    assert (done.returncode, done.stderr, len(done.stdout.splitlines())) == (0, "", 1)


@pytest.mark.parametrize("output", ["--only lags", "-o /dev/stdout"])
def test_head_does_not_cost_the_plot(tmp_path, output):
    line = f"toepsolve rational --ar 0.5 --size 300000 {output} --plot {tmp_path}/p.png"
    assert shell(f"{line} | head -1").returncode == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_matplotlib_keeps_its_remarks_to_itself(tmp_path):
    (tmp_path / "matplotlibrc").write_text("no.such.key: 1\nfont.family: No Such Font\n")
    done = shell(f"cd {tmp_path}; toepsolve levinson 4,2,1 --plot p.png -q")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux's /dev/full")
@pytest.mark.parametrize("words", ["levinson 4,2,1", "-h", "ar -h", "--version"])
def test_a_full_disk_is_exit_1(words):
    done = shell(f"toepsolve {words} > /dev/full")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGINT])
def test_a_signal_in_mid_write_leaves_no_temporary_file(tmp_path, number):
    program = (
        "import os, signal, threading; from toepsolve.cli import main, run\n"
        f"signal.signal({number:d}, signal.SIG_DFL)\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def stalled(*arguments):\n"
        "    print(len(os.listdir()), flush=True)\n"
        f"    os.kill(os.getpid(), {number:d})\n"
        "    threading.Event().wait(30)\n"
        "run.save_field = stalled\n"
        "main(['levinson', '4,2,1', '-o', 'x.csv'])"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, os.listdir(tmp_path)) == (-number, b"1\n", [])


def test_output_to_dev_stdout():
    assert shell("toepsolve levinson 4,2 -o /dev/stdout | cat").stdout == "0.5\n"


def test_process_substitution(tmp_path):
    np.save(tmp_path / "r.npy", [4.0, 2])
    done = shell(f"toepsolve levinson <(cat {tmp_path}/r.npy) --rhs <(echo 6 6) --only solution")
    assert done.stdout == "1.0\n1.0\n"


def test_the_environment_selects_the_kernels():
    assert "kernels: numpy" in shell("toepsolve --version", TOEPSOLVE_KERNELS="numpy").stdout
    for command in ("--version", "levinson 4,2"):
        done = shell(f"toepsolve {command}", TOEPSOLVE_KERNELS="vax")
        assert (done.returncode, "TOEPSOLVE_KERNELS" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("words", "offered"),
    [("lev", "levinson"), ("levinson 4 --meth", "--method"), ("ar 4 --estimator b", "burg")],
)
def test_shell_completion(words, offered):
    position = str(len(words.split()))
    done = shell(
        "toepsolve",
        _TOEPSOLVE_COMPLETE="complete_bash",
        COMP_WORDS=f"toepsolve {words}",
        COMP_CWORD=position,
    )
    assert done.stdout.split() == [offered]


def test_a_plain_run_imports_nothing_heavy():
    done = shell("toepsolve levinson 4,2,1", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"typer", "rich", "scipy", "matplotlib", "numpy.random"}
    readers = ("text.careful", "text.header", "series", "containers.npy", "containers.workbook")
    assert all(find_spec(f"toepsolve.formats.reading.{name}") for name in readers)
    assert not imported & {f"toepsolve.formats.reading.{name}" for name in readers}
    assert not [name for name in imported if name.startswith("toepsolve.formats.writing.plot.")]


def test_colour_only_on_a_terminal_that_wants_it():
    status, output = on_terminal(["levinson", "4,2,1"])
    assert (status, "\x1b[" in output, "━━━━│" in output) == (0, True, True)
    assert "\x1b" not in on_terminal(["levinson", "4,2,1"], NO_COLOR="1")[1]
    assert "====|" in on_terminal(["levinson", "4,2,1"], PYTHONIOENCODING="ascii")[1]


def test_a_missing_input_never_waits_on_the_keyboard():
    status, output = on_terminal(["levinson", "-"])
    assert (status, "keyboard" in output) == (2, True)


def test_long_work_shows_progress_and_stops_at_ctrl_c(tmp_path):
    np.save(tmp_path / "r.npy", 1 / np.arange(1.0, 2_000_000))
    (tmp_path / "x.npy").write_text("old")
    arguments = [
        "levinson",
        f"{tmp_path}/r.npy",
        "--method",
        "recursion",
        "-o",
        f"{tmp_path}/x.npy",
    ]
    status, output = on_terminal(arguments, until=b"Levinson recursion")
    assert (status, "%" in output, "Traceback" in output) == (-signal.SIGINT, True, False)
    assert sorted(os.listdir(tmp_path)) == ["r.npy", "x.npy"]
    assert (tmp_path / "x.npy").read_text() == "old"
