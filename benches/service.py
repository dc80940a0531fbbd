#!/usr/bin/env python3
"""Measures `graphsieve serve` with its embedded store, over HTTP on loopback.

yeast   restarts against the first load, durable updates a second, query throughput
        with and without updates, and the latency of a lone query
moses   time and resident memory for a tenth of the molecules and for all of them
"""

import contextlib
import http.client
import itertools
import json
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import common

Row = tuple[str, str]

ARRAY_QUERIES = 250
QUERY_CLIENTS = 2
UPDATE_CLIENTS = 32
UPDATES_A_SECOND = 1_000


class Service:
    """A running node. `ready_s` is from its launch to the log line that says so."""

    def __init__(self, binary: Path, words: Sequence[str | Path]) -> None:
        command = [binary, "serve", "--listen", "127.0.0.1:0", *words]
        environment = {
            k: v for k, v in os.environ.items() if not k.startswith("GRAPHSIEVE_")
        }
        start = time.perf_counter()
        self.process = subprocess.Popen(
            command, stderr=subprocess.PIPE, env=environment, text=True
        )
        for line in self.process.stderr or ():
            entry = json.loads(line) if line.startswith("{") else {"message": line}
            if entry["message"] == "listening":
                self.address = entry["url"].removeprefix("http://")
            elif entry["message"] == "started":
                self.ready_s = time.perf_counter() - start
                return
            elif entry.get("level") != "INFO":
                common.progress(line.rstrip())
        sys.exit("the service did not start")

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(self.address)

    def graphs(self) -> int:
        return int(json.loads(call(self.connect(), "GET", "/v1/stats"))["graphs"])

    def memory(self, field: str) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) * 1024


@contextlib.contextmanager
def serving(
    binary: Path, *words: str | Path, stop: int = signal.SIGTERM
) -> Iterator[Service]:
    service = Service(binary, words)
    try:
        yield service
    finally:
        service.process.send_signal(stop)
        service.process.communicate()


def call(
    connection: http.client.HTTPConnection,
    method: str,
    path: str,
    body: bytes | None = None,
) -> bytes:
    connection.request(method, path, body, {"Content-Type": "application/json"})
    response = connection.getresponse()
    reply = response.read()
    require(response.status == 200, f"{method} {path}: {reply[:300]!r}")
    return reply


def require(holds: bool, fault: str) -> None:
    if not holds:
        sys.exit(fault)


def encode(message: object) -> bytes:
    return json.dumps(message, separators=(",", ":")).encode()


def wire(graph: common.Graph) -> dict[str, Any]:
    return {"vertices": graph.vertices, "edges": graph.edges}


def arrays(messages: Sequence[object], length: int) -> list[bytes]:
    starts = range(0, len(messages), length)
    return [encode(messages[start : start + length]) for start in starts]


def check(results: Sequence[dict[str, Any]]) -> None:
    answers = common.reference_answers("yeast-mix")
    for result in results:
        right = result["status"] == "ok" and result["count"] == answers[result["id"]][0]
        require(right, f"wrong answer to query {result['id']}")


def bulk_rate(service: Service, puts: Sequence[dict[str, Any]]) -> float:
    """One client, which waits for the acks of each array before it sends the next."""
    bodies, connection = arrays(puts, 1_000), service.connect()
    start = time.perf_counter()
    replies = [call(connection, "POST", "/v1/updates", body) for body in bodies]
    rate = len(puts) / (time.perf_counter() - start)
    acks = [ack["status"] for reply in replies for ack in json.loads(reply)]
    require(acks == ["ok"] * len(puts), "an update was refused")
    return rate


def lone_latencies(service: Service, queries: Sequence[object]) -> list[float]:
    connection, times, results = service.connect(), [], []
    for body in map(encode, queries):
        start = time.perf_counter()
        reply = call(connection, "POST", "/v1/search", body)
        times.append(time.perf_counter() - start)
        results.append(json.loads(reply))
    check(results)
    return sorted(times)


def mixed_rates(
    service: Service,
    queries: Sequence[object],
    puts: Sequence[dict[str, Any]],
    duration_s: float,
) -> tuple[float, float]:
    """Queries a second, and updates a second, with `puts` sent singly and evenly."""
    bodies = arrays(queries, ARRAY_QUERIES)
    singles = [(f"/v1/graphs/{put['id']}", encode(put["graph"])) for put in puts]
    start = time.perf_counter()
    end = start + duration_s

    def ask() -> list[bytes]:
        connection, replies = service.connect(), []
        while time.perf_counter() < end:
            replies += [call(connection, "POST", "/v1/search", body) for body in bodies]
        return replies

    def update(first: int) -> int:
        connection, sent = service.connect(), 0
        for number in range(first, len(singles), UPDATE_CLIENTS):
            now = time.perf_counter()
            if all(client.done() for client in askers):
                break
            time.sleep(max(0, start + number / UPDATES_A_SECOND - now))
            call(connection, "PUT", *singles[number])
            sent += 1
        return sent

    with ThreadPoolExecutor(QUERY_CLIENTS + UPDATE_CLIENTS) as pool:
        askers = [pool.submit(ask) for _ in range(QUERY_CLIENTS)]
        updates = pool.map(update, range(UPDATE_CLIENTS))
        replies = [reply for client in askers for reply in client.result()]
        elapsed = time.perf_counter() - start
    check([result for reply in set(replies) for result in json.loads(reply)])
    return len(replies) * ARRAY_QUERIES / elapsed, sum(updates) / elapsed


def yeast(binary: Path, folder: Path, rounds: int, duration_s: float) -> list[Row]:
    file, data = common.data() / "collections/yeast.gspan.gz", folder / "yeast"
    # Each update puts a graph in its own place, so that the reference answers hold.
    puts = [
        {"op": "put", "id": graph.id, "graph": wire(graph)}
        for graph in common.read_gspan(file)
    ]
    queries = [
        {"id": graph.id, "graph": wire(graph), "limit": 100}
        for graph in common.read_gspan(common.data() / "queries/yeast-mix.gspan")
    ]
    shuffled = random.Random(1)
    shuffled.shuffle(puts)
    shuffled.shuffle(queries)

    common.progress("loading and restarting")
    with serving(binary, "--data", data, "--load", file) as service:
        first_s = service.ready_s
    with serving(binary, "--data", data, stop=signal.SIGKILL) as service:
        restart_s = service.ready_s
        bulk_rate(service, puts[:1_000])
    with serving(binary, "--data", data) as service:
        recovery_s = service.ready_s
        require(service.graphs() == len(puts), "graphs were lost")
        lone = lone_latencies(service, queries)
        common.progress("queries, with and without updates")
        quiet, busy = [], []
        for _ in range(rounds):
            quiet.append(mixed_rates(service, queries, [], duration_s)[0])
            stream = shuffled.sample(puts, int(2 * duration_s * UPDATES_A_SECOND))
            busy.append(mixed_rates(service, queries, stream, duration_s))
        common.progress("updates in bulk")
        bulk = bulk_rate(service, puts)
        lone_latencies(service, queries)

    alone = statistics.median(quiet)
    beside, updates = map(statistics.median, zip(*busy, strict=True))

    def restart(seconds: float) -> str:
        return f"{common.seconds(seconds)}, {seconds / first_s:.2f} of the first load"

    return [
        ("first load, from the gzipped file", common.seconds(first_s)),
        ("restart", restart(restart_s)),
        ("restart after 1,000 updates and SIGKILL", restart(recovery_s)),
        ("durable puts in random order, in arrays of 1,000", f"{bulk:,.0f} a second"),
        ("`yeast-mix` with `limit` 100, in arrays", f"{alone:,.0f} queries a second"),
        (
            f"the same beside {updates:,.0f} single puts a second",
            f"{beside:,.0f} queries a second, {1 - beside / alone:.0%} fewer",
        ),
        (
            "a lone query with `limit` 100",
            (
                f"median {common.seconds(statistics.median(lone))}, "
                f"99th percentile {common.seconds(lone[len(lone) * 99 // 100])}"
            ),
        ),
    ]


SETTLE_S = 30
"""Long enough for a service to write its snapshots and to mine the index's third level."""


def moses(binary: Path, folder: Path, most: int | None) -> list[Row]:
    with common.open_text(common.data() / "collections/moses.smi.gz") as file:
        lines = list(itertools.islice(file, most))
    rows, figures = [], []
    for part in (lines[::10], lines):
        common.progress(f"loading {len(part):,} molecules")
        path, data = folder / "moses.smi", folder / f"moses-{len(part)}"
        path.write_text("".join(part))
        with serving(binary, "--data", data, "--load", path) as service:
            require(service.graphs() == len(part), "molecules were lost")
            time.sleep(SETTLE_S)
            load_s, resident = service.ready_s, service.memory("VmRSS")
            peak = service.memory("VmHWM")
        with serving(binary, "--data", data) as service:
            time.sleep(SETTLE_S)
            restart_s, restored = service.ready_s, service.memory("VmRSS")
        disk = sum(file.stat().st_size for file in data.rglob("*"))
        each = [f"{size / len(part):,.0f}" for size in (resident, peak, restored, disk)]
        figures.append((load_s, resident))
        rows += [
            (
                f"{len(part):,} molecules: load; restart",
                f"{common.seconds(load_s)}; {common.seconds(restart_s)}",
            ),
            (
                "bytes a molecule: resident after the load; at its peak; restarted; on disk",
                "; ".join(each),
            ),
        ]
    growth = [f"{whole / tenth:.1f} times" for tenth, whole in zip(*figures)]
    return [*rows, ("from a tenth to all: time; memory", "; ".join(growth))]


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("work", nargs="?", choices=["yeast", "moses"], default="yeast")
    parser.add_argument("--rounds", type=int, default=3, help="of each throughput")
    parser.add_argument("--seconds", type=float, default=4, help="in each round")
    parser.add_argument("--molecules", type=int, help="use only so many of moses")
    options = parser.parse_args()
    # Not the system's temporary folder, which may be in memory, where a sync costs nothing.
    with tempfile.TemporaryDirectory(dir=common.REPOSITORY / "target") as name:
        if options.work == "yeast":
            rows = yeast(options.binary, Path(name), options.rounds, options.seconds)
        else:
            rows = moses(options.binary, Path(name), options.molecules)
    print(common.machine() + "\n")
    common.print_table([options.work, "measured"], rows)


if __name__ == "__main__":
    main()
