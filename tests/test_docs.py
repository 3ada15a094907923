"""The examples in the README and docs/ run, and print what they show."""

import doctest
import re
from pathlib import Path

import pytest
from processes import shell

import toepsolve
from toepsolve.cli.parameters import COMMANDS, Command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[+-]?\d+)?")


def pages_with(kind):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if f"```{kind}" in p.read_text()], ids=lambda p: p.name
    )


@pages_with("console")
def test_shell_examples(page, tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            done = shell(command)
            assert done.returncode == 0, done.stderr
            got, want = done.stdout.splitlines(), shown.splitlines()
            if want[-1:] == ["..."]:
                got, want = got[: len(want) - 1], want[:-1]
            got, want = "\n".join(got), "\n".join(want)
            assert NUMBER.sub("0", got).split() == NUMBER.sub("0", want).split(), command
            numbers = [list(map(float, NUMBER.findall(text))) for text in (got, want)]
            assert numbers[0] == pytest.approx(numbers[1], rel=1e-10), command


@pages_with("pycon")
def test_python_examples(page):
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_every_public_name_and_flag_is_documented():
    commands, library = (
        (ROOT / "docs" / name).read_text() for name in ("commands.md", "library.md")
    )
    flags = {p.flags[-1] for name in COMMANDS for p in Command(name).parameters if p.flags}
    assert [flag for flag in flags if flag not in commands] == []
    assert [name for name in toepsolve.__all__ if f"`{name}" not in library] == []


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
