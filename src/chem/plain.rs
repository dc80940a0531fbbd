//! Reads a plain graph, labelled with elements and bond orders, as a molecule.
//!
//! Such a graph states no charges and no hydrogens. An atom with too many bonds is taken to be an
//! ion, and an aromatic nitrogen for which no double bond is left gets a hydrogen.

use super::element::Element;
use super::error::{AtomFault, ChemError, Place, quoted};
use super::perceive::{Molecule, is_too_high};
use super::structure::{Bond, Filling, Order, Site, Structure};
use crate::graph::{Direction, Graph};

/// Refuses a graph whose `ar` edges would not stay aromatic, as only a guess could mend it.
pub(super) fn perceive(graph: &Graph) -> Result<Molecule, ChemError> {
    let structure = read(graph)?;
    let given = structure.bonds.clone();
    let molecule = Molecule::perceive(structure)?;
    let was_aromatic = |bond: &&Bond| given[bond.written as usize].order == Order::Aromatic;
    match molecule.structure.bonds.iter().filter(was_aromatic).find(|bond| !bond.aromatic) {
        Some(bond) => Err(molecule.structure.site(bond.ends[0]).fault(AtomFault::NotAromatic)),
        None => Ok(molecule),
    }
}

fn read(graph: &Graph) -> Result<Structure, ChemError> {
    let mut structure = Structure::default();
    for (vertex, label) in graph.vertices().iter().enumerate() {
        let element = element(label).ok_or_else(|| {
            Place::Vertex(vertex).syntax(format!("{} is not an element symbol", quoted(label)))
        })?;
        let filling =
            if element == Element::N { Filling::DoubleBondOrHydrogen } else { Filling::Hydrogens };
        structure.add_site(Site { filling, ..Site::of(element) });
    }
    let mut given = foldhash::HashSet::default();
    for (number, edge) in graph.edges().iter().enumerate() {
        let order = Order::from_label(&edge.label).ok_or_else(|| {
            let cause = format!("{} is not a bond order (1, 2, 3 or ar)", quoted(&edge.label));
            Place::Edge(number).syntax(cause)
        })?;
        if given.insert(edge.clone().oriented(Direction::Undirected)) {
            structure.add_bond(edge.from, edge.to, order);
        }
    }
    infer_charges(&mut structure);
    Ok(structure)
}

/// Takes any graph as it is, but for loops and parallel edges, which no chemical notation has.
pub(super) fn as_labelled(graph: &Graph) -> Structure {
    let mut structure = Structure::default();
    for label in graph.vertices() {
        structure.add_site(Site::of(element(label).unwrap_or(Element::PLACEHOLDER)));
    }
    let mut joined = foldhash::HashSet::default();
    for edge in graph.edges().iter().filter(|edge| edge.from != edge.to) {
        let ends = edge.clone().oriented(Direction::Undirected);
        if joined.insert((ends.from, ends.to)) {
            let order = Order::from_label(&edge.label).unwrap_or(Order::Unknown);
            structure.add_bond(edge.from, edge.to, order);
        }
    }
    structure
}

fn element(label: &str) -> Option<Element> {
    if label == "*" { Some(Element::PLACEHOLDER) } else { Element::from_symbol(label.as_bytes()) }
}

/// Charges onium atoms and borates, and the oxygens of nitro groups, N-oxides and perchlorates.
fn infer_charges(structure: &mut Structure) {
    let (adjacency, valences) = (structure.adjacency(), structure.valences());
    for (atom, &valence) in (0..).zip(&valences) {
        let site = *structure.site(atom);
        let charges: &[i8] = match site.element {
            Element::B if valence == 4 => &[-1],
            // With five bonds, nitrogen is a neutral spelling that perception rewrites.
            Element::N if valence == 5 => &[0],
            Element::C => &[0],
            _ => &[0, 1, -1, 2, 3],
        };
        let fits = |&&charge: &&i8| !is_too_high(&Site { charge, ..site }, valence);
        let charge = charges.iter().find(fits).copied().unwrap_or(0);
        if charge == 0 {
            continue;
        }
        structure.sites[atom as usize].charge = charge;
        let is_oxide = |&other: &u32| {
            (structure.site(other).element, valences[other as usize]) == (Element::O, 1)
        };
        let oxides = adjacency.of(atom).iter().map(|link| link.atom).filter(is_oxide);
        for oxide in oxides.take(charge.max(0) as usize).collect::<Vec<_>>() {
            structure.sites[oxide as usize].charge = -1;
        }
    }
}
