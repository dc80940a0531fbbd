//! The slow, plain twin of the matchers, and random inputs to compare them on.

use fastrand::Rng;
use fearless_simd::Level;

use crate::graph::{
    Atom, AtomTest, Chemistry, Direction, Edge, EdgeFact, EdgeTest, Graph, Label, Pattern, Source,
    Test, VertexFact, VertexTest,
};

/// Tries every placement, straight from the definition of a match.
#[derive(Clone, Copy)]
pub(crate) struct Naive<'a> {
    pub pattern: &'a Pattern,
    pub graph: &'a Graph,
    pub direction: Direction,
    pub induced: bool,
}

impl Naive<'_> {
    pub fn fits(self) -> bool {
        self.extends(&mut Vec::new())
    }

    /// Every mapping that fits, in rising order.
    pub fn embeddings(self) -> Vec<Vec<u32>> {
        let longer = |mapping: Vec<u32>| {
            let vertices = 0..self.graph.vertices().len() as u32;
            vertices.map(move |vertex| [&mapping[..], &[vertex]].concat())
        };
        self.pattern.vertices().iter().fold(vec![Vec::new()], |mappings, _| {
            mappings.into_iter().flat_map(longer).filter(|m| self.last_is_sound(m)).collect()
        })
    }

    pub fn accepts(self, mapping: &[u32]) -> bool {
        mapping.len() == self.pattern.vertices().len()
            && (1..=mapping.len()).all(|placed| self.last_is_sound(&mapping[..placed]))
    }

    fn extends(self, mapping: &mut Vec<u32>) -> bool {
        mapping.len() == self.pattern.vertices().len()
            || (0..self.graph.vertices().len() as u32).any(|vertex| {
                mapping.push(vertex);
                let fits = self.last_is_sound(mapping) && self.extends(mapping);
                mapping.pop();
                fits
            })
    }

    fn last_is_sound(self, mapping: &[u32]) -> bool {
        let (&vertex, earlier) = mapping.split_last().unwrap();
        let node = earlier.len() as u32;
        !earlier.contains(&vertex)
            && self.passes(&self.pattern.vertices()[node as usize], vertex)
            && (0..=node).all(|other| {
                self.carries(mapping, node, other) && self.carries(mapping, other, node)
            })
    }

    fn passes(self, test: &VertexTest, vertex: u32) -> bool {
        test.holds(&mut |fact| match fact {
            VertexFact::Label(label) => self.graph.vertices()[vertex as usize] == *label,
            VertexFact::Atom(test) => {
                test.holds(&self.graph.chemistry().unwrap().atoms[vertex as usize])
            }
            VertexFact::Roots(pattern) => {
                let inner = Naive { pattern, induced: false, ..self };
                inner.last_is_sound(&[vertex]) && inner.extends(&mut vec![vertex])
            }
        })
    }

    fn carries(self, mapping: &[u32], from: u32, to: u32) -> bool {
        let joins = |ends: (u32, u32), a, b| {
            ends == (a, b) || !self.direction.is_directed() && ends == (b, a)
        };
        let mut tests = Vec::new();
        for edge in self.pattern.edges() {
            if joins((edge.from, edge.to), from, to) && !tests.contains(&&edge.label) {
                tests.push(&edge.label);
            }
        }
        let mut edges = Vec::new();
        for (number, edge) in self.graph.edges().iter().enumerate() {
            let found = (&edge.label, self.graph.chemistry().is_some_and(|c| c.ring_bonds[number]));
            if joins((edge.from, edge.to), mapping[from as usize], mapping[to as usize])
                && !edges.contains(&found)
            {
                edges.push(found);
            }
        }
        (!self.induced || tests.len() == edges.len()) && each_gets_an_edge(&tests, &edges)
    }
}

fn each_gets_an_edge(tests: &[&EdgeTest], edges: &[(&Label, bool)]) -> bool {
    let Some((test, others)) = tests.split_first() else { return true };
    edges.iter().enumerate().any(|(place, &(label, in_ring))| {
        test.holds(&mut |fact| match fact {
            EdgeFact::Label(wanted) => wanted == label,
            EdgeFact::InRing => in_ring,
        }) && each_gets_an_edge(others, &[&edges[..place], &edges[place + 1..]].concat())
    })
}

/// A family of random graphs and patterns, alike enough to match each other often.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GraphFamily {
    pub direction: Direction,
    pub molecules: bool,
    /// Whether loops and parallel edges occur.
    tangled: bool,
    vertex_labels: usize,
    edge_labels: usize,
    /// The most edges for each vertex.
    density: usize,
}

impl GraphFamily {
    pub fn random(rng: &mut Rng) -> Self {
        let molecules = rng.u8(..4) == 0;
        Self {
            direction: Direction::from_flag(!molecules && rng.bool()),
            molecules,
            tangled: !molecules && rng.bool(),
            vertex_labels: rng.usize(1..=3),
            edge_labels: rng.usize(1..=3),
            density: rng.usize(1..=4),
        }
    }

    pub fn graph(self, rng: &mut Rng, vertices: u32) -> Graph {
        let labels = (0..vertices).map(|_| label(rng, self.vertex_labels)).collect();
        let mut edges: Vec<Edge<Label>> = Vec::new();
        for _ in 0..rng.usize(..=self.density * vertices as usize) {
            let edge =
                Edge::new(rng.u32(..vertices), rng.u32(..vertices), label(rng, self.edge_labels));
            let ends =
                |edge: &Edge<Label>| Edge::new(edge.from, edge.to, ()).oriented(self.direction);
            if self.tangled || edge.from != edge.to && edges.iter().all(|e| ends(e) != ends(&edge))
            {
                edges.push(edge);
            }
        }
        self.finish(rng, labels, edges)
    }

    /// Like a molecule: chains and short rings, with at most four edges at a vertex.
    pub fn sparse_graph(self, rng: &mut Rng, vertices: u32) -> Graph {
        let mut mostly_first = |choices| {
            let choices = if rng.bool() { 1 } else { choices };
            label(rng, choices)
        };
        let labels = (0..vertices).map(|_| mostly_first(self.vertex_labels)).collect();
        let edge_labels: Vec<_> =
            (0..2 * vertices).map(|_| mostly_first(self.edge_labels)).collect();
        let (mut edges, mut degrees) = (Vec::<Edge<Label>>::new(), vec![0; vertices as usize]);
        for (attempt, label) in (0_u32..).zip(edge_labels).skip(2) {
            let (to, closes_ring) = (attempt / 2, attempt % 2 == 1);
            let from = to.saturating_sub(rng.u32(1..=if closes_ring { 7 } else { 2 }));
            let is_parallel = edges.last().is_some_and(|last| {
                last.from + last.to == from + to && last.from.max(last.to) == to
            });
            let is_wanted =
                if closes_ring { rng.usize(..12) < self.density } else { rng.u8(..20) > 0 };
            let has_room = [from, to].iter().all(|&end| degrees[end as usize] < 4);
            if is_wanted && has_room && (self.tangled || !is_parallel) {
                [from, to].iter().for_each(|&end| degrees[end as usize] += 1);
                let (from, to) = if rng.u8(..4) == 0 { (to, from) } else { (from, to) };
                edges.push(Edge::new(from, to, label));
            }
        }
        self.finish(rng, labels, edges)
    }

    /// About so many of a graph's edges, nearly always joined, and sometimes with other tests.
    pub fn part_of(self, rng: &mut Rng, graph: &Graph, edges: usize) -> Pattern {
        let whole = Pattern::of_labels(graph);
        let any_vertex = |rng: &mut Rng| rng.u32(..graph.vertices().len() as u32);
        let (mut kept, mut left) = (vec![any_vertex(rng)], whole.edges().to_vec());
        let mut chosen = Vec::new();
        for _ in 0..edges {
            rng.shuffle(&mut left);
            let touches = |edge: &Edge<_>| kept.contains(&edge.from) || kept.contains(&edge.to);
            let edge = left
                .iter()
                .position(touches)
                .filter(|_| rng.u8(..16) > 0)
                .map(|at| left.remove(at));
            let mut number = |vertex| {
                kept.iter().position(|&known| known == vertex).unwrap_or_else(|| {
                    kept.push(vertex);
                    kept.len() - 1
                }) as u32
            };
            match edge {
                Some(edge) => {
                    chosen.push(Edge::new(number(edge.from), number(edge.to), edge.label))
                }
                None => _ = number(any_vertex(rng)),
            }
        }
        let mut vertices: Vec<_> =
            kept.iter().map(|&at| whole.vertices()[at as usize].clone()).collect();
        if rng.u8(..4) == 0 {
            vertices.iter_mut().for_each(|test| self.vary_vertex(rng, test));
            chosen.iter_mut().for_each(|edge| self.vary_edge(rng, &mut edge.label));
        }
        Pattern::new(vertices, chosen).unwrap()
    }

    fn finish(self, rng: &mut Rng, labels: Vec<Label>, edges: Vec<Edge<Label>>) -> Graph {
        let vertices = labels.len();
        let ring_bonds = edges.iter().map(|_| rng.bool()).collect();
        let graph = Graph::new(labels, edges).unwrap();
        if !self.molecules {
            return graph;
        }
        let atoms =
            (0..vertices).map(|_| Atom { charge: rng.i8(0..2), ..Atom::default() }).collect();
        graph.with_chemistry(Chemistry { atoms, ring_bonds, source: Source::Smiles("C".into()) })
    }

    /// Sometimes several copies of one part, and sometimes with tests beyond plain labels.
    pub fn pattern(self, rng: &mut Rng, most_vertices: u32) -> Pattern {
        let copies = if rng.u8(..4) == 0 { rng.u32(2..=3) } else { 1 };
        let size = rng.u32(..=most_vertices / copies);
        let part = Pattern::of_labels(&Self { density: rng.usize(1..=2), ..self }.graph(rng, size));
        let (mut vertices, mut edges) = (part.vertices().to_vec(), part.edges().to_vec());
        if rng.bool() {
            vertices.iter_mut().for_each(|test| self.vary_vertex(rng, test));
            edges.iter_mut().for_each(|edge| self.vary_edge(rng, &mut edge.label));
        }
        let shifted = (0..copies).flat_map(|copy| {
            edges
                .iter()
                .map(move |e| Edge::new(e.from + copy * size, e.to + copy * size, e.label.clone()))
        });
        Pattern::new(vec![vertices; copies as usize].concat(), shifted.collect()).unwrap()
    }

    fn vary_vertex(self, rng: &mut Rng, test: &mut VertexTest) {
        let charged = Test::Is(VertexFact::Atom(AtomTest::Charge(1)));
        *test = match rng.u8(..if self.molecules { 9 } else { 5 }) {
            0 => Test::Any,
            1 => Test::OneOf(vec![test.clone(), Test::Is(VertexFact::Label(label(rng, 4)))]),
            5 => Test::AllOf(vec![test.clone(), Test::Not(Box::new(charged))]),
            choice @ 6.. => {
                let inner = self.pattern(rng, 3);
                if inner.vertices().is_empty() {
                    return;
                }
                let roots = Test::Is(VertexFact::Roots(Box::new(inner)));
                match choice {
                    6 => Test::AllOf(vec![roots, test.clone()]),
                    7 => Test::OneOf(vec![roots, charged]),
                    _ => Test::Not(Box::new(roots)),
                }
            }
            _ => return,
        };
    }

    fn vary_edge(self, rng: &mut Rng, test: &mut EdgeTest) {
        *test = match rng.u8(..if self.molecules { 7 } else { 5 }) {
            0 => Test::Any,
            1 => Test::OneOf(vec![test.clone(), Test::Is(EdgeFact::Label(label(rng, 4)))]),
            5 => Test::AllOf(vec![test.clone(), Test::Is(EdgeFact::InRing)]),
            6 => Test::Not(Box::new(test.clone())),
            _ => return,
        };
    }
}

fn label(rng: &mut Rng, choices: usize) -> Label {
    ["a", "b", "c", "never stored"][rng.usize(..choices)].into()
}

/// The portable path, and each set of vector instructions that this processor has.
pub(crate) fn instruction_sets() -> impl Iterator<Item = Level> {
    let levels = [Some(Level::baseline()), Some(Level::new())].into_iter();
    #[cfg(target_arch = "x86_64")]
    let levels = levels.chain([
        Level::new().as_avx2().map(Level::Avx2),
        Level::new().as_sse4_2().map(Level::Sse4_2),
    ]);
    levels.flatten()
}
