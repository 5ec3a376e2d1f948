"""A loopback HTTP server with routes, a log of calls, and faults that a test asks for under /control."""

import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

ROUTES = []
STATE = {"calls": [], "held": 0}
faults = []
changed = threading.Condition()


@dataclass
class Reply(Exception):
    status: int
    body: object = ""
    headers: dict = field(default_factory=dict)


def require(condition, message, status=400):
    if not condition:
        raise Reply(status, {"message": message})


def route(method, pattern):
    return lambda handler: ROUTES.append((method, re.compile(pattern), handler)) or handler


@route("GET", "/control/state")
def state(_request):
    return STATE


@route("PUT", "/control/faults")
def set_faults(request):
    """Each has a `path` prefix, perhaps a `method`, and a `status` or `hold`. With `late`, the service acts first."""
    faults[:] = request.json()
    changed.notify_all()


class Request(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def json(self):
        require(self.headers.get("content-type", "").startswith("application/json"), "the body must be JSON", 415)
        return json.loads(self.body)

    def bearer(self):
        return self.headers.get("authorization", "").removeprefix("Bearer ")

    def act(self, path):
        for method, pattern, handler in ROUTES:
            if method == self.command and (found := pattern.fullmatch(path)):
                try:
                    outcome = handler(self, *found.groups())
                except Reply as refusal:
                    return refusal
                return outcome if isinstance(outcome, Reply) else Reply(200, outcome)
        return Reply(404, {"message": "resource not found"})

    def meets(self, fault, path):
        is_its_method = fault.get("method", self.command) == self.command
        return is_its_method and path.startswith(fault["path"]) and fault.get("times") != 0

    def suffer(self, path):
        if not path.startswith("/control"):
            STATE["calls"].append(f"{self.command} {path}")
        fault = next((it for it in faults if self.meets(it, path)), None)
        if not fault:
            return self.act(path)
        fault["times"] = fault.get("times", -1) - 1
        if fault.get("late"):
            self.act(path)
        if fault.get("hold"):
            STATE["held"] += 1
            changed.wait_for(lambda: fault not in faults, 300)
        return Reply(fault.get("status", 503), {"message": "a fault"}, fault.get("headers", {}))

    def handle_any(self):
        url = urlsplit(self.path)
        self.query, self.origin = dict(parse_qsl(url.query)), f"http://127.0.0.1:{self.server.server_port}"
        self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
        with changed:
            reply = self.suffer(url.path)
            is_page = isinstance(reply.body, str)
            body = (reply.body if is_page else json.dumps(reply.body)).encode()
        self.send_response(reply.status)
        kind = "text/html; charset=utf-8" if is_page else "application/json"
        for name, value in {"content-type": kind, "content-length": len(body), **reply.headers}.items():
            self.send_header(name, value)
        try:
            self.end_headers()
            self.wfile.write(body)
        except ConnectionError:
            self.close_connection = True

    do_GET = do_POST = do_PUT = handle_any

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 128
