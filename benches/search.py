"""Subgraph search beside RDKit's SubstructLibrary and Bingo NoSQL, on one core each.

Every side finds all matches of every query. graphsieve's time is its `search_s`, which includes
writing each id to a file. A peer's time covers its search calls alone: queries are parsed before.
The run fails unless graphsieve and RDKit find the same graphs for every query. Bingo has chemistry
of its own, so its agreement is reported but not required, and it sits out the plain graphs.
"""

import random
import statistics
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import common
from common import Graph
from indigo import Indigo, IndigoException
from indigo.bingo import Bingo, BingoException
from rdkit import Chem, rdBase
from rdkit.Chem import rdSubstructLibrary

FRESH_EDGES = (3, 6, 12, 20, 32)
GIVEN = {
    "yeast-mix": ("yeast.gspan.gz", "yeast-mix.gspan"),
    "aids-mix": ("aids.gspan.gz", "aids-mix.gspan"),
    "bindingdb": ("aids.smi.gz", "bindingdb.smi"),
    "alerts": ("aids.smi.gz", "alerts.smarts"),
}

Answer = tuple[int, int]
"""The number of matches, and a hash of their ids."""


def answer(ids: Iterable[int]) -> Answer:
    ordered = tuple(sorted(ids))
    return len(ordered), hash(ordered)


@dataclass
class Workload:
    name: str
    collection: Path
    queries: Path


@dataclass
class Measurement:
    build_s: float
    search_s: float
    answers: list[Answer | None]
    """None where the query was refused."""


class Peer(Protocol):
    build_s: float

    def search(self, queries: Path) -> Measurement: ...


def is_plain(path: Path) -> bool:
    return ".gspan" in path.suffixes


class RDKit:
    """Molecules stay parsed in memory, and pattern fingerprints screen them: its fastest set-up."""

    def __init__(self, collection: Path) -> None:
        records = list(self.read(collection))
        self.ids = [int(name) for name, _ in records]
        start = time.perf_counter()
        self.library = rdSubstructLibrary.SubstructLibrary(
            rdSubstructLibrary.MolHolder(), rdSubstructLibrary.PatternHolder()
        )
        for _, molecule in records:
            self.library.AddMol(molecule)
        self.build_s = time.perf_counter() - start

    def search(self, queries: Path) -> Measurement:
        measured = Measurement(self.build_s, 0.0, [])
        for _, query in self.read(queries):
            start = time.perf_counter()
            hits = self.library.GetMatches(
                query, useChirality=False, numThreads=1, maxResults=-1
            )
            measured.search_s += time.perf_counter() - start
            measured.answers.append(answer(self.ids[hit] for hit in hits))
        return measured

    @classmethod
    def read(cls, path: Path) -> Iterator[tuple[str, Any]]:
        if is_plain(path):
            return (
                (graph.id, cls.as_labelled(graph)) for graph in common.read_gspan(path)
            )
        parse = Chem.MolFromSmarts if path.suffix == ".smarts" else Chem.MolFromSmiles
        return ((name, parse(text)) for text, name in common.read_lines(path))

    @staticmethod
    def as_labelled(graph: Graph) -> Any:
        """Skips sanitization, which would relabel aromatic bonds."""
        molecule = Chem.RWMol()
        for symbol in graph.vertices:
            molecule.AddAtom(Chem.Atom(symbol))
        for one, other, order in graph.edges:
            molecule.AddBond(one, other, Chem.BondType.values[int(order)])
        molecule.UpdatePropertyCache(strict=False)
        Chem.FastFindRings(molecule)
        return molecule.GetMol()


class BingoNoSql:
    def __init__(self, collection: Path) -> None:
        self.indigo = Indigo()
        self.indigo.setOption("ignore-stereochemistry-errors", True)
        self.indigo.setOption("ignore-bad-valence", True)
        self.folder = tempfile.TemporaryDirectory()
        self.database = Bingo.createDatabaseFile(
            self.indigo, self.folder.name, "molecule", ""
        )
        self.build_s = 0.0
        refused = 0
        for text, name in common.read_lines(collection):
            try:
                molecule = self.indigo.loadMolecule(text)
                start = time.perf_counter()
                self.database.insert(molecule, int(name))
                self.build_s += time.perf_counter() - start
            except (IndigoException, BingoException):
                refused += 1
        start = time.perf_counter()
        self.database.optimize()
        self.build_s += time.perf_counter() - start
        common.progress(f"Bingo refused {refused} molecules")

    def search(self, queries: Path) -> Measurement:
        measured = Measurement(self.build_s, 0.0, [])
        for text, _ in common.read_lines(queries):
            try:
                query = self.parse(text, smarts=queries.suffix == ".smarts")
                start = time.perf_counter()
                cursor = self.database.searchSub(query)
                hits = []
                while cursor.next():
                    hits.append(cursor.getCurrentId())
                cursor.close()
                measured.search_s += time.perf_counter() - start
                measured.answers.append(answer(hits))
            except (IndigoException, BingoException):
                measured.answers.append(None)
        return measured

    def parse(self, text: str, smarts: bool) -> Any:
        if smarts:
            return self.indigo.loadSmarts(text)
        # The same question as the others are asked: no stereo, and no hydrogen atoms.
        plain = Chem.MolToSmiles(
            Chem.MolFromSmiles(text), isomericSmiles=False, kekuleSmiles=True
        )
        query = self.indigo.loadQueryMolecule(plain)
        query.aromatize()
        return query


PEERS: dict[str, type[RDKit] | type[BingoNoSql]] = {"rdkit": RDKit, "bingo": BingoNoSql}


def random_fragment(
    graph: Graph, size: int, name: str, rng: random.Random
) -> Graph | None:
    """Grows a connected set of `size` edges from a random one, if the graph has room."""
    if len(graph.edges) < size:
        return None
    chosen = [rng.choice(graph.edges)]
    numbers = {end: number for number, end in enumerate(chosen[0][:2])}
    while len(chosen) < size:
        rim = [
            e
            for e in graph.edges
            if (e[0] in numbers or e[1] in numbers) and e not in chosen
        ]
        if not rim:
            return None
        chosen.append(rng.choice(rim))
        for end in chosen[-1][:2]:
            numbers.setdefault(end, len(numbers))
    edges = [(numbers[one], numbers[other], label) for one, other, label in chosen]
    return Graph(name, [graph.vertices[vertex] for vertex in numbers], edges)


def fresh_workloads(count: int, seed: int, folder: Path) -> Iterator[Workload]:
    collection = common.data() / "collections/aids.gspan.gz"
    graphs = list(common.read_gspan(collection))
    rng = random.Random(seed)
    for size in FRESH_EDGES:
        fragments: list[Graph] = []
        while len(fragments) < count:
            if fragment := random_fragment(
                rng.choice(graphs), size, str(len(fragments)), rng
            ):
                fragments.append(fragment)
        queries = folder / f"fresh-{size}.gspan"
        queries.write_text("".join(fragment.gspan() for fragment in fragments))
        yield Workload(f"fresh, {size} edges", collection, queries)


def given_workload(name: str, every: int, folder: Path) -> Workload:
    collection, file = GIVEN[name]
    source = common.data() / "queries" / file
    if is_plain(source):
        records = [graph.gspan() for graph in common.read_gspan(source)]
    else:
        records = source.read_text().splitlines(keepends=True)
    (folder / file).write_text("".join(records[::every]))
    return Workload(name, common.data() / "collections" / collection, folder / file)


def graphsieve(
    binary: Path, workload: Workload, repeat: int, folder: Path
) -> Measurement:
    words: list[str | Path] = ["search", workload.collection, workload.queries]
    words += ["--threads", "1", "--stats"]
    if workload.queries.suffix == ".smarts":
        # The peers and the reference answers do not merge them either.
        words.append("--no-merge-hydrogens")
    runs = [common.run(binary, words, folder / "results.jsonl") for _ in range(repeat)]
    return Measurement(
        statistics.median(run.stats["index_s"] for run in runs),
        statistics.median(run.stats["search_s"] for run in runs),
        [answer(map(int, result["ids"])) for result in runs[-1].results()],
    )


def main() -> None:
    parser = common.arguments(__doc__)
    default = ["yeast-mix", "bindingdb", "alerts", "fresh"]
    parser.add_argument(
        "--workloads", nargs="+", choices=[*GIVEN, "fresh"], default=default
    )
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS))
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="take every Nth query"
    )
    parser.add_argument(
        "--fresh", type=int, default=200, help="fresh fragments of each size"
    )
    parser.add_argument("--seed", type=int, default=1, help="for the fresh fragments")
    parser.add_argument(
        "--repeat", type=int, default=3, help="graphsieve runs to take a median of"
    )
    options = parser.parse_args()
    rdBase.DisableLog("rdApp.warning")
    common.pin()

    rows: list[list[object]] = []
    wrong = 0
    built: dict[tuple[str, Path], Peer] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        workloads: list[Workload] = []
        for chosen in options.workloads:
            if chosen == "fresh":
                count = max(1, options.fresh // options.every)
                workloads += fresh_workloads(count, options.seed, folder)
            else:
                workloads.append(given_workload(chosen, options.every, folder))
        for workload in workloads:
            built = {
                key: peer
                for key, peer in built.items()
                if key[1] == workload.collection
            }
            ours = graphsieve(options.binary, workload, options.repeat, folder)
            rows.append(row(workload, "graphsieve", ours, ours))
            for peer in options.peers:
                if peer == "bingo" and is_plain(workload.collection):
                    continue
                key = (peer, workload.collection)
                if key not in built:
                    built[key] = PEERS[peer](workload.collection)
                theirs = built[key].search(workload.queries)
                rows.append(row(workload, peer, theirs, ours))
                wrong += peer == "rdkit" and theirs.answers != ours.answers

    print(
        f"{common.machine()}; RDKit {rdBase.rdkitVersion}; Indigo {Indigo().version()}\n"
    )
    header = [
        "workload",
        "program",
        "matches",
        "same answer",
        "build",
        "search",
        "÷ graphsieve",
    ]
    common.print_table(header, rows)
    if wrong:
        sys.exit(f"graphsieve and RDKit disagree on {wrong} workload(s)")


def row(
    workload: Workload, program: str, its: Measurement, ours: Measurement
) -> list[object]:
    same = sum(
        one == other for one, other in zip(its.answers, ours.answers, strict=True)
    )
    refused = its.answers.count(None)
    agreement = f"{same:,} of {len(its.answers):,}" + (
        f" ({refused} refused)" if refused else ""
    )
    cells: list[object] = [
        workload.name,
        program,
        f"{sum(found[0] for found in its.answers if found):,}",
        "" if its is ours else agreement,
        common.seconds(its.build_s),
        common.seconds(its.search_s),
        "" if its is ours else f"{its.search_s / ours.search_s:,.0f}",
    ]
    common.progress("  ".join(map(str, cells)))
    return cells


if __name__ == "__main__":
    main()
