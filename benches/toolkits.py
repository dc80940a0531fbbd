"""The Rust chemistry crates beside RDKit, through their Python builds: agreement and speed.

Needs `pip install chematic==1.2.1 cosmolkit==0.5.0`. A molecule agrees if every atom has RDKit's
element, charge, hydrogen count and aromaticity. Each is read as stored and in Kekulé form.
graphsieve's time is its `load_s`, which also covers reading the file. Use an idle machine.
"""

import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import chematic  # type: ignore[import-not-found, unused-ignore]
import common
import cosmolkit  # type: ignore[import-not-found, unused-ignore]
from rdkit import Chem, rdBase

Atoms = list[tuple[int, int, int, bool]]


@dataclass
class Toolkit:
    name: str
    read: Callable[[str], Any]
    atoms: Callable[[Any], Atoms]


RDKIT = Toolkit(
    "RDKit",
    Chem.MolFromSmiles,
    lambda molecule: [
        (
            atom.GetAtomicNum(),
            atom.GetFormalCharge(),
            atom.GetTotalNumHs(),
            atom.GetIsAromatic(),
        )
        for atom in molecule.GetAtoms()
    ],
)
CHEMATIC = Toolkit(
    "chematic",
    lambda text: chematic.from_smiles(text).apply_aromaticity(mode="rdkit"),
    lambda molecule: [(row[1], row[2], row[4], row[3]) for row in molecule.atom_table],
)
COSMOLKIT = Toolkit(
    "cosmolkit",
    cosmolkit.Molecule.from_smiles,
    lambda molecule: [
        (
            atom.atomic_number(),
            atom.formal_charge(),
            atom.total_hydrogens(),
            atom.is_aromatic(),
        )
        for atom in molecule.atoms()
    ],
)


def read_all(toolkit: Toolkit, texts: list[str]) -> tuple[list[Atoms | None], float]:
    """Each molecule's atoms, or None if it is refused, and the mean time that reading took."""
    molecules: list[Atoms | None] = []
    spent = 0.0
    for text in texts:
        start = time.process_time()
        try:
            molecule = toolkit.read(text)
        except ValueError:
            molecule = None
        spent += time.process_time() - start
        molecules.append(None if molecule is None else toolkit.atoms(molecule))
    return molecules, spent / len(texts)


def graphsieve_s(binary: Path, texts: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        collection = Path(folder, "molecules.smi")
        collection.write_text("\n".join(texts))
        words: list[str | Path] = ["search", collection, "--smiles", "[Xe]"]
        words += ["--strict", "--index", "none", "--threads", "1", "--stats"]
        run = common.run(binary, words, Path(folder, "results"))
        return float(run.stats["load_s"]) / len(texts)


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument(
        "--every", type=int, default=5, metavar="N", help="take every Nth molecule"
    )
    options = parser.parse_args()
    rdBase.DisableLog("rdApp.warning")
    common.pin()
    lines = common.read_lines(common.data() / "collections/aids.smi.gz")
    stored = [text for text, _ in lines[:: options.every]]
    kekule = [
        Chem.MolToSmiles(Chem.MolFromSmiles(text), kekuleSmiles=True) for text in stored
    ]
    rows = []
    for form, texts in (("as stored", stored), ("Kekulé", kekule)):
        expected, rdkit_s = read_all(RDKIT, texts)
        rows.append([form, RDKIT.name, f"{len(texts):,}", "", common.seconds(rdkit_s)])
        for toolkit in (CHEMATIC, COSMOLKIT):
            found, mean_s = read_all(toolkit, texts)
            differing = sum(
                one != other for one, other in zip(found, expected, strict=True)
            )
            rows.append(
                [
                    form,
                    toolkit.name,
                    f"{len(texts):,}",
                    f"{differing:,}",
                    common.seconds(mean_s),
                ]
            )
        own_s = common.seconds(graphsieve_s(options.binary, texts))
        rows.append([form, "graphsieve", f"{len(texts):,}", "", own_s])
    print(f"{common.machine()}\n")
    common.print_table(
        ["form", "toolkit", "molecules", "unlike RDKit", "time each"], rows
    )


if __name__ == "__main__":
    main()
