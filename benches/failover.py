#!/usr/bin/env python3
"""Measures how soon `ok` results resume after a failure, on yeast, over HTTP and Kafka.

Three nodes with two copies of each shard run on three brokers, all on loopback. Each
broker is killed in turn, and then each node. Needs confluent-kafka, and what
scripts/kafka needs.
"""

import contextlib
import http.client
import json
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import common
import service
from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition

PERIOD_S = 0.05
PARTITIONS = 4
LONGEST_WAIT_S = 120


def wait_for(what: str, holds: Callable[[], bool]) -> float:
    """The time at which `holds` first did."""
    deadline = time.monotonic() + LONGEST_WAIT_S
    while not holds():
        service.require(time.monotonic() < deadline, f"waited too long for {what}")
        time.sleep(0.02)
    return time.monotonic()


def metric(node: service.Service, name: str) -> float:
    lines = service.call(node.connect(), "GET", "/metrics").decode().splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(name))


class Probe:
    """Sends a query every period, and notes when each right `ok` was sent and came."""

    def __init__(self, query: dict[str, object], count: int) -> None:
        self.query, self.count = query, count
        self.successes: list[tuple[float, float]] = []
        self.wrong = 0
        self.stop = threading.Event()

    def note(self, sent: float, result: dict[str, object]) -> None:
        if result.get("status") == "ok":
            self.wrong += result["count"] != self.count
            self.successes.append((sent, time.monotonic()))

    def resumed(self, since: float) -> float:
        """When the first `ok` came to a query that was sent after `since`."""
        wait_for("a result", lambda: any(sent > since for sent, _ in self.successes))
        return min(came for sent, came in self.successes if sent > since)

    def over_http(self, nodes: list[service.Service]) -> None:
        def ask(node: service.Service, sent: float) -> None:
            with contextlib.suppress(OSError, http.client.HTTPException):
                connection, body = node.connect(), service.encode(self.query)
                headers = {"Content-Type": "application/json"}
                connection.request("POST", "/v1/search", body, headers)
                self.note(sent, json.load(connection.getresponse()))

        while not self.stop.wait(PERIOD_S):
            threading.Thread(target=ask, args=(nodes[0], time.monotonic())).start()

    def over_kafka(self, brokers: str) -> None:
        config = {"bootstrap.servers": brokers, "log_level": 0}
        quick = {"reconnect.backoff.max.ms": 200, "retry.backoff.max.ms": 200}
        producer = Producer({**config, **quick, "linger.ms": 0})
        consumer = Consumer({**config, **quick, "group.id": "probe"})
        results = [
            TopicPartition("graphsieve.results", n, 0) for n in range(PARTITIONS)
        ]
        consumer.assign(results)
        while not self.stop.is_set():
            sent = str(time.monotonic())
            query = service.encode({**self.query, "id": sent})
            producer.produce("graphsieve.queries", query, sent)
            producer.poll(0)
            for record in consumer.consume(1_000, PERIOD_S):
                if record.error() is None:
                    result = json.loads(record.value() or b"")
                    self.note(float(result["id"]), result)
        consumer.close()


def has_failed_over(observer: Producer, dead: int) -> bool:
    try:
        topics = observer.list_topics(timeout=0.3).topics.values()
    except KafkaException:
        return False
    leaders = [part.leader for topic in topics for part in topic.partitions.values()]
    return dead not in leaders and -1 not in leaders


@contextlib.contextmanager
def three_brokers(folder: Path) -> Iterator[Callable[..., str]]:
    def script(*words: str) -> str:
        command = [str(common.REPOSITORY / "scripts/kafka"), *words]
        environment = {**os.environ, "KAFKA_STATE_DIR": str(folder)}
        return subprocess.check_output(command, env=environment, text=True).strip()

    try:
        yield script
    finally:
        script("stop")


def measure(binary: Path, folder: Path, stack: contextlib.ExitStack) -> None:
    script = stack.enter_context(three_brokers(folder / "kafka"))
    brokers = script("start", "--brokers", "3")
    yeast = common.data() / "collections/yeast.gspan.gz"

    def start(name: str) -> service.Service:
        words: list[str | Path] = ["--brokers", brokers, "--data", folder / name]
        words += ["--copies", "2", "--load", yeast]
        node = stack.enter_context(service.serving(binary, *words, stop=signal.SIGKILL))
        # A log that nobody reads would fill its pipe, and block the node.
        threading.Thread(target=list, args=(node.process.stderr,), daemon=True).start()
        return node

    def settle() -> None:
        def is_whole() -> bool:
            held = sum(metric(node, "graphsieve_shards_held") for node in nodes)
            restoring = sum(
                metric(node, "graphsieve_shards_restoring") for node in nodes
            )
            ready = sum(metric(node, "graphsieve_ready") for node in nodes)
            return (held, restoring, ready) == (16, 0, 3)

        time.sleep(8)
        wait_for("two copies of every shard", is_whole)

    nodes = [start(name) for name in "abc"]
    graph = next(common.read_gspan(common.data() / "queries/yeast-mix.gspan"))
    query: dict[str, object] = {"graph": service.wire(graph), "limit": 100}
    count = common.reference_answers("yeast-mix")[graph.id][0]
    probes = [Probe(query, count), Probe(query, count)]
    threading.Thread(target=probes[0].over_http, args=(nodes,)).start()
    threading.Thread(target=probes[1].over_kafka, args=(brokers,)).start()
    for probe in probes:
        stack.callback(probe.stop.set)

    rows = []
    for number in (1, 2, 3):
        settle()
        others = [it for at, it in enumerate(brokers.split(","), 1) if at != number]
        observer = Producer({"bootstrap.servers": ",".join(others), "log_level": 0})
        killed = time.monotonic()
        script("kill", str(number))
        dead = time.monotonic()
        elected = wait_for("new leaders", partial(has_failed_over, observer, number))
        lags = (probe.resumed(dead) - elected for probe in probes)
        rows.append(
            [
                f"broker {number} killed",
                f"{elected - killed:.1f} s",
                *(f"{lag:+.2f} s" for lag in lags),
            ]
        )
        script("restart")
    for name in "cba":
        settle()
        killed = time.monotonic()
        nodes.pop().process.kill()
        dead = time.monotonic()
        lags = (probe.resumed(dead) - killed for probe in probes)
        rows.append([f"node {name} killed", "", *(f"{lag:+.2f} s" for lag in lags)])
        time.sleep(8)
        nodes.insert(0, start(name))
    service.require(
        not any(probe.wrong for probe in probes), "an `ok` result was wrong"
    )
    print(
        f"{common.machine()}; times are from Kafka's failover, or from the node's death\n"
    )
    common.print_table(
        ["fault", "Kafka's failover", "`ok` by HTTP", "`ok` by Kafka"], rows
    )


def main() -> None:
    binary = common.arguments(__doc__).parse_args().binary
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        measure(binary, Path(folder), stack)


if __name__ == "__main__":
    main()
