"""One level of Porsani and Ulrych's lattice of subsystems (II-B and IV)."""

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


@kernel
def lattice_level(
    matrix: Array,
    table: Array,
    starts: Array,
    errors: Array,
    gaps: Array,
    order: int,
    band: int,
    hermitian: bool,
) -> None:
    """Raise to this order the operators of the diagonal blocks first..first+order.

    In table, whose diagonal is 1, a block's forward operator lies along row `first` and its
    backward one along its last row. errors (2, blocks) holds the errors of those two rows; gaps
    takes the two Deltas. In a banded matrix only the ends of an operator are ever read, so only
    they are kept up.
    """
    reach = min(order, band)
    for w, first in enumerate(starts.tolist()):
        last = first + order
        a, b = table[first], table[last]
        tail, head = slice(last - reach, last), slice(first + 1, first + 1 + reach)
        gaps[0, w] = matrix[last, tail] @ a[tail]
        gaps[1, w] = gaps[0, w].conjugate() if hermitian else matrix[first, head] @ b[head]
        kf, kb = -gaps[:, w] / errors[::-1, w]
        head_end = min(head.stop, last)
        for part in (slice(first + 1, head_end), slice(max(head_end, tail.start), last)):
            a[part], b[part] = a[part] + kf * b[part], b[part] + kb * a[part]
        a[last], b[first] = kf, kb
