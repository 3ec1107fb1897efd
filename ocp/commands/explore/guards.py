"""What the server takes from a browser: its own page's requests, and of those only numbers.

Bokeh alone checks only a websocket's origin, and lets a page change or add any model.
"""

import json
import re
from collections.abc import Mapping
from typing import Any
from weakref import WeakSet

from bokeh.resources import Resources
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from bokeh.server.views.ws import WSHandler
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import ErrorHandler, OutputTransform

PATHS = re.compile(r"/|/ws|/static/js/bokeh(-widgets)?(\.min)?\.js")
MESSAGES = ("PULL-DOC-REQ", "SERVER-INFO-REQ", "PATCH-DOC")
MOST_BYTES = 65_536  # in a message; a slider's move takes about a hundred
POLICY = (
    "default-src 'none'; script-src 'self' 'unsafe-inline' 'unsafe-eval' blob:; "
    "style-src 'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'"
)


def hosts(port: int) -> list[str]:
    names = ["127.0.0.1", "localhost"]
    return [f"{name}:{port}" for name in names] + (names if port == 80 else [])


def is_own(headers: Mapping[str, str], port: int) -> bool:
    """Another site can point its name at this computer, but its Host and Origin then show that."""
    host = headers.get("Host", "").lower()
    own = f"http://{host}"
    # A browser sends no Origin for another site's image or frame. A link may be followed.
    is_embedded = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    is_embedded &= headers.get("Sec-Fetch-Dest") != "document"
    return host in hosts(port) and headers.get("Origin", own) == own and not is_embedded


def screened(fragment: str | bytes) -> str | None:
    """A part of a message with only its harmless events, or None if no page of ours sent it."""
    try:
        part = json.loads(fragment) if isinstance(fragment, str) else None
    except (ValueError, RecursionError):
        return None
    match part:
        case {"events": list(events)}:
            return json.dumps({"events": list(filter(None, map(_rebuilt, events)))})
        case {"msgid": str(msgid), "msgtype": str(kind)} if kind in MESSAGES:
            return json.dumps({"msgid": msgid, "msgtype": kind})
        case dict() if not part:
            return "{}"
    return None


def _rebuilt(event: object) -> dict[str, Any] | None:
    """A slider's number, a switch's state or a click, with nothing that came along with it."""
    match event:
        case {"kind": "ModelChanged", "model": {"id": str(id)}, "attr": attr, "new": new}:
            if (attr, type(new)) in (("value", int), ("value", float), ("active", bool)):
                return {"kind": "ModelChanged", "model": {"id": id}, "attr": attr, "new": new}
        case {
            "msg_data": {
                "name": "button_click",
                "values": {"entries": [["model", {"id": str(id)}]]},
            }
        }:
            values = {"type": "map", "entries": [["model", {"id": id}]]}
            click = {"type": "event", "name": "button_click", "values": values}
            return {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": click}
    return None


class _Socket(WSHandler):
    application: "Guarded"

    def open(self) -> None:
        self.set_nodelay(True)  # an answer is several small messages, which must not wait
        self.application.sockets.add(self)
        super().open()

    def check_origin(self, origin: str) -> bool:
        """`Guarded` has checked it, and Bokeh's own list can be replaced from the environment."""
        return True

    async def on_message(self, fragment: str | bytes) -> None:
        if (kept := screened(fragment)) is None:
            self.close(1008, "Only numbers are taken.")
        else:
            await super().on_message(kept)


class _Confined(OutputTransform):
    """Tells the browser to load nothing from elsewhere, and to put the page in no frame."""

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers["Content-Security-Policy"] = POLICY
        return status_code, headers, chunk


class Guarded(BokehTornado):
    def __init__(self, page: Any, port: int) -> None:
        super().__init__(page, websocket_max_message_size_bytes=MOST_BYTES, transforms=[_Confined])
        self._port = port
        self.sockets = WeakSet[_Socket]()

    def close_pages(self) -> None:
        """A notebook's process lives on, and its pages must not wait for answers."""
        for each in list(self.sockets):
            each.close()

    def find_handler(self, request: HTTPServerRequest, **more: Any) -> Any:
        if not is_own(request.headers, self._port):
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})
        if not PATHS.fullmatch(request.path):
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 404})
        return super().find_handler(request, **more)

    def get_handler_delegate(
        self, request: HTTPServerRequest, target_class: Any, *more: Any, **named: Any
    ) -> Any:
        handler = _Socket if target_class is WSHandler else target_class
        return super().get_handler_delegate(request, handler, *more, **named)

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """Scripts come from this server, whatever the environment says."""
        return Resources(
            mode="server",
            root_url="/",
            path_versioner=StaticHandler.append_version,
            components=["bokeh", "bokeh-widgets"],
        )
