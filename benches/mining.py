#!/usr/bin/env python3
"""Times `graphsieve mine` beside Gaston or gBolt, and shows what mined features add to the index.

Every program reads the same uncompressed file and writes every pattern. The gBolt on PyPI
(`fast-gspan`) skips patterns with over 500,000 embeddings, so its count is shown and not checked.
"""

import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import common

# Collection, minimum support, number of patterns.
WORKLOADS = [
    ("yeast.gspan.gz", 4151, 2588),
    ("aids.gspan.gz", 2057, 4567),
    ("Compound_422", 25, 293397),
]


@dataclass
class Cost:
    cpu_s: float
    peak_bytes: int
    patterns: int

    def __str__(self) -> str:
        return f"{common.seconds(self.cpu_s)}, {self.peak_bytes / 1e6:,.0f} MB"


def write_numbered(source: Path, target: Path) -> int:
    """Copies a collection with integers for labels, as the peers need. Returns its size."""
    numbers: defaultdict[str, int] = defaultdict(count().__next__)
    size = 0
    with target.open("w") as out:
        for graph in common.read_gspan(source):
            vertices = [str(numbers[label]) for label in graph.vertices]
            edges = [(a, b, str(numbers[label])) for a, b, label in graph.edges]
            out.write(common.Graph(str(size), vertices, edges).gspan())
            size += 1
    return size


def run_peer(command: list[str | Path], folder: Path) -> Cost:
    """Runs a miner that writes gSpan text to files named `peer*` in `folder`."""
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "OMP_NUM_THREADS": "1"},
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{command[0]} ended with status {os.waitstatus_to_exitcode(status)}")
    patterns = 0
    for path in folder.glob("peer*"):
        with path.open() as lines:
            patterns += sum(line.startswith("t ") for line in lines)
        path.unlink()
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, patterns)


def run_graphsieve(binary: Path, db: Path, support: int, cores: set[int]) -> common.Run:
    os.sched_setaffinity(0, cores)
    words = ["--min-support", str(support), "--threads", str(len(cores))]
    return common.run(binary, ["mine", db, *words], db.with_name("patterns.jsonl"))


def check(program: str, found: int, expected: int) -> None:
    if found != expected:
        sys.exit(f"{program} found {found} patterns instead of {expected}")


def index_row(binary: Path, features: int, folder: Path) -> list[str]:
    """Runs `yeast-mix` with so many mined features in the index."""
    config = folder / "settings.toml"
    config.write_text(f"mined_features = {features}\n")
    db = common.data() / "collections/yeast.gspan.gz"
    queries = common.data() / "queries/yeast-mix.gspan"
    flags = ["--threads", "1", "--limit", "0", "--stats", "--config", str(config)]
    run = common.run(binary, ["search", db, queries, *flags], folder / "results.jsonl")
    expected = {id: row[0] for id, row in common.reference_answers("yeast-mix").items()}
    if {result["id"]: result["count"] for result in run.results()} != expected:
        sys.exit(f"wrong counts with {features} mined features")
    return [
        str(features),
        f"{run.stats['candidates'] - run.stats['matches']:,}",
        common.seconds(run.stats["search_s"]),
        common.seconds(run.stats["index_s"]),
    ]


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--gaston", type=Path, help="the Gaston 1.1 program")
    parser.add_argument("--gbolt", type=Path, help="the gBolt program")
    args = parser.parse_args()
    cores = sorted(os.sched_getaffinity(0))
    print(f"{common.machine()}; CPU time and peak memory, loading included\n")

    rows = []
    for name, support, expected in WORKLOADS:
        common.progress(f"{name} at {support}")
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            db, out = folder / "graphs.gspan", folder / "peer"
            graphs = write_numbered(common.data() / "collections" / name, db)
            runs = []
            for chosen in (cores[-2:], cores[-1:]):
                runs.append(run_graphsieve(args.binary, db, support, set(chosen)))
                check("graphsieve", sum(1 for _ in runs[-1].results()), expected)
            two, one = runs
            row = [
                f"{name.split('.')[0]} at {support:,}",
                f"{expected:,}",
                str(Cost(one.cpu_s, one.peak_bytes, expected)),
                f"{one.wall_s / two.wall_s:.2f}",
            ]
            if args.gaston:
                peer = run_peer([args.gaston, str(support), db, out], folder)
                check("Gaston", peer.patterns, expected)
                row += [str(peer), f"{peer.cpu_s / one.cpu_s:.1f}"]
            if args.gbolt:
                share = str((support + 0.5) / graphs)
                command = [args.gbolt, "-i", db, "-o", out, "-s", share, "-d"]
                peer = run_peer(command, folder)
                row += [f"{peer} ({peer.patterns:,})", f"{peer.cpu_s / one.cpu_s:.1f}"]
            rows.append(row)

    header = ["work", "patterns", "graphsieve", "gain from a second core"]
    header += ["Gaston", "ratio"] if args.gaston else []
    header += ["gBolt (patterns)", "ratio"] if args.gbolt else []
    common.print_table(header, rows)

    print()
    with tempfile.TemporaryDirectory() as temporary:
        rows = [index_row(args.binary, n, Path(temporary)) for n in (0, 128, 512, 2048)]
    header = ["mined features", "false candidates", "search", "index build"]
    common.print_table(header, rows)


if __name__ == "__main__":
    main()
