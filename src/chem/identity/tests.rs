use super::salts::COMMON;
use super::{Comparison, Compound, parent_key};
use crate::chem::read_smiles;
use crate::graph::Limits;

/// The differences, or `other`. Both ways round must agree, and so must the keys.
fn compare(one: &str, other: &str) -> String {
    let graphs = [one, other].map(|text| read_smiles(text, &Limits::default()).unwrap());
    let [first, second] = graphs.each_ref().map(Compound::of);
    assert_eq!(first.compare(&second), second.compare(&first), "{one} and {other}");
    match first.compare(&second) {
        Comparison::Same(differences) => {
            assert_eq!(parent_key(&graphs[0]), second.key(), "{one} and {other}");
            differences.to_vec().iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
        }
        comparison => format!("{comparison:?}").to_lowercase(),
    }
}

#[test]
fn forms_of_one_compound_are_told_apart() {
    for (one, other, expected) in [
        ("OC(=O)c1ccccc1N", "NC1=CC=CC=C1C(O)=O", ""),
        ("CS(=O)CCCC", "C[S+]([O-])CCCC", ""),
        ("Cn1cc[n+](CC)c1", "C[n+]1ccn(CC)c1", ""),
        ("CCCCCCCCC(=O)O[Na]", "CCCCCCCCC(=O)[O-].[Na+]", ""),
        ("C[C@H](N)C(=O)O", "C[C@@H](N)C(=O)O", "stereo"),
        ("C[C@H](N)C(=O)O", "CC(N)C(=O)O", "stereo"),
        ("OC(=O)/C=C/C(=O)O", r"OC(=O)/C=C\C(=O)O", "stereo"),
        ("C[C@H](N)C(=O)O |&1:1|", "C[C@@H](N)C(=O)O |&1:1|", ""),
        ("CCO", "[2H]C([2H])(C)O", "isotope"),
        ("[13CH3]CO", "C[13CH2]O", "isotope"),
        ("NCC(=O)O", "[NH3+]CC(=O)[O-]", "charge"),
        ("NCC(=O)O", "NCC(=O)[O-]", "charge"),
        ("CN1CCN=C1C", "C[N+]1=C(C)NCC1", "charge"),
        ("Cc1cnc[nH]1", "Cc1c[nH]c[nH+]1", "charge"),
        ("O=c1cccc[nH]1", "[O-]c1ccccn1", "charge"),
        ("C#N", "[C-]#N", "charge"),
        ("C[N+](C)(C)CC(=O)[O-]", "C[N+](C)(C)CC(=O)O", "charge"),
        ("O=c1cccc[nH]1", "Oc1ccccn1", "tautomer"),
        ("Cc1cnc[nH]1", "Cc1c[nH]cn1", "tautomer"),
        ("CCN", "CCN.Cl", "salt"),
        ("CCN", "CCN.Cc1ccc(cc1)S(=O)(=O)O", "salt"),
        ("CCN.Cl", "CC[NH3+].[Cl-]", "charge"),
        ("CCN.OS(=O)(=O)O", "CCN.CCN.OS(=O)(=O)O", "salt"),
        ("CCN.OC(=O)/C=C/C(=O)O", r"CCN.OC(=O)/C=C\C(=O)O", "salt"),
        ("CCCCCCCCCCN", "CCCCCCCCCCN.CC(C)=O.O", "salt"),
        ("CC(=O)O", "CC(=O)[O-].[Na+]", "charge salt"),
        (
            "C[C@H](N)c1cccc(=O)[nH]1",
            "[13CH3]C([NH3+])c1cccc(O)n1.[Cl-]",
            "stereo isotope charge tautomer salt",
        ),
    ] {
        assert_eq!(compare(one, other), expected, "{one} and {other}");
    }
}

#[test]
fn other_compounds_are_not_joined() {
    for (one, other) in [
        ("CC(C)=O", "CC(O)=C"),
        ("C=CCC", "CC=CC"),
        ("O=C1C=CC(=O)C=C1", "Oc1ccc(O)cc1"),
        ("C1CCC2CCCCC2C1", "C1CCC(C1)C1CCCC1"),
        ("[Fe+2]", "[Fe+3]"),
        ("[Na+].[Cl-]", "[K+].[Cl-]"),
        ("CCN.Cc1ccc(cc1)S(=O)(=O)O", "CCCN.Cc1ccc(cc1)S(=O)(=O)O"),
        ("CC(=O)Oc1ccccc1C(=O)O.CC(=O)Nc1ccc(O)cc1", "CC(=O)Oc1ccccc1C(=O)O"),
    ] {
        assert_eq!(compare(one, other), "other", "{one} and {other}");
    }
}

#[test]
fn the_manual_names_every_counter_ion_and_each_is_set_aside() {
    let manual = include_str!("../../../docs/molecules.md");
    for (name, smiles) in COMMON {
        assert!(manual.contains(name), "{name}");
        assert_eq!(compare("NCC#N", &format!("{smiles}.NCC#N")), "salt", "{name}");
    }
}
