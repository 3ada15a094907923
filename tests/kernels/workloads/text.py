import numpy as np
from oracles import dominant

from toepsolve.formats.writing.bare import bare_text
from toepsolve.kernels.text import parse_rows


def exercise(rng, size, dtype):
    columns = np.array([dominant(rng, 4, dtype)[0] for _ in range(size)])
    for separator in ", \t":
        text = "".join(bare_text(columns, separator)).replace("\n", "\r\n\n")
        parse_rows(np.frombuffer(text.encode(), np.uint8), ord(separator), np.zeros_like(columns))
