"""The sequences and determinant of a Toeplitz system, from the cheapest run that has evidence."""

from collections.abc import Callable
from typing import Any

from toepsolve.checking.audit import Audit, OrdersProblem
from toepsolve.checking.extended import TOLERANCE, Evidence, extend
from toepsolve.lazy import lazy
from toepsolve.numerics.orders import Orders
from toepsolve.solvers.toeplitz.system import QUADRATIC_RESORT_UP_TO, ToeplitzSystem

# A run in double keeps as many digits of a definite matrix's sequences as its conditioning allows.
# Up to this size, or the work of a full matrix of this size, fewer than eight are made up in pairs.
SHARPENED_UP_TO = 8192

# For Yule-Walker equations: from the matrix's audit, its orders with one more, and their error.
NextOrder = Callable[[Audit], tuple[Orders, float]]


class Sequences:
    """size counts the matrix's orders. The problem has one more if there is a next order."""

    def __init__(
        self,
        system: ToeplitzSystem,
        size: int,
        problem: Callable[[], OrdersProblem[Any]],
        next_order: NextOrder | None = None,
    ) -> None:
        self._system = system
        self._size = size
        self._make_problem = problem
        self._next_order = next_order

    @lazy
    def _problem(self) -> OrdersProblem[Any]:
        return self._make_problem()

    @lazy
    def _evidence(self) -> Evidence[Any]:
        return extend(self._problem)

    def _costs_less_than_full(self, size: int) -> bool:
        """Whether a run in pairs takes no more than on a full Hermitian matrix of this size."""
        return self._problem.size * self._problem.work(self._problem.size) <= 2.1 * size * size

    @lazy
    def _in_double(self) -> Audit | None:
        """None if more digits must take over."""
        found = self._system.audit()
        if found is None or not found.doubt or self._system.audit_is_final:
            return found
        return None if self._costs_less_than_full(QUADRATIC_RESORT_UP_TO) else found

    @lazy
    def audit(self) -> Audit:
        """Of the matrix itself."""
        return self._in_double or self._problem.audit(self._evidence, self._size)

    @lazy
    def orders(self) -> Orders:
        """Those that may be given."""
        found = self._in_double
        if found is None:
            return self._problem.trusted_orders(self._evidence)
        orders, error = self._next_order(found) if self._next_order else found[:2]
        if error <= TOLERANCE or self._system.audit_is_final:
            return orders
        if self._system.matrix.hermitian and found.trusted.definite:
            if self._size > SHARPENED_UP_TO or not self._costs_less_than_full(SHARPENED_UP_TO):
                return orders
        elif self._problem.most_orders() < self._problem.size:
            # Only the next order is in doubt, and a run in pairs would not get there.
            known = found.trusted.first(self._size)
            return type(known)(known.errors, known.forward, known.backward, self._problem.size)
        return self._problem.trusted_orders(self._evidence)

    def ran_out_of_time(self) -> bool:
        """For orders that stop early: whether the size stopped them, and no small minor."""
        if self._system.audit_is_final:
            return False
        if self._in_double is not None and "_evidence" not in vars(self):
            return True
        run = self._evidence.run
        return self._evidence.trusted == run.reached and not run.broke_down
