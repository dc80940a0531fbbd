"""The Kafka client. It needs the `kafka` extra: `pip install 'graphsieve[kafka]'`."""

import itertools
import time
import uuid
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import msgpack
from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition

from graphsieve._client import Channel, Client, Message
from graphsieve._messages import GraphsieveError
from graphsieve._parts import Assembly

__all__ = ["KafkaClient"]

# The service copies a request's headers to its replies. Ids alone would not do: other clients
# share the reply topics and may use the same ones.
_TAG = "graphsieve-request"

# After any other failure, such as a timeout, the broker may have the record all the same.
_REFUSALS = {
    KafkaError.MSG_SIZE_TOO_LARGE: "limit_exceeded",
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "unavailable",
    KafkaError.UNKNOWN_TOPIC_OR_PART: "unavailable",
    KafkaError._UNKNOWN_TOPIC: "unavailable",
    KafkaError._UNKNOWN_PARTITION: "unavailable",
    KafkaError.INVALID_RECORD: "unavailable",
}


class KafkaClient(Client):
    """Sends MessagePack, joins results that come in parts, and drops duplicate replies.

    `config` holds librdkafka properties, such as those of TLS and SASL. A stream keeps at most
    `in_flight` messages unanswered. A reply that takes `timeout` seconds raises `TimeoutError`:
    an update may then have been applied, or not.
    """

    def __init__(
        self,
        brokers: str,
        *,
        prefix: str = "graphsieve",
        config: Mapping[str, Any] | None = None,
        in_flight: int = 1000,
        timeout: float = 120,
    ) -> None:
        self._prefix = prefix
        self._in_flight = in_flight
        self._timeout = timeout
        session = uuid.uuid4().hex
        self._tags = (f"{session}-{number}".encode() for number in itertools.count())
        self._waiting: dict[bytes, Assembly] = {}
        common = {"bootstrap.servers": brokers, "allow.auto.create.topics": False}
        producing = {
            "enable.idempotence": True,
            "partitioner": "murmur2_random",
            "message.max.bytes": 17 << 20,
            "linger.ms": 1,
        }
        consuming = {
            # The library insists on a group, but this client neither joins nor commits.
            "group.id": f"{prefix}.client",
            "enable.auto.commit": False,
            "auto.offset.reset": "earliest",
            "fetch.queue.backoff.ms": 10,
        }
        self._producer = Producer({**common, **producing, **(config or {})})
        self._consumer = Consumer({**common, **consuming, **(config or {})})
        try:
            self._consumer.assign([*self._ends("results"), *self._ends("acks")])
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._producer.flush(self._timeout)
        self._consumer.close()

    def _ends(self, name: str) -> Iterator[TopicPartition]:
        """Where a topic ends now. Fixing that before anything is sent means no reply is missed."""
        topic = f"{self._prefix}.{name}"
        found = self._consumer.list_topics(topic, timeout=self._timeout).topics[topic]
        if found.error is not None:
            cause = f"{topic}: {found.error.str()}; is a service running with this topic prefix?"
            raise GraphsieveError("unavailable", cause)
        for number in found.partitions:
            partition = TopicPartition(topic, number)
            _, end = self._consumer.get_watermark_offsets(partition, timeout=self._timeout)
            yield TopicPartition(topic, number, end)

    def _exchange(self, channel: Channel, messages: Iterable[Message]) -> Iterator[Message]:
        sent: deque[bytes] = deque()
        try:
            for message in messages:
                sent.append(self._send(channel, message))
                self._receive(0)
                while sent and (len(sent) >= self._in_flight or self._waiting[sent[0]].reply):
                    yield self._await(sent.popleft())
            while sent:
                yield self._await(sent.popleft())
        finally:
            for tag in sent:
                del self._waiting[tag]

    def _send(self, channel: Channel, message: Message) -> bytes:
        tag, assembly, value = next(self._tags), Assembly(), msgpack.packb(message)
        try:
            # The key keeps the updates of one id in one partition, and so in order.
            self._producer.produce(
                f"{self._prefix}.{channel}",
                value,
                str(message.get("id")),
                headers=[(_TAG, tag)],
                on_delivery=partial(_note_delivery, assembly, message),
            )
        except KafkaException as refusal:
            _refuse(assembly, message, refusal.args[0])
        self._waiting[tag] = assembly
        return tag

    def _await(self, tag: bytes) -> Message:
        deadline = time.monotonic() + self._timeout
        assembly = self._waiting[tag]
        try:
            while (reply := assembly.reply) is None:
                if time.monotonic() > deadline:
                    cause = assembly.delivery_failure or "is the service running?"
                    doubt = "so an update may have been applied, or not"
                    raise TimeoutError(f"no reply in {self._timeout} s, {doubt}: {cause}")
                self._receive(0.1)
            return reply
        finally:
            del self._waiting[tag]

    def _receive(self, wait: float) -> None:
        self._producer.poll(0)
        record = self._consumer.poll(wait)
        if record is None:
            return
        if (error := record.error()) is not None:
            if error.retriable():
                return
            raise KafkaException(error)
        tag = dict(record.headers() or []).get(_TAG)
        if isinstance(tag, bytes) and tag in self._waiting:
            self._waiting[tag].add(msgpack.unpackb(record.value()))


def _note_delivery(assembly: Assembly, sent: Message, error: KafkaError | None, _: object) -> None:
    if error is None:
        return
    if error.code() in _REFUSALS:
        _refuse(assembly, sent, error)
    else:
        assembly.delivery_failure = error.str()


def _refuse(assembly: Assembly, sent: Message, error: KafkaError) -> None:
    """Answers a message that the broker certainly did not take, as the service would have."""
    failure = {"code": _REFUSALS.get(error.code(), "unavailable"), "message": error.str()}
    names: Message = {name: str(sent[name]) for name in ("id", "op") if name in sent}
    assembly.add({**names, "status": "error", "error": failure})
