//! Writes a molfile with drawn coordinates: V2000 if the molecule fits in it, or else V3000.

use std::fmt::{Result, Write};

use super::depiction::draw;
use super::line::MoleculeText;
use crate::chem::element::Element;
use crate::chem::perceive::{Budget, Rings, is_unusual, unfold_hydrogens};
use crate::chem::stereo::{
    BondMark, Drawing, Group, IMPLICIT, LONE_PAIR, SMALLEST_TRANS_RING, Stereo,
};
use crate::chem::structure::{Order, Site, Structure};

/// In ångströms, as drawing programs have it.
const BOND_LENGTH: f32 = 1.5;
/// The atoms of a stereo group that fit on a line.
const ATOMS_A_LINE: usize = 6;

/// The fields of one atom's line. 0 leaves a field unstated.
struct AtomLine {
    symbol: &'static str,
    position: [f32; 2],
    charge: i32,
    mass: i32,
    radical: i32,
    /// -1 for none at all.
    valence: i32,
}

pub(super) fn write(mut structure: Structure) -> MoleculeText {
    let bearers = unseen_hydrogens(&structure.stereo);
    unfold_hydrogens(&mut structure, bearers.into_iter());
    let (Drawing { positions, mut marks }, keeps_stereo) = draw(&mut structure);
    let structure = &structure;
    cross_unknown_geometry(structure, &mut marks);
    let rows: Vec<AtomLine> = (structure.sites.iter().zip(structure.valences()).zip(positions))
        .map(|((site, valence), [x, y, _])| row(site, valence, [x, y]))
        .collect();
    let fits_v2000 = rows.len().max(structure.bonds.len()) <= 999
        && structure.stereo.groups().is_empty()
        && rows.iter().all(|row| row.mass <= 999)
        && structure.bonds.iter().all(|bond| bond.order != Order::Dative);
    let mut text = String::from("\n  grphsiev          2D\n\n");
    let write = if fits_v2000 { v2000 } else { v3000 };
    write(&mut text, &rows, structure, &marks).expect("writing to a string cannot fail");
    MoleculeText { text: text + "M  END\n", keeps_stereo }
}

/// The atoms whose stereo only a drawn hydrogen can show, as in an imine or a secondary phosphine.
fn unseen_hydrogens(stereo: &Stereo) -> Vec<u32> {
    let centres = stereo.centres.iter().filter(|centre| centre.ligands.contains(&LONE_PAIR));
    let ends = stereo.double_bonds.iter().flat_map(|it| it.ends.into_iter().zip(it.substituents));
    let ends = ends.filter(|end| end.1 == IMPLICIT).map(|end| end.0);
    centres.map(|centre| centre.atom).chain(ends).collect()
}

/// The chiral flag, without which some programs take the centres as relative.
fn is_absolute(stereo: &Stereo) -> u8 {
    let is_absolute = stereo.centres.iter().all(|centre| centre.group == Group::Absolute);
    u8::from(is_absolute && !stereo.centres.is_empty())
}

fn row(site: &Site, valence: u32, position: [f32; 2]) -> AtomLine {
    let stated = if valence == 0 { -1 } else { valence.min(14) as i32 };
    AtomLine {
        symbol: if site.element == Element::PLACEHOLDER { "R" } else { site.element.symbol() },
        position: position.map(|coordinate| coordinate * BOND_LENGTH),
        charge: site.charge.into(),
        mass: site.isotope.into(),
        radical: [0, 2, 3].get(usize::from(site.radical_electrons)).copied().unwrap_or(0),
        valence: if is_unusual(site, valence) { stated } else { 0 },
    }
}

/// Crosses the double bonds that may be cis or trans, lest readers take the drawing at its word.
fn cross_unknown_geometry(structure: &Structure, marks: &mut [BondMark]) {
    let adjacency = structure.adjacency();
    let has_sides = |&end: &u32| adjacency.of(end).len() > 1;
    let mut either: Vec<bool> = (structure.bonds.iter())
        .map(|bond| bond.perceived_order() == Order::Double && bond.ends.iter().all(has_sides))
        .collect();
    let budget = &mut Budget::for_bonds(adjacency.bonds());
    let rings = Rings::of(structure, &adjacency, budget).unwrap_or_default();
    for link in rings.iter().filter(|ring| ring.len() < SMALLEST_TRANS_RING).flatten() {
        either[link.bond as usize] = false;
    }
    for known in &structure.stereo.double_bonds {
        let links = adjacency.of(known.ends[0]).iter().filter(|link| link.atom == known.ends[1]);
        links.for_each(|link| either[link.bond as usize] = false);
    }
    marks.iter_mut().zip(either).filter(|it| it.1).for_each(|it| *it.0 = BondMark::Either);
}

/// Molfiles have no quadruple bond, so it is written as any bond.
fn bond_type(order: Order) -> u8 {
    match order {
        Order::Single => 1,
        Order::Double => 2,
        Order::Triple => 3,
        Order::Aromatic => 4,
        Order::Quadruple | Order::Unknown => 8,
        Order::Dative => 9,
    }
}

fn v2000(
    text: &mut String,
    rows: &[AtomLine],
    structure: &Structure,
    marks: &[BondMark],
) -> Result {
    let (atoms, bonds, flag) = (rows.len(), structure.bonds.len(), is_absolute(&structure.stereo));
    writeln!(text, "{atoms:3}{bonds:3}  0  0{flag:3}  0  0  0  0  0999 V2000")?;
    for &AtomLine { symbol, position: [x, y], valence, .. } in rows {
        let valence = if valence < 0 { 15 } else { valence };
        write!(text, "{x:10.4}{y:10.4}    0.0000 {symbol:3}")?;
        writeln!(text, " 0  0  0  0  0{valence:3}  0  0  0  0  0  0")?;
    }
    for (bond, mark) in structure.bonds.iter().zip(marks) {
        let [from, to] = bond.ends.map(|end| end + 1);
        let stereo = match mark {
            BondMark::Plain => 0,
            BondMark::Wedge => 1,
            BondMark::Either => 3,
            BondMark::Hash => 6,
        };
        writeln!(text, "{from:3}{to:3}{:3}{stereo:3}", bond_type(bond.order))?;
    }
    for (atom, row) in (1..).zip(rows) {
        for (name, value) in [("CHG", row.charge), ("ISO", row.mass), ("RAD", row.radical)] {
            if value != 0 {
                writeln!(text, "M  {name}  1{atom:4}{value:4}")?;
            }
        }
    }
    Ok(())
}

fn v3000(
    text: &mut String,
    rows: &[AtomLine],
    structure: &Structure,
    marks: &[BondMark],
) -> Result {
    writeln!(text, "  0  0  0  0  0  0  0  0  0  0999 V3000\nM  V30 BEGIN CTAB")?;
    let (atoms, bonds, flag) = (rows.len(), structure.bonds.len(), is_absolute(&structure.stereo));
    writeln!(text, "M  V30 COUNTS {atoms} {bonds} 0 0 {flag}\nM  V30 BEGIN ATOM")?;
    for (atom, row) in (1..).zip(rows) {
        let [x, y] = row.position;
        write!(text, "M  V30 {atom} {} {x:.4} {y:.4} 0 0", row.symbol)?;
        let fields =
            [("CHG", row.charge), ("MASS", row.mass), ("RAD", row.radical), ("VAL", row.valence)];
        for (name, value) in fields.into_iter().filter(|field| field.1 != 0) {
            write!(text, " {name}={value}")?;
        }
        writeln!(text)?;
    }
    writeln!(text, "M  V30 END ATOM")?;
    if !structure.bonds.is_empty() {
        writeln!(text, "M  V30 BEGIN BOND")?;
        for (number, bond) in (1..).zip(&structure.bonds) {
            let [from, to] = bond.ends.map(|end| end + 1);
            let stereo = match marks[number - 1] {
                BondMark::Plain => "",
                BondMark::Wedge => " CFG=1",
                BondMark::Either => " CFG=2",
                BondMark::Hash => " CFG=3",
            };
            writeln!(text, "M  V30 {number} {} {from} {to}{stereo}", bond_type(bond.order))?;
        }
        writeln!(text, "M  V30 END BOND")?;
    }
    collections(text, &structure.stereo.groups())?;
    writeln!(text, "M  V30 END CTAB")
}

fn collections(text: &mut String, groups: &[(Group, Vec<u32>)]) -> Result {
    if groups.is_empty() {
        return Ok(());
    }
    writeln!(text, "M  V30 BEGIN COLLECTION")?;
    for (group, atoms) in groups {
        match group {
            Group::Absolute => write!(text, "M  V30 MDLV30/STEABS")?,
            Group::Or(number) => write!(text, "M  V30 MDLV30/STEREL{number}")?,
            Group::And(number) => write!(text, "M  V30 MDLV30/STERAC{number}")?,
        }
        write!(text, " ATOMS=({}", atoms.len())?;
        for (count, atom) in (1_usize..).zip(atoms) {
            let line_break = if count.is_multiple_of(ATOMS_A_LINE) { "-\nM  V30 " } else { "" };
            write!(text, " {line_break}{}", atom + 1)?;
        }
        writeln!(text, ")")?;
    }
    writeln!(text, "M  V30 END COLLECTION")
}
