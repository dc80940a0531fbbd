"""The wire vectors that the service and every client check."""

import json
import unittest
from pathlib import Path

import msgpack

from graphsieve._client import Message
from graphsieve._graphs import to_wire
from graphsieve._parts import Assembly

VECTORS = json.loads((Path(__file__).parents[3] / "tests/vectors/wire.json").read_text("utf-8"))


def assemble(records: list[Message]) -> Message | None:
    assembly = Assembly()
    for record in records:
        assembly.add(record)
    return assembly.reply


def records_of(vector: Message) -> list[Message]:
    return [msgpack.unpackb(bytes.fromhex(record)) for record in vector["reply_msgpack"]]


class Vectors(unittest.TestCase):
    def test_requests_encode_to_the_same_bytes(self) -> None:
        for vector in VECTORS:
            with self.subTest(vector["name"]):
                encoded = msgpack.packb(to_wire(vector["request"]))
                self.assertEqual(encoded.hex(), vector["request_msgpack"])

    def test_replies_decode_in_any_order_and_with_repeats(self) -> None:
        for vector in VECTORS:
            with self.subTest(vector["name"]):
                records = records_of(vector)
                self.assertEqual(assemble(records), vector["reply"])
                self.assertEqual(assemble([records[-1], *records[::-1] * 2]), vector["reply"])
                self.assertIsNone(assemble(records[1:] * 2))

    def test_parts_of_another_answer_are_not_mixed_in(self) -> None:
        vector = max(VECTORS, key=lambda vector: len(vector["reply_msgpack"]))
        first, *rest = records_of(vector)
        stale = {**first, "count": first["count"] + 1, "ids": ["deleted since"]}
        self.assertEqual(assemble([stale, *rest, first]), vector["reply"])
