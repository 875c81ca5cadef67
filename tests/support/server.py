"""A small HTTP server on loopback."""

import contextlib
import json
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit


@dataclass
class Request:
    verb: str
    path: str
    query: dict
    headers: dict
    body: object


@dataclass
class Response:
    """`body` is JSON, or raw bytes. With status 0 the connection is dropped."""

    status: int = 200
    body: object = None
    headers: dict = field(default_factory=dict)


class _Listener(ThreadingHTTPServer):
    request_queue_size = 256

    def handle_error(self, request, client_address):
        """A client that hangs up is part of the tests."""


class Server:
    """Subclasses define `respond`. `fault`, if set, sees each request first and may answer in its place."""

    def __init__(self):
        self.traffic = []
        self.fault = None
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def handle_any(self):
                url, size = urlsplit(self.path), int(self.headers.get("Content-Length", 0))
                body = json.loads(self.rfile.read(size)) if size else None
                headers = {name.lower(): value for name, value in self.headers.items()}
                request = Request(self.command, unquote(url.path), dict(parse_qsl(url.query)), headers, body)
                response = (outer.fault and outer.fault(request)) or outer.respond(request)
                outer.traffic.append((request, response))
                if response.status == 0:
                    return
                data = response.body if isinstance(response.body, bytes) else json.dumps(response.body).encode()
                data = b"" if response.status == 204 else data
                self.send_response(response.status)
                for name, value in {
                    "Content-Type": "application/json",
                    "Content-Length": len(data),
                    **response.headers,
                }.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(data)

            do_GET = do_POST = do_PUT = do_DELETE = do_PATCH = handle_any

            def log_message(self, *_):
                pass

        self._listener = _Listener(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self._listener.server_port}"

    def __enter__(self):
        threading.Thread(target=self._listener.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown()
        with contextlib.suppress(OSError):
            self._listener.socket.close()

    @property
    def requests(self):
        return [request for request, _ in self.traffic]

    def fail(self, response, times=1, when=lambda request: True):
        """Answer the next `times` matching requests with `response`."""
        left = iter(range(times))
        self.fault = lambda request: response if when(request) and next(left, None) is not None else None
