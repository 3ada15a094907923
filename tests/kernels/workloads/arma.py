import numpy as np
from oracles import draw

from toepsolve.kernels.models.rotations import rotate_in
from toepsolve.models.arma.climb import climb
from toepsolve.models.arma.likelihood import Evaluations
from toepsolve.models.arma.starts import hannan_rissanen
from toepsolve.models.arma.state_space import StateSpace
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.differencing import Differencing


def exercise(rng, size, dtype):
    """On mild models: a whole fit also visits some on which two roundings must differ."""
    orders = (size % 3, size % 4, size % 2, size // 2 % 2)
    structure = Structure(orders, 2 + size % 3, False)
    rows = draw(rng, (3, 1 + size % 3, size + 30), float)
    # Lanes with holes beside lanes without, and more jobs than lanes.
    seen = rng.random(rows[:, 0].shape) > np.array([[0], [0.1], [0.2]]) * (size % 2)
    owners = np.repeat(np.arange(3), [1, 3, size % 7])
    points = rng.uniform(-0.3, 0.3, (len(owners), structure.count))
    differencing = Differencing(1) if size % 4 == 1 else Differencing()
    stiff_from = 1.1 if size < 5 else 1e7
    space = StateSpace(structure, rows, seen, differencing, size % 3 // 2, stiff_from)
    space.predictions(owners, points, smooth=size % 5 > 0)
    found = Evaluations.room_for(points, rows.shape[1] - 1)
    space.likelihood(owners, np.arange(len(owners)) != 2, points, *found)

    hannan_rissanen(rows[:, 0].copy(), 1 + size % 2, *orders[:2])
    rotate_in(np.zeros((4, 5)), np.tril(draw(rng, (size, 4), float), 1), 1e-8, np.zeros(size, bool))
    climb(Structure((2, 0, 0, 0), 0, False), hill, rng.normal(size=(3, 2)), 4, 1e-4)


def hill(points, live):
    """Curved upwards far from its top, and with no height at all on one side."""
    found = Evaluations.room_for(points, 0)

    def evaluate():
        squares = 1 + (points**2) @ [1, 9]
        found.heights[:] = np.where(points[:, 0] > 1.5, -np.inf, -np.log(squares))
        found.gradients[:] = -2 * points * [1, 9] / squares[:, None]

    return evaluate, found
