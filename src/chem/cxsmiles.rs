//! The extension of a CXSMILES or CXSMARTS: the features between bars that follow the structure.
//!
//! A feature that changes what matches is applied, or refused by name. Stereo groups join
//! the stereo marks. The others, such as coordinates and atom names, stay in the text alone.

use super::error::{ChemError, Place, quoted};
use super::molfile::{AtomField, Ctab};
use super::query::{Attachment, Conditions, LinkNode};
use super::semantics::Semantics;
use super::stereo::Group;
use super::structure::Structure;
use crate::graph::Limits;

/// The structure, and the text between the bars if there is any.
pub(super) fn split(text: &str) -> (&str, Option<&str>) {
    let cut = text.strip_suffix('|').and_then(|open| open.split_once(" |"));
    cut.map_or((text, None), |(structure, extension)| (structure.trim_end(), Some(extension)))
}

/// Whether the semantics may decide what this SMILES means. It is cheap, and errs towards true.
pub(crate) fn smiles_depends_on_semantics(text: &str) -> bool {
    let (_, Some(extension)) = split(text.trim()) else { return false };
    features(extension).any(|feature| meaning(feature).is_some())
}

/// Whether the semantics decide if this SMARTS is read at all.
pub(crate) fn smarts_depends_on_semantics(text: &str) -> bool {
    split(text.trim()).1.is_some()
}

enum Meaning {
    Radicals(u8),
    CoordinateBonds,
    HydrogenBonds,
    ZeroOrderBonds,
    AtomLabels,
    Unsaturated,
    Count(AtomField),
    Polymer,
    Attachment,
    LinkNodes,
    Unsupported(&'static str),
}

/// What a feature does, and the list that it does it to. `None` if it changes no answer.
fn meaning(feature: &str) -> Option<(Meaning, &str)> {
    if let Some(labels) = feature.strip_prefix('$') {
        let labels = labels.trim_end_matches('$');
        let has_generic = labels.split(';').any(|label| generic_symbol(label).is_some());
        return (has_generic && !labels.starts_with("_AV:"))
            .then_some((Meaning::AtomLabels, labels));
    }
    let (name, list) = feature.split_once(':')?;
    let meaning = match name {
        "^1" => Meaning::Radicals(1),
        "^2" | "^3" | "^4" => Meaning::Radicals(2),
        "^5" | "^6" | "^7" => Meaning::Radicals(3),
        "C" => Meaning::CoordinateBonds,
        "H" => Meaning::HydrogenBonds,
        "Z" => Meaning::ZeroOrderBonds,
        "u" => Meaning::Unsaturated,
        "rb" => Meaning::Count(AtomField::RingBonds),
        "s" => Meaning::Count(AtomField::Substitution),
        "Sg" => Meaning::Polymer,
        "m" => Meaning::Attachment,
        "LN" => Meaning::LinkNodes,
        "RG" | "LOG" => Meaning::Unsupported("an R-group definition"),
        _ => return None,
    };
    Some((meaning, list))
}

/// The members of a stereo group such as `&1:2,5`. A faulty one has none, as it changes no graph.
fn group_members(feature: &str) -> impl Iterator<Item = (u32, Group)> {
    let read = || {
        let (name, list) = feature.split_once(':')?;
        let group = match name.split_at_checked(1)? {
            ("o", number) => Group::Or(number.parse().ok()?),
            ("&", number) => Group::And(number.parse().ok()?),
            _ => return None,
        };
        Some(list.split(',').filter_map(move |atom| Some((atom.trim().parse().ok()?, group))))
    };
    read().into_iter().flatten()
}

/// The molfile symbol of an atom label such as `Q_e`.
fn generic_symbol(label: &str) -> Option<&str> {
    let symbol = label.strip_suffix("_e").or(label.strip_suffix("_p"))?;
    ["A", "Q", "QH", "X", "XH", "M", "MH"].contains(&symbol).then_some(symbol)
}

/// Commas part both features and the items of their lists, but an item starts with a digit.
fn features(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start_matches([',', ' ']);
        let bytes = text.as_bytes();
        let closed_by = |closer| text[1..].find(closer).map(|at| at + 2);
        let end = match bytes.first()? {
            b'(' => closed_by(')'),
            b'$' => closed_by('$'),
            _ => bytes.windows(2).position(|pair| pair[0] == b',' && !pair[1].is_ascii_digit()),
        };
        let (feature, rest) = text.split_at(end.unwrap_or(text.len()));
        text = rest;
        Some(feature)
    })
}

/// Atoms and bonds count from 0 in the order written, with a ring bond where its ring closes.
pub(super) fn apply(
    structure: Structure,
    extension: Option<&str>,
    place: Place,
    semantics: Semantics,
    limits: &Limits,
) -> Result<(Structure, Conditions), ChemError> {
    let (Some(extension), Semantics::Current) = (extension, semantics) else {
        return Ok((structure, Conditions::default()));
    };
    let (atoms, bonds) = (structure.sites.len(), structure.bonds.len());
    let mut table = Ctab::new(limits, semantics);
    table.structure = structure;
    table.structure.stereo.set_groups(features(extension).flat_map(group_members));
    for feature in features(extension) {
        let Some((meaning, list)) = meaning(feature) else { continue };
        let wrong = || place.syntax(format!("{} does not fit the structure", quoted(feature)));
        let below = |text: &str, count: usize| {
            text.trim().parse::<u32>().ok().filter(|&it| (it as usize) < count).ok_or_else(wrong)
        };
        let separator = if matches!(meaning, Meaning::AtomLabels) { ';' } else { ',' };
        for (position, item) in list.trim_end_matches(',').split(separator).enumerate() {
            match meaning {
                Meaning::Unsupported(what) => return Err(place.unsupported(what)),
                Meaning::Attachment => {
                    let (dummy, ends) = item.split_once(':').ok_or_else(wrong)?;
                    let ends = ends.split('.').map(|end| below(end, atoms));
                    let (dummy, ends) = (below(dummy, atoms)?, ends.collect::<Result<_, _>>()?);
                    table.variations().attachments.push(Attachment { dummy, ends, place });
                }
                Meaning::LinkNodes => {
                    let (atom, numbers) = item.split_once(':').ok_or_else(wrong)?;
                    let repeats = |least, most| Ok(below(least, 1 << 16)?..=below(most, 1 << 16)?);
                    let (repeats, outer) = match numbers.split('.').collect::<Vec<_>>()[..] {
                        [least, most] => (repeats(least, most), None),
                        [least, most, one, other] => {
                            (repeats(least, most), Some([below(one, atoms)?, below(other, atoms)?]))
                        }
                        _ => (Err(wrong()), None),
                    };
                    let (inner, repeats) = ([below(atom, atoms)?; 2], repeats?);
                    table.variations().link_nodes.push(LinkNode { inner, outer, repeats, place });
                }
                Meaning::Polymer => table.note_polymer(),
                Meaning::AtomLabels => match generic_symbol(item) {
                    Some(_) if position >= atoms => return Err(wrong()),
                    Some(symbol) => table.set_generic(position as u32, symbol),
                    None => {}
                },
                Meaning::Radicals(electrons) => {
                    table.structure.sites[below(item, atoms)? as usize].radical_electrons =
                        electrons;
                }
                Meaning::Unsaturated => {
                    table.set(below(item, atoms)?, AtomField::Unsaturated, 1, place)?
                }
                Meaning::Count(field) => {
                    let (atom, count) = item.split_once(':').ok_or_else(wrong)?;
                    let count = match count {
                        "*" => -2,
                        "0" => -1,
                        _ => below(count, 100)? as i16,
                    };
                    table.set(below(atom, atoms)?, field, count, place)?;
                }
                Meaning::ZeroOrderBonds => table.make_zero_order(below(item, bonds)?),
                Meaning::CoordinateBonds | Meaning::HydrogenBonds => {
                    let (atom, bond) = item.split_once('.').ok_or_else(wrong)?;
                    let (atom, bond) = (below(atom, atoms)?, below(bond, bonds)?);
                    match meaning {
                        _ if !table.structure.bond(bond).ends.contains(&atom) => {
                            return Err(wrong());
                        }
                        Meaning::CoordinateBonds => table.make_dative(bond, atom),
                        _ => table.make_zero_order(bond),
                    }
                }
            }
        }
    }
    Ok(table.finish())
}
