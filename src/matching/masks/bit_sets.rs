//! One graph as bit masks.

use super::MOST_MASK_VERTICES;
use super::program::{
    HIGHER_TABLE, LOWER_TABLE, OPEN_TABLE, Program, Programs, TOP_DEGREE, table_of,
};
use crate::graph::{Coded, LabelId, Mask};
use crate::matching::{Rules, VertexRule};

/// A run cannot pause, so it gives up if its edge rules would take more tests than this.
const MOST_EDGE_TESTS: usize = 1 << 18;

/// Scratch memory for the programs of one batch, on graphs of up to `64 * WORDS` vertices.
pub(crate) struct AdjacencyBits<const WORDS: usize> {
    pub(super) graph: Coded,
    /// For each vertex rule, the vertices that pass it.
    pub(super) passing: Vec<Mask<WORDS>>,
    /// For each table, a row of neighbours for each vertex.
    pub(super) rows: Vec<Mask<WORDS>>,
    pub(super) with_degree: [Mask<WORDS>; TOP_DEGREE + 1],
    /// Counts the graphs laid out; a lazy rule is current if its stamp equals it.
    generation: u64,
    vertex_stamps: Vec<u64>,
    edge_stamps: Vec<u64>,
    /// For each step, the vertices it may stand on, the one it is on, and those it has yet to try.
    pub(super) domains: [Mask<WORDS>; MOST_MASK_VERTICES],
    pub(super) placed: [u8; MOST_MASK_VERTICES],
    pub(super) untried: [Mask<WORDS>; MOST_MASK_VERTICES],
    pub(super) patience_for_roots: i32,
}

impl<const WORDS: usize> AdjacencyBits<WORDS> {
    pub(super) const ROWS: usize = Mask::<WORDS>::BITS;

    pub fn new(programs: &Programs) -> Self {
        let (vertex_rules, edge_rules) =
            (programs.rules.vertices.len(), programs.edge_rule_count());
        let mut rows = vec![Mask::EMPTY; Self::row(table_of(edge_rules as u32, false), 0)];
        for vertex in 0..Self::ROWS {
            rows[Self::row(OPEN_TABLE, vertex)] = Mask::FULL;
            rows[Self::row(LOWER_TABLE, vertex)] = Mask::below(vertex);
            rows[Self::row(HIGHER_TABLE, vertex)] = !Mask::below(vertex + 1);
        }
        Self {
            graph: Coded::default(),
            passing: vec![Mask::EMPTY; vertex_rules],
            rows,
            with_degree: [Mask::EMPTY; _],
            generation: 0,
            vertex_stamps: vec![0; vertex_rules],
            edge_stamps: vec![0; edge_rules],
            domains: [Mask::EMPTY; _],
            placed: [0; _],
            untried: [Mask::EMPTY; _],
            patience_for_roots: 0,
        }
    }

    #[inline(always)]
    pub(super) fn row(table: u16, vertex: usize) -> usize {
        usize::from(table) * Self::ROWS + vertex
    }

    /// Replaces the graph with the one that `unpack` writes, which must fit this width.
    #[inline(always)]
    pub fn lay_out(&mut self, programs: &Programs, unpack: impl FnOnce(&mut Coded)) {
        self.mark(programs, |mask, _| *mask = Mask::EMPTY);
        unpack(&mut self.graph);
        self.mark(programs, Mask::add);
        self.generation += 1;

        let vertices = self.graph.labels.len();
        self.passing[Rules::ANY as usize] = Mask::below(vertices);
        self.with_degree = [Mask::EMPTY; _];
        for vertex in 0..vertices {
            let degree = self.edges_between(vertex, Mask::FULL);
            self.with_degree[degree.min(TOP_DEGREE)].add(vertex);
        }
        for degree in (0..TOP_DEGREE).rev() {
            self.with_degree[degree] = self.with_degree[degree] | self.with_degree[degree + 1];
        }
    }

    /// Calls `change` with each mask that a plain label puts a vertex in, and that vertex.
    #[inline(always)]
    fn mark(&mut self, programs: &Programs, change: impl Fn(&mut Mask<WORDS>, usize)) {
        let rule_of = |rules: &[u32], label: LabelId| {
            rules.get(label.0 as usize).copied().unwrap_or(Rules::ANY)
        };
        for (vertex, &label) in self.graph.labels.iter().enumerate() {
            change(
                &mut self.passing[rule_of(&programs.vertex_rule_of_label, label) as usize],
                vertex,
            );
        }
        let directed = programs.direction.is_directed();
        for edge in &self.graph.edges {
            let (from, to) = (edge.from as usize, edge.to as usize);
            for rule in [Rules::ANY, rule_of(&programs.edge_rule_of_label, edge.label.label())] {
                change(&mut self.rows[Self::row(table_of(rule, false), from)], to);
                change(&mut self.rows[Self::row(table_of(rule, directed), to)], from);
            }
        }
    }

    /// Parallel edges count once. In an undirected graph, the second table is empty.
    #[inline(always)]
    pub(super) fn edges_between(&self, vertex: usize, others: Mask<WORDS>) -> usize {
        let row = |against| self.rows[Self::row(table_of(Rules::ANY, against), vertex)];
        (row(false) & others).len() + (row(true) & others).len()
    }

    /// Masks cannot count loops and parallel edges, which an induced match must.
    pub(super) fn is_simple(&self) -> bool {
        let edges = &self.graph.edges;
        edges.iter().all(|edge| edge.from != edge.to)
            && edges.array_windows().all(|[a, b]| (a.from, a.to) != (b.from, b.to))
    }

    /// Whether every rule has a vertex that passes; `None` if finding out takes too long.
    pub(super) fn evaluate_lazy_rules(
        &mut self,
        programs: &Programs,
        program: &Program,
    ) -> Option<bool> {
        for &rule in &program.lazy_vertex_rules {
            if self.vertices_passing(programs, rule)?.is_empty() {
                return Some(false);
            }
        }
        if program.lazy_edge_rules.len() * self.graph.edges.len() > MOST_EDGE_TESTS {
            return None;
        }
        for &rule in &program.lazy_edge_rules {
            if self.edge_stamps[rule as usize] != self.generation {
                self.fill_tables(programs, rule);
            }
        }
        Some(true)
    }

    fn fill_tables(&mut self, programs: &Programs, rule: u32) {
        let along = Self::row(table_of(rule, false), 0);
        let against = Self::row(table_of(rule, programs.direction.is_directed()), 0);
        for table in [along, against] {
            self.rows[table..][..self.graph.labels.len()].fill(Mask::EMPTY);
        }
        let test = &programs.rules.edges[rule as usize];
        for edge in self.graph.edges.iter().filter(|edge| test.admits(edge.label)) {
            self.rows[along + edge.from as usize].add(edge.to as usize);
            self.rows[against + edge.to as usize].add(edge.from as usize);
        }
        self.edge_stamps[rule as usize] = self.generation;
    }

    #[inline(always)]
    fn vertices_passing(&mut self, programs: &Programs, rule: u32) -> Option<Mask<WORDS>> {
        if self.vertex_stamps[rule as usize] != self.generation {
            self.passing[rule as usize] = self.evaluate(programs, rule)?;
            self.vertex_stamps[rule as usize] = self.generation;
        }
        Some(self.passing[rule as usize])
    }

    fn evaluate(&mut self, programs: &Programs, rule: u32) -> Option<Mask<WORDS>> {
        let all = self.passing[Rules::ANY as usize];
        let Coded { kinds, labels, .. } = &self.graph;
        Some(match &programs.rules.vertices[rule as usize] {
            VertexRule::Any | VertexRule::Label(_) => self.passing[rule as usize],
            VertexRule::Labels(wanted) => Mask::of(labels, |l| wanted.binary_search(&l).is_ok()),
            VertexRule::Kinds(wanted) => Mask::of(kinds, |kind| wanted.contains(kind)),
            VertexRule::Roots(_) => {
                self.roots(programs, programs.rooted[rule as usize].as_ref()?)?
            }
            VertexRule::Not(part) => all & !self.vertices_passing(programs, *part)?,
            VertexRule::AllOf(parts) => parts.iter().try_fold(all, |mask, &part| {
                Some(if mask.is_empty() {
                    mask
                } else {
                    mask & self.vertices_passing(programs, part)?
                })
            })?,
            VertexRule::OneOf(parts) => parts.iter().try_fold(Mask::EMPTY, |mask, &part| {
                Some(mask | self.vertices_passing(programs, part)?)
            })?,
        })
    }
}

/// Adjacency bit sets of each width, made on first use.
#[derive(Default)]
pub(crate) struct BitsByWidth {
    pub narrow: Option<AdjacencyBits<1>>,
    pub medium: Option<AdjacencyBits<2>>,
    pub wide: Option<AdjacencyBits<4>>,
}
