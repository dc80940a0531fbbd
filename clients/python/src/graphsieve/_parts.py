"""Puts a reply together from Kafka records, any of which may come more than once."""

from graphsieve._client import Message

_LISTS = ("ids", "distances", "mappings", "patterns", "rows", "path")


class Assembly:
    """The records that answer one request. The first reply to be complete is the one kept."""

    def __init__(self) -> None:
        self.reply: Message | None = None
        # Why the request may not have reached the broker. Its reply may still come.
        self.delivery_failure: str | None = None
        self._attempts: dict[tuple[object, ...], dict[int, Message]] = {}

    def add(self, record: Message) -> None:
        if self.reply is not None:
            return
        if "parts" not in record:
            self.reply = record
            return
        # A query that is answered again may get another answer, whose parts must not be mixed in.
        attempt = tuple(record.get(name) for name in ("parts", "status", "count", "next"))
        parts = self._attempts.setdefault(attempt, {})
        parts[record["part"]] = record
        if len(parts) == record["parts"]:
            self.reply = _join([parts[number] for number in sorted(parts)])
            self._attempts.clear()


def _join(parts: list[Message]) -> Message:
    whole = {name: value for name, value in parts[0].items() if name not in ("part", "parts")}
    for name in _LISTS:
        if whole.get(name) is not None:
            whole[name] = [item for part in parts for item in part.get(name) or []]
    return whole
