"""Times similarity, supergraph and missing-edge search on one core, and checks the answers.

With --astar and --idar, those programs run on the same core, in turn with graphsieve.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import common

Result = dict[str, Any]


@dataclass
class Workload:
    name: str
    collection: str
    flags: list[str]
    is_right: Callable[[Result], bool]
    peer: Callable[[], float] | None = None
    """Runs the peer, checks its total, and returns its seconds."""


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def rewrite(sources: Sequence[Path], folder: Path) -> list[Path]:
    """Plain gSpan copies, with numbers for labels, which both peers read."""
    vertices: dict[str, int] = {}
    edges: dict[str, int] = {}
    copies = [folder / f"{source.name}.txt" for source in sources]
    for source, copy in zip(sources, copies):
        with copy.open("w") as text:
            for graph in common.read_gspan(source):
                graph.vertices = [
                    str(vertices.setdefault(label, len(vertices)))
                    for label in graph.vertices
                ]
                graph.edges = [
                    (one, other, str(edges.setdefault(label, len(edges))))
                    for one, other, label in graph.edges
                ]
                text.write(graph.gspan())
    return copies


def check_total(peer: str, found: int, expected: int) -> None:
    if found != expected:
        sys.exit(f"{peer} found {found} matches, not {expected}")


def astar(program: Path, files: Sequence[Path], distance: int, matches: int) -> float:
    """AStar-BMao's own figure for its search, which leaves out reading the files."""
    text = output_of(program, "-d", files[0], "-q", files[1], "-t", str(distance))
    figures = re.search(r"Total time: ([\d,]+).*#matches: (\d+)", text, re.DOTALL)
    if not figures:
        sys.exit(f"cannot read the output of {program}:\n{text}")
    check_total("AStar-BMao", int(figures[2]), matches)
    return int(figures[1].replace(",", "")) / 1e6


def idar(programs: Path, files: Sequence[Path], matches: int) -> float:
    """IDAR's query process, which reads an index that is built beforehand."""
    index, answers = files[0].with_suffix(".index"), files[1].with_suffix(".answers")
    if not index.exists():
        graphs = sum(1 for _ in common.read_gspan(files[0]))
        output_of(programs / "IDAR_index", str(graphs), files[0], index)
    start = time.perf_counter()
    output_of(programs / "IDAR_query", index, files[1], answers)
    elapsed = time.perf_counter() - start
    lines = answers.read_text().splitlines()
    check_total("IDAR", sum(len(line.split()) - 1 for line in lines), matches)
    return elapsed


def has_count(name: str, column: int) -> Callable[[Result], bool]:
    answers = common.reference_answers(name)
    return lambda result: result["count"] == answers[result["id"]][column]


def total(name: str, column: int) -> int:
    return sum(row[column] for row in common.reference_answers(name).values())


def workloads(ged: Path | None, programs: Path | None, folder: Path) -> list[Workload]:
    def copies(collection: str, name: str) -> list[Path]:
        files = [f"collections/{collection}", f"queries/{name}.gspan"]
        return rewrite([common.data() / file for file in files], folder)

    found = []
    name, collection = "aids-ged", "aids.gspan.gz"
    files = copies(collection, name) if ged else []
    for column, distance in enumerate((2, 4, 6)):
        flags = ["--kind", "similar", "--max-distance", str(distance)]
        expected = total(name, column)
        peer = partial(astar, ged, files, distance, expected) if ged else None
        found.append(Workload(name, collection, flags, has_count(name, column), peer))

    within = common.reference_answers(name)

    def ranks_rightly(result: Result) -> bool:
        counts = [sum(d <= most for d in result["distances"]) for most in (2, 4, 6)]
        return counts == [min(count, 2) for count in within[result["id"]]]

    flags = ["--kind", "similar", "--nearest", "2", "--max-distance", "8"]
    found.append(Workload(name, collection, flags, ranks_rightly))

    name, collection = "fragments-super", "fragments.gspan.gz"
    inside = common.reference_answers(name)

    def lists_rightly(result: Result) -> bool:
        return (result["count"], sum(map(int, result["ids"]))) == inside[result["id"]]

    peer = None
    if programs:
        peer = partial(idar, programs, copies(collection, name), total(name, 0))
    flags = ["--kind", "supergraph"]
    found.append(Workload(name, collection, flags, lists_rightly, peer))

    name, flags = "compound-missing", ["--missing-edges", "2"]
    found.append(Workload(name, "Compound_422", flags, has_count(name, 2)))
    return found


def measure(binary: Path, workload: Workload, rounds: int, output: Path) -> list[str]:
    collection = common.data() / "collections" / workload.collection
    queries = common.data() / "queries" / f"{workload.name}.gspan"
    options = [*workload.flags, "--threads", "1", "--stats"]
    runs, peer_times = [], []
    for _ in range(rounds):
        run = common.run(binary, ["search", collection, queries, *options], output)
        right = sum(map(workload.is_right, run.results()))
        if right != len(common.reference_answers(workload.name)):
            sys.exit(
                f"{workload.name} {workload.flags}: only {right} answers are right"
            )
        runs.append(run)
        if workload.peer:
            peer_times.append(workload.peer())
    best = min(runs, key=lambda run: run.stats["search_s"])
    search_s, peer_s = best.stats["search_s"], min(peer_times, default=None)
    return [
        workload.name,
        f"`{' '.join(workload.flags)}`",
        f"{best.stats['candidates']:,}",
        f"{best.stats['matches']:,}",
        common.seconds(search_s),
        common.seconds(best.wall_s),
        common.seconds(peer_s) if peer_s else "",
        f"{peer_s / search_s:.1f}" if peer_s else "",
    ]


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--astar", type=Path, help="AStar-BMao's `ged` program")
    parser.add_argument("--idar", type=Path, help="the folder of IDAR's programs")
    parser.add_argument("--rounds", type=int, default=3, help="the best one counts")
    options = parser.parse_args()
    common.pin()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [
            measure(options.binary, workload, options.rounds, folder / "results")
            for workload in workloads(options.astar, options.idar, folder)
        ]
    print(f"{common.machine()}, best of {options.rounds}\n")
    header = "workload,flags,candidates,matches,search,whole process,peer,peer / search"
    common.print_table(header.split(","), rows)


if __name__ == "__main__":
    main()
