use strum::VariantArray;

use super::{Descriptor, DescriptorValue};
use crate::chem::read_smiles;
use crate::graph::{Graph, Limits};

/// A SMILES, then what RDKit 2026.9.3 gives for each descriptor in turn.
const EXPECTED: &str = "\
    CC(=O)Oc1ccccc1C(=O)O C9H8O4 180.159 13 1 1 0 1 3 2 63.6 1.3101
    Cn1cnc2c1c(=O)n(C)c(=O)n2C C8H10N4O2 194.194 14 2 2 0 0 3 0 61.82 -1.0293
    CC(C)(C)NCC(O)c1ccc(O)c(CO)c1 C13H21NO3 239.315 17 1 1 0 4 4 4 72.72 1.306
    C12C3C4C1C5C2C3C45 C8H8 104.152 8 6 0 0 0 0 0 0 0.984
    c1ccc2cccc2cc1 C10H8 128.174 10 2 0 0 0 0 0 0 2.7914
    CCCCOS(=O)(=O)[O-].[Na+] C4H9NaO4S 176.169 10 0 0 0 0 4 4 66.43 -2.7327
    [O-][N+](=O)c1cc[nH]c1 C4H4N2O2 112.088 8 1 1 0 1 2 1 58.93 0.9229
    [2H]C([2H])([2H])[13CH2]O[2H] C2H6O 51.08576 3 0 0 0 1 1 1 20.23 -0.0014
    N->[Pt](Cl)(Cl)<-N H6Cl2N2Pt 300.046 5 0 0 0 2 2 0 53.6 1.7005
    C[N+](C)(C)CC(=O)NO C5H13N2O2+ 133.171 9 0 0 1 2 2 2 49.33 -0.802
    FC(F)(F)c1ccc(C=CC#N)s1 C8H4F3NS 203.188 13 1 1 0 0 2 1 23.79 3.30368
    CN=[N+]=[N-] CH3N3 57.056 4 0 0 0 0 1 0 48.76 0.9265
    O=CC1OC1C1CN1 C5H7NO2 113.116 8 2 0 0 1 3 2 51.54 -1.0755
    CP(=O)([O-])[O-] CH3O3P-2 94.006 5 0 0 -2 0 3 0 63.19 -1.4701
    NC(=[NH2+])NC(=S)Oc1ccco1 C6H8N3O2S+ 186.216 12 1 1 1 3 3 1 86.01 -1.3933
    O H2O 18.015 1 0 0 0 0 0 0 31.5 -0.8247
    Brc1cc(I)c([Si](C)(C)C)c(C(=O)c2ccccn2)c1 C15H15BrINOSi 460.185 20 2 2 0 0 2 3 29.96 4.2249
    *CC=C=O C3H3*O 55.056 4 0 0 0 0 1 1 17.07 0.3418
";

fn values(smiles: &str) -> Vec<String> {
    let graph = read_smiles(smiles, &Limits::default()).unwrap();
    let text = |descriptor: &Descriptor| match descriptor.of(&graph).unwrap() {
        DescriptorValue::Integer(number) => number.to_string(),
        DescriptorValue::Real(number) => number.to_string(),
        DescriptorValue::Text(text) => text,
    };
    Descriptor::VARIANTS.iter().map(text).collect()
}

#[test]
fn values_are_rdkits() {
    for line in EXPECTED.lines() {
        let cells: Vec<_> = line.split_whitespace().collect();
        for (found, expected) in values(cells[0]).iter().zip(&cells[1..]) {
            let is_close = |found: f64| (found - expected.parse::<f64>().unwrap()).abs() < 1e-4;
            assert!(found == expected || found.parse().is_ok_and(is_close), "{found} in {line}");
        }
    }
}

#[test]
fn a_plain_graph_has_none() {
    let graph = Graph::unlabelled(2, [(0, 1)]);
    assert!(Descriptor::VARIANTS.iter().all(|descriptor| descriptor.of(&graph).is_none()));
}
