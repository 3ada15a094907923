"""No text makes the reader work more than in proportion to its length.

Python's matcher does not say how many steps it takes, so every call to it is recorded and then
replayed on a plain backtracking matcher that counts them.
"""

import re
import sys
from contextlib import suppress
from functools import cache
from re import _compiler, _parser

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from toepsolve import InputError
from toepsolve.errors import collecting_warnings
from toepsolve.formats.reading.inline import read_inline
from toepsolve.formats.reading.options import Dialect, HolePolicy, Need
from toepsolve.formats.reading.series.from_table import series_from
from toepsolve.formats.reading.sources import table_from_bytes
from toepsolve.formats.reading.text import numbers

REPEATS = 400
STEPS_A_CHARACTER, PASSES = 40, 600


class TooManySteps(Exception):
    pass


class Counting:
    def __init__(self, pattern, string):
        self.pattern, self.string, self.left = (
            pattern,
            string,
            STEPS_A_CHARACTER * (len(string) + 9),
        )

    @staticmethod
    @cache
    def _tree(pattern):
        return _parser.parse(pattern.pattern, pattern.flags), {}

    def _single(self, node, at):
        """A character, a class or an anchor: Python's own matcher takes one step for it."""
        tree, known = self._tree(self.pattern)
        if id(node) not in known:
            known[id(node)] = _compiler.compile(
                _parser.SubPattern(tree.state, [node]), self.pattern.flags
            )
        return known[id(node)].match(self.string, at)

    def ends(self, nodes, at, index=0):
        """Each place where a match from this one may end, in the order of trial."""
        self.left -= 1
        if self.left < 0:
            raise TooManySteps(self.pattern.pattern, self.string[:30])
        if index == len(nodes):
            yield at
            return
        for end in self._node(nodes[index], at):
            yield from self.ends(nodes, end, index + 1)

    def _node(self, node, at):
        kind, value = str(node[0]), node[1]
        if kind == "SUBPATTERN":
            yield from self.ends(value[3], at)
        elif kind == "BRANCH":
            for branch in value[1]:
                yield from self.ends(branch, at)
        elif kind.endswith("REPEAT"):
            least, most, body = value
            places = [at]
            while len(places) <= most:
                if kind == "MIN_REPEAT" and len(places) > least:
                    yield places[-1]
                # No repeated group of the reader's can match in two ways.
                if (end := next(self.ends(body, places[-1]), places[-1])) == places[-1]:
                    break
                places.append(end)
            if kind != "MIN_REPEAT":
                yield from places[least:][::-1][: 1 if kind == "POSSESSIVE_REPEAT" else None]
        elif kind.startswith("ASSERT") and value[0] > 0:
            if (next(self.ends(value[1], at), None) is None) == (kind == "ASSERT_NOT"):
                yield at
        elif kind == "GROUPREF":
            yield at + 1
        elif match := self._single(node, at):
            yield match.end()

    def run(self, method):
        nodes, at = self._tree(self.pattern)[0].data, 0
        if method == "fullmatch":
            any(end == len(self.string) for end in self.ends(nodes, 0))
            return
        while at <= len(self.string):
            end = next(self.ends(nodes, at), None)
            if method == "match" or (method == "search" and end is not None):
                return
            at = max(at + 1, end or 0)


class Recording:
    def __init__(self, pattern, calls):
        self._pattern, self._calls = pattern, calls

    def __getattr__(self, method):
        def call(*arguments, **options):
            self._calls.append((self._pattern, method, arguments[method == "sub"]))
            return getattr(self._pattern, method)(*arguments, **options)

        return call


def calls_while_reading(content):
    calls, compiled = [], re._compile

    def recording(pattern, flags):
        return (
            pattern
            if isinstance(pattern, Recording)
            else Recording(compiled(pattern, flags), calls)
        )

    with pytest.MonkeyPatch.context() as patch, collecting_warnings():
        for name, module in list(sys.modules.items()):
            for key, value in vars(module).items() if name.startswith("toepsolve.formats") else ():
                if isinstance(value, re.Pattern):
                    patch.setattr(module, key, Recording(value, calls))
        patch.setattr(re, "_compile", recording)
        patch.setattr(numbers, "_grammar", cache(numbers._grammar.__wrapped__))
        with suppress(InputError):
            found = table_from_bytes(content.encode(), None, "f", Dialect(), Need.VECTOR, len)
            series_from(*found, Need.VECTOR, HolePolicy(), len)
        with suppress(InputError):
            read_inline(content)
    return calls


@pytest.mark.parametrize("pattern", [r"\d+\.?\d*x", r"\s*,?\s*x"])
def test_the_count_notices_quadratic_patterns(pattern):
    with pytest.raises(TooManySteps):
        Counting(re.compile(pattern), "1" * REPEATS * ("d" in pattern) or " " * REPEATS).run(
            "match"
        )


TOKENS = [
    *"019.,;:+-eji#%\"'[]()*|=x/ \t",
    "\n",
    "\u00a0",
    "1.",
    ",000",
    " 000",
    "1 ",
    "2j ",
    "Jan",
]
PIECE = st.lists(st.sampled_from(TOKENS), max_size=3).map("".join)
UNIT = st.lists(st.sampled_from(TOKENS), min_size=1, max_size=2).map("".join)
PLACES = [
    "{}",
    "{}\n1\n2\n",
    "1\n{}\n2\n",
    "a,b\n{0},1\n{0},2\n",
    "{}\n1,5\n2,5\n",
    "[1 2]{}",
    "({}",
]


@settings(max_examples=60)
@given(st.sampled_from(PLACES), PIECE, UNIT, PIECE)
@example(PLACES[2], "", "1", "x")
@example(PLACES[2], "1+", " ", "x")
@example(PLACES[3], "1", ".", "xyz")
@example(PLACES[4], "", "(", "")
@example(PLACES[5], "", " ", "x]")
@example(PLACES[5], "", " ", "x")
@example(PLACES[6], "", "1", "")
def test_the_work_is_linear(place, before, unit, after):
    content = place.format(before + unit * REPEATS + after)
    calls = calls_while_reading(content)
    assert 0 < sum(len(string) + 1 for *_, string in calls) < PASSES * len(content)
    for pattern, method, string in set(calls):
        if len(string) > REPEATS / 4:
            Counting(pattern, string).run(method)
