import numpy as np
from oracles import draw

from toepsolve.formats.writing.bare import bare_bytes
from toepsolve.formats.writing.files.json_text import json_bytes
from toepsolve.formats.writing.report.aligned import aligned_lines
from toepsolve.formats.writing.report.sections import Column


def exercise(rng, size, dtype):
    values = draw(rng, size, dtype) * 10.0 ** rng.integers(-20, 20, size)
    list(bare_bytes(values))
    list(json_bytes({"values": values, "counts": np.arange(size)}))
    list(aligned_lines([Column("j", np.arange(size)), Column("value", values, 1)], 15))
