//! What CXSMILES extensions and S-groups mean now, and what they meant in format 1.

use super::*;
use crate::chem::{MatchOptions, Semantics};
use crate::graph::Limits;

/// The hydrogens of each atom, then the label of each bond with an `@` if it is in a ring.
fn outline(graph: Result<Graph, SpecError>) -> String {
    let Ok(graph) = graph else { return "refused".into() };
    let chemistry = graph.chemistry().unwrap();
    let hydrogens: String = chemistry.atoms.iter().map(|atom| atom.hydrogens.to_string()).collect();
    let bonds = graph.edges().iter().zip(&chemistry.ring_bonds);
    bonds.fold(hydrogens, |text, (edge, &in_ring)| {
        format!("{text} {}{}", if in_ring { "@" } else { "" }, edge.label)
    })
}

fn v2000(bond_type: u8, properties: &str) -> GraphSpec {
    let atom = |symbol| format!("    0.0000    0.0000    0.0000 {symbol:3} 0  0\n");
    let (counts, n, b) = ("  2  1  0  0  0  0  0  0  0  0999 V2000", atom("N"), atom("B"));
    GraphSpec::molfile(format!(
        "\n\n\n{counts}\n{n}{b}  1  2{bond_type:3}  0\n{properties}M  END\n"
    ))
}

fn v3000(sgroup: &str) -> GraphSpec {
    let statements = format!(
        "BEGIN CTAB;BEGIN ATOM;5 N 0 0 0 0;7 B 0 0 0 0;END ATOM;BEGIN BOND;9 1 5 7;END BOND;\
         BEGIN SGROUP;1 DAT 0 {sgroup};END SGROUP;END CTAB"
    );
    let lines: String = statements.split(';').map(|it| format!("M  V30 {it}\n")).collect();
    GraphSpec::molfile(format!("\n\n\n  0  0  0  0  0  0  0  0  0  0999 V3000\n{lines}M  END\n"))
}

#[test]
fn format_1_keeps_its_meanings() {
    let (limits, smiles) = (Limits::default(), GraphSpec::smiles);
    let coordinate = "M  STY  1   1 DAT\nM  SAL   1  2   1   2\nM  SDT   1 MRV_COORDINATE_BOND_TYPE\nM  SED   1 1\n";
    for (spec, then, now) in [
        (smiles("CO |^1:1|"), "31 1", "30 1"),
        (smiles("CC |$;R$,^2:0,1,a:0|"), "33 1", "11 1"),
        (smiles("NB |C:0.0|"), "22 1", "32 dative"),
        (smiles("C1C[Pt]1 |Z:1|"), "220 @1 @1 @1", "230 1 unknown 1"),
        (smiles("CC |LN:1:1.3|"), "33 1", "refused"),
        (smiles("CC |^1:2|"), "33 1", "refused"),
        (v2000(1, "M  ZBO  1   1   0\n"), "22 1", "33 unknown"),
        (v2000(1, "S  SKP  1\nM  CHG  1   1   1\n"), "32 1", "22 1"),
        (v2000(1, "M  ZCH  2   1   1   2  -1\n"), "22 1", "33 1"),
        (v2000(8, coordinate), "33 unknown", "32 dative"),
        (v3000("CBONDS=(1 9) FIELDNAME=ZBO"), "22 1", "33 unknown"),
        (v3000("ATOMS=(1 5) QUERYTYPE=SMARTSQ FIELDDATA=\"[#7]\""), "22 1", "refused"),
    ] {
        assert_eq!(outline(spec.to_graph_as(Semantics::Format1, None, &limits)), then, "{spec:?}");
        assert_eq!(outline(spec.to_graph(None, &limits)), now, "{spec:?}");
        let stored = if now == "refused" { then } else { now };
        assert_eq!(outline(spec.to_stored_graph(None, &limits)), stored, "{spec:?}");
        assert!(spec.depends_on_semantics(), "{spec:?}");
    }
    for spec in [smiles("CCO"), smiles("C[C@H](N)O |&1:1,(0,0,)|"), v2000(1, "M  CHG  1   1   1\n")]
    {
        assert!(!spec.depends_on_semantics(), "{spec:?}");
    }
}

#[test]
fn an_extension_adds_to_a_query() {
    let pattern = |spec: &GraphSpec, semantics| {
        let options = MatchOptions { semantics, ..MatchOptions::default() };
        spec.to_pattern(options, None, &Limits::default())
    };
    let plain = pattern(&GraphSpec::smiles("C*"), Semantics::Current).unwrap();
    for extension in ["|$;Q_e$|", "|s:0:*|", "|rb:0:2|", "|u:0|", "|Sg:n:0:n:ht|"] {
        let spec = GraphSpec::smiles(format!("C* {extension}"));
        assert_eq!(pattern(&spec, Semantics::Format1).unwrap(), plain);
        assert_ne!(pattern(&spec, Semantics::Current).unwrap(), plain, "{extension}");
    }
    let [marked, spelt] = ["[#7]-[Pd] |C:0.0|", "[#7]->[Pd]"].map(GraphSpec::smarts);
    assert_eq!(
        pattern(&marked, Semantics::Current).unwrap(),
        pattern(&spelt, Semantics::Current).unwrap()
    );
    assert!(pattern(&marked, Semantics::Format1).is_err());
}

#[test]
fn a_reaction_is_not_cut_into_molecules() {
    let molfile = v2000(1, "").molfile.unwrap();
    let reaction = format!("$RXN\n\n\n\n  1  1\n$MOL\n{molfile}$MOL\n{molfile}");
    assert!(refusal(&reaction).contains("a reaction is not supported"));
    let loaded = load(format!(
        "$RDFILE 1\n$DATM today\n$RFMT\n{reaction}$MFMT\n{molfile}$DTYPE a\n$DATUM b\n"
    ));
    assert_eq!(loaded.ids(), ["2"]);
}

#[test]
fn skipped_lines_end_no_record() {
    let molfile = v2000(1, "S  SKP  2\nM  END\n$$$$\nM  CHG  1   1   1\n").molfile.unwrap();
    let loaded = load(format!("{molfile}$$$$\n").repeat(700));
    assert_eq!((loaded.records.len(), loaded.warnings.len()), (700, 0));
    assert!(loaded.records.into_iter().all(|record| outline(Ok(record.graph)) == "32 1"));
}
