//! Stored graphs and queries in the form that the kernels take.
//!
//! Where charges and isotopes count, an atom that has one gets a loop labelled with it. Molecules
//! have no other loops, so the kernels need no chemistry: equal molecules have equal loops, and a
//! molecule inside another finds its charges there.

use crate::engine::codebook::Scope;
use crate::engine::segment::Graphs;
use crate::graph::{Atom, Coded, Edge, Fuel, Graph, LabelId, Numbered, Pattern};
use crate::matching::{Programs, QueryGraph, RuleCompiler};

/// Far above the number of any real label, and far below those of a query's unknown ones.
const CHARGES: u32 = 1 << 30;
const ISOTOPES: u32 = CHARGES + (1 << 8);

/// Unpacks one graph after another into the same memory.
#[derive(Default)]
pub(super) struct Unpacker {
    coded: Coded,
    numbered: Numbered,
}

impl Unpacker {
    pub fn plain(&mut self, graphs: &Graphs, slot: u32, fuel: &mut Fuel) -> &mut Numbered {
        graphs.unpack(slot, &mut self.coded);
        let Self { coded, numbered } = self;
        // The charge covers what callers go on to do with the graph, in time linear in its size.
        fuel.burn(64 + 16 * (coded.labels.len() + coded.edges.len()));
        numbered.direction = coded.direction;
        numbered.vertices.clone_from(&coded.labels);
        numbered.edges.clear();
        numbered.edges.extend(coded.plain_edges());
        numbered
    }

    pub fn marked(&mut self, graphs: &Graphs, slot: u32, fuel: &mut Fuel) -> &mut Numbered {
        self.plain(graphs, slot, fuel);
        let atoms = self
            .coded
            .kinds
            .iter()
            .map_while(|&kind| Some(&graphs.kinds().get(kind as usize)?.atom));
        mark(&mut self.numbered, atoms);
        &mut self.numbered
    }
}

pub(super) fn plain_query(scope: Scope<'_>, graph: &Graph) -> Numbered {
    Numbered::of_query(graph, scope.direction, scope.vocabulary())
}

pub(super) fn marked_query(scope: Scope<'_>, graph: &Graph) -> Numbered {
    let mut numbered = plain_query(scope, graph);
    mark(&mut numbered, graph.chemistry().iter().flat_map(|chemistry| &chemistry.atoms));
    numbered
}

/// A pattern's tests as numbered rules.
pub(super) fn compile(scope: Scope<'_>, pattern: &Pattern) -> (Programs, QueryGraph) {
    let direction = scope.direction;
    let mut compiler = RuleCompiler::new(scope.vocabulary(), direction);
    let query = compiler.query(pattern);
    (Programs::new(compiler.finish(), direction, &scope.codebook.sample.read().label_counts), query)
}

fn mark<'a>(graph: &mut Numbered, atoms: impl Iterator<Item = &'a Atom>) {
    let bonds = graph.edges.len();
    for (vertex, atom) in (0..).zip(atoms) {
        let mut mark = |label| graph.edges.push(Edge::new(vertex, vertex, LabelId(label)));
        if atom.charge != 0 {
            mark(CHARGES + u32::from(atom.charge.cast_unsigned()));
        }
        if atom.isotope != 0 {
            mark(ISOTOPES + u32::from(atom.isotope));
        }
    }
    if graph.edges.len() > bonds {
        graph.edges.sort_unstable();
    }
}
