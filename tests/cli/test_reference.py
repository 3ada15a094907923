"""The reference's table of shared options says which commands take each."""

import re
from pathlib import Path

import pytest

from toepsolve.cli.parameters import COMMANDS, Command

PAGE = (Path(__file__).parents[2] / "docs" / "commands.md").read_text()
ROWS = re.findall(r"^\| (`-.*?) \| (.*?) \|", PAGE.split("## Shared options")[1], re.MULTILINE)


@pytest.mark.parametrize(("options", "commands"), ROWS, ids=[row[0] for row in ROWS])
def test_each_shared_option_lists_its_commands(options, commands):
    named = set(re.findall(r"`(.*?)`", commands))
    expected = set(COMMANDS) - named if commands.startswith("All") else named
    for flag in re.findall(r"`(-[\w-]+)", options):
        takers = {n for n in COMMANDS if any(flag in p.flags for p in Command(n).parameters)}
        assert takers == expected, flag
