"""The reference's tables of shared options and of fields agree with the declarations."""

import re
from pathlib import Path

import pytest

from toepsolve.cli.parameters import COMMANDS, Command
from toepsolve.results import COSTLY_FIELDS, field_names

PAGE = (Path(__file__).parents[2] / "docs" / "commands.md").read_text()
ROWS = re.findall(r"^\| (`-.*?) \| (.*?) \|", PAGE.split("## Shared options")[1], re.MULTILINE)


@pytest.mark.parametrize(("options", "commands"), ROWS, ids=[row[0] for row in ROWS])
def test_each_shared_option_lists_its_commands(options, commands):
    named = set(re.findall(r"`(.*?)`", commands))
    expected = set(COMMANDS) - named if commands.startswith("All") else named
    for flag in re.findall(r"`(-[\w-]+)", options):
        takers = {n for n in COMMANDS if any(flag in p.flags for p in Command(n).parameters)}
        assert takers == expected, flag


def test_the_table_of_fields_has_each_declared_field_once():
    table = PAGE.split("## Fields")[1].split("## Exit status")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(first_cells))) == sorted(field_names())


def test_the_costly_fields_are_listed():
    (listed,) = re.findall(r"The costly fields are(.*?)\.", PAGE, re.DOTALL)
    assert set(re.findall(r"`(\w+)`", listed)) == set(COSTLY_FIELDS)
