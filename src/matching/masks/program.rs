//! A pattern as a fixed sequence of steps, rarest vertex first.

use smallvec::SmallVec;

use super::order::{Incidence, Incidences, search_order};
use crate::graph::{Direction, LabelId};
use crate::matching::rules::UNKNOWN;
use crate::matching::{EdgeRule, LabelCounts, QueryAdjacency, QueryGraph, Rules, VertexRule};

/// The most vertices in a graph or a pattern that masks take.
pub(crate) const MOST_MASK_VERTICES: usize = 256;
/// Degrees from this one up share a mask.
pub(super) const TOP_DEGREE: usize = 15;
/// Each edge rule takes a table at every width. Patterns with later rules go to
/// the general matcher.
const MOST_EDGE_RULES: usize = 512;
/// The table whose rows hold every vertex: the "edge" that leads to a new component.
pub(super) const OPEN_TABLE: u16 = 0;
/// The tables of all lower and all higher vertices, which keep interchangeable parts in one order.
pub(super) const LOWER_TABLE: u16 = 1;
pub(super) const HIGHER_TABLE: u16 = 2;

/// The table of an edge rule's neighbours, along its edges or against them.
#[inline(always)]
pub(super) fn table_of(rule: u32, against: bool) -> u16 {
    HIGHER_TABLE + 1 + 2 * rule as u16 + u16::from(against)
}

/// An edge to the vertex that an earlier step placed.
#[derive(Clone, Copy, Debug)]
pub(super) struct BackEdge {
    pub table: u16,
    pub step: u8,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub rule: u32,
    pub tie: BackEdge,
    /// Where this step's other ties, which close rings or break symmetries, lie in
    /// [`Program::ties`].
    pub more_ties: (u32, u32),
    pub degree: u8,
    /// The pattern's number for the vertex.
    pub vertex: u8,
}

/// A step's vertex needs two neighbours in one table that pass one rule. Pruning, which looks at
/// one edge at a time, would let a single neighbour serve for both.
#[derive(Clone, Copy, Debug)]
pub(super) struct DoubleNeighbour {
    pub step: u8,
    pub table: u16,
    pub rule: u32,
}

impl Instruction {
    /// The number of edges to earlier steps.
    pub fn tie_count(&self) -> usize {
        usize::from(self.tie.table != OPEN_TABLE) + (self.more_ties.1 - self.more_ties.0) as usize
    }
}

#[derive(Debug)]
pub(crate) struct Program {
    pub(super) steps: Vec<Instruction>,
    pub(super) ties: Vec<BackEdge>,
    pub(super) pairs: Vec<DoubleNeighbour>,
    pub(super) induced: bool,
    /// The rules that laying out a graph does not evaluate.
    pub(super) lazy_vertex_rules: Vec<u32>,
    pub(super) lazy_edge_rules: Vec<u32>,
}

impl Program {
    /// How often each loop of pruning runs.
    pub fn loop_lengths(&self) -> (usize, usize) {
        (self.steps.len(), self.pairs.len())
    }
}

/// What the programs of one batch share.
#[derive(Debug)]
pub(crate) struct Programs {
    pub rules: Rules,
    pub direction: Direction,
    /// For each label, the rule that asks for just that label, or [`Rules::ANY`].
    pub(super) vertex_rule_of_label: Vec<u32>,
    pub(super) edge_rule_of_label: Vec<u32>,
    /// For each [`VertexRule::Roots`], its program if it can have one.
    pub(super) rooted: Vec<Option<Program>>,
    /// For each vertex rule, whether masks can evaluate it.
    suits_masks: Vec<bool>,
    /// For each vertex rule, the share of all vertices that it is likely to admit.
    pub vertex_shares: Vec<f32>,
    edge_shares: Vec<f32>,
}

impl Programs {
    pub fn new(rules: Rules, direction: Direction, label_counts: &LabelCounts) -> Self {
        let vertex_labels = rules.vertices.iter().map(|rule| match rule {
            VertexRule::Label(label) => Some(*label),
            _ => None,
        });
        let edge_labels = rules.edges.iter().take(MOST_EDGE_RULES).map(|rule| match rule {
            EdgeRule::Label(label) => Some(*label),
            _ => None,
        });
        let mut programs = Self {
            direction,
            vertex_rule_of_label: rules_by_label(vertex_labels),
            edge_rule_of_label: rules_by_label(edge_labels),
            rooted: Vec::new(),
            suits_masks: Vec::new(),
            vertex_shares: label_counts.vertex_shares(&rules),
            edge_shares: label_counts.edge_shares(&rules),
            rules,
        };
        for rule in 0..programs.rules.vertices.len() {
            let suits_masks = |&part: &u32| programs.suits_masks[part as usize];
            let (rooted, suits_masks) = match &programs.rules.vertices[rule] {
                VertexRule::Roots(query) => {
                    let program = programs.compile_from(query, false, Some(0));
                    let suits_masks = program.is_some() && !query.vertices.is_empty();
                    (program, suits_masks)
                }
                VertexRule::Not(part) => (None, suits_masks(part)),
                VertexRule::AllOf(parts) | VertexRule::OneOf(parts) => {
                    (None, parts.iter().all(suits_masks))
                }
                _ => (None, true),
            };
            programs.rooted.push(rooted);
            programs.suits_masks.push(suits_masks);
        }
        programs
    }

    pub(super) fn edge_rule_count(&self) -> usize {
        self.rules.edges.len().min(MOST_EDGE_RULES)
    }

    /// `None` for a pattern that only the general matcher takes: one that is very large, or has
    /// loops or parallel edges.
    pub fn compile(&self, query: &QueryGraph, induced: bool) -> Option<Program> {
        self.compile_from(query, induced, None)
    }

    fn compile_from(
        &self,
        query: &QueryGraph,
        induced: bool,
        first: Option<usize>,
    ) -> Option<Program> {
        let QueryGraph { vertices, edges, .. } = query;
        let suits = vertices.len() <= MOST_MASK_VERTICES
            && vertices.iter().all(|&rule| self.suits_masks[rule as usize])
            && edges.iter().all(|e| e.from != e.to && (e.label as usize) < MOST_EDGE_RULES)
            && edges.array_windows().all(|[a, b]| (a.from, a.to) != (b.from, b.to));
        if !suits {
            return None;
        }
        let mut links = vec![Incidences::new(); vertices.len()];
        for edge in edges {
            let (from, to, rule) = (edge.from as usize, edge.to as usize, edge.label);
            links[to].push(Incidence { other: from, rule, against: false });
            links[from].push(Incidence { other: to, rule, against: self.direction.is_directed() });
        }

        let mut program = Program {
            steps: Vec::with_capacity(vertices.len()),
            ties: Vec::new(),
            pairs: Vec::new(),
            induced,
            lazy_vertex_rules: Vec::new(),
            lazy_edge_rules: Vec::new(),
        };
        let mut step_of = vec![None; vertices.len()];
        let (order, components) = search_order(&links, &self.rarities(query, &links), first);
        // Symmetries multiply from one component to the next. Within one, they are not worth
        // finding.
        let adjacency = (components > 1 && vertices.len() <= 64 && !induced && first.is_none())
            .then(|| QueryAdjacency::new(query, &self.rules, false));
        for vertex in order {
            let links = &links[vertex];
            let mut ties = links.iter().filter_map(|link| {
                Some(BackEdge {
                    table: table_of(link.rule, link.against),
                    step: step_of[link.other]?,
                })
            });
            let tie = ties.next().unwrap_or(BackEdge { table: OPEN_TABLE, step: 0 });
            let first_tie = program.ties.len() as u32;
            program.ties.extend(ties);
            let orders = adjacency.iter().flat_map(|adjacency| &adjacency.precedence()[vertex]);
            program.ties.extend(orders.filter_map(|&(other, lower)| {
                let table = if lower { LOWER_TABLE } else { HIGHER_TABLE };
                Some(BackEdge { table, step: step_of[other as usize]? })
            }));
            step_of[vertex] = Some(program.steps.len() as u8);
            program.pairs.extend(self.pair(query, links, program.steps.len() as u8));
            program.steps.push(Instruction {
                rule: vertices[vertex],
                tie,
                more_ties: (first_tie, program.ties.len() as u32),
                degree: links.len().min(TOP_DEGREE) as u8,
                vertex: vertex as u8,
            });
        }
        self.list_lazy_rules(query, &mut program);
        Some(program)
    }

    fn pair(&self, query: &QueryGraph, links: &Incidences, step: u8) -> Option<DoubleNeighbour> {
        let outward = |link: &Incidence| {
            let against = self.direction.is_directed() && !link.against;
            (table_of(link.rule, against), query.vertices[link.other])
        };
        let mut halves: SmallVec<[_; 4]> = links.iter().map(outward).collect();
        halves.sort_unstable();
        let &[(table, rule), _] = halves.array_windows().find(|[a, b]| a == b)?;
        Some(DoubleNeighbour { step, table, rule })
    }

    fn list_lazy_rules(&self, query: &QueryGraph, program: &mut Program) {
        for rule in program.steps.iter().map(|step| step.rule) {
            let laid_out = &self.rules.vertices[rule as usize];
            if !matches!(laid_out, VertexRule::Any | VertexRule::Label(_))
                && !program.lazy_vertex_rules.contains(&rule)
            {
                program.lazy_vertex_rules.push(rule);
            }
        }
        for rule in query.edges.iter().map(|edge| edge.label) {
            if matches!(self.rules.edges[rule as usize], EdgeRule::Table { .. })
                && !program.lazy_edge_rules.contains(&rule)
            {
                program.lazy_edge_rules.push(rule);
            }
        }
    }

    /// For each vertex, the share of a graph's vertices that is likely to suit it.
    fn rarities(&self, query: &QueryGraph, links: &[Incidences]) -> Vec<f32> {
        /// The share of vertices that have at least 0, 1, 2, ... edges, in a typical small graph.
        const OF_DEGREE: [f32; 5] = [1.0, 1.0, 0.7, 0.25, 0.03];
        let rarity = |(&rule, links): (&u32, &Incidences)| {
            let edges = links.iter().map(|link| self.edge_shares[link.rule as usize]);
            self.vertex_shares[rule as usize]
                * OF_DEGREE[links.len().min(OF_DEGREE.len() - 1)]
                * edges.map(|share| (2.0 * share).min(1.0)).product::<f32>()
        };
        query.vertices.iter().zip(links).map(rarity).collect()
    }
}

fn rules_by_label(labels: impl Iterator<Item = Option<LabelId>>) -> Vec<u32> {
    let mut rules = Vec::new();
    for (label, rule) in labels.zip(0..) {
        if let Some(LabelId(label)) = label.filter(|&label| label != UNKNOWN) {
            rules.resize(rules.len().max(label as usize + 1), Rules::ANY);
            rules[label as usize] = rule;
        }
    }
    rules
}
