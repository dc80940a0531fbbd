"""The HTTP client, on the standard library alone."""

import json
import time
from collections.abc import Iterable, Iterator
from http import HTTPStatus
from http.client import HTTPConnection, HTTPResponse, HTTPSConnection
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, cast
from urllib.parse import quote, urlencode, urlsplit

from graphsieve._client import Channel, Client, Message
from graphsieve._messages import Graph, GraphsieveError, LoadReport

_ROUTES: dict[Channel, str] = {"queries": "/v1/search", "updates": "/v1/updates"}
_BATCH_MESSAGES = 256
_BATCH_BYTES = 1 << 20


class HttpClient(Client):
    """Keeps one connection open, and waits out a busy service (429) for up to `timeout` seconds."""

    def __init__(
        self, url: str = "http://127.0.0.1:7400", *, token: str | None = None, timeout: float = 120
    ) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError(f"{url!r} is not of the form http://host:port")
        connect = HTTPSConnection if parts.scheme == "https" else HTTPConnection
        self._connection = connect(parts.netloc, timeout=timeout)
        self._root = parts.path.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._timeout = timeout

    def get(self, id: str | int) -> Graph | None:
        """The stored graph, or None if there is none with this id."""
        try:
            return cast(Graph, self._call("GET", "/v1/graphs/" + quote(str(id), safe="")))
        except GraphsieveError as error:
            if error.code == "not_found":
                return None
            raise

    def load(self, path: str | PathLike[str], **options: str | bool) -> LoadReport:
        """Streams a file in any format. Options are the route's: `format`, `strict` and so on."""
        file = Path(path)
        texts = {k: v if isinstance(v, str) else json.dumps(v) for k, v in options.items()}
        route = "/v1/graphs?" + urlencode({"name": file.name, **texts})
        with file.open("rb") as body:
            return cast(LoadReport, self._call("POST", route, body))

    def stats(self) -> dict[str, Any]:
        return cast(dict[str, Any], self._call("GET", "/v1/stats"))

    def close(self) -> None:
        self._connection.close()

    def _exchange(self, channel: Channel, messages: Iterable[Message]) -> Iterator[Message]:
        for batch in _batches(messages):
            yield from self._call("POST", _ROUTES[channel], b"[" + b",".join(batch) + b"]")

    def _call(self, method: str, route: str, body: bytes | BinaryIO = b"") -> Any:
        deadline = time.monotonic() + self._timeout
        while True:
            response, content = self._send(method, route, body)
            if response.status == HTTPStatus.OK:
                return json.loads(content)
            asked = response.getheader("Retry-After", "")
            wait = int(asked) if asked.isdecimal() else 1
            busy = response.status == HTTPStatus.TOO_MANY_REQUESTS
            if not busy or time.monotonic() + wait > deadline:
                raise _refusal(response, content)
            time.sleep(wait)

    def _send(self, method: str, route: str, body: bytes | BinaryIO) -> tuple[HTTPResponse, bytes]:
        reused = self._connection.sock is not None
        kind = "application/json" if isinstance(body, bytes) else "application/octet-stream"
        if not isinstance(body, bytes) and body.seekable():
            body.seek(0)
        try:
            headers = {**self._headers, "Content-Type": kind}
            self._connection.request(method, self._root + route, body, headers)
            response = self._connection.getresponse()
            return response, response.read()
        except BaseException as error:
            self._connection.close()
            # The service closes idle connections. Every request is safe to repeat.
            repeatable = isinstance(body, bytes) or body.seekable()
            if reused and repeatable and isinstance(error, ConnectionError):
                return self._send(method, route, body)
            raise


def _batches(messages: Iterable[Message]) -> Iterator[list[bytes]]:
    batch: list[bytes] = []
    size = 0
    for message in messages:
        encoded = json.dumps(message, separators=(",", ":")).encode()
        if batch and (len(batch) == _BATCH_MESSAGES or size + len(encoded) > _BATCH_BYTES):
            yield batch
            batch, size = [], 0
        batch.append(encoded)
        size += len(encoded)
    if batch:
        yield batch


def _refusal(response: HTTPResponse, content: bytes) -> GraphsieveError:
    try:
        error = json.loads(content)["error"]
        return GraphsieveError(error["code"], error["message"])
    except (ValueError, KeyError, TypeError):
        # A proxy in between speaks for itself.
        return GraphsieveError("unavailable", f"HTTP {response.status} {response.reason}")
