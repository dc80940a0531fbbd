"""Measures `tanimoto` beside FPSim2 and `identity` alone, and checks conversions against RDKit.

`tanimoto` and `identity` run on one core, on moses, and leave out the building of indexes.
`conversions` sends chembl-chiral through SDF and back, in both directions and with RDKit on either
side, and counts the molecules that RDKit then takes for others.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import common
from FPSim2 import FPSim2Engine
from FPSim2.io import create_db_file
from rdkit import Chem, rdBase

IDENTITY_QUERIES = 20_000
# Enough runs of the queries to take long against the noise of starting.
REPEATS = 10


def write_lines(path: Path, records: Sequence[tuple[str, str]]) -> Path:
    path.write_text("".join(f"{text} {name}\n" for text, name in records))
    return path


def tanimoto(
    binary: Path, collection: Path, database: Path, folder: Path
) -> list[list[str]]:
    if not database.exists():
        common.progress("building FPSim2's database")
        molecules = ([text, int(name)] for text, name in common.read_lines(collection))
        options = {"radius": 2, "fpSize": 2048}
        create_db_file(molecules, str(database), "smiles", "Morgan", options)
    engine = FPSim2Engine(str(database))
    records = common.read_lines(common.data() / "queries/tanimoto.smi")
    repeated = [(text, str(n)) for n, (text, _) in enumerate(records * REPEATS)]
    queries = write_lines(folder / "queries.smi", repeated)
    searches: list[tuple[str, list[str], Callable[[str], Any]]] = [
        (
            "from 0.7",
            ["--min-score", "0.7"],
            lambda text: engine.similarity(text, 0.7, n_workers=1),
        ),
        (
            "from 0.35",
            ["--min-score", "0.35"],
            lambda text: engine.similarity(text, 0.35, n_workers=1),
        ),
        (
            "the ten best",
            ["--nearest", "10"],
            lambda text: engine.top_k(text, 10, 0.0, n_workers=1),
        ),
    ]
    rows = []
    for name, flags, search in searches:
        common.progress(name)
        start = time.perf_counter()
        expected = [search(text) for text, _ in records]
        peer_s = (time.perf_counter() - start) / len(records)
        row = [name, common.seconds(peer_s)]
        for batch in ("4096", "1"):
            words = ["--kind", "tanimoto", "--batch-size", batch, "--stats", *flags]
            run = common.run(
                binary, ["search", collection, queries, *words], folder / "out"
            )
            for result, hits in zip(run.results(), expected):
                theirs = sorted(hits["coeff"].tolist(), reverse=True)
                if len(theirs) != len(result["scores"]) or any(
                    abs(one - other) > 1e-6
                    for one, other in zip(theirs, result["scores"])
                ):
                    sys.exit(f"query {result['id']}, {name}: the scores differ")
            own_s = run.stats["search_s"] / run.stats["queries"]
            row += [common.seconds(own_s), f"{peer_s / own_s:.0f}"]
        rows.append(row)
    return rows


def identity(binary: Path, collection: Path, folder: Path) -> str:
    """Every query is a stored molecule in another spelling, so each must be verified."""
    stored = common.read_lines(collection)
    sample = stored[:: max(1, len(stored) // IDENTITY_QUERIES)]
    respelled = [
        (Chem.MolToRandomSmilesVect(Chem.MolFromSmiles(text), 1, 1)[0], name)
        for text, name in sample
    ]
    queries = write_lines(folder / "queries.smi", respelled)
    words = ["--kind", "identity", "--stats"]
    run = common.run(binary, ["search", collection, queries, *words], folder / "out")
    for result in run.results():
        if dict(zip(result["ids"], result["differences"])).get(result["id"]) != []:
            sys.exit(f"molecule {result['id']} does not find itself")
    return f"{len(sample) / run.stats['search_s']:,.0f} queries a second"


def convert(binary: Path, source: Path, to: str) -> Path:
    store, target = source.with_suffix(".store"), source.with_suffix(f".out.{to}")
    common.run(binary, ["load", store, source], source.with_suffix(".log"))
    common.run(binary, ["export", store, "--to", to], target)
    return target


def read_sdf(path: Path) -> dict[str, Any]:
    molecules = (molecule for molecule in Chem.SDMolSupplier(str(path)) if molecule)
    return {molecule.GetProp("_Name"): molecule for molecule in molecules}


def read_smiles(path: Path) -> dict[str, Any]:
    return {name: Chem.MolFromSmiles(text) for text, name in common.read_lines(path)}


def is_inverted(original: Any, copy: Any) -> bool:
    """Whether the copy has a mark that contradicts the original's, or that the original lacks."""
    return copy is None or not original.HasSubstructMatch(copy, useChirality=True)


def conversions(binary: Path, folder: Path) -> list[list[object]]:
    records = common.read_lines(common.data() / "collections/chembl-chiral.smi.gz")
    source = write_lines(folder / "source.smi", records)
    originals = read_smiles(source)
    expected = {name: Chem.MolToSmiles(it) for name, it in originals.items()}
    theirs = folder / "rdkit.sdf"
    with Chem.SDWriter(str(theirs)) as writer:
        for name, molecule in originals.items():
            drawn = Chem.Mol(molecule)
            drawn.SetProp("_Name", name)
            writer.write(drawn)
    ours = convert(binary, source, "sdf")
    routes = {
        "graphsieve, graphsieve": read_smiles(convert(binary, ours, "smiles")),
        "graphsieve, RDKit": read_sdf(ours),
        "RDKit, graphsieve": read_smiles(convert(binary, theirs, "smiles")),
        "RDKit, RDKit": read_sdf(theirs),
    }
    rows: list[list[object]] = []
    for route, copies in routes.items():
        changed = [
            name
            for name, text in expected.items()
            if not copies.get(name) or Chem.MolToSmiles(copies[name]) != text
        ]
        inverted = [it for it in changed if is_inverted(originals[it], copies.get(it))]
        common.progress(f"{route}: changed {changed}, inverted {inverted}")
        rows.append([route, len(changed), len(inverted)])
    return rows


def main() -> None:
    parser = common.arguments(__doc__)
    all_parts = ["tanimoto", "identity", "conversions"]
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(all_parts))
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="take every Nth of moses"
    )
    parser.add_argument(
        "--database", type=Path, help="where to keep FPSim2's database between runs"
    )
    args = parser.parse_args()
    parts = args.parts or all_parts
    if unknown := set(parts) - set(all_parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    rdBase.DisableLog("rdApp.*")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "conversions" in parts:
            header = ["SDF written by, and read by", "changed", "inverted or added"]
            common.print_table(header, conversions(args.binary, folder))
        if parts == ["conversions"]:
            return
        common.pin()
        moses = common.read_lines(common.data() / "collections/moses.smi.gz")
        collection = write_lines(folder / "moses.smi", moses[:: args.every])
        print(f"{len(moses[:: args.every]):,} molecules, {common.machine()}")
        if "tanimoto" in parts:
            database = args.database or folder / "moses.h5"
            header = ["a query", "FPSim2", "in a batch", "ratio", "alone", "ratio"]
            rows = tanimoto(args.binary, collection, database, folder)
            common.print_table(header, rows)
        if "identity" in parts:
            print("identity:", identity(args.binary, collection, folder))


if __name__ == "__main__":
    main()
