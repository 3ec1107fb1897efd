"""Ctrl-C that CasADi cannot swallow, or turn into another error."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_pressed = threading.Event()


def _press(*_: object) -> None:
    _pressed.set()
    raise KeyboardInterrupt


def check_interrupt() -> None:
    """Raise if Ctrl-C was pressed within `interruptible`: what was computed may be spoiled."""
    if _pressed.is_set():
        raise KeyboardInterrupt from None


@contextmanager
def interruptible() -> Iterator[None]:
    """A block that ends in `KeyboardInterrupt` if Ctrl-C was pressed, however else it would end."""
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, _press)
    try:
        yield
    except Exception:
        check_interrupt()
        raise
    else:
        check_interrupt()
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            _pressed.clear()
