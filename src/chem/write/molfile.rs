//! Writes a molfile with drawn coordinates: V2000 if the molecule fits in it, or else V3000.

use std::fmt::{Result, Write};

use crate::chem::element::Element;
use crate::chem::layout;
use crate::chem::perceive::{Budget, Rings};
use crate::chem::structure::{Order, Site, Structure};

/// In ångströms, as drawing programs have it.
const BOND_LENGTH: f32 = 1.5;
/// In a smaller ring, a double bond can only be cis.
const SMALLEST_TRANS_RING: usize = 8;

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

pub(super) fn write(structure: &Structure) -> String {
    let positions = layout::of(structure);
    let rows: Vec<AtomLine> = (structure.sites.iter().zip(structure.valences()).zip(positions))
        .map(|((site, valence), position)| row(site, valence, position))
        .collect();
    let fits_v2000 = rows.len().max(structure.bonds.len()) <= 999
        && rows.iter().all(|row| row.mass <= 999)
        && structure.bonds.iter().all(|bond| bond.order != Order::Dative);
    let mut text = String::from("\n  grphsiev          2D\n\n");
    let write = if fits_v2000 { v2000 } else { v3000 };
    write(&mut text, &rows, structure, &undrawn_geometry(structure))
        .expect("writing to a string cannot fail");
    text + "M  END\n"
}

fn row(site: &Site, valence: u32, position: [f32; 2]) -> AtomLine {
    let stated = if valence == 0 { -1 } else { valence.min(14) as i32 };
    AtomLine {
        symbol: if site.element == Element::PLACEHOLDER { "R" } else { site.element.symbol() },
        position: position.map(|coordinate| coordinate * BOND_LENGTH),
        charge: site.charge.into(),
        mass: site.isotope.into(),
        radical: [0, 2, 3].get(usize::from(site.radical_electrons)).copied().unwrap_or(0),
        valence: if site.is_unusual(valence) { stated } else { 0 },
    }
}

/// The double bonds to mark as cis or trans alike, lest readers take the drawing at its word.
fn undrawn_geometry(structure: &Structure) -> Vec<bool> {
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
    either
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

fn v2000(text: &mut String, rows: &[AtomLine], structure: &Structure, either: &[bool]) -> Result {
    writeln!(text, "{:3}{:3}  0  0  0  0  0  0  0  0999 V2000", rows.len(), structure.bonds.len())?;
    for &AtomLine { symbol, position: [x, y], valence, .. } in rows {
        let valence = if valence < 0 { 15 } else { valence };
        write!(text, "{x:10.4}{y:10.4}    0.0000 {symbol:3}")?;
        writeln!(text, " 0  0  0  0  0{valence:3}  0  0  0  0  0  0")?;
    }
    for (bond, &either) in structure.bonds.iter().zip(either) {
        let [from, to] = bond.ends.map(|end| end + 1);
        writeln!(
            text,
            "{from:3}{to:3}{:3}{:3}",
            bond_type(bond.order),
            if either { 3 } else { 0 }
        )?;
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

fn v3000(text: &mut String, rows: &[AtomLine], structure: &Structure, either: &[bool]) -> Result {
    writeln!(text, "  0  0  0  0  0  0  0  0  0  0999 V3000\nM  V30 BEGIN CTAB")?;
    writeln!(
        text,
        "M  V30 COUNTS {} {} 0 0 0\nM  V30 BEGIN ATOM",
        rows.len(),
        structure.bonds.len()
    )?;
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
            let stereo = if either[number - 1] { " CFG=2" } else { "" };
            writeln!(text, "M  V30 {number} {} {from} {to}{stereo}", bond_type(bond.order))?;
        }
        writeln!(text, "M  V30 END BOND")?;
    }
    writeln!(text, "M  V30 END CTAB")
}
