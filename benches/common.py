"""What the benchmarks share: the data, a measured run of graphsieve, and Markdown tables."""

import argparse
import gzip
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

REPOSITORY = Path(__file__).resolve().parent.parent


def arguments(description: str | None) -> argparse.ArgumentParser:
    """A parser that already knows `--binary`."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--binary",
        type=Path,
        default=REPOSITORY / "target/release/graphsieve",
        help="the program to measure (default: target/release/graphsieve)",
    )
    return parser


def data() -> Path:
    """The folder of collections, queries and answers."""
    folder = os.environ.get("GRAPHSIEVE_DATA")
    if not folder or not Path(folder, "answers").is_dir():
        sys.exit(
            "set GRAPHSIEVE_DATA to the folder with collections, queries and answers"
        )
    return Path(folder)


def open_text(path: Path) -> TextIO:
    """Opens a text file, gzipped or not."""
    if path.suffix == ".gz":
        return gzip.open(path, "rt", encoding="utf-8")
    return path.open(encoding="utf-8")


def reference_answers(workload: str) -> dict[str, tuple[int, ...]]:
    """The numeric columns of a workload's reference answers, by query id."""
    lines = (data() / "answers" / f"{workload}.tsv").read_text().splitlines()
    rows = (line.split("\t") for line in lines[1:])
    return {row[0]: tuple(map(int, row[1:])) for row in rows}


def pin(cores: int = 1) -> None:
    """Confines this process, and those that it starts, to its last `cores` cores."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:])


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@dataclass
class Run:
    """One finished run of graphsieve."""

    output: Path
    wall_s: float
    cpu_s: float
    peak_bytes: int
    stats: dict[str, Any]
    """The line that `--stats` writes, if it was asked for."""

    def results(self) -> Iterator[dict[str, Any]]:
        with self.output.open(encoding="utf-8") as lines:
            yield from map(json.loads, lines)


def run(binary: Path, words: Sequence[str | Path], output: Path) -> Run:
    """Runs graphsieve with its results going to `output`, and exits if it fails."""
    if not binary.is_file():
        sys.exit(
            f"{binary} does not exist: run `cargo build --release`, or pass --binary"
        )
    command = [str(word) for word in (binary, *words)]
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith("GRAPHSIEVE_")
    }
    with output.open("wb") as results, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        with subprocess.Popen(
            command, stdout=results, stderr=log, env=environment
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        log.seek(0)
        messages = log.read()
    if status != 0:
        code = os.waitstatus_to_exitcode(status)
        sys.exit(f"{' '.join(command)} ended with status {code}\n{messages[-2000:]}")
    stats = json.loads(messages.splitlines()[-1]) if "--stats" in command else {}
    return Run(
        output, wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, stats
    )


@dataclass
class Graph:
    """A plain labelled graph, as in a gSpan file."""

    id: str
    vertices: list[str] = field(default_factory=list)
    edges: list[tuple[int, int, str]] = field(default_factory=list)

    def gspan(self) -> str:
        lines = [f"t # {self.id}"]
        lines += (f"v {number} {label}" for number, label in enumerate(self.vertices))
        lines += (f"e {one} {other} {label}" for one, other, label in self.edges)
        return "\n".join(lines) + "\n"


def read_gspan(path: Path) -> Iterator[Graph]:
    """Reads a gSpan file whose vertices are numbered from 0."""
    graph = None
    with open_text(path) as lines:
        for words in map(str.split, lines):
            match words:
                case ["v", _, label] if graph:
                    graph.vertices.append(label)
                case ["e", one, other, *rest] if graph:
                    graph.edges.append((int(one), int(other), "".join(rest)))
                case ["t", "#", name, *_]:
                    if graph:
                        yield graph
                    graph = None if name == "-1" else Graph(name)
    if graph:
        yield graph


def read_lines(path: Path) -> list[tuple[str, str]]:
    """The text and id on each line of a SMILES or SMARTS file."""
    with open_text(path) as lines:
        return [(words[0], words[1]) for words in map(str.split, lines) if words]


def seconds(value: float) -> str:
    """A duration to three digits, in the unit that suits it."""
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if value >= size:
            return (
                f"{value / size:,.0f} {unit}"
                if value >= 100 * size
                else f"{value / size:.3g} {unit}"
            )
    return "0 s"


def machine() -> str:
    """The processor, and how many of its cores this process may use."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (
        line.partition(":")[2].strip()
        for line in lines
        if line.startswith("model name")
    )
    return f"{next(names, platform.machine())}, {len(os.sched_getaffinity(0))} core(s)"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
