//! Reading and writing stereo. Which spellings are one molecule is as RDKit 2026.9.3 has it.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::chem::write::canonical_smiles;
use crate::chem::{BondMark, Depiction, Semantics, read_smiles, write_molfile, write_smiles};
use crate::graph::{Graph, Limits};

/// Each line is one molecule in several spellings, and no two lines are the same molecule.
const SPELLINGS: &str = r"
    N[C@@H](C)C(=O)O C[C@H](N)C(O)=O [C@H](N)(C)C(=O)O [H][C@](N)(C)C(=O)O N[C@TH2H](C)C(=O)O
    N[C@H](C)C(=O)O OC(=O)[C@@H](C)N N[C@@H]1C.C1(=O)O
    NC(C)C(=O)O
    CC(C)O C[C@H](C)O C[C@@H](C)O
    F/C=C/F F\C=C\F C(\F)=C/F [H]/C(F)=C\F F/C=C/1.F1 F/C=C1.F\1
    F/C=C\F C(/F)=C/F
    FC=CF F/C=CF
    CC(C)=CF C/C(C)=C/F
    C1=CCCCC1 C1=C\CCCC/1
    C1=C/CCCCCCCC/1 C1CCCC/C=C/CCC1
    C1=C\CCCCCCCC/1
    C/C=C/C=C\C C/C=C\C=C\C
    C/C=C/C=CC=C(/[H])C
    C/C=C/C=C/C=C/C
    [H]/N=C(/C)CC
    [H]/N=C(\C)CC
    C/N=c1/sccn1C C/N=C1/SC=CN1C
    C[C@H]1CC[C@H](O)CC1 C[C@@H]1CC[C@@H](O)CC1
    C[C@H]1CC[C@@H](O)CC1 O[C@H]1CC[C@@H](C)CC1
    CC1CCC(O)CC1 C[C@H]1CCC(O)CC1
    C[C@H](O)[C@H](C)O
    C[C@@H](O)[C@@H](C)O
    C[C@H](O)[C@@H](C)O C[C@@H](O)[C@H](C)O
    C[C@H](O)[C@H](F)[C@@H](C)O
    C[C@H](O)[C@@H](F)[C@@H](C)O
    C[C@H](O)C(F)[C@H](C)O C[C@H](O)[C@H](F)[C@H](C)O C[C@H](O)[C@@H](F)[C@H](C)O
    O[C@H]1[C@H](O)[C@@H](O)[C@H](O)[C@@H](O)[C@@H]1O
    C[S@](=O)CC [S@](C)(=O)CC O=[S@@](C)CC
    C[S@@](=O)CC
    C[N@]1CC1(C)C C[N@](C1)C1(C)C
    CN(CC)CCC C[N@](CC)CCC
    C1CCN2CCCC2C1 C1CC[N@]2CCCC2C1
    CC1C[N@]2CCC1C2
    CC1C[N@@]2CCC1C2
    C[P@H]CC C[P@@]([H])CC
    [2H][C@H](C)O
    C[C@]12CC[C@H]3[C@@H](CCC4=CC(=O)CC[C@]34C)[C@@H]1CC[C@@H]2O
    C[C@@H]1C/C=C/C=C/C(=O)O[C@@H](C)C/C=C\[C@H](O)CC1
    c1ccccc1-c1ccccn1 C1=CC=CC=C1C1=NC=CC=C1
    C12C3C4C1C5C2C3C45
    CC(C)(C)c1cc(C(F)(F)F)cc(C(C)(C)C)c1.[Cl-].[Cl-].[Ca+2]
    C1CC1.C1CC1.C1CCCCC1
    [NH3]->[Pt](Cl)(Cl)<-[NH3] Cl[Pt]([NH3])([NH3])Cl
    c1ccc2cccc2cc1.[2H][13CH2][CH2].*c1cc[se]c1";

fn smiles(text: &str) -> Graph {
    read_smiles(text, &Limits::default()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn molfile(text: &str) -> Graph {
    Semantics::Current.read_molfile(text, &Limits::default()).unwrap()
}

fn canonical(text: &str) -> String {
    canonical_smiles(&smiles(text))
}

fn molecules() -> impl Iterator<Item = Vec<&'static str>> {
    SPELLINGS.trim().lines().map(|line| line.split_whitespace().collect())
}

/// The same V2000 molfile with its atoms and bonds in another order.
fn shuffled(text: &str, random: &mut fastrand::Rng) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let number = |text: &str| text.trim().parse::<usize>().unwrap();
    let (atoms, bonds) = (number(&lines[3][..3]), number(&lines[3][3..6]));
    let mut order: Vec<usize> = (0..atoms).collect();
    random.shuffle(&mut order);
    let moved = |text: &str| order.iter().position(|&old| old + 1 == number(text)).unwrap() + 1;
    let old = lines.clone();
    order.iter().enumerate().for_each(|(new, &atom)| lines[4 + new].clone_from(&old[4 + atom]));
    for line in &mut lines[4 + atoms..old.len() - 1] {
        *line = match line.starts_with('M') {
            true => format!("{}{:4}{}", &line[..9], moved(&line[9..13]), &line[13..]),
            false => format!("{:3}{:3}{}", moved(&line[..3]), moved(&line[3..6]), &line[6..]),
        };
    }
    random.shuffle(&mut lines[4 + atoms..][..bonds]);
    lines.join("\n")
}

#[test]
fn spellings_share_a_canonical_smiles_that_no_other_molecule_has() {
    let mut seen = BTreeSet::new();
    for spellings in molecules() {
        let first = canonical(spellings[0]);
        spellings.iter().for_each(|text| assert_eq!(canonical(text), first, "{text}"));
        assert_eq!(canonical(&first), first, "{}", spellings[0]);
        assert!(seen.insert(first), "{}", spellings[0]);
    }
    assert_eq!(canonical("OC(=O)c1ccccc1OC(C)=O"), "CC(=O)Oc1ccccc1C(=O)O");
}

#[test]
fn stereo_survives_both_writers_in_any_atom_order() {
    let mut random = fastrand::Rng::with_seed(1);
    for text in molecules().flatten() {
        let (written, expected) = (write_molfile(&smiles(text)), canonical(text));
        assert!(written.keeps_stereo, "{text}");
        for _ in 0..6 {
            let graph = match written.text.contains("V3000") {
                true => molfile(&written.text),
                false => molfile(&shuffled(&written.text, &mut random)),
            };
            assert_eq!(canonical_smiles(&graph), expected, "{text}");
            let line = write_smiles(&graph);
            assert!(line.keeps_stereo, "{text}");
            assert_eq!(canonical(&line.text), expected, "{text} as {}", line.text);
        }
    }
}

#[test]
fn stereo_groups_are_kept_and_may_be_drawn_either_way() {
    let text = "C[C@H](O)[C@@H](N)C[C@H](F)[C@H](C)Cl |&3:1,3,o2:6,a:8|";
    let mirrored = "C[C@@H](O)[C@H](N)C[C@@H](F)[C@H](C)Cl |&1:1,3,o1:6|";
    let diastereomer = "C[C@@H](O)[C@@H](N)C[C@H](F)[C@H](C)Cl |&1:1,3,o1:6|";
    assert_eq!(canonical(text), canonical(mirrored));
    assert_ne!(canonical(text), canonical(diastereomer));
    assert_ne!(canonical(text), canonical(&text.replace("o2", "&2")));
    let written = write_molfile(&smiles(text)).text;
    for group in ["STEABS ATOMS=(1 9)", "STEREL2 ATOMS=(1 7)", "STERAC3 ATOMS=(2 2 4)"] {
        assert!(written.contains(group), "{written}");
    }
    assert!(write_smiles(&molfile(&written)).text.ends_with(" |a:8,o2:6,&3:1,3|"));
    assert_eq!(canonical_smiles(&molfile(&written)), canonical(text));
}

/// Each atom is a symbol and its place; each bond its atoms, its order and its stereo field.
fn drawn(atoms: &[(&str, [f32; 3])], bonds: &[[u8; 4]]) -> String {
    let mut text =
        format!("\n\n\n{:3}{:3}  0  0  0  0  0  0  0  0999 V2000\n", atoms.len(), bonds.len());
    for (symbol, [x, y, z]) in atoms {
        writeln!(text, "{x:10.4}{y:10.4}{z:10.4} {symbol:3} 0  0").unwrap();
    }
    for [from, to, order, stereo] in bonds {
        writeln!(text, "{from:3}{to:3}{order:3}{stereo:3}").unwrap();
    }
    canonical_smiles(&molfile(&(text + "M  END\n")))
}

#[test]
fn wedges_and_coordinates_give_stereo() {
    let star = |z| {
        [("C", [0.0; 3]), ("F", [0.0, 1.0, z]), ("Cl", [-0.87, -0.5, z]), ("Br", [0.87, -0.5, z])]
    };
    let with_first = |bond| [bond, [1, 3, 1, 0], [1, 4, 1, 0]];
    let alkene = |y| {
        [("F", [-0.5, 0.9, 0.0]), ("C", [0.0; 3]), ("C", [1.0, 0.0, 0.0]), ("F", [1.5, y, 0.0])]
    };
    let with_double = |stereo| [[1, 2, 1, 0], [2, 3, 2, stereo], [3, 4, 1, 0]];
    for (found, expected) in [
        (drawn(&star(0.0), &with_first([1, 2, 1, 1])), "[H][C@@](F)(Cl)Br"),
        (drawn(&star(0.0), &with_first([1, 2, 1, 6])), "[H][C@](F)(Cl)Br"),
        (drawn(&star(0.0), &with_first([2, 1, 1, 1])), "C(F)(Cl)Br"),
        (drawn(&star(0.0), &with_first([1, 2, 1, 4])), "C(F)(Cl)Br"),
        (drawn(&star(0.0), &with_first([1, 2, 1, 0])), "C(F)(Cl)Br"),
        (drawn(&star(-0.4), &with_first([1, 2, 1, 0])), "[H][C@](F)(Cl)Br"),
        (drawn(&alkene(0.9), &with_double(0)), r"F/C=C\F"),
        (drawn(&alkene(-0.9), &with_double(0)), "F/C=C/F"),
        (drawn(&alkene(-0.9), &with_double(3)), "FC=CF"),
        (drawn(&alkene(0.0), &with_double(0)), "FC=CF"),
    ] {
        assert_eq!(found, canonical(expected), "{expected}");
    }
}

#[test]
fn a_depiction_has_wedges_from_its_centres_and_the_right_geometry() {
    let marked = |text| {
        let bonds = Depiction::of(&smiles(text)).bonds.into_iter();
        let marked = bonds.filter(|bond| bond.label.1 != BondMark::Plain);
        marked.map(|bond| (bond.from, bond.label.1)).collect::<Vec<_>>()
    };
    let both =
        BTreeSet::from(["C[C@H](N)O", "C[C@@H](N)O"].map(|text| format!("{:?}", marked(text))));
    assert_eq!(both, ["[(1, Hash)]", "[(1, Wedge)]"].map(String::from).into());
    assert_eq!(marked("C[C@H](C)O"), []);
    let span = |text| {
        let points = Depiction::of(&smiles(text)).points;
        ((points[0][0] - points[3][0]).hypot(points[0][1] - points[3][1]) * 100.0).round()
    };
    assert_eq!([span(r"C/C=C\C"), span("C/C=C/C")], [200.0, 265.0]);
}

#[test]
fn a_mark_that_cannot_be_written_is_reported() {
    assert!(!write_molfile(&smiles("F[Pt@SP1](Cl)(Br)I")).keeps_stereo);
}

#[test]
fn a_huge_symmetric_molecule_still_gets_a_smiles() {
    let text = "C(C)(c1ccccc1)".repeat(3_000);
    assert_eq!(smiles(&canonical(&text)).edges().len(), smiles(&text).edges().len());
}
