import signal
from contextlib import suppress

import pytest

import ocp
from ocp.core.interrupts import interruptible
from ocp.solver.direct import program


@pytest.fixture(autouse=True)
def _keyboard():
    """A process that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def swallow():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_an_interrupt_that_became_another_error_is_restored():
    def convert():
        swallow()
        raise SystemError

    with pytest.raises(KeyboardInterrupt), interruptible():
        convert()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_swallowed_interrupt_stops_one_solve_and_not_the_next(monkeypatch):
    build = program.ca.nlpsol
    with monkeypatch.context() as patch:
        patch.setattr(program.ca, "nlpsol", lambda *arguments: swallow() or build(*arguments))
        with pytest.raises(KeyboardInterrupt):
            ocp.solve("yellowfin-rebuild")
    assert ocp.solve("yellowfin-rebuild").status == "optimal"
