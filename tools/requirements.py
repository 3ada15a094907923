"""Print requirements from pyproject.toml, one a line: those of `build`, `run` or any extra."""

import re
import sys
import tomllib
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
GROUPS = SETTINGS["project"]["optional-dependencies"] | {
    "build": SETTINGS["build-system"]["requires"],
    "run": SETTINGS["project"]["dependencies"],
}


def requirements(groups):
    for group in groups:
        for requirement in GROUPS[group]:
            own = re.fullmatch(r"toepsolve\[(.*)\]", requirement)
            yield from requirements(own[1].split(",")) if own else [requirement]


if __name__ == "__main__":
    print(*requirements(sys.argv[1:]), sep="\n")
