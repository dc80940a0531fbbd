//! Recognises a table without a header whose second column is a relation: `head relation tail`.

use foldhash::HashSet;

use crate::formats::table::TableRow;

/// The relations that Cytoscape's manual names, and some of Pathway Commons.
const SIF_RELATIONS: &[&str] = &[
    "pp",
    "pd",
    "pr",
    "rc",
    "cr",
    "gl",
    "pm",
    "mp",
    "interacts",
    "interacts-with",
    "interacts_with",
    "in-complex-with",
    "controls-state-change-of",
    "controls-expression-of",
    "activates",
    "inhibits",
];

/// It is if the first and third columns share vertices and the second has other words, and fewer; or
/// if the second holds well-known relations.
pub(super) fn are_triples(rows: &[&TableRow]) -> bool {
    let linking: Vec<_> = rows.iter().filter(|row| row.width() > 1).collect();
    let column = |column| linking.iter().map(|row| row.cell(column)).collect::<HashSet<_>>();
    let (heads, relations, tails) = (column(0), column(1), column(2));
    let is_word =
        |it: &&str| it.parse::<f64>().is_err() && !heads.contains(it) && !tails.contains(it);
    let is_known = |it: &&str| SIF_RELATIONS.contains(it);
    let are_linked = !heads.is_disjoint(&tails) && relations.len() <= heads.len().max(tails.len());
    // In `user item rating`, small ratings pass for users, but items outnumber them.
    let are_ratings =
        tails.iter().all(|it| it.parse::<f64>().is_ok()) && relations.len() > tails.len();
    let short = linking.iter().filter(|row| row.width() == 2).count();
    10 * short < linking.len()
        && relations.iter().all(is_word)
        && (are_linked && !are_ratings
            || 2 * relations.iter().filter(|it| is_known(it)).count() > relations.len())
}

/// Whether the cells after the third are further targets, as in SIF, and not weights or dates.
pub(super) fn has_further_targets(rows: &[&TableRow]) -> bool {
    let is_numeric =
        |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '.');
    let is_ragged = rows.windows(2).any(|pair| pair[0].width() != pair[1].width());
    is_ragged
        && rows
            .iter()
            .all(|row| row.width() < 4 || is_numeric(row.cell(3)) == is_numeric(row.cell(0)))
}
