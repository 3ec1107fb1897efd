"""Results are safe to read from threads, which share CasADi's functions but not its buffers."""

import sys
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest

import ocp
from ocp.core.symbolic import Batch


@pytest.fixture
def pool():
    """Threads that take turns as often as Python allows."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(4) as threads:
        yield threads
    sys.setswitchinterval(usual)


def test_another_thread_does_not_disturb_a_binding(pool):
    x = ca.SX.sym("x")
    square, mine, theirs = Batch(x, {"y": x**2}), np.array([[2.0], [3.0]]), np.array([[5.0], [7.0]])
    run, found = square.bind(mine)
    other = pool.submit(square.flat, theirs).result()
    run()
    assert (found.tolist(), other.tolist()) == ([[4], [9]], [[25], [49]])


def test_a_solution_is_read_from_threads(pool):
    solution = ocp.solve("yellowfin-rebuild")
    times = [np.linspace(0, end, 400) for end in np.linspace(1, 4, 60)]
    together = list(pool.map(solution.path, times))
    assert all(path.equals(solution.path(t)) for path, t in zip(together, times, strict=True))


def test_a_study_is_read_from_threads(pool):
    study = ocp.study(ocp.load("yellowfin-rebuild", policies={"steady": {"effort": 10_000}}))
    asked = [(name, np.linspace(0, end, 400)) for end in range(1, 5) for name in study.table.policy]
    together = list(pool.map(lambda each: study.path(*each), 8 * asked))
    assert all(a.equals(study.path(*each)) for a, each in zip(together, 8 * asked, strict=True))
