//! Reading and writing. What queries match is tested end to end, through the command line.

use super::*;
use crate::graph::{Atom, Edge, Label};

const MOLECULES: [&str; 16] = [
    "CC(=O)Oc1ccccc1C(=O)O",
    "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "CN1CCC23C4Oc5c(O)ccc(CC1C2C=CC4O)c35",
    "CC(C)c1c(C(=O)Nc2ccccc2)c(-c2ccccc2)c(-c2ccc(F)cc2)n1CCC(O)CC(O)CC(=O)O",
    "c1cc2cc3ccc(cc4ccc(cc5ccc(cc1n2)[nH]5)n4)[nH]3",
    "C12C3C4C1C5C2C3C45",
    "O=C1NC(=O)C2(CCCC2)N1CC#CC(F)(F)F",
    "CCCCOS(=O)(=O)[O-].[Na+]",
    "[O-][N+](=O)c1cc[nH]c1",
    "[2H][13CH2][CH2]",
    "[CH].[C].[Na].[NaH].[Fe+3].[H+].[H][H]",
    "[NH3]->[Pt](Cl)(Cl)<-[NH3]",
    "c1ccc2cccc2cc1",
    "*c1cc[se]c1",
    "C[PH](C)(C)C",
    "",
];

fn smiles(text: &str) -> Graph {
    read_smiles(text, &Limits::default()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn molfile(text: &str) -> Graph {
    Semantics::Current
        .read_molfile(text, &Limits::default())
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn write_smiles(graph: &Graph) -> String {
    super::write_smiles(graph).text
}

fn write_molfile(graph: &Graph) -> String {
    super::write_molfile(graph).text
}

fn coordinates(graph: &Graph) -> Vec<[f32; 2]> {
    Depiction::of(graph).points
}

fn atoms(graph: &Graph) -> &[Atom] {
    &graph.chemistry().unwrap().atoms
}

/// All that matching can see, whatever the order of the edges.
fn contents(graph: &Graph) -> (Vec<(Label, Atom)>, Vec<Edge<Label>>) {
    let mut edges: Vec<_> =
        graph.edges().iter().map(|edge| edge.clone().oriented(Default::default())).collect();
    edges.sort();
    (graph.vertices().iter().cloned().zip(atoms(graph).iter().copied()).collect(), edges)
}

fn aromatic_bonds(text: &str) -> usize {
    smiles(text).edges().iter().filter(|edge| edge.label == "ar").count()
}

fn plain(vertices: &str, edges: &[(u32, u32, &str)]) -> Graph {
    let edges = edges.iter().map(|&(from, to, label)| Edge::new(from, to, label.into()));
    Graph::new(vertices.split(' ').map(Label::from).collect(), edges.collect()).unwrap()
}

#[test]
fn spellings_give_one_graph() {
    for (one, other) in [
        ("c1ccccc1", "C1=CC=CC=C1"),
        ("c1ccccc1", "C=1C=CC=CC=1"),
        ("c1ccccc1", "c%10:c:c:c:c:c%10"),
        ("c1ccccc1", "c%(512)=cc=cc=c%(512)"),
        ("c1ccccc1c1ccccc1", "c1ccccc1-c1ccccc1"),
        ("c1ccc[nH]1", "C1=CC=CN1"),
        ("O=c1cccc[nH]1", "O=C1C=CC=CN1[H]"),
        ("CO", "[H]C([H])([H])[OH:7]"),
        ("CO", " C1.O1 |(0,0,;1,0,)| "),
        ("FC=CC(N)O", r"F/C=C\[C@@H](N)O"),
        ("C[N+]([O-])=O", "CN(=O)=O"),
        ("[O-][n+]1ccccc1", "O=n1ccccc1"),
        ("CN=[N+]=[N-]", "CN=N#N"),
        ("O[Cl+3]([O-])([O-])[O-]", "OCl(=O)(=O)=O"),
        ("CC=[P+]([O-])C", "CC=P(=O)C"),
        ("[NH3]->[Pt]", "[NH3][Pt]"),
        ("[Ca+2]", "[Ca++]"),
    ] {
        assert_eq!(contents(&smiles(one)), contents(&smiles(other)), "{one} and {other}");
    }
}

/// The counts are RDKit's.
#[test]
fn aromaticity_follows_the_default_model() {
    for (text, bonds) in [
        ("C1=COC=C1", 5),
        ("C1=CC=C[CH-]1", 5),
        ("C1=CC=CC=C[CH+]1", 7),
        ("C1=C[CH+]1", 3),
        ("C1=CC=CC1", 0),
        ("c1ccc1", 0),
        ("O=C1C=CC(=O)C=C1", 0),
        ("O=C1C=COC=C1", 6),
        ("C=C1C=CC=CN1", 0),
        ("O=S1C=CC=C1", 0),
        ("C1=CC=C2C=CC=C2C=C1", 10),
        ("C1=CC=C2C(=C1)C1=CC=CC=C21", 12),
        ("C1=CC2=CC=C3C=CC=C4C=CC(=C1)C2=C34", 19),
        ("C1=CC=CC#C1", 5),
        ("C1=CC=CC=CC=CO1", 0),
        ("C1=CC=CC=CC=CN1", 9),
        ("C1=CC=*C=C1", 6),
    ] {
        assert_eq!(aromatic_bonds(text), bonds, "{text}");
    }
}

#[test]
fn a_phosphorus_with_a_bare_methylene_stays_neutral() {
    assert!(atoms(&smiles("C=P(=O)C")).iter().all(|atom| atom.charge == 0));
}

#[test]
fn only_ordinary_hydrogens_fold() {
    let graph = smiles("[H]OC([2H])[H].[H+].[H][H]");
    assert_eq!(graph.vertices(), ["O", "C", "H", "H", "H", "H"]);
    let carbon = atoms(&graph)[1];
    assert_eq!((carbon.hydrogens, carbon.hydrogen_neighbours, carbon.neighbours), (2, 1, 2));
}

#[test]
fn faults_are_named_and_placed() {
    let limits = Limits::default();
    let smiles = |text| read_smiles(text, &limits).unwrap_err().to_string();
    let smarts = |text| smarts_pattern(text, &limits).unwrap_err().to_string();
    for (message, expected) in [
        (smiles("C1CC"), "character 2 of the SMILES: this ring is never closed"),
        (smiles("CC(C"), "character 3 of the SMILES: this branch is never closed"),
        (smiles("CC)C"), "character 3 of the SMILES: this `)` closes no branch"),
        (smiles("CC="), "character 4 of the SMILES: expected an atom, but the text ends"),
        (smiles("Cé"), "character 2 of the SMILES: expected an atom, found 'é'"),
        (smiles("C[Xx]"), "expected an element"),
        (smiles("[C,N]"), "this is SMARTS"),
        (smiles("[99999999999999999999999C]"), "the number is too large"),
        (smiles("CC>>CO"), "a reaction is not supported"),
        (smiles("[H]C(C)(C)(C)C"), "atom 2 (C) has a valence of 5"),
        (smiles("Cc"), "atom 2 (C) is written as aromatic but lies in no ring"),
        (smiles("c1ccnc1"), "as in [nH]"),
        (smiles("C12CC12"), "two bonds to one atom"),
        (smiles("C11"), "a bond to itself"),
        (smarts("[C^6]"), "character 3 of the SMARTS: a hybridization is a number from 0 to 5"),
        (smiles("(C).(C)"), "outside a SMARTS, component-level grouping is not supported"),
        (smarts("[$((C).(C))]"), "inside `$(...)`, component-level grouping is not supported"),
        (smarts("(C)C"), "expected `.` after a component group"),
        (smarts("(C.C"), "character 1 of the SMARTS: this branch is never closed"),
        (smiles("CCC |LN:1:1.3|"), "outside a subgraph query, a link node is not supported"),
        (smarts("CCC |LN:0:1.3|"), "a link node needs a part of its own"),
        (smarts("CCC |LN:1:0.3|"), "a link node that may occur less than once"),
        (smarts("CCCCC |LN:1:1.20,2:1.20,3:1.20|"), "variants is not supported"),
        (smarts("C*C.N |m:1:3|"), "needs a `*` with one bond"),
        (smarts("[k31]"), "`k` with a size above 30 is not supported"),
        (smarts("[C,]"), "character 4 of the SMARTS: expected an element or a property"),
        (smarts("[$(CC]"), "expected an atom, found ']'"),
        (smarts("C-,C"), "expected a bond"),
        (smarts("C1C1"), "two bonds to one atom"),
    ] {
        assert!(message.contains(expected), "{message:?} lacks {expected:?}");
    }
}

#[test]
fn limits_are_refused_by_setting() {
    let limits = Limits::default();
    let nested = |depth| format!("{}C{}", "[$(".repeat(depth), ")]".repeat(depth));
    assert!(smarts_pattern(&nested(32), &limits).is_ok());
    for (result, setting) in [
        (smarts_pattern(&nested(100_000), &limits).map(drop), "nesting_depth"),
        (smarts_pattern(&"C".repeat(1025), &limits).map(drop), "query_vertices"),
        (
            smarts_pattern(&format!("[{}C]", "C,".repeat(70_000)), &limits).map(drop),
            "query_vertices",
        ),
        (
            MatchOptions::default().smiles_query(&"C".repeat(1025), &limits).map(drop),
            "query_vertices",
        ),
        (read_smiles(&"C".repeat(100_001), &limits).map(drop), "graph_vertices"),
    ] {
        assert!(result.unwrap_err().to_string().contains(setting), "{setting}");
    }
}

#[test]
fn the_largest_molecules_need_no_deep_stack() {
    let branched = format!("{}C{}", "C(".repeat(49_000), ")C".repeat(49_000));
    let ring = format!("c1{}c1", "c".repeat(90_000));
    let ladder = format!("c1ccc2c(c1){}cccc2", "cc1c(c2)cc2c(c1)".repeat(2_000));
    for text in [&branched, &ring, &ladder] {
        let graph = smiles(text);
        let again = molfile(&write_molfile(&graph));
        assert!(contents(&again) == contents(&graph));
        assert_eq!(smiles(&write_smiles(&again)).edges().len(), graph.edges().len());
    }
    assert_eq!(aromatic_bonds(&ladder), smiles(&ladder).edges().len());
}

#[test]
fn exponentially_many_rings_are_refused() {
    let necklace = |beads| format!("C2{}2", "C1CCC(CC1)".repeat(beads));
    assert_eq!(atoms(&smiles(&necklace(5)))[0].rings, 32);
    assert_eq!(read_smiles(&necklace(40), &Limits::default()), Err(ChemError::Rings));
}

#[test]
fn written_molecules_read_back() {
    for text in MOLECULES {
        let graph = smiles(text);
        assert_eq!(write_smiles(&graph), text);
        let again = molfile(&write_molfile(&graph));
        assert_eq!(contents(&again), contents(&graph), "{text}");

        let sorted = |graph: &Graph| {
            let mut atoms: Vec<_> = contents(graph).0.iter().map(|it| format!("{it:?}")).collect();
            atoms.sort();
            (atoms, graph.edges().len())
        };
        assert_eq!(sorted(&smiles(&write_smiles(&again))), sorted(&graph), "{text}");
    }
}

#[test]
fn plain_graphs_get_charges_and_hydrogens() {
    let ring = [(1, 2, "ar"), (2, 3, "ar"), (3, 4, "ar"), (4, 5, "ar"), (5, 1, "ar"), (1, 5, "ar")];
    let nitro = [(0, 3, "1"), (0, 6, "2"), (7, 0, "1")];
    let graph = from_elements(&plain("N N C C C C O O", &[&ring[..], &nitro].concat())).unwrap();
    assert_eq!(contents(&graph), contents(&smiles("[N+]12=3.[nH]4cc1cc4.O=3.[O-]2")));
    assert_eq!(contents(&smiles(&write_smiles(&graph))), contents(&graph));

    let fault = |graph| from_elements(&graph).unwrap_err().to_string();
    assert_eq!(fault(plain("C A", &[])), "vertex 1: \"A\" is not an element symbol");
    assert!(fault(plain("C C", &[(0, 1, "")])).starts_with("edge 0: \"\" is not a bond order"));
    let square = [(0, 1, "ar"), (1, 2, "ar"), (2, 3, "ar"), (3, 0, "ar")];
    assert!(fault(plain("C C C C", &square)).contains("not aromatic as given"));
}

#[test]
fn patterns_are_written_as_smarts() {
    let edges = [(0, 1, "ar"), (1, 2, "1"), (1, 3, "ar"), (3, 0, "2")];
    assert_eq!(write_smarts(&plain("C N Cl ?", &edges)), "[#6]=1:[#7](-[#17]):*1");
}

#[test]
fn kekule_orders_alternate() {
    let bonds = Depiction::of(&smiles("N#Cc1ccc[nH]1")).bonds;
    assert_eq!(bonds.iter().map(|bond| bond.label.0.as_str()).collect::<String>(), "3121211");
}

#[test]
fn molfiles_survive_careless_handling() {
    let text = write_molfile(&smiles("[13CH3][O-]"));
    let expected = contents(&molfile(&text));
    for variant in [
        text.trim().to_owned(),
        format!("\n\n{text}"),
        text.replace('\n', "\r\n"),
        text.replace(" V2000", ""),
        text.replace("M  END\n", ""),
        text.replace("M  END", "A    1\nM  CHG is an alias\nM  END\n> <note>\nM  CHG\n"),
        text.replace("C   0  0", "C   1  0").replace("M  ISO  1   1  13\n", ""),
        text.replace("O   0  0", "O   0  5").replace("M  CHG  1   2  -1\n", ""),
    ] {
        assert_eq!(contents(&molfile(&variant)), expected, "{variant}");
    }
    let fault = |text: &str| {
        Semantics::Current.read_molfile(text, &Limits::default()).unwrap_err().to_string()
    };
    for (message, expected) in [
        (fault(&text.replace("  1  2  1", "  1  9  1")), "line 7 of the molfile: it names atom 9"),
        (fault(&text.replace("  2  1  0  0", "  2  0  0  0")), "more bonds than the counts line"),
        (fault(&text.replace("O  ", "Ph ")), "the atom symbol \"Ph\" is not supported"),
        (
            fault(&text.replace("M  END", "M  LIN  1   1   3   2   2\nM  END")),
            "a link node is not supported",
        ),
        (fault(&text[..text.find("  1  2  1").unwrap()]), "the text ends before its last bond"),
    ] {
        assert!(message.contains(expected), "{message:?} lacks {expected:?}");
    }
}

#[test]
fn drawings_have_even_bonds_and_no_overlaps() {
    for text in MOLECULES {
        let graph = smiles(text);
        let points = coordinates(&graph);
        let apart = |one: usize, other: usize| {
            (points[one][0] - points[other][0]).hypot(points[one][1] - points[other][1])
        };
        for edge in graph.edges() {
            let length = apart(edge.from as usize, edge.to as usize);
            assert!((0.7..1.45).contains(&length), "{text}: a bond of {length}");
        }
        let pairs = (0..points.len()).flat_map(|one| (0..one).map(move |other| (one, other)));
        pairs.for_each(|(one, other)| assert!(apart(one, other) > 0.45, "{text}: {one}, {other}"));
    }
    let span = |text: &str, one: usize, other: usize| {
        let points = coordinates(&smiles(text));
        ((points[one][0] - points[other][0]).hypot(points[one][1] - points[other][1]) * 100.0)
            .round()
    };
    assert_eq!(span("c1ccccc1", 0, 3), 200.0);
    assert_eq!(span("CCCCCCC", 0, 6), 520.0);
    assert_eq!(span("CC#CC", 0, 3), 300.0);
}

#[test]
fn damaged_text_never_panics() {
    let limits = Limits::default();
    let mut texts: Vec<String> = MOLECULES.iter().map(|&text| text.to_owned()).collect();
    texts.extend(MOLECULES[7..].iter().map(|text| write_molfile(&smiles(text))));
    texts.push("[$([CX3;!R]=[O,S]),z{1-2};k5&+0:1]-,=;!@[2H+]".to_owned());
    texts.extend(
        [
            r"C[C@H]1CC[C@@H](/C=C/C(=N\[H])[S@](C)=O)CC1 |&1:1,4|",
            "OC1CC(N)C1.*Cl |LN:3:1.3.2.5,m:6:1.2|",
            "([#1][C@@]([#1])(F)[C^2]).(O)",
        ]
        .map(str::to_owned),
    );
    texts.push(write_molfile(&smiles(r"C[C@H](O)/C=C\[C@@H](N)F |o1:1,&2:5|")));
    let mut random = fastrand::Rng::with_seed(4);
    let mut readable = 0;
    for _ in 0..20_000 {
        let mut bytes = random.choice(&texts).unwrap().clone().into_bytes();
        for _ in 0..random.usize(1..4) {
            let donor = random.choice(&texts).unwrap().bytes();
            let piece = donor.clone().skip(random.usize(..=donor.len())).take(random.usize(..4));
            let start = random.usize(..=bytes.len());
            bytes.splice(start..bytes.len().min(start + random.usize(..4)), piece);
        }
        let text = String::from_utf8(bytes).unwrap();
        for graph in [read_smiles(&text, &limits), Semantics::Current.read_molfile(&text, &limits)]
            .iter()
            .flatten()
        {
            readable += 1;
            assert_eq!(smiles(&write_smiles(graph)).edges().len(), graph.edges().len(), "{text}");
            drop((write_molfile(graph), write::canonical_smiles(graph), Compound::of(graph)));
        }
        let options = MatchOptions { stereo: true, merge_hydrogens: Some(true), ..<_>::default() };
        drop(
            [MatchOptions::smiles_query, MatchOptions::smarts_query, MatchOptions::molfile_query]
                .map(|read| read(options, &text, &limits)),
        );
    }
    assert!(readable > 1_000);
}
