//! One graph as bit masks, and the search that runs on them.

use super::BOARD_VERTICES;
use super::mask::Mask;
use super::program::{OPEN_TABLE, Program, Programs, Step, TOP_DEGREE, Tie, table_of};
use crate::graph::{Coded, LabelId};
use crate::matching::{Rules, VertexRule};

/// How many times a search may back up before the general matcher is the better bet.
const PATIENCE: u32 = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Fits,
    DoesNotFit,
    /// Ask the general matcher.
    GaveUp,
}

/// Scratch memory for the programs of one batch, on graphs of up to `64 * WORDS` vertices.
pub(crate) struct Board<const WORDS: usize> {
    graph: Coded,
    /// For each vertex rule, the vertices that pass it.
    passing: Vec<Mask<WORDS>>,
    /// For each table, a row of neighbours for each vertex.
    rows: Vec<Mask<WORDS>>,
    with_degree: [Mask<WORDS>; TOP_DEGREE + 1],
    /// Counts the graphs laid out; a lazy rule is current if its stamp equals it.
    generation: u64,
    vertex_stamps: Vec<u64>,
    edge_stamps: Vec<u64>,
    /// For each step, the vertex it is on and the candidates it has left.
    placed: [u8; BOARD_VERTICES],
    untried: [Mask<WORDS>; BOARD_VERTICES],
}

impl<const WORDS: usize> Board<WORDS> {
    const ROWS: usize = Mask::<WORDS>::BITS;

    pub fn new(programs: &Programs) -> Self {
        let (vertex_rules, edge_rules) =
            (programs.rules.vertices.len(), programs.edge_rule_count());
        let mut rows = vec![Mask::EMPTY; (1 + 2 * edge_rules) * Self::ROWS];
        rows[Self::row(OPEN_TABLE, 0)..][..Self::ROWS].fill(Mask::FULL);
        Self {
            graph: Coded::default(),
            passing: vec![Mask::EMPTY; vertex_rules],
            rows,
            with_degree: [Mask::EMPTY; _],
            generation: 0,
            vertex_stamps: vec![0; vertex_rules],
            edge_stamps: vec![0; edge_rules],
            placed: [0; _],
            untried: [Mask::EMPTY; _],
        }
    }

    #[inline(always)]
    fn row(table: u16, vertex: usize) -> usize {
        usize::from(table) * Self::ROWS + vertex
    }

    /// Replaces the graph with the one that `unpack` writes, which must fit the board.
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
    fn edges_between(&self, vertex: usize, others: Mask<WORDS>) -> usize {
        let row = |against| self.rows[Self::row(table_of(Rules::ANY, against), vertex)];
        (row(false) & others).len() + (row(true) & others).len()
    }

    #[inline(always)]
    pub fn run(&mut self, programs: &Programs, program: &Program) -> Verdict {
        if program.steps.len() > self.graph.labels.len() {
            return Verdict::DoesNotFit;
        }
        if program.induced
            || !program.lazy_vertex_rules.is_empty()
            || !program.lazy_edge_rules.is_empty()
        {
            return self.run_elaborate(programs, program);
        }
        self.search::<false>(program, Mask::FULL)
    }

    /// After [`Verdict::Fits`], the graph's vertex for each vertex of the pattern.
    pub fn mapping(&self, program: &Program) -> Vec<u32> {
        let mut mapping = vec![0; program.steps.len()];
        for (step, &vertex) in program.steps.iter().zip(&self.placed) {
            mapping[usize::from(step.vertex)] = u32::from(vertex);
        }
        mapping
    }

    fn run_elaborate(&mut self, programs: &Programs, program: &Program) -> Verdict {
        match self.evaluate_lazy_rules(programs, program) {
            None => Verdict::GaveUp,
            Some(false) => Verdict::DoesNotFit,
            Some(true) if !program.induced => self.search::<false>(program, Mask::FULL),
            Some(true) if self.is_simple() => self.search::<true>(program, Mask::FULL),
            Some(true) => Verdict::GaveUp,
        }
    }

    /// Masks cannot count loops and parallel edges, which an induced match must.
    fn is_simple(&self) -> bool {
        let edges = &self.graph.edges;
        edges.iter().all(|edge| edge.from != edge.to)
            && edges.array_windows().all(|[a, b]| (a.from, a.to) != (b.from, b.to))
    }

    /// Whether every rule has a vertex that passes; `None` if a recursive one gave up.
    fn evaluate_lazy_rules(&mut self, programs: &Programs, program: &Program) -> Option<bool> {
        for &rule in &program.lazy_vertex_rules {
            if self.vertices_passing(programs, rule)?.is_empty() {
                return Some(false);
            }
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

    /// The vertices on which the program's first step can stand in a match.
    fn roots(&mut self, programs: &Programs, program: &Program) -> Option<Mask<WORDS>> {
        let (mut roots, mut untried) = (Mask::EMPTY, Mask::FULL);
        if self.evaluate_lazy_rules(programs, program)? {
            loop {
                match self.search::<false>(program, untried) {
                    Verdict::Fits => roots.add(usize::from(self.placed[0])),
                    Verdict::DoesNotFit => break,
                    Verdict::GaveUp => return None,
                }
                untried = self.untried[0];
            }
        }
        Some(roots)
    }

    /// The hot loop. The first step may stand only on `starts`.
    #[inline(always)]
    fn search<const INDUCED: bool>(&mut self, program: &Program, starts: Mask<WORDS>) -> Verdict {
        let steps = &program.steps[..];
        let Some(first) = steps.first() else { return Verdict::Fits };
        let mut candidates = self.suitable(first) & starts;
        let mut used = Mask::EMPTY;
        let mut depth = 0;
        let mut patience = PATIENCE;
        loop {
            let Some(vertex) = candidates.pop() else {
                if depth == 0 {
                    return Verdict::DoesNotFit;
                }
                if patience == 0 {
                    return Verdict::GaveUp;
                }
                patience -= 1;
                depth -= 1;
                used = used & !Mask::only(usize::from(self.placed[depth % BOARD_VERTICES]));
                candidates = self.untried[depth % BOARD_VERTICES];
                continue;
            };
            if INDUCED && self.edges_between(vertex, used) != steps[depth].tie_count() {
                continue;
            }
            self.placed[depth % BOARD_VERTICES] = vertex as u8;
            self.untried[depth % BOARD_VERTICES] = candidates;
            used.add(vertex);
            depth += 1;
            let Some(step) = steps.get(depth) else { return Verdict::Fits };
            candidates = self.suitable(step) & !used & self.neighbours(step.tie);
            for tie in step.more_ties.0..step.more_ties.1 {
                candidates = candidates & self.neighbours(program.ties[tie as usize]);
            }
        }
    }

    #[inline(always)]
    fn suitable(&self, step: &Step) -> Mask<WORDS> {
        self.passing[step.rule as usize] & self.with_degree[usize::from(step.degree) & TOP_DEGREE]
    }

    #[inline(always)]
    fn neighbours(&self, tie: Tie) -> Mask<WORDS> {
        self.rows[Self::row(tie.table, usize::from(self.placed[usize::from(tie.step)]))]
    }
}
