"""What a client can do, whichever way it reaches the service."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, Literal, Self, TypeAlias, TypeVar, Unpack, cast

from graphsieve._graphs import to_wire
from graphsieve._messages import Ack, AnyGraph, GraphsieveError, Options, Query, Result, Update

Message: TypeAlias = dict[str, Any]
Channel: TypeAlias = Literal["queries", "updates"]
_Reply = TypeVar("_Reply", Result, Ack)


class Client(ABC):
    """For one thread at a time.

    A call about one message raises `GraphsieveError` if it is refused. A stream yields the refusal
    as a reply and goes on. A `partial` result is never an exception: look at its `status`.
    """

    def search(self, graph: AnyGraph, **options: Unpack[Options]) -> Result:
        return self.ask(cast(Query, {**options, "graph": graph}))

    def ask(self, query: Query) -> Result:
        """Answers a query of any kind, including those without a graph."""
        [result] = self.search_many([query])
        return _checked(result)

    def search_many(self, queries: Iterable[Query]) -> Iterator[Result]:
        """Streams results in the order of the queries. One without an id gets its position."""
        numbered = ({"id": str(n), **to_wire(query)} for n, query in enumerate(queries, 1))
        return cast(Iterator[Result], self._exchange("queries", numbered))

    def pages(self, query: Query) -> Iterator[Result]:
        """Follows `next` to the last page. The query's `limit` is the size of a page."""
        while True:
            page = self.ask(query)
            yield page
            if "next" not in page:
                return
            query = {**query, "after": page["next"]}

    def put(self, id: str | int, graph: AnyGraph) -> Ack:
        """Stores a graph. When this returns it is durable, and every later query sees it."""
        return _checked(self.update_many([{"op": "put", "id": id, "graph": graph}])[0])

    def delete(self, id: str | int) -> Ack:
        return _checked(self.update_many([{"op": "delete", "id": id}])[0])

    def update_many(self, updates: Iterable[Update]) -> list[Ack]:
        """Streams the updates out, and returns their acks in order."""
        return cast(list[Ack], list(self._exchange("updates", map(to_wire, updates))))

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _exchange(self, channel: Channel, messages: Iterable[Message]) -> Iterator[Message]:
        """Yields one reply for each message, in order, with a bounded number in flight."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _checked(reply: _Reply) -> _Reply:
    if reply["status"] == "error":
        raise GraphsieveError(reply["error"]["code"], reply["error"]["message"])
    return reply
