"""What the index, batching and a second core each contribute to subgraph search.

Every run writes every id to a file, and is checked against the reference answers.
"""

import math
import os
import statistics
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import common

WORKLOADS = {
    "yeast-mix": "yeast",
    "ppi": "ppi",
    "imdb": "imdb",
    "contact-maps": "contact-maps",
    "pdbs": "pdbs",
}
BATCH_SIZES = (1, 4, 16, 64, 256, 1000)


@dataclass
class Bench:
    binary: Path
    output: Path
    repeat: int

    def measure(self, workload: str, *flags: str, threads: int = 1) -> dict[str, float]:
        """The median of each figure that `--stats` gives."""
        words: list[str | Path] = [
            "search",
            common.data() / f"collections/{WORKLOADS[workload]}.gspan.gz",
            common.data() / f"queries/{workload}.gspan",
            *("--stats", "--threads", str(threads), *flags),
        ]
        cores = os.sched_getaffinity(0)
        common.pin(threads)
        runs = [common.run(self.binary, words, self.output) for _ in range(self.repeat)]
        os.sched_setaffinity(0, cores)
        counts = {result["id"]: result["count"] for result in runs[-1].results()}
        for query, expected in common.reference_answers(workload).items():
            if counts[query] != expected[0]:
                sys.exit(f"{workload} {flags}: query {query} has the wrong count")
        return {
            name: statistics.median(run.stats[name] for run in runs)
            for name in runs[0].stats
        }


def plot(points: Sequence[tuple[int, float]]) -> str:
    """Queries a second against batch size, as SVG."""
    top = 1000 * math.ceil(max(rate for _, rate in points) / 1000)
    xs = [70 + 430 * math.log(size, points[-1][0]) for size, _ in points]
    ys = [230 - 190 * rate / top for _, rate in points]
    line = " ".join(f"{x:.0f},{y:.0f}" for x, y in zip(xs, ys, strict=True))
    marks = "".join(
        f'<circle cx="{x:.0f}" cy="{y:.0f}" r="3" fill="#2563eb"/>'
        f'<text x="{x:.0f}" y="{y - 9:.0f}">{rate:,.0f}</text>'
        f'<text x="{x:.0f}" y="247">{size}</text>\n'
        for x, y, (size, rate) in zip(xs, ys, points, strict=True)
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 540 275" width="540" '
        'font-family="sans-serif" font-size="12" text-anchor="middle">\n'
        '<rect width="540" height="275" fill="white"/>\n'
        '<text x="280" y="18">Queries a second on yeast-mix, one core</text>\n'
        '<text x="280" y="267">queries in a batch</text><text x="30" y="234">0</text>\n'
        '<path d="M40 30V230H520" fill="none" stroke="#888"/>\n'
        f'<polyline points="{line}" fill="none" stroke="#2563eb" stroke-width="2"/>\n'
        f"{marks}</svg>\n"
    )


def index_levels(bench: Bench) -> None:
    rows = []
    for level in ("none", "edges", "fragments"):
        stats = bench.measure("yeast-mix", "--index", level)
        precision = stats["matches"] / stats["candidates"]
        times = [common.seconds(stats[name]) for name in ("index_s", "search_s")]
        rows.append([level, f"{stats['candidates']:,.0f}", f"{precision:.1%}", *times])
    common.print_table(["index", "candidates", "precision", "build", "search"], rows)


def batch_sizes(bench: Bench, picture: Path | None) -> None:
    times = [
        (size, bench.measure("yeast-mix", "--batch-size", str(size))["search_s"])
        for size in BATCH_SIZES
    ]
    rows = [[size, common.seconds(time)] for size, time in times]
    common.print_table(["batch size", "search"], rows)
    if picture:
        picture.write_text(plot([(size, 1000 / time) for size, time in times]))


def workloads(bench: Bench) -> None:
    rows, once = [], replace(bench, repeat=1)
    for workload in WORKLOADS:
        # By turns, so that a machine whose speed drifts favours neither side.
        pairs = [
            [once.measure(workload, threads=n)["search_s"] for n in (1, 2)]
            for _ in range(bench.repeat)
        ]
        one, two = map(statistics.median, zip(*pairs, strict=True))
        rows.append([workload, *map(common.seconds, (one, two)), f"{one / two:.2f}"])
    common.print_table(["workload", "one core", "two cores", "gain"], rows)


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--repeat", type=int, default=3, help="runs for each median")
    parser.add_argument("--plot", type=Path, help="where to draw the batch sizes")
    options = parser.parse_args()
    print(common.machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options.binary, Path(folder, "results.jsonl"), options.repeat)
        workloads(bench)
        print()
        index_levels(bench)
        print()
        batch_sizes(bench, options.plot)


if __name__ == "__main__":
    main()
