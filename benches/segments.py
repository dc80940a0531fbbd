#!/usr/bin/env python3
"""Measures what segments cost and save, beside an earlier release in the same run.

labels   memory and disk while labels that never recur pass through 500 live graphs
code     the size and speed of the index on graphs of source code
warm     searches of a collection in memory, and after many other edge labels
updates  searches beside 1,000 puts a second, for long enough that segments are merged
moses    a first load, one query on the directory, and the memory of a service
tenfold  the same for ten copies of moses, with this program alone
"""

import itertools
import json
import random
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import common
from service import Service, arrays, call, check, encode, require, serving, wire

Figures = dict[str, str]

LIVE_GRAPHS = 500
LABELS_A_GRAPH = 6
PUTS_A_SECOND = 1_000
PUTS_A_REQUEST = 10
MOSES_QUERIES = ["c1ccc2ncccc2c1", "O=S(=O)(N)c1ccccc1Cl", "C1CCN(CC1)C(=O)c1ccco1"]


@dataclass
class Bench:
    """One program, and what all measurements share."""

    binary: Path
    is_earlier: bool
    folder: Path
    repeat: int
    seconds: float
    labels: int
    molecules: int | None

    def fresh(self, name: str) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder)) / name

    def search(self, *words: str | Path) -> common.Run:
        words = ("search", *words, "--stats")
        return common.run(self.binary, words, self.folder / "results.jsonl")

    def best(self, workload: str, *words: str | Path) -> dict[str, float]:
        """The least times of a search on one thread, whose answers are checked."""
        runs = [self.search(*words, "--threads", "1") for _ in range(self.repeat)]
        answers = common.reference_answers(workload)
        for result in runs[-1].results():
            right = result["count"] == answers[result["id"]][0]
            require(right, f"wrong answer to query {result['id']} of {workload}")
        return {key: min(r.stats[key] for r in runs) for key in ("index_s", "search_s")}


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def stats(service: Service) -> dict[str, Any]:
    return dict(json.loads(call(service.connect(), "GET", "/v1/stats")))


def size_on_disk(folder: Path) -> int:
    """Asks `du`, which does not mind that files come and go meanwhile."""
    listed = subprocess.run(["du", "-sk", folder], capture_output=True, check=False)
    return int(listed.stdout.split()[0]) * 1024


def labels(bench: Bench) -> Figures:
    def put(number: int) -> object:
        vertices = [f"process-{number}-{place}" for place in range(LABELS_A_GRAPH)]
        edges = [[place - 1, place, "used"] for place in range(1, LABELS_A_GRAPH)]
        graph = {"vertices": vertices, "edges": edges}
        return {"op": "put", "id": str(number % LIVE_GRAPHS), "graph": graph}

    figures, data, done = {}, bench.fresh("labels"), 0
    with serving(bench.binary, "--data", data) as service:
        connection, disk = service.connect(), 0
        for total in [bench.labels] + [10 * bench.labels] * (not bench.is_earlier):
            while done * LABELS_A_GRAPH < total:
                body = encode([put(done + number) for number in range(LIVE_GRAPHS)])
                call(connection, "POST", "/v1/updates", body)
                done += LIVE_GRAPHS
                if done % (20 * LIVE_GRAPHS) == 0:
                    disk = max(disk, size_on_disk(data))
            time.sleep(3)
            require(service.graphs() == LIVE_GRAPHS, "graphs were lost")
            sizes = service.memory("VmHWM"), max(disk, size_on_disk(data))
            name = f"{total:,} labels: the most resident; the most on disk"
            figures[name] = "; ".join(map(megabytes, sizes))
    return figures


def code(bench: Bench) -> Figures:
    figures = {}
    for name in ("code-ast", "code-named", "code-cfg"):
        file = common.data() / f"collections/{name}.gspan.gz"
        words = (file, common.data() / f"queries/{name}.gspan", "--directed")
        times = bench.best(name, *words)
        flags = ("--data", bench.fresh(name), "--load", file, "--directed")
        with serving(bench.binary, *flags) as service:
            index = megabytes(stats(service)["index_bytes"])
        row = f"`{name}`: index; built in; search"
        figures[row] = "; ".join([index, *map(common.seconds, times.values())])
        if bench.is_earlier:
            edges_s = bench.best(name, *words, "--index", "edges")["search_s"]
            figures[row] += f", or {common.seconds(edges_s)} with `--index edges`"
    return figures


def warm(bench: Bench) -> Figures:
    collections, queries = common.data() / "collections", common.data() / "queries"
    yeast, crowded = collections / "yeast.gspan.gz", bench.fresh("crowded.gspan")
    # Enough copies that every shard meets these labels first.
    edges = [(number, number + 1, f"edge{number}") for number in range(130)]
    others = (common.Graph(f"other{n}", ["?"] * 131, edges) for n in range(64))
    with common.open_text(yeast) as file:
        crowded.write_text("".join(graph.gspan() for graph in others) + file.read())
    cases = {
        "`yeast-mix`": ("yeast-mix", yeast, queries / "yeast-mix.gspan"),
        "`yeast-mix` after 130 other edge labels": (
            "yeast-mix",
            crowded,
            queries / "yeast-mix.gspan",
        ),
        "`bindingdb`": (
            "bindingdb",
            collections / "aids.smi.gz",
            queries / "bindingdb.smi",
        ),
    }
    return {
        name: common.seconds(bench.best(*case)["search_s"])
        for name, case in cases.items()
    }


def beside_puts(
    service: Service, puts: Iterator[bytes], work: Callable[[], float]
) -> float:
    """What `work` gives while arrays of puts are sent at an even rate."""
    start, is_done = time.perf_counter(), threading.Event()
    turns = itertools.count()

    def put() -> None:
        connection = service.connect()
        for turn in turns:
            due = start + turn * PUTS_A_REQUEST / PUTS_A_SECOND
            if is_done.wait(max(0, due - time.perf_counter())):
                return
            call(connection, "POST", "/v1/updates", next(puts))

    with ThreadPoolExecutor(8) as pool:
        writers = [pool.submit(put) for _ in range(8)]
        figure = work()
        is_done.set()
        for writer in writers:
            writer.result()
    sent = next(turns) * PUTS_A_REQUEST / (time.perf_counter() - start)
    require(sent > 0.95 * PUTS_A_SECOND, f"only {sent:.0f} puts a second were taken")
    return figure


def updates(bench: Bench) -> Figures:
    file = common.data() / "collections/yeast.gspan.gz"
    # Each put replaces a graph by itself, so that the reference answers hold.
    puts = [
        {"op": "put", "id": graph.id, "graph": wire(graph)}
        for graph in common.read_gspan(file)
    ]
    random.Random(1).shuffle(puts)
    stream = itertools.cycle(arrays(puts, PUTS_A_REQUEST))
    queries = [
        {"id": graph.id, "graph": wire(graph), "limit": 100}
        for graph in common.read_gspan(common.data() / "queries/yeast-mix.gspan")
    ]
    bodies = arrays(queries, 250)

    with serving(bench.binary, "--data", bench.fresh("yeast"), "--load", file) as node:

        def rate(seconds: float) -> float:
            start = time.perf_counter()

            def ask(_: int) -> list[bytes]:
                connection, replies = node.connect(), []
                while time.perf_counter() < start + seconds:
                    replies += [
                        call(connection, "POST", "/v1/search", b) for b in bodies
                    ]
                return replies

            with ThreadPoolExecutor(2) as pool:
                replies = list(itertools.chain(*pool.map(ask, range(2))))
            elapsed = time.perf_counter() - start
            check([result for reply in replies[-4:] for result in json.loads(reply)])
            return len(replies) * 250 / elapsed

        def longest_wait() -> float:
            connection, longest = node.connect(), 0.0
            body, end = encode(queries[-1]), time.perf_counter() + bench.seconds
            while (start := time.perf_counter()) < end:
                call(connection, "POST", "/v1/search", body)
                longest = max(longest, time.perf_counter() - start)
            return longest

        rate(3)
        alone = rate(bench.seconds / 4)
        beside = beside_puts(node, stream, lambda: rate(bench.seconds))
        pause = beside_puts(node, stream, longest_wait)
    return {
        "`yeast-mix` with `limit` 100, a second: alone; beside the puts": (
            f"{alone:,.0f}; {beside:,.0f}, {1 - beside / alone:.0%} fewer"
        ),
        "the longest that a lone query takes beside the puts": common.seconds(pause),
    }


def moses_file(bench: Bench, copies: int) -> tuple[Path, int]:
    with common.open_text(common.data() / "collections/moses.smi.gz") as file:
        texts = [line.split()[0] for line in itertools.islice(file, bench.molecules)]
    path, ids = bench.fresh("moses.smi"), itertools.count(1)
    with path.open("w") as output:
        for _ in range(copies):
            output.writelines(f"{text} {next(ids)}\n" for text in texts)
    return path, copies * len(texts)


def load(binary: Path, data: Path, file: Path) -> tuple[float, float, int]:
    """The time, the processor's time, and the most anonymous memory."""
    start, most, cpu_s = time.perf_counter(), 0, 0.0
    command: list[str | Path] = [binary, "load", data, file]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            most = max([most, *map(int, status.partition("RssAnon:")[2].split()[:1])])
            times = Path(f"/proc/{process.pid}/stat").read_text().split()[13:15]
            cpu_s = sum(map(int, times)) / 100
            time.sleep(0.05)
    require(process.returncode == 0, "the load failed")
    return time.perf_counter() - start, cpu_s, most * 1024


def molecules(bench: Bench, copies: int) -> Figures:
    (file, count), data = moses_file(bench, copies), bench.fresh("moses")
    load_s, cpu_s, peak = load(bench.binary, data, file)
    file.unlink()
    figures = {
        "first load; its processor time": f"{common.seconds(load_s)}; {common.seconds(cpu_s)}",
        "the most anonymous memory in that load": megabytes(peak),
        "bytes a molecule on disk": f"{size_on_disk(data) / count:,.0f}",
    }
    for smiles in MOSES_QUERIES:
        runs = [bench.search(data, "--smiles", smiles) for _ in range(bench.repeat)]
        [result] = runs[-1].results()
        require(result["status"] == "ok", f"no full answer to {smiles}")
        time_s = statistics.median(run.wall_s for run in runs)
        figures[f"open the directory and answer `{smiles}`"] = (
            f"{common.seconds(time_s)} for {result['count']:,} matches"
        )

    # Listing graphs for the mined level of the index would touch them all.
    settings = bench.fresh("unmined.toml")
    settings.write_text("mined_features = 0\n")
    touched, times = [], []
    for smiles in MOSES_QUERIES:
        with serving(bench.binary, "--data", data, "--config", settings) as service:
            body, warm_s = encode({"graph": {"smiles": smiles}, "limit": 100}), []
            for _ in range(1 + bench.repeat):
                start = time.perf_counter()
                call(service.connect(), "POST", "/v1/search", body)
                warm_s.append(time.perf_counter() - start)
            times.append(common.seconds(min(warm_s)))
            touched.append(stats(service).get("touched_bytes", 0) / count)
    figures["the same three in a service, warm"] = "; ".join(times)
    if any(touched):
        each = "; ".join(f"{size:,.0f}" for size in touched)
        figures["bytes a molecule that each has read, in whole pages"] = each
    with serving(bench.binary, "--data", data) as service:
        time.sleep(bench.seconds * copies)
        figures["restart; then bytes of anonymous memory a molecule"] = (
            f"{common.seconds(service.ready_s)}; {service.memory('RssAnon') / count:,.0f}"
        )
    return figures


WORKS: dict[str, Callable[[Bench], Figures]] = {
    "labels": labels,
    "code": code,
    "warm": warm,
    "updates": updates,
    "moses": lambda bench: molecules(bench, 1),
    "tenfold": lambda bench: {} if bench.is_earlier else molecules(bench, 10),
}


def report(work: str, columns: Sequence[Figures]) -> None:
    header = [work, "now", "the earlier release"][: 1 + len(columns)]
    rows = ([name, *(it.get(name, "") for it in columns)] for name in columns[0])
    common.print_table(header, rows)
    print(flush=True)


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("works", nargs="+", choices=list(WORKS))
    parser.add_argument("--earlier", type=Path, help="an earlier release's program")
    parser.add_argument("--repeat", type=int, default=3, help="of each search")
    parser.add_argument("--seconds", type=float, default=25, help="of each long step")
    parser.add_argument("--labels", type=int, default=1_000_000)
    parser.add_argument("--molecules", type=int, help="use only so many of moses")
    options = parser.parse_args()
    sizes = (options.repeat, options.seconds, options.labels, options.molecules)
    print(common.machine() + "\n")
    for work in options.works:
        columns = []
        for binary in filter(None, [options.binary, options.earlier]):
            common.progress(f"{work}: {binary}")
            # Not the system's temporary folder, which may be in memory.
            with tempfile.TemporaryDirectory(dir=common.REPOSITORY / "target") as name:
                bench = Bench(binary, binary is options.earlier, Path(name), *sizes)
                columns.append(WORKS[work](bench))
        report(work, columns)


if __name__ == "__main__":
    main()
