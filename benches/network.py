"""Measures `graphsieve network` on one core, beside igraph, and checks every answer.

A time for a query runs from its two vertex names to its line of JSON written to a file.
igraph has no index: it searches for each pair, called from Python.
"""

import json
import random
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import common
import igraph

REPEATS = 3
CHECKED_PAIRS = 300
WORKLOADS = [
    ("Enron", "email-Enron.txt.gz", False, 1_000_000),
    ("Wiki-Vote", "Wiki-Vote.txt.gz", True, 1_000_000),
    ("Gnutella", "p2p-Gnutella31.txt.gz", True, 100_000),
    ("Gnutella, undirected", "p2p-Gnutella31.txt.gz", False, 100_000),
]


def read_edges(path: Path, directed: bool) -> igraph.Graph:
    with common.open_text(path) as lines:
        pairs = [line.split() for line in lines if not line.startswith("#")]
    return igraph.Graph.TupleList(pairs, directed=directed).simplify()


def query(binary: Path, folder: Path, words: Sequence[str | Path]) -> common.Run:
    """One run, with the index saved in `folder`."""
    flags: list[str | Path] = ["--threads", "1", "--stats", "--index-dir", folder]
    return common.run(binary, ["network", *words, *flags], folder / "results.jsonl")


def mebibytes(count: int) -> str:
    return f"{count / 2**20:,.0f} MiB"


def measure_routes(
    binary: Path, name: str, edges: Path, graph: igraph.Graph, count: int
) -> list[str]:
    """A row of the table, for `count` random pairs."""
    choose = random.Random(1).randrange
    pairs = [(choose(graph.vcount()), choose(graph.vcount())) for _ in range(count)]
    start = time.perf_counter()
    lengths = [graph.distances(*pair)[0][0] for pair in pairs[:CHECKED_PAIRS]]
    igraph_s = (time.perf_counter() - start) / CHECKED_PAIRS
    expected = [None if length == float("inf") else length for length in lengths]

    with tempfile.TemporaryDirectory() as scratch:
        folder, names = Path(scratch), graph.vs["name"]
        queries = folder / "pairs.txt"
        queries.write_text("".join(f"{names[a]} {names[b]}\n" for a, b in pairs))
        words = [str(edges), str(queries), *["--directed"] * graph.is_directed()]
        runs = [query(binary, folder, words) for _ in range(REPEATS)]
        found = zip(runs[-1].results(), expected, strict=False)
        if not all(result["distance"] == hops for result, hops in found):
            sys.exit(f"{name}: a distance differs from igraph's")
        paths = query(binary, folder, [*words, "--kind", "path"])
        for result, hops in zip(paths.results(), expected, strict=False):
            path = result["path"] or []
            is_real = all(map(graph.are_adjacent, path, path[1:]))
            if not is_real or len(path) != (0 if hops is None else hops + 1):
                sys.exit(f"{name}: {path} is no shortest path")

    built = runs[0].stats
    distance_s = min(run.stats["search_s"] for run in runs) / count
    return [
        name,
        f"{built['vertices']:,}",
        common.seconds(built["index_s"]),
        mebibytes(built["index_bytes"])
        + ("" if built["fully_indexed"] else ", partial"),
        common.seconds(runs[-1].stats["load_s"]),
        common.seconds(distance_s),
        common.seconds(paths.stats["search_s"] / count),
        common.seconds(igraph_s),
        f"{igraph_s / distance_s:,.0f}",
    ]


def measure_scale_free(binary: Path) -> list[str]:
    """A million vertices by preferential attachment, three edges each."""
    random.seed(1)
    graph = igraph.Graph.Barabasi(1_000_000, 3)
    graph.vs["name"] = [str(vertex) for vertex in range(graph.vcount())]
    with tempfile.TemporaryDirectory() as scratch:
        edges = Path(scratch, "edges.txt")
        graph.write_edgelist(str(edges))
        return measure_routes(binary, "scale-free", edges, graph, 20_000)


def measure_patterns(binary: Path) -> list[list[str]]:
    """Each pattern is counted by a new process, so it makes its own entries of the W-table."""
    data, rows = common.data(), []
    expected = common.reference_answers("lubm-patterns")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        queries = folder / "pattern.jsonl"
        words: list[str | Path] = [
            data / "networks/lubm1.nt.gz",
            queries,
            "--limit",
            "0",
        ]
        for line in (data / "queries/lubm-patterns.jsonl").read_text().splitlines():
            queries.write_text(line)
            runs = [query(binary, folder, words) for _ in range(REPEATS)]
            if not runs[0].stats["index_reused"]:
                opening_s = runs[0].stats["load_s"] + runs[0].stats["index_s"]
                rows.append(["read and index", "", common.seconds(opening_s)])
            result = next(runs[-1].results())
            if (result["count"],) != expected[result["id"]]:
                sys.exit(f"pattern {result['id']}: the count is wrong")
            types = [iri.split("#")[1] for iri in json.loads(line)["pattern"]["types"]]
            count_s = min(run.stats["search_s"] for run in runs)
            rows.append(
                [", ".join(types), f"{result['count']:,}", common.seconds(count_s)]
            )
    return rows


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument(
        "--million", action="store_true", help="add a million vertices (about a minute)"
    )
    arguments = parser.parse_args()
    common.pin()
    rows = []
    for name, file, directed, count in WORKLOADS:
        common.progress(name)
        edges = common.data() / "networks" / file
        graph = read_edges(edges, directed)
        rows.append(measure_routes(arguments.binary, name, edges, graph, count))
    if arguments.million:
        common.progress("scale-free")
        rows.append(measure_scale_free(arguments.binary))
    print(f"{common.machine()}; igraph {igraph.__version__}\n")
    header = ["network", "vertices", "build", "index", "reopen", "distance", "path"]
    common.print_table([*header, "igraph's distance", "ratio"], rows)
    print()
    common.print_table(["LUBM", "count", "time"], measure_patterns(arguments.binary))


if __name__ == "__main__":
    main()
