from oracles import draw

import toepsolve


def exercise(rng, size, dtype):
    channels, length = 1 + size % 3, min(size, 20)
    inputs, outputs = (draw(rng, (700 + size, count), dtype) for count in (channels, 1 + size % 2))
    toepsolve.wiener(inputs, outputs, length, lead=size % 5)
