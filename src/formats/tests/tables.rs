//! Tables and lists of molecules, however they are laid out.

use super::*;

#[test]
fn the_structure_may_stand_in_any_column_after_any_delimiter() {
    let comments = "# a notice that mentions SMILES, at length\n".repeat(3000);
    for text in [
        "id smiles weight\nK1 CCO 46\nK2 CCN 45\n",
        "K1 CCO\nK2   CCN\n",
        "K1: CCO\nK2: CCN\n",
        "id\t\tsmiles\nK1\tCCO\nK2\t\t\tCCN\n",
        "K1\t\tCCO\nK2\tCCN\n",
        "CCO\t\tK1\nCCN\t\t\tK2\n",
        "id\tnote\tsmiles\nK1\t\tCCO\nK2\tx\tCCN\n",
        "smiles,id\nCCO |(0,0,;1,0,;2,0,)|,K1\nCCN,K2\n",
        "smiles_text weight id\nCCO 46 K1\nCCN 45 K2\n",
        &format!("{comments}smiles,id\nCCO,K1\nCCN,K2\n"),
    ] {
        let id_column = text.starts_with("smiles_text").then(|| "id".to_owned());
        let loaded = try_load(file(text), &ReadOptions { id_column, ..<_>::default() }).unwrap();
        let shown = &text[text.len().saturating_sub(60)..];
        assert_eq!(
            loaded.sketches(),
            ["K1: C C O | 0-1:1 1-2:1", "K2: C C N | 0-1:1 1-2:1"],
            "{shown}"
        );
        assert_eq!(loaded.warnings, [""; 0], "{shown}");
    }
    assert_eq!(load("K1 CO\nK2 N\n").ids(), ["K1", "K2"]);
    assert_eq!(load("ethyl alcohol CCO\nethylamine CCN\n").ids(), ["ethyl alcohol", "ethylamine"]);
}

#[test]
fn patterns_may_follow_their_names() {
    for text in [
        "# halides: [F,Cl]\nacyl halide: C(=O)[F,Cl] # a note\nether: COC\n",
        "acyl halide C(=O)[F,Cl]\nether COC\n",
        "acyl halide: C(=O)[F,Cl]\nether:COC\n",
        "name smarts\nacyl halide C(=O)[F,Cl]\nether COC\n",
        "acyl halide\tC(=O)[F,Cl]\nether\t\tCOC\n",
        "\"C(=O)[F,Cl]\",\"acyl halide\"\n\"COC\",\"ether\"\n",
    ] {
        let found: Vec<_> =
            queries(text).into_iter().map(|it| (it.id, it.graph.unwrap().unwrap())).collect();
        let expected = [("acyl halide", "C(=O)[F,Cl]"), ("ether", "COC")];
        assert_eq!(
            found,
            expected.map(|(id, text)| (id.to_owned(), GraphSpec::smarts(text))),
            "{text}"
        );
    }
}

#[test]
fn an_uncertain_choice_of_ids_is_said() {
    for (header, id, warning) in [
        (
            "doc_id,compound_chembl_id",
            "b",
            "from \"compound_chembl_id\"; --id-column can choose \"doc_id\"",
        ),
        ("assay_id,vendor_id", "b", "from \"vendor_id\""),
        ("assay_id,catalog", "1", "ids are positions"),
    ] {
        let loaded = load(format!("{header},smiles\na,b,C\n"));
        assert_eq!(loaded.ids(), [id]);
        assert!(loaded.warnings[0].contains(warning), "{:?}", loaded.warnings);
    }
}

#[test]
fn prose_is_not_taken_for_molecules() {
    for text in [
        "Notes\n\nn = nodes\nN = graphs\nCite us.\nThanks.\n",
        "# Data\n* the first file\n* the second file\nSee the paper.\n",
        "This is a C library\n",
        "Molecules\n=====\nC and N atoms only.\nO is for oxygen atoms.\n",
    ] {
        assert!(refusal(text).contains("format was not recognised"), "{}", refusal(text));
    }
    let vouched = ReadOptions { format: Some(Format::Smiles), ..ReadOptions::default() };
    assert_eq!(try_load(file("Xx\nYy\nN a\n"), &vouched).unwrap().ids(), ["a"]);
}

#[test]
fn made_up_ids_replace_nothing_among_the_files_of_one_command() {
    let options =
        ReadOptions { earlier_ids: Some(EarlierIds::default()), ..ReadOptions::default() };
    let graphml = "<graphml><graph id='G'/></graphml>";
    for (text, ids) in [
        ("C\nN\nO x\n", ["1", "2", "x"].as_slice()),
        ("C\nN x\nO\n", &["1#2", "x", "3"]),
        ("C 2\n", &["2#2"]),
        (graphml, &["G"]),
        (graphml, &["G#2"]),
        ("digraph G {}", &["G#3"]),
    ] {
        assert_eq!(try_load(file(text), &options).unwrap().ids(), ids);
    }
    let batches = read_graphs(file("C\nN x\n"), &ReadOptions::default()).unwrap();
    assert_eq!(
        batches.flat_map(|batch| batch.unwrap().is_made_up).collect::<Vec<_>>(),
        [true, false]
    );
}
