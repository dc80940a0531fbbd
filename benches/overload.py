#!/usr/bin/env python3
"""Runs every kind of heavy use against one node at once, beside a cheap query.

The collection is yeast, repeated up to --graphs, with three large or hard graphs added.
At a load of 1 the clients are:

  1 reads an array of 256 broad queries with mappings
 18 send such arrays without mappings, and read slowly
  4 send arrays of 16 MiB, and never read
  1 sends a query that would take hours, and hangs up
  1 sends 512 `similar` and `missing_edges` queries that meet a graph of 100,000 vertices
  1 looks for an induced star of 1,024 vertices in one of 100,000, within 300 ms
  2 mine for ten minutes, and 2 count a network pattern for as long
  1 lists the rows of a broad network pattern
  1, with --brokers, keeps 600 broad queries waiting in Kafka

Beside them, whatever the load, one client each sends the cheap query, a trivial mine, a
trivial network pattern, and pages of mined patterns. All clients share one address.
The exit status is 1 if a target is missed.
"""

import argparse
import contextlib
import http.client
import itertools
import json
import multiprocessing
import random
import signal
import socket
import sys
import tempfile
import threading
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import common
from service import Service, call, encode, serving

Query = dict[str, Any]

MB = 1_000_000
SLACK_BYTES = 100 * MB
CHEAP_P99_S = 0.05
ABANDONED_S = 1.0
LARGE_VERTICES = 100_000
TEN_MINUTES = {"timeout_ms": 600_000}


def write_collection(path: Path, count: int) -> common.Graph:
    """Returns a graph of the collection."""
    yeast = list(common.read_gspan(common.data() / "collections/yeast.gspan.gz"))
    rng = random.Random(1)
    pairs = itertools.combinations(range(150), 2)
    # It has 15 parts, so it holds no clique of 16, which takes hours to prove.
    hard = [(a, b, "x") for a, b in pairs if a % 15 != b % 15 and rng.random() < 0.95]
    others = range(1, LARGE_VERTICES)
    added = [
        common.Graph("hard", ["H"] * 150, hard),
        common.Graph("star", ["S"] * LARGE_VERTICES, [(0, v, "x") for v in others]),
        common.Graph("path", ["P"] * LARGE_VERTICES, [(v - 1, v, "x") for v in others]),
    ]
    with path.open("w") as file:
        for number, graph in zip(range(count), itertools.cycle(yeast), strict=False):
            file.write(replace(graph, id=str(number)).gspan())
        file.writelines(graph.gspan() for graph in added)
    return yeast[0]


def write_network(path: Path) -> None:
    rng, size = random.Random(1), 2_000
    path.write_text(
        "".join(f"{v % size} {rng.randrange(size)}\n" for v in range(40_000))
    )


def path_graph(labels: Sequence[str], edge: str) -> Query:
    edges = [[v - 1, v, edge] for v in range(1, len(labels))]
    return {"vertices": list(labels), "edges": edges}


@dataclass
class Case:
    """Clients that send one request again and again."""

    name: str
    clients: int
    body: bytes
    read_pause_s: float = 0
    """After each 64 KiB. If it is long, the client never reads."""
    hang_up_after_s: float | None = None


def heavy_cases(broad: Query) -> list[Case]:
    clique = [[a, b, "x"] for a, b in itertools.combinations(range(16), 2)]
    hard = {"graph": {"vertices": ["H"] * 16, "edges": clique}, **TEN_MINUTES}
    short = path_graph("PPPPP", "x")
    near = [
        {"graph": short, "missing_edges": 1},
        {"graph": short, "kind": "similar", "max_distance": 2 * LARGE_VERTICES}
        | {"limit": 1, "timeout_ms": 2_000},
    ]
    rays = [[0, v, "x"] for v in range(1, 1_024)]
    star = {"graph": {"vertices": ["S"] * 1_024, "edges": rays}, "induced": True}
    mine = {"kind": "mine", "min_support": 20, **TEN_MINUTES}
    links = [[a, b, 2] for a, b in itertools.combinations(range(7), 2)]
    pattern = {"kind": "pattern", "pattern": {"types": [None] * 7, "links": links}}
    rows = {"kind": "pattern", "pattern": {"types": [None] * 2, "links": [[0, 1, 3]]}}
    padded = encode(broad).ljust(160)
    largest = b"[" + b",".join([padded] * ((16 << 20) // 162)) + b"]"
    return [
        Case("array with mappings", 1, encode([broad | {"mappings": True}] * 256)),
        Case("slow reader", 18, encode([broad] * 256), read_pause_s=0.25),
        Case("stalled reader of 16 MiB", 4, largest, read_pause_s=90),
        Case("hangs up", 1, encode(hard), hang_up_after_s=2),
        Case("one large graph", 1, encode(near * 256)),
        Case("induced star", 1, encode(star | {"timeout_ms": 300})),
        Case("long mine", 2, encode(mine)),
        Case("long pattern", 2, encode(pattern | {"limit": 0} | TEN_MINUTES)),
        Case("network page", 1, encode(rows | {"limit": 400_000}), read_pause_s=0.01),
    ]


class Clients:
    """Threads that call a node until they are stopped, and then all hang up."""

    def __init__(self, address: str) -> None:
        host, _, port = address.partition(":")
        self.address = (host, int(port))
        self.stopped = threading.Event()
        self.sockets: set[socket.socket] = set()
        self.threads: list[threading.Thread] = []
        self.outcomes: dict[str, Counter[str]] = defaultdict(Counter)
        self.results_read: Counter[str] = Counter()

    def start(self, name: str, once: Callable[[], str]) -> None:
        def repeat() -> None:
            while not self.stopped.is_set():
                try:
                    outcome = once()
                except (OSError, http.client.HTTPException):
                    outcome = "cut off"
                if not self.stopped.is_set():
                    self.outcomes[name][outcome] += 1
                self.stopped.wait(1 if outcome in ("429", "cut off") else 0.2)

        self.threads.append(threading.Thread(target=repeat))
        self.threads[-1].start()

    def start_case(self, case: Case, load: int) -> None:
        for _ in range(case.clients * load):
            self.start(case.name, lambda: self.run(case))

    @contextlib.contextmanager
    def post(self, body: bytes) -> Iterator[socket.socket]:
        with socket.create_connection(self.address) as connection:
            self.sockets.add(connection)
            try:
                if self.stopped.is_set():
                    raise ConnectionAbortedError
                head = "POST /v1/search HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n"
                connection.sendall(
                    f"{head}content-length: {len(body)}\r\n\r\n".encode()
                )
                connection.sendall(body)
                yield connection
            finally:
                self.sockets.discard(connection)

    def run(self, case: Case) -> str:
        with self.post(case.body) as connection:
            if case.hang_up_after_s:
                self.stopped.wait(case.hang_up_after_s)
                return "hung up"
            with http.client.HTTPResponse(connection) as response:
                response.begin()
                if response.status != 200:
                    return str(response.status)
                outcome = "ok"
                while not self.stopped.wait(case.read_pause_s):
                    if not (chunk := response.read1(64 << 10)):
                        break
                    self.results_read[case.name] += chunk.count(b'"status":')
                    outcome = max(outcome, worst_status(chunk), key=len)
                return outcome

    def ask(self, query: Query) -> Query:
        with self.post(encode(query)) as connection:
            with http.client.HTTPResponse(connection) as response:
                response.begin()
                result: Query = json.load(response)
            return result | (
                {} if response.status == 200 else {"status": str(response.status)}
            )

    def page(self) -> str:
        query = {"kind": "mine", "min_support": "30%", "limit": 20, **TEN_MINUTES}
        result = self.ask(query)
        while result["status"] == "ok" and "next" in result:
            result = self.ask(query | {"after": result["next"]})
        return str(result["status"])

    def stop(self) -> None:
        self.stopped.set()
        for connection in list(self.sockets):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        for thread in self.threads:
            thread.join()


def worst_status(chunk: bytes) -> str:
    """A longer text is a worse one."""
    if b'"missing_shards":[' in chunk.replace(b'"missing_shards":[]', b""):
        return "with missing shards"
    if b'"status":"error"' in chunk:
        return "with errors"
    return "partial" if b'"status":"partial"' in chunk else "ok"


def probe(address: str, body: bytes, seconds: float, report: Connection) -> None:
    """Times the cheap query. It has a process of its own, so no other client delays it."""
    connection, end = http.client.HTTPConnection(address), time.monotonic() + seconds
    times, refused = [], 0
    while (start := time.monotonic()) < end:
        connection.request("POST", "/v1/search", body)
        response = connection.getresponse()
        if json.load(response)["status"] == "ok":
            times.append(time.monotonic() - start)
        else:
            refused += 1
        time.sleep(0.02)
    report.send((sorted(times), refused))


def metrics(service: Service) -> dict[str, float]:
    with contextlib.closing(service.connect()) as connection:
        lines = call(connection, "GET", "/metrics").decode().splitlines()
    samples = (line.rpartition(" ") for line in lines if line.startswith("graphsieve_"))
    return {
        name.removeprefix("graphsieve_"): float(value) for name, _, value in samples
    }


def time_to_end_abandoned_work(
    service: Service, cases: Sequence[Case], load: int
) -> float:
    clients = Clients(service.address)
    for case in cases:
        clients.start_case(case, load)
    time.sleep(4)
    start = time.monotonic()
    clients.stop()
    while time.monotonic() - start < 30:
        now = metrics(service)
        if now["queries_in_flight"] == now.get("shard_jobs", 0) == 0:
            break
        time.sleep(0.01)
    return time.monotonic() - start


def keep_a_backlog(
    brokers: str, prefix: str, broad: Query, size: int, clients: Clients
) -> None:
    from confluent_kafka import Consumer, Producer, TopicPartition

    producer = Producer({"bootstrap.servers": brokers})
    consumer = Consumer({"bootstrap.servers": brokers, "group.id": f"{prefix}.queries"})
    topic, sent = f"{prefix}.queries", 0
    numbers = producer.list_topics(topic).topics[topic].partitions
    partitions = [TopicPartition(topic, number) for number in numbers]

    def top_up() -> str:
        nonlocal sent
        done = sum(max(it.offset, 0) for it in consumer.committed(partitions))
        clients.outcomes["Kafka"]["committed"] = done
        for number in range(sent, done + size):
            # Every match is mapped either way. The limit only spares the broker's disk.
            limit = {} if number % 20 == 0 else {"limit": 100}
            producer.produce(topic, encode(broad | {"mappings": True} | limit))
        sent = done + size
        producer.flush()
        clients.stopped.wait(1)
        return "checks"

    clients.start("Kafka", top_up)


def delete_topics(brokers: str, prefix: str) -> None:
    from confluent_kafka.admin import AdminClient

    admin = AdminClient({"bootstrap.servers": brokers})
    own = [name for name in admin.list_topics().topics if name.startswith(f"{prefix}.")]
    for deletion in admin.delete_topics(own).values() if own else ():
        deletion.result()


def measure(
    service: Service, sample: common.Graph, args: argparse.Namespace, prefix: str
) -> bool:
    kinds = Counter(
        (sample.vertices[a], sample.vertices[b], e) for a, b, e in sample.edges
    )
    one, other, edge = kinds.most_common(1)[0][0]
    broad = {"graph": path_graph([one, other], edge)}
    cheap = encode(
        {"graph": {"vertices": sample.vertices, "edges": sample.edges}, "limit": 10}
    )
    cases = heavy_cases(broad)

    while metrics(service)["ready"] == 0:
        time.sleep(0.2)
    # By then the index has mined its fragments, and the memory of the load has been returned.
    time.sleep(12)
    idle = service.memory("VmRSS")
    abandoned_s = time_to_end_abandoned_work(service, cases, args.load)

    # This starts the peak of resident memory afresh.
    Path(f"/proc/{service.process.pid}/clear_refs").write_text("5")
    context = multiprocessing.get_context("spawn")
    report, sender = context.Pipe(duplex=False)
    context.Process(
        target=probe, args=(service.address, cheap, args.seconds, sender)
    ).start()
    clients = Clients(service.address)
    if args.brokers:
        keep_a_backlog(args.brokers, prefix, broad, 600 * args.load, clients)
    for case in cases:
        clients.start_case(case, args.load)
    mine = {"kind": "mine", "min_support": "90%", "max_edges": 1}
    clients.start("trivial mine", lambda: str(clients.ask(mine)["status"]))
    pattern = {"kind": "pattern", "pattern": {"types": [None]}, "limit": 1}
    clients.start("trivial pattern", lambda: str(clients.ask(pattern)["status"]))
    clients.start("all pages of a mine", clients.page)
    oversized = 0.0
    try:
        while not report.poll(0.25):
            oversized = max(
                oversized, metrics(service).get("budget_oversized_bytes", 0)
            )
        times, refused = report.recv()
        peak, last = service.memory("VmHWM"), metrics(service)
    finally:
        clients.stop()

    budget = last.get("budget_bytes", 0)
    bound = idle + budget + oversized + SLACK_BYTES
    p99 = times[len(times) * 99 // 100] if times else float("inf")
    parts = f"{idle / MB:,.0f} idle + {budget / MB:,.0f} budget + {oversized / MB:,.0f} oversized"
    rows = [
        (
            "peak resident memory",
            f"{peak / MB:,.0f} MB",
            f"{bound / MB:,.0f} MB ({parts} + 100)",
        ),
        (
            "cheap query, median",
            common.seconds(times[len(times) // 2] if times else p99),
            "",
        ),
        (
            "cheap query, 99th percentile",
            common.seconds(p99),
            common.seconds(CHEAP_P99_S),
        ),
        (
            "cheap queries answered",
            f"{len(times):,} of {len(times) + refused:,}",
            "all",
        ),
        (
            "abandoned work ends in",
            common.seconds(abandoned_s),
            common.seconds(ABANDONED_S),
        ),
        (
            "most of the budget charged",
            f"{last.get('budget_peak_bytes', 0) / MB:,.0f} MB",
            "",
        ),
    ]
    print(f"Load {args.load} for {args.seconds:g} s on {common.machine()}\n")
    common.print_table(["", "measured", "target"], rows)
    print()
    counts = (
        (
            name,
            ", ".join(
                f"{n:,} {what}" for what, n in clients.outcomes[name].most_common()
            ),
            f"{clients.results_read[name] or ''}",
        )
        for name in sorted(clients.outcomes.keys() | clients.results_read.keys())
    )
    common.print_table(["clients", "requests that ended", "results read"], counts)
    return (
        peak <= bound
        and p99 < CHEAP_P99_S
        and not refused
        and abandoned_s < ABANDONED_S
    )


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument(
        "--load", type=int, default=1, help="multiplies the heavy clients"
    )
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--graphs", type=int, default=200_000)
    parser.add_argument(
        "--brokers", help="serve from Kafka, in topics that are deleted afterwards"
    )
    args = parser.parse_args()
    prefix = f"overload-{uuid.uuid4().hex[:8]}"
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        graphs, network, config = (
            Path(folder, name) for name in ("g.gspan", "n.txt", "c.toml")
        )
        sample = write_collection(graphs, args.graphs)
        write_network(network)
        config.write_text(
            f'[kafka]\nbrokers = "{args.brokers or ""}"\ntopic_prefix = "{prefix}"\n'
            f'[networks.n]\nedges = "{network}"\nindex_dir = "{folder}"\n'
        )
        if args.brokers:
            stack.callback(delete_topics, args.brokers, prefix)
        with serving(
            args.binary, "--config", config, "--load", graphs, stop=signal.SIGKILL
        ) as node:
            # A log that nobody reads would fill its pipe, and stop the node.
            log = node.process.stderr or ()
            threading.Thread(
                target=lambda: sys.stderr.writelines(log), daemon=True
            ).start()
            is_met = measure(node, sample, args, prefix)
    sys.exit(0 if is_met else 1)


if __name__ == "__main__":
    main()
