"""Errors carry their cause and remedy, and warnings reach the caller from any thread."""

import pickle
import threading

import numpy as np
import pytest

from toepsolve import AccuracyWarning, InputError, SingularMatrixError, wiener
from toepsolve.errors import OutOfRangeError, collecting_warnings, warn
from toepsolve.threads import parallel_map, thread_limit


@pytest.mark.parametrize("kind", [InputError, SingularMatrixError, OutOfRangeError])
def test_cause_and_remedy_survive_a_pickle(kind):
    raised = kind("Column no. 2 is zero.", remedy="Drop it.")
    for error in (raised, pickle.loads(pickle.dumps(raised))):
        assert error.args == ("Column no. 2 is zero. Drop it.",)
        assert (error.cause, error.remedy) == ("Column no. 2 is zero.", "Drop it.")


def test_errors_take_the_arguments_of_any_exception():
    assert InputError().args == ()
    assert InputError("a", 2).args == ("a", 2)
    assert (InputError("All of it.").cause, InputError("All of it.").remedy) == ("All of it.", "")


def warn_side_by_side():
    both_running = threading.Barrier(2, timeout=30)

    def work(piece):
        both_running.wait()
        warn(f"piece {piece}")

    with thread_limit(2):
        parallel_map(work, range(4))


def test_warnings_of_worker_threads_are_collected_in_order():
    with collecting_warnings() as messages:
        warn_side_by_side()
    assert messages == ["piece 0", "piece 1", "piece 2", "piece 3"]


def test_warnings_of_worker_threads_point_at_the_caller():
    with pytest.warns(AccuracyWarning) as caught:
        warn_side_by_side()
    assert [warning.filename for warning in caught] == [__file__] * 4


@pytest.mark.parametrize("names", ["uv", ["u", "v"], np.array(["u", "v"]), {"u": 0, "v": 1}])
def test_names_come_in_any_iterable(rng, names):
    inputs = np.column_stack((rng.standard_normal(30), np.zeros(30)))
    with pytest.raises(SingularMatrixError, match=r"\bv\b"):
        wiener(inputs, inputs[:, 0], 2, names=names)


@pytest.mark.parametrize("name", ["rain", 7, np.array("rain")])
def test_a_single_name_needs_no_list(rng, name):
    signals = rng.standard_normal((30, 2))
    assert wiener(signals[:, 0], signals[:, 0], 1, names=name).solution == pytest.approx([1])
    with pytest.raises(InputError, match="1 `names` for 2 channels"):
        wiener(signals, signals[:, 0], 1, names=name)
