"""A large text cut into runs of lines, from which those that are no rows can be taken out."""

from itertools import compress, pairwise

import numpy as np

from toepsolve.arrays import Array
from toepsolve.formats.reading.text.cells import Line, without_comments
from toepsolve.formats.reading.text.encoding import decoded_cell

_PIECE_BYTES = 1 << 20
_NEWLINE = ord("\n")
# Lines with these may hold a comment, a complex pair, or the byte-order mark of a joined file.
_MARKS = b"#%`(\xef"
_PAGE_BREAK = b"\f"
# What a line can hold, as bits. Padding counts as nothing.
_SEPARATOR = 1
_QUOTE = 2
_MARK = 4
_VALUE = 8


def after_lines(data: bytes, start: int, count: int) -> int:
    for _ in range(min(count, len(data))):
        if not (start := data.find(b"\n", start) + 1):
            return len(data)
    return start


def _line_count(text: Array) -> int:
    return int(np.count_nonzero(text[:-1] == _NEWLINE)) + 1


def _byte_classes(delimiter: str) -> bytes:
    classes = bytearray([_VALUE]) * 256
    classes[ord(delimiter)] = _SEPARATOR
    for members, bit in ((b" \t\r\n" + _PAGE_BREAK, 0), (b'"', _QUOTE), (_MARKS, _MARK)):
        for byte in members:
            classes[byte] = bit
    return bytes(classes)


class Piece:
    """A run of whole lines, which it numbers from 0."""

    def __init__(self, data: bytes, start: int, stop: int) -> None:
        self._data = data
        self._span = start, stop
        self.text: Array = np.frombuffer(data, np.uint8, stop - start, start)
        self.lines = _line_count(self.text)
        self.comments: list[Line] = []
        # The lines that tidy() takes out: the blank ones, those of separators, and all.
        self.blank = self.empty = self.removed = np.empty(0, np.int64)
        self._is_tidy = False

    @property
    def rows(self) -> int:
        return self.lines - len(self.removed)

    def has_any(self, characters: bytes = _MARKS + _PAGE_BREAK) -> bool:
        return any(self._data.find(character, *self._span) >= 0 for character in characters)

    def tidy(self, delimiter: str) -> bool:
        """Take out comments, blank lines and rows of separators; say whether anything changed."""
        if self._is_tidy:
            return False
        self._is_tidy = True
        content = self.text.tobytes()
        classes = np.frombuffer(content.translate(_byte_classes(delimiter)), np.uint8)
        starts = np.append(0, np.flatnonzero(self.text[:-1] == _NEWLINE) + 1)
        holds = np.bitwise_or.reduceat(classes, starts)
        marked = np.flatnonzero(holds & _MARK).tolist()
        if not marked and (holds & _VALUE).all():
            return False

        lines = content.split(b"\n")[: self.lines]
        # Alone in its line, "" is a hole. The kernel needs something between the quotes.
        for index in np.flatnonzero(holds == _QUOTE).tolist():
            if lines[index].strip() == b'""':
                lines[index] = b'" "'
                holds[index] = _VALUE
        texts = [Line(i, decoded_cell(lines[i]).replace("\ufeff", "")) for i in marked]
        kept, self.comments = without_comments(texts)
        for index, text in kept:
            lines[index] = text.encode()

        is_row = holds & (_VALUE | _MARK) != 0
        self.blank = np.flatnonzero(holds == 0)
        self.empty = np.flatnonzero(~is_row & (holds != 0))
        is_row[[comment.number for comment in self.comments]] = False
        self.removed = np.flatnonzero(~is_row)
        self._data = b"\n".join(compress(lines, is_row.tolist()))
        self._span = 0, len(self._data)
        self.text = np.frombuffer(self._data, np.uint8)
        return True


def piece_bounds(data: bytes, start: int) -> list[tuple[int, int]]:
    """Where each piece starts and stops, from here to the last line that holds something."""
    stop = len(data)
    while stop > start and data[stop - 1] in b" \r\n\x1a":
        stop -= 1
    cuts = [start]
    while cuts[-1] < stop:
        cuts.append(min(stop, after_lines(data, cuts[-1] + _PIECE_BYTES, 1)))
    return list(pairwise(cuts))
