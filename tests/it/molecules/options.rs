//! Merged hydrogens, stereo, component groups, hybridization, and queries with variants.

use serde_json::{Value, json};

use super::{ask, check, check_with, ids, smarts, smiles, v2000, v3000};
use crate::support;

#[test]
fn a_hydrogen_atom_in_a_smarts_asks_for_one_on_its_neighbour() {
    check(&[
        (smarts("c-[#8]-[#1]"), "Oc1ccccc1 [2H]Oc1ccccc1", "COc1ccccc1 [O-]c1ccccc1"),
        (smarts("[#1]C([H])[#1]"), "CO C", "ClCCl"),
        (smarts("[$(N(-[#1])-[#1])]C"), "CN", "CNC"),
        (smarts("[2H]C"), "[2H]C(Cl)Cl", "ClCCl"),
        (smarts("[#1][#1]"), "[H][H]", "C"),
        (smarts("[$([#1]C)]"), "[2H]C(Cl)Cl", "C"),
    ]);
    check_with(&json!({"merge_hydrogens": false}), &[(smarts("O[#1]"), "[2H]OC", "CO")]);
    let list = v2000("L H", &[[1, 2, 1, 0]], "M  ALS   1  2 F N   O   \n");
    check_with(
        &json!({"merge_hydrogens": true}),
        &[
            (smiles("[H]C(=O)c1ccccc1"), "O=Cc1ccccc1", "CC(=O)c1ccccc1"),
            (smiles("[H]N([H])C"), "CN C[NH3+]", "CNC"),
            (json!({"molfile": list}), "CO CNC", "COC"),
        ],
    );
}

#[test]
fn mappings_keep_a_place_for_what_is_no_atom() {
    let cases = [
        (json!({"graph": smarts("[#1]OC([#1])N")}), json!([null, 2, 1, null, 0])),
        (json!({"graph": smarts("[#1]OCN"), "missing_edges": 0}), json!([null, 2, 1, 0])),
        (json!({"graph": smiles("[H]OCN"), "merge_hydrogens": true}), json!([2, 1, 0])),
        (json!({"graph": smiles("*O.CN |m:0:2.3|")}), json!([null, 2, 1, 0])),
        (json!({"graph": smarts("([#1]OCN)")}), json!([null, 2, 1, 0])),
    ];
    let mut requests = cases.clone().map(|case| case.0);
    requests.iter_mut().for_each(|request| request["mappings"] = json!(true));
    for ((request, expected), result) in cases.iter().zip(ask(&["NCO"], &requests)) {
        assert_eq!(result["mappings"], json!([expected]), "{request}");
    }
}

#[test]
fn hybridization_and_component_groups() {
    check(&[
        (smarts("[C^1]"), "CC#N C=C=C", "C=C CC"),
        (smarts("[#6^2]"), "C=C c1ccccc1 C[CH2+]", "CC C#C"),
        (smarts("[N^2]"), "CC(N)=O Nc1ccccc1 CC=N", "CN CS(N)(=O)=O"),
        (smarts("[O^3]"), "CO CC(=O)OCCO", "CC(=O)OC Oc1ccccc1"),
        (smarts("[S^3]"), "CS(C)=O CSc1ccccc1", "c1ccsc1"),
        (smarts("[^5]"), "FS(F)(F)(F)(F)F", "FP(F)(F)(F)F"),
        (smarts("(O.N)"), "NCCO NCCO.O", "CO.CN"),
        (smarts("(O).(N)"), "CO.CN NCCO.O", "NCCO NCCO.C"),
        (smarts("(O).(O).N"), "NCO.O N.O.O", "OCC(N)O"),
    ]);
}

const L_ALANINE: &str = "N[C@@H](C)C(=O)O";
const D_ALANINE: &str = "N[C@H](C)C(=O)O";

#[test]
fn marked_centres_and_double_bonds_must_agree() {
    let others = format!("{D_ALANINE} NC(C)C(=O)O");
    let both = format!("{L_ALANINE} {D_ALANINE}");
    let cases = [
        (smiles("C[C@H](N)C(O)=O"), L_ALANINE, others.as_str()),
        (smiles("NC(C)C(=O)O"), &both, ""),
        (smiles("OC(=O)/C=C/C(=O)O"), r"C(\C(=O)O)=C/C(=O)O", r"OC(=O)/C=C\C(=O)O OC(=O)C=CC(=O)O"),
        (smiles("C[C@H](C)O"), "CC(C)O", ""),
        (smiles("C[C@H]1CC[C@H](O)CC1"), "C[C@@H]1CC[C@@H](O)CC1", "C[C@H]1CC[C@@H](O)CC1"),
    ];
    check_with(&json!({"stereo": true}), &cases);
    check_with(&json!({"stereo": true, "kind": "exact"}), &cases);
    check_with(
        &json!({"stereo": true}),
        &[
            (smarts("N[C@@H](C)C=O"), L_ALANINE, &others),
            (smarts("N[C@@]([#1])(C)C=O"), L_ALANINE, &others),
            (smarts("N[C@@](C)C=O"), L_ALANINE, &others),
            (smarts("N[C@]"), &both, "NC(C)C(=O)O"),
            (smarts("F/C=C/C"), r"F/C=C/CC F/C(Cl)=C/C", r"F/C=C\CC Cl/C(F)=C/C"),
            // The first embedding is of the wrong centre for one of them.
            (
                smiles("C[C@H](N)O"),
                "N[C@H](O)C[C@@H](N)O N[C@@H](O)C[C@H](N)O",
                "N[C@@H](O)C[C@@H](N)O",
            ),
        ],
    );
}

#[test]
fn what_is_ignored_gets_a_warning() {
    let cases = [
        (json!({"graph": smiles(L_ALANINE)}), "set `stereo`"),
        (json!({"graph": smarts("F/C=C/F")}), "set `stereo`"),
        (json!({"graph": smiles(L_ALANINE), "kind": "exact"}), "set `stereo`"),
        (json!({"graph": smiles(L_ALANINE), "kind": "tanimoto", "nearest": 1}), "stereo marks"),
        (json!({"graph": smiles(L_ALANINE), "kind": "supergraph"}), "stereo marks"),
        (json!({"graph": smarts("[$([C@H](N)(C)C=O)]"), "stereo": true}), "inside `$(...)`"),
        (json!({"graph": smiles("[H]OC")}), "set `merge_hydrogens`"),
        (json!({"graph": smarts("O[#1]"), "merge_hydrogens": false}), "set `merge_hydrogens`"),
        (json!({"graph": smarts("C[#1,F]")}), "among alternatives"),
        (json!({"graph": smiles(L_ALANINE), "stereo": true}), ""),
        (json!({"graph": smiles(L_ALANINE), "kind": "identity"}), ""),
        (json!({"graph": smarts("[#1]O[$(C@C)]")}), ""),
    ];
    for ((request, words), result) in
        cases.iter().zip(ask(&[L_ALANINE], &cases.clone().map(|it| it.0)))
    {
        let warning = result["warnings"][0].as_str().unwrap_or_default();
        assert!(
            warning.contains(words) && warning.is_empty() == words.is_empty(),
            "{request}: {warning}"
        );
    }
}

#[test]
fn link_nodes_and_variable_attachment_points() {
    let molfile = |text: String| json!({"molfile": text});
    let ring = [[1, 2, 1, 0], [2, 3, 1, 0], [3, 1, 1, 0]];
    let atoms = ["N 0 0 0 0", "C 0 0 0 0", "O 0 0 0 0", "* 0 0 0 0", "Cl 0 0 0 0"];
    let chain = ["1 1 2", "1 2 3"];
    let linked = v3000(&atoms[..3], &chain)
        .replace("M  V30 END CTAB", "M  V30 LINKNODE 2 3 2 2 1 2 3\nM  V30 END CTAB");
    let attached = v3000(&atoms, &[chain[0], chain[1], "1 4 5 ENDPTS=(2 1 2) ATTACH=ANY"]);
    check(&[
        (
            molfile(v2000("O C C", &ring, "M  LIN  1   2   3   1   3\n")),
            "C1CO1 C1COC1 C1CCOC1",
            "C1CCOCC1",
        ),
        (molfile(linked), "NCCO NCCCO", "NCO NCCCCO"),
        (molfile(attached), "ClNCO NC(Cl)O", "NCOCl NCO.Cl"),
        (smiles("NC(F)O |LN:1:1.2.0.3|"), "NC(F)O NC(F)C(F)O", "NC(F)CO NCC(F)O"),
        (smiles("NCCO |LN:1:1.2,2:1.2|"), "NCCO NCCCO NCCCCO", "NCO NCCCCCO"),
        (smiles("Cl*.c1ccncc1 |m:1:3.4.5|"), "Clc1cccnc1 Clc1ccccn1", "Clc1ccncc1"),
        (smiles("C*.c1cc[nH]c1 |m:1:4.5|"), "Cn1cccc1 Cc1ccc[nH]1", "Cc1cc[nH]c1"),
        (smarts("[F,Cl]*.[#7]C[OH] |m:1:2.3|"), "FNCO NC(Cl)O", "NCOCl"),
        (smarts("N[CH2]O |LN:1:1.2|"), "NCO NCCO", "NCC(C)O"),
    ]);
}

#[test]
fn a_search_with_constraints_ends_at_its_deadline() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("two.smi");
    std::fs::write(&file, format!("{}.O hard\n", "C".repeat(60))).unwrap();
    let query = format!("({}).(C)", ["C"; 8].join("."));
    let mut command = support::graphsieve();
    command.arg("search").arg(file).args(["--smarts", &query, "--timeout-ms", "200"]);
    let result: &Value = &support::json_lines(&command.output().unwrap())[0];
    assert_eq!((&result["status"], &result["count"]), (&json!("partial"), &json!(0)));
}

#[test]
fn converting_between_smiles_and_sdf_keeps_stereo() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let molecules = [L_ALANINE, D_ALANINE, "NC(C)C(=O)O", "C/C=C/CO", r"C/C=C\CO", "CC=CCO"];
    std::fs::write(path("a.smi"), molecules.map(|it| format!("{it} {it}\n")).concat()).unwrap();
    for (from, store, to) in [("a.smi", "one", "sdf"), ("b.sdf", "two", "smiles")] {
        assert!(
            support::graphsieve()
                .arg("load")
                .args([path(store), path(from)])
                .status()
                .unwrap()
                .success()
        );
        let output =
            support::graphsieve().arg("export").arg(path(store)).args(["--to", to]).output();
        std::fs::write(path(&format!("b.{to}")), output.unwrap().stdout).unwrap();
    }
    let mut command = support::graphsieve();
    command.arg("search").args([path("b.smiles"), path("a.smi")]).args(["--kind", "identity"]);
    for (result, molecule) in support::results(&mut command).iter().zip(molecules) {
        assert_eq!(ids(result).len(), 3);
        assert_eq!(result["ids"][0], molecule);
        assert_eq!(result["differences"], json!([[], ["stereo"], ["stereo"]]));
    }
}
