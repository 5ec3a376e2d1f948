"""An HTTP client whose queries see every write that it, or a client made from it, has made."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

Json = Any

PATIENCE_SECONDS = 90


@dataclass(frozen=True)
class Answer:
    status: int
    media_type: str
    body: bytes


@dataclass
class LogPosition:
    value: str = "0"


@dataclass(frozen=True)
class Client:
    url: str
    headers: dict[str, str] = field(default_factory=dict)
    position: LogPosition = field(default_factory=LogPosition)

    def anonymous(self) -> Client:
        return Client(self.url, {}, self.position)

    def with_only(self, header: str, value: str) -> Client:
        return Client(self.url, {header: value}, self.position)

    def get(self, path: str) -> Json:
        return self.call("GET", path)

    def post(self, path: str, body: Json) -> Json:
        return self.call("POST", path, body)

    def call(self, method: str, path: str, body: Json = None) -> Json:
        """Raises unless it succeeds."""
        answer = self.send(method, path, body)
        if answer.status >= 300:
            raise RuntimeError(f"{method} {path} got {answer.status}: {answer.body.decode()}")
        return json.loads(answer.body)

    def send(self, method: str, path: str, body: Json = None) -> Answer:
        """Bytes are uploaded as they are, and any other body as JSON."""
        headers = {**self.headers, "X-Min-Position": self.position.value}
        data = None
        if isinstance(body, bytes):
            headers["Content-Type"] = "application/octet-stream"
            data = body
        elif body is not None:
            headers["Content-Type"] = "application/json"
            data = json.dumps(body).encode()

        request = Request(self.url + path, data, headers, method=method)
        try:
            response = build_opener(ProxyHandler({})).open(request, timeout=PATIENCE_SECONDS)
        except HTTPError as refusal:
            response = refusal
        with response:
            self.position.value = response.headers.get("X-Log-Position", self.position.value)
            return Answer(response.status, response.headers.get_content_type(), response.read())


def wait_until(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE_SECONDS} seconds until {what}")
        time.sleep(0.1)
