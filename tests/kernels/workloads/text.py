import numpy as np
from oracles import as_text, dominant

from toepsolve.formats.writing.bare import bare_bytes
from toepsolve.kernels.text.parsing import cut_cells, parse_cells, parse_rows


def exercise(rng, size, dtype):
    columns = np.array([dominant(rng, 4, dtype)[0] for _ in range(size)])
    for separator in ", \t":
        text = as_text(bare_bytes(columns, separator)).replace("\n", "\r\n\n")
        parse_rows(np.frombuffer(text.encode(), np.uint8), ord(separator), np.zeros_like(columns))
    cells = ["1.5", "-2,5e3", '"+.5"', '" 7"', "2020-01-01", "", "1e999", "1e", "nan", "a b", '""']
    for separator in ";, \t\n":
        # Now and then a line has a stray quote, or too few or too many cells.
        chosen = rng.choice([*cells * 20, '1"', '"1', '"1"2'], (size, 4))
        lines = [separator.join(row[: rng.choice([3] * 20 + [2, 4])]) for row in chosen]
        for text in ("\r\n".join(lines), *lines[:20]):
            codes = np.frombuffer(text.encode(), np.uint8)
            spans = np.zeros((text.count("\n") + 1, 3, 2), np.uint32)
            spans = spans[: cut_cells(codes, ord(separator), spans)]
            for decimal in b".,":
                parse_cells(codes, spans, np.array([2, 0]), decimal, np.zeros((len(spans), 2)))
