"""Checks that answers do not depend on how molecules are spelled.

RDKit rewrites the aids collection in random atom order, in Kekulé form, with hydrogen atoms and as
SDF. graphsieve must answer `bindingdb` and `alerts` on each as it does on the original, unless
RDKit itself reads a rewritten molecule as a different one. Those are counted and left out.
"""

import random
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import common
from rdkit import Chem, rdBase


def shuffled(molecule: Any, rng: random.Random) -> Any:
    order = list(range(molecule.GetNumAtoms()))
    rng.shuffle(order)
    return Chem.RenumberAtoms(molecule, order)


def flat(molecule: Any) -> Any:
    """Gives it coordinates, all zero, to spare RDKit from drawing it."""
    molecule.AddConformer(Chem.Conformer(molecule.GetNumAtoms()))
    return molecule


SPELLINGS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "random atom order": ("smi", lambda m: Chem.MolToSmiles(m, canonical=False)),
    "Kekulé form": (
        "smi",
        lambda m: Chem.MolToSmiles(m, canonical=False, kekuleSmiles=True),
    ),
    "hydrogen atoms": (
        "smi",
        lambda m: Chem.MolToSmiles(Chem.AddHs(m), canonical=False),
    ),
    "SDF, V2000": ("sdf", lambda m: Chem.MolToMolBlock(flat(m))),
    "SDF, V3000": ("sdf", lambda m: Chem.MolToV3KMolBlock(flat(m))),
}


def answers(binary: Path, collection: Path, output: Path) -> list[set[str]]:
    found = []
    for queries in ("bindingdb.smi", "alerts.smarts"):
        run = common.run(
            binary, ["search", collection, common.data() / "queries" / queries], output
        )
        found += [set(result["ids"]) for result in run.results()]
    return found


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="take every Nth molecule"
    )
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rdBase.DisableLog("rdApp.*")
    rng = random.Random(options.seed)
    lines = common.read_lines(common.data() / "collections/aids.smi.gz")[
        :: options.every
    ]
    molecules = {name: Chem.MolFromSmiles(text) for text, name in lines}
    rows, wrong = [], set()
    with tempfile.TemporaryDirectory() as folder:
        original, output = Path(folder, "original.smi"), Path(folder, "results.jsonl")
        original.write_text("".join(f"{text} {name}\n" for text, name in lines))
        expected = answers(options.binary, original, output)
        for spelling, (suffix, write) in SPELLINGS.items():
            texts = {
                name: write(shuffled(molecule, rng))
                for name, molecule in molecules.items()
            }
            record = "{text} {name}\n" if suffix == "smi" else "{name}{text}$$$$\n"
            rewritten = Path(folder, f"rewritten.{suffix}")
            rewritten.write_text(
                "".join(record.format(name=n, text=t) for n, t in texts.items())
            )
            found = answers(options.binary, rewritten, output)
            changed = set().union(
                *(a ^ b for a, b in zip(expected, found, strict=True))
            )
            read = Chem.MolFromSmiles if suffix == "smi" else Chem.MolFromMolBlock
            excused = {n for n in changed if not is_same(molecules[n], read(texts[n]))}
            wrong |= changed - excused
            rows.append([spelling, f"{len(texts):,}", len(changed), len(excused)])
            common.progress(f"{spelling}: {sorted(changed)}")
    common.print_table(
        ["spelling", "molecules", "answered differently", "in RDKit too"], rows
    )
    if wrong:
        sys.exit(f"the answers depend on the spelling of molecules {sorted(wrong)}")


def is_same(one: Any, other: Any) -> bool:
    def canonical(molecule: Any) -> str:
        return str(Chem.MolToSmiles(molecule, isomericSmiles=False))

    return other is not None and canonical(one) == canonical(other)


if __name__ == "__main__":
    main()
