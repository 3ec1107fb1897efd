"""Bokeh's server, on the loopback address and in a thread of its own."""

import asyncio
import errno
import logging
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Thread

from bokeh.document import Document
from bokeh.server.server import BaseServer
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop

from ocp.commands.explore.guards import MOST_BYTES, Guarded
from ocp.core.errors import InputError, Place

LOOPBACK = "127.0.0.1"


def listening(port: int) -> socket.socket:
    place = Place(key="--port")
    if isinstance(port, bool) or not isinstance(port, int) or not 0 <= port < 2**16:
        raise InputError(f"There is no port {port!r}.", "Give a number from 0 to 65535.", place)
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        busy = error.errno == errno.EADDRINUSE
        why = "is in use, perhaps by another `ocp explore`" if busy else "is not open to you"
        fix = "Choose another, or write --port 0 for any free one."
        raise InputError(f"Port {port} {why}.", fix, place) from None


@contextmanager
def serving(listener: socket.socket, session: Callable[[Document], object]) -> Iterator[str]:
    """A block in which each page that opens gets a `session`. It yields the address."""
    port, stop = listener.getsockname()[1], Future[None]()
    application = Guarded(lambda document: session(document), port)
    thread = Thread(target=asyncio.run, args=[_serve(application, listener, stop)], daemon=True)
    thread.start()
    try:
        yield f"http://{LOOPBACK}:{port}/"
    finally:
        stop.set_result(None)
        thread.join()


async def _serve(application: Guarded, listener: socket.socket, stop: Future[None]) -> None:
    http = HTTPServer(application, max_body_size=MOST_BYTES)
    listener.setblocking(False)
    http.add_socket(listener)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    await asyncio.wrap_future(stop)
    # An update that meets a closed page is no fault.
    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    application.close_pages()
    server.stop()
    await http.close_all_connections()
