//! Chemical queries on molecule collections, through the command line.
//!
//! Expected answers are RDKit's, except where a test says otherwise.

mod kinds;
mod options;

use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};

use crate::support;

/// Runs `queries`, given as graphs, on a file of molecules.
fn search_file(name: &str, molecules: &str, queries: &[Value]) -> Vec<Value> {
    let requests: Vec<_> = queries.iter().map(|graph| json!({"graph": graph})).collect();
    ask_file(name, molecules, &requests)
}

/// Every index level must agree.
fn ask_file(name: &str, molecules: &str, queries: &[Value]) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    let (collection, file) = (folder.path().join(name), folder.path().join("queries.jsonl"));
    std::fs::write(&collection, molecules).unwrap();
    std::fs::write(&file, queries.iter().map(|it| format!("{it}\n")).collect::<String>()).unwrap();
    let [default, edges, none] = ["fragments", "edges", "none"].map(|index| {
        let mut command = support::graphsieve();
        command.arg("search").args([&collection, &file]).args(["--strict", "--index", index]);
        support::results(&mut command)
    });
    for other in [edges, none] {
        assert_eq!(
            other.iter().map(ids).collect::<Vec<_>>(),
            default.iter().map(ids).collect::<Vec<_>>()
        );
    }
    assert_eq!(default.len(), queries.len());
    default
}

/// Each molecule's id is its SMILES.
fn ask(molecules: &[&str], requests: &[Value]) -> Vec<Value> {
    let lines: String = molecules.iter().map(|smiles| format!("{smiles} {smiles}\n")).collect();
    ask_file("molecules.smi", &lines, requests)
}

fn ids(result: &Value) -> Vec<&str> {
    assert_eq!(result["status"], "ok", "{result}");
    let mut ids: Vec<_> =
        result["ids"].as_array().unwrap().iter().flat_map(Value::as_str).collect();
    ids.sort_unstable();
    ids
}

/// Each case is a query, the molecules that it must find, and those that it must not.
fn check(cases: &[(Value, &str, &str)]) {
    check_with(&json!({}), cases);
}

/// `options` are further fields of each request.
fn check_with(options: &Value, cases: &[(Value, &str, &str)]) {
    let mut molecules: Vec<_> =
        cases.iter().flat_map(|case| [case.1, case.2]).flat_map(str::split_whitespace).collect();
    molecules.sort_unstable();
    molecules.dedup();
    let mut requests = vec![options.clone(); cases.len()];
    requests.iter_mut().zip(cases).for_each(|(request, case)| request["graph"] = case.0.clone());
    for ((query, found, missed), result) in cases.iter().zip(ask(&molecules, &requests)) {
        let ids = ids(&result);
        found.split_whitespace().for_each(|it| assert!(ids.contains(&it), "{query} misses {it}"));
        missed.split_whitespace().for_each(|it| assert!(!ids.contains(&it), "{query} finds {it}"));
    }
}

fn smiles(text: &str) -> Value {
    json!({"smiles": text})
}

fn smarts(text: &str) -> Value {
    json!({"smarts": text})
}

#[test]
fn smiles_queries_match_elements_bonds_and_what_they_state() {
    let salt = format!("Cc1ccccc1{}", ".F[B-](F)(F)F".repeat(12));
    check(&[
        (smiles("C1=CC=NC=C1"), "Cc1ccccn1", "C1CCNCC1"),
        (smiles("c1ccsc1"), "CC1=CC=CS1", "O=S1C=CC=C1"),
        (smiles("C1CCCCC1"), "CC1CCCCC1", "c1ccccc1"),
        (smiles("CC(=O)O"), "CCC(=O)[O-].[Na+] CC(=O)OC", "CC(O)O"),
        (smiles("CC(=O)[O-]"), "CCC(=O)[O-].[Na+]", "CCC(=O)O"),
        (smiles("c1ccccc1"), &salt, "C1=CCCC=C1"),
        (smiles("CC"), "Cc1ccccc1", "c1ccccc1 C=C"),
        (smiles("[13CH4]"), "C[13CH2]O", "CCO"),
        (smiles("[H]OC"), "COC CO", "C=O"),
        (smiles("[2H]C"), "[2H]C(Cl)Cl", "ClCCl"),
        (smiles("C[O]"), "CC[O]", "CCO"),
        (smiles("CN(=O)=O"), "C[N+](=O)[O-] CN(=O)=O", "CN=O"),
        (smiles("C[C@H](N)O"), "C[C@@H](N)O CC(N)O", "NCCO"),
    ]);
}

/// In RDKit, the `*` of a SMILES matches only another `*`.
#[test]
fn a_star_in_a_smiles_query_is_any_atom() {
    check(&[
        (smiles("*O"), "CO NO *O", "O"),
        (smiles("c1cc*cc1"), "c1ccccc1 c1ccncc1", "c1cnccn1 C1CCCCC1"),
    ]);
}

#[test]
fn smarts_tests_atoms() {
    check(&[
        (smarts("[!#6]"), "CO", "CC"),
        (smarts("C"), "CC", "c1ccccc1"),
        (smarts("[#6]"), "CC c1ccccc1", "O"),
        (smarts("aA"), "Cc1ccccc1", "c1ccccc1 CC"),
        (smarts("[Se]"), "C[Se]C c1cc[se]c1", "CSC"),
        (smarts("[se]"), "c1cc[se]c1", "C[Se]C"),
        (smarts("[Hg,Na,Co]"), "C[Hg]C [Na+]", "CO CN"),
        (smarts("[N,O;H1]"), "CNC CO", "CN COC"),
        (smarts("[N,O&H1]"), "CNC CO CN", "COC"),
        (smarts("[!C!N]"), "CO", "CN"),
        (smarts("[!!N]"), "CN", "CO"),
        (smarts("[+]"), "[Na+]", "[Ca+2] CC"),
        (smarts("[++]"), "[Ca+2]", "[Na+]"),
        (smarts("[O+0]"), "CO", "C[O-]"),
        (smarts("[-{1-2}]"), "C[O-] [S-2]", "[Na+] CO"),
        (smarts("[13]"), "C[13CH2]O", "CCO"),
        (smarts("[13C]"), "C[13CH2]O", "CCO"),
        (smarts("[H]"), "[H+] [2H]C(Cl)Cl", "CO [H]OC"),
        (smarts("[H+]"), "[H+]", "C[NH+](C)C"),
        (smarts("[*H+]"), "C[NH+](C)C", "[H+]"),
        (smarts("[CH2]"), "ClCCl [2H]C(Cl)Cl", "CC"),
        (smarts("[Ch1]"), "[2H]C(Cl)Cl", "ClCCl"),
        (smarts("[Nh]"), "CN CNC", "CN(C)C"),
        (smarts("[nH]"), "C1=CC=CN1", "c1ccncc1 Cn1cccc1"),
        (smarts("[CD3]"), "CC(C)C [2H]C(Cl)Cl", "CCC"),
        (smarts("[C&d2]"), "CCC", "CC(C)C [2H]C(Cl)Cl"),
        (smarts("[D{3-}]"), "CC(C)C CC(C)(C)C", "CCC"),
        (smarts("[CX3]"), "C=C", "CC C#C"),
        (smarts("[Sv4]"), "CS(C)=O", "CSC CS(C)(=O)=O"),
        (smarts("[nv3]"), "c1ccncc1 C1=CC=CN1", "C[n+]1ccccc1"),
        (smarts("[CR]"), "C1CC1", "CCC"),
        (smarts("[CR0]"), "CC1CC1", "C1CC1"),
        (smarts("[R2]"), "c1ccc2ccccc2c1 C1CC11CC1", "c1ccccc1 C12C3C4C1C5C2C3C45"),
        (smarts("[R3]"), "C12C3C4C1C5C2C3C45 C1CC2CCC1CC2", "c1ccc2ccccc2c1"),
        (smarts("[Nr6]"), "C1CCNCC1", "C1CCN2CCCC2C1"),
        (smarts("[Nk6]"), "C1CCNCC1 C1CCN2CCCC2C1", "C1CCNC1"),
        (smarts("[r{7-}]"), "C1CCCCCC1", "C1CCCCC1"),
        (smarts("[x4]"), "C1CC11CC1", "c1ccc2ccccc2c1"),
        (smarts("[Cz2]"), "CC(=O)O", "CCO OC(=O)O"),
        (smarts("[#6Z]"), "CCO", "c1ccncc1"),
        (smarts("[C@@H:1](N)O"), "C[C@H](N)O CC(N)O", "NCO"),
    ]);
}

#[test]
fn smarts_tests_bonds_environments_and_components() {
    check(&[
        (smarts("cc"), "c1ccccc1", "CC"),
        (smarts("c-c"), "c1ccccc1c1ccccc1", "c1ccccc1"),
        (smarts("[#6]:[#7]"), "c1ccncc1", "Nc1ccccc1"),
        (smarts("C~O"), "CO C=O", "CN"),
        (smarts("C=,#N"), "C=N C#N", "CN"),
        (smarts("C!-C"), "C=C C#C", "CC"),
        (smarts("C@C"), "C1CC1", "CCC"),
        (smarts("C=,-;!@C"), "C=C CC1CC1", "C1CC1 C#C"),
        (smarts("C-@,=!@C"), "C1CC1 C=C", "CC C1=CO1"),
        (smarts("C=1CC1"), "C1C=C1", "C1CC1"),
        (smarts("F/C=C/F"), r"F/C=C\F FC=CF", "FCCF"),
        (smarts("N->[Pt]"), "[NH3][Pt]", "N[Pt]"),
        (smarts("[$(C=O)]O"), "CC(=O)O", "OCC=O"),
        (smarts("[N;!$(NC=O)]"), "CN NCC(N)=O", "CC(N)=O"),
        (smarts("[$(C[$(N[$(C=O)])])]"), "CNC=O", "CNC"),
        (smarts("O[$(CO)]"), "CO", "CN"),
        (smarts("O.O"), "OCCO OO O.O", "CO"),
    ]);
}

#[test]
fn interchangeable_components_are_not_tried_in_every_order() {
    let polyol = format!("{}COS", "C(O)".repeat(20));
    let query = format!("{}CS", "O.".repeat(12));
    // Trying each order would pass any deadline, and the result would be `partial`.
    check(&[(smiles(&query), &format!("{polyol}C"), &polyol), (smarts(&query), "", &polyol)]);
}

#[test]
fn likely_slips_get_warnings() {
    let cases = [
        (smarts("C1=CC=CC=C1"), Some("alternating")),
        (smarts("[#6]1=[#6]-[#6]=[#6]-[#7]=[#6]-1"), Some("alternating")),
        (smarts("[#7].[#1]"), Some("hydrogen")),
        (smiles("C[N]"), Some("radical")),
        (smarts("c1ccccc1"), None),
        (smarts("C1(=[O,N])C=CC(=O)C=C1"), None),
        (smarts("[!#1]"), None),
        (smiles("C1=CC=CC=C1"), None),
    ];
    let results =
        ask(&["NC1=CC=CC=C1", "c1ccncc1"], &cases.clone().map(|case| json!({"graph": case.0})));
    for ((query, expected), result) in cases.iter().zip(results) {
        match (expected, result["warnings"][0].as_str()) {
            (Some(word), Some(warning)) if warning.contains(word) => assert_eq!(result["count"], 0),
            (None, None) => {}
            (_, warning) => panic!("{query}: {warning:?}"),
        }
    }
}

/// A V2000 molfile. A bond is its two atoms, its type and its topology.
fn v2000(atoms: &str, bonds: &[[u8; 4]], properties: &str) -> String {
    let counts = (atoms.split(' ').count(), bonds.len());
    let mut text = format!("\n\n\n{:3}{:3}  0  0  0  0  0  0  0  0999 V2000\n", counts.0, counts.1);
    for symbol in atoms.split(' ') {
        writeln!(text, "    0.0000    0.0000    0.0000 {symbol:3} 0  0").unwrap();
    }
    for [from, to, kind, topology] in bonds {
        writeln!(text, "{from:3}{to:3}{kind:3}  0  0{topology:3}").unwrap();
    }
    text + properties + "M  END\n"
}

fn v3000(atoms: &[&str], bonds: &[&str]) -> String {
    let mut text = "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\n".to_owned();
    writeln!(text, "M  V30 COUNTS {} {} 0 0 0", atoms.len(), bonds.len()).unwrap();
    for (block, lines) in [("ATOM", atoms), ("BOND", bonds)] {
        writeln!(text, "M  V30 BEGIN {block}").unwrap();
        (1..)
            .zip(lines)
            .for_each(|(number, line)| writeln!(text, "M  V30 {number} {line}").unwrap());
        writeln!(text, "M  V30 END {block}").unwrap();
    }
    text + "M  V30 END CTAB\nM  END\n"
}

const KEKULE_RING: [[u8; 4]; 6] =
    [[1, 2, 2, 0], [2, 3, 1, 0], [3, 4, 2, 0], [4, 5, 1, 0], [5, 6, 2, 0], [6, 1, 1, 0]];

#[test]
fn molfile_queries_have_lists_and_query_bonds() {
    let old = |atoms, bonds: &[_], properties| json!({"molfile": v2000(atoms, bonds, properties)});
    let new = |atoms: &[_], bonds: &[_]| json!({"molfile": v3000(atoms, bonds)});
    let bond = |kind, topology| [[1, 2, kind, topology]];
    check(&[
        (old("C C C C C N", &KEKULE_RING, ""), "Cc1ccccn1", "c1ccccc1"),
        (
            old("C C C C C L", &KEKULE_RING, "M  ALS   6  2 F N   P   \n"),
            "c1ccncc1 c1ccpcc1",
            "c1ccccc1",
        ),
        (old("C L", &bond(1, 0), "M  ALS   2  2 T C   N   \n"), "CO", "CC CN"),
        (old("C L", &bond(1, 0), "  2 F    2   7   8\n"), "CO CN", "CC"),
        (old("C Q", &bond(1, 0), ""), "CO CN", "CC"),
        (old("O A", &bond(1, 0), ""), "CO", "O"),
        (old("C X", &bond(1, 0), ""), "CF CI", "CO"),
        (old("C N", &bond(4, 0), ""), "c1ccncc1", "CN"),
        (old("C N", &bond(5, 0), ""), "CN C=N", "C#N c1ccncc1"),
        (old("C N", &bond(6, 0), ""), "CN c1ccncc1", "C=N"),
        (old("C N", &bond(7, 0), ""), "C=N c1ccncc1", "CN"),
        (old("C N", &bond(8, 0), ""), "CN C#N", "CO"),
        (old("C N", &bond(1, 1), ""), "C1CN1", "CN"),
        (old("C N", &bond(1, 2), ""), "CN", "C1CN1"),
        (old("C O", &bond(1, 0), "M  CHG  1   2  -1\n"), "C[O-]", "CO"),
        (old("C O", &bond(1, 0), "M  SUB  1   2  -2\n"), "CO", "COC"),
        (old("C O", &bond(1, 0), "M  UNS  1   1   1\n"), "C=CO Oc1ccccc1", "CO"),
        (old("C O", &bond(1, 0), "M  RBC  1   1   2\n"), "OC1CC1", "CO"),
        (new(&["C 0 0 0 0", "[N,O] 0 0 0 0"], &["5 1 2 TOPO=2"]), "CN C=O", "C1CN1 CC"),
        (new(&["C 0 0 0 0", "\"NOT [C,N]\" 0 0 0 0"], &["1 1 2"]), "CO", "CC CN"),
        (new(&["C 0 0 0 0", "N 0 0 0 0 -\nM  V30 HCOUNT=2"], &["1 1 2"]), "CN C[NH3+]", "CNC"),
    ]);
}

#[test]
fn every_spelling_of_a_molecule_gives_the_same_answers() {
    let queries =
        ["[nH]", "c=O", "c:n", "[cH]", "[N+][O-]", "[X3;R1]", "C", "N=O", "[#6]=[#6]", "[OH]"];
    let queries = queries.map(smarts);
    let counts = |name, text: &str| -> Vec<u64> {
        search_file(name, text, &queries).iter().flat_map(|it| it["count"].as_u64()).collect()
    };
    let expected = [1, 1, 1, 1, 1, 1, 0, 1, 0, 0];
    for spelling in [
        "O=c1ccc([N+](=O)[O-])c[nH]1",
        "c1c(=O)[nH]cc(c1)[N+]([O-])=O",
        "N(=O)(=O)C1=CNC(=O)C=C1",
        "[H]N1C([H])=C([N+](=O)[O-])C([H])=C([H])C1=O",
    ] {
        assert_eq!(counts("one.smi", spelling), expected, "{spelling}");
    }
    let bonds =
        [[1, 2], [2, 3], [3, 4], [4, 5], [5, 6], [6, 1], [2, 7], [5, 8], [8, 9], [8, 10], [1, 11]];
    for orders in [[1, 1, 2, 1, 2, 1, 2, 1, 2, 2, 1], [4, 4, 4, 4, 4, 4, 2, 1, 2, 2, 1]] {
        let bonds: Vec<_> =
            bonds.iter().zip(orders).map(|(&[a, b], kind)| [a, b, kind, 0]).collect();
        assert_eq!(counts("one.sdf", &v2000("N C C C C C O N O O H", &bonds, "")), expected);
    }
}

#[test]
fn mappings_skip_folded_hydrogens() {
    let folder = tempfile::tempdir().unwrap();
    let collection = folder.path().join("one.smi");
    std::fs::write(&collection, "[H]C([H])([H])C(=O)N[H]\n").unwrap();
    let mut command = support::graphsieve();
    command.arg("search").arg(collection).args(["--smiles", "[H]NC=O", "--mappings"]);
    assert_eq!(support::results(&mut command)[0]["mappings"], json!([[3, 1, 2]]));
}

/// Answers every `step`th query of a workload, and compares with the reference.
fn check_reference(data: &Path, collection: &str, file: &str, step: usize, flags: &[&str]) {
    let queries = std::fs::read_to_string(data.join("queries").join(file)).unwrap();
    let sample: Vec<_> = queries.lines().step_by(step).collect();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(file), sample.join("\n")).unwrap();
    let mut command = support::graphsieve();
    command
        .arg("search")
        .arg(data.join(format!("collections/{collection}.smi.gz")))
        .arg(folder.path().join(file));
    let results = support::results(command.arg("--strict").args(flags));
    assert_eq!(results.len(), sample.len());
    let reference = support::reference_answers(data, file.split_once('.').unwrap().0);
    let differs =
        |it: &&Value| support::count_and_id_sum(it) != reference[it["id"].as_str().unwrap()];
    let differing: Vec<_> = results.iter().filter(differs).map(|result| &result["id"]).collect();
    assert!(differing.is_empty(), "{file} with {flags:?}: {differing:?}");
}

#[test]
fn bindingdb_gives_the_reference_answers() {
    let Some(data) = support::data() else { return };
    check_reference(&data, "aids", "bindingdb.smi", 1, &[]);
    check_reference(&data, "aids", "bindingdb.smi", 10, &["--index", "none"]);
}

#[test]
fn alerts_give_the_reference_answers() {
    let Some(data) = support::data() else { return };
    check_reference(&data, "aids", "alerts.smarts", 1, &["--no-merge-hydrogens"]);
    check_reference(
        &data,
        "aids",
        "alerts.smarts",
        10,
        &["--no-merge-hydrogens", "--index", "none"],
    );
}

#[test]
fn pains_give_the_reference_answers() {
    let Some(data) = support::data() else { return };
    check_reference(&data, "aids", "pains.smarts", 1, &[]);
}

#[test]
fn stereo_gives_the_reference_answers() {
    let Some(data) = support::data() else { return };
    check_reference(&data, "chembl-chiral", "stereo.smi", 1, &["--stereo"]);
}
