"""What differs on Windows, tried by faking the platform."""

import errno
import io
import os
import sys
from pathlib import Path

import pytest

import toepsolve.cli
from toepsolve.cli import supervisor
from toepsolve.formats.writing import target
from toepsolve.formats.writing.files.save import ONE_FIELD
from toepsolve.formats.writing.target import Target, WriteError, discard_unfinished


@pytest.fixture
def windows(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(target, "_on_windows", lambda: True)


@pytest.mark.parametrize(
    ("name", "opened"),
    [("NUL", "NUL"), ("/dev/null", "NUL"), (r"\\.\pipe\x.csv", r"\\.\pipe\x.csv")],
)
def test_a_device_needs_no_folder_and_no_ending(windows, cli, monkeypatch, name, opened):
    monkeypatch.setattr(os.path, "isdir", lambda path: False)
    assert cli(f"levinson 4,2 -o '{name}'").status == 0
    # Here the device is a plain file, which shows what it was sent.
    assert os.listdir() == [opened]
    assert Path(opened).read_text() == "0.5\n"


def test_a_temporary_file_is_closed_before_it_is_discarded(windows, monkeypatch):
    unlink = os.unlink

    def unlink_if_closed(path):
        if not stream.closed:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        unlink(path)

    with Target("x.csv", ONE_FIELD, "-o")._temporary() as (stream, _):
        monkeypatch.setattr(os, "unlink", unlink_if_closed)
        discard_unfinished()
        assert os.listdir() == []


def test_a_file_that_another_program_holds(windows, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "replace", refuse)
    with (
        pytest.raises(WriteError, match="another program"),
        Target("x.csv", ONE_FIELD, "-o").writing(),
    ):
        pass
    assert os.listdir() == []


@pytest.mark.parametrize(("platform", "status"), [("win32", 0), ("linux", 1)])
def test_a_closed_pipe_is_an_invalid_argument(monkeypatch, platform, status):
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(sys, "stdout", None)
    assert supervisor.failed_output(OSError(errno.EINVAL, "Invalid argument"))[0] == status


def test_a_piped_report_ends_all_its_lines_alike(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n")
    monkeypatch.setattr(sys, "stdout", stream)
    assert toepsolve.cli.main(["levinson", "4,2,1"]) == 0
    assert b"Solution\n" in stream.buffer.getvalue()
    assert b"\r" not in stream.buffer.getvalue()


def test_ctrl_c_is_status_130_and_no_signal(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr("signal.raise_signal", lambda number: pytest.fail("That is status 3."))
    monkeypatch.setattr(os, "_exit", sys.exit)
    with pytest.raises(SystemExit, match="130"):
        toepsolve.cli.end_as_interrupted()
