//! The tests of a batch's patterns, compiled against a vocabulary and numbered.
//!
//! Equal tests get one number, so each is evaluated once a graph however
//! many queries use it. A test of atom properties is decided here for every vertex kind, and
//! becomes a set of kinds.

use foldhash::HashMap;

use crate::graph::{
    BitSet, Direction, Edge, EdgeFact, EdgeKind, EdgeTest, Label, LabelId, Numbered, Pattern, Test,
    VertexFact, VertexKind, VertexTest, Vocabulary,
};

/// Stands for every label that no stored graph has.
pub(super) const UNKNOWN: LabelId = LabelId(u32::MAX);

/// A pattern whose tests are numbers in a table of [`Rules`].
pub(crate) type QueryGraph = Numbered<u32>;

/// Rules refer only to rules with lower numbers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum VertexRule {
    Any,
    Label(LabelId),
    /// Sorted.
    Labels(Vec<LabelId>),
    Kinds(BitSet),
    Roots(QueryGraph),
    Not(u32),
    AllOf(Vec<u32>),
    OneOf(Vec<u32>),
}

impl VertexRule {
    /// Whether deciding it takes a search. Any other logic is folded into [`Self::Kinds`].
    pub(super) fn is_recursive(&self) -> bool {
        matches!(self, Self::Roots(_) | Self::Not(_) | Self::AllOf(_) | Self::OneOf(_))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EdgeRule {
    Any,
    Label(LabelId),
    /// The verdicts outside and inside a ring, for the labels named (sorted) and for all others.
    Table {
        named: Vec<(LabelId, [bool; 2])>,
        others: [bool; 2],
    },
}

impl EdgeRule {
    #[inline]
    pub fn admits(&self, edge: EdgeKind) -> bool {
        match self {
            Self::Any => true,
            Self::Label(label) => edge.label() == *label,
            Self::Table { named, others } => {
                let found = named.binary_search_by_key(&edge.label(), |&(label, _)| label);
                found.map_or(others, |place| &named[place].1)[usize::from(edge.in_ring())]
            }
        }
    }

    /// The label that every admitted edge has, if there is one.
    pub fn only_label(&self) -> Option<LabelId> {
        match self {
            Self::Label(label) => Some(*label),
            Self::Table { named, others: [false, false] } if named.len() == 1 => Some(named[0].0),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Rules {
    pub vertices: Vec<VertexRule>,
    pub edges: Vec<EdgeRule>,
    /// For each vertex rule, the label that every admitted vertex has, if there is one.
    pub only_labels: Vec<Option<LabelId>>,
}

impl Rules {
    /// The number of the rule that admits everything, among vertex rules and edge rules alike.
    pub const ANY: u32 = 0;

    /// Whether every vertex and every edge of `query` asks for one label and nothing else.
    pub fn tests_only_labels(&self, query: &QueryGraph) -> bool {
        let Self { vertices, edges, .. } = self;
        query.vertices.iter().all(|&rule| matches!(vertices[rule as usize], VertexRule::Label(_)))
            && query.edges.iter().all(|e| matches!(edges[e.label as usize], EdgeRule::Label(_)))
    }

    /// Evaluates a vertex rule; `roots` says whether the vertex passes a [`VertexRule::Roots`].
    pub fn admits(
        &self,
        rule: u32,
        label: LabelId,
        kind: u32,
        roots: &dyn Fn(u32) -> bool,
    ) -> bool {
        let part = |&part: &u32| self.admits(part, label, kind, roots);
        match &self.vertices[rule as usize] {
            VertexRule::Any => true,
            VertexRule::Label(wanted) => label == *wanted,
            VertexRule::Labels(wanted) => wanted.binary_search(&label).is_ok(),
            VertexRule::Kinds(wanted) => wanted.contains(kind),
            VertexRule::Roots(_) => roots(rule),
            VertexRule::Not(inner) => !part(inner),
            VertexRule::AllOf(parts) => parts.iter().all(part),
            VertexRule::OneOf(parts) => parts.iter().any(part),
        }
    }
}

pub(crate) struct RuleCompiler<'a> {
    vocabulary: &'a Vocabulary,
    direction: Direction,
    rules: Rules,
    /// Fetched on first use: plain patterns never need it.
    kinds: Option<Vec<VertexKind>>,
    kinds_with_fact: HashMap<&'a VertexFact, BitSet>,
    vertex_tests: HashMap<&'a VertexTest, u32>,
    edge_tests: HashMap<&'a EdgeTest, u32>,
    vertex_rules: HashMap<VertexRule, u32>,
}

impl<'a> RuleCompiler<'a> {
    pub fn new(vocabulary: &'a Vocabulary, direction: Direction) -> Self {
        Self {
            vocabulary,
            direction,
            rules: Rules {
                vertices: vec![VertexRule::Any],
                edges: vec![EdgeRule::Any],
                only_labels: vec![None],
            },
            kinds: None,
            kinds_with_fact: HashMap::default(),
            vertex_tests: HashMap::from_iter([(&Test::Any, Rules::ANY)]),
            edge_tests: HashMap::from_iter([(&Test::Any, Rules::ANY)]),
            vertex_rules: HashMap::default(),
        }
    }

    pub fn query(&mut self, pattern: &'a Pattern) -> QueryGraph {
        let vertices = pattern.vertices().iter().map(|test| self.vertex_rule(test)).collect();
        let (direction, edges) = (self.direction, pattern.edges().iter());
        let edges = edges.map(|e| Edge::new(e.from, e.to, self.edge_rule(&e.label)));
        QueryGraph::new(direction, vertices, edges)
    }

    pub fn finish(self) -> Rules {
        self.rules
    }

    fn label(&self, label: &Label) -> LabelId {
        self.vocabulary.labels.find(label).map_or(UNKNOWN, LabelId)
    }

    fn edge_label(&self, label: &Label) -> LabelId {
        self.vocabulary.edge_labels.find(label).map_or(UNKNOWN, LabelId)
    }

    fn vertex_rule(&mut self, test: &'a VertexTest) -> u32 {
        if let Some(&number) = self.vertex_tests.get(test) {
            return number;
        }
        let rule = match test {
            Test::Is(VertexFact::Label(label)) => VertexRule::Label(self.label(label)),
            Test::OneOf(tests) if tests.iter().all(is_label) => {
                let mut labels = Vec::new();
                test.visit(&mut |fact| {
                    if let VertexFact::Label(label) = fact {
                        labels.push(self.label(label));
                    }
                });
                labels.sort_unstable();
                labels.dedup();
                VertexRule::Labels(labels)
            }
            Test::Is(VertexFact::Roots(pattern)) => VertexRule::Roots(self.query(pattern)),
            Test::Not(inner) if is_recursive(test) => VertexRule::Not(self.vertex_rule(inner)),
            Test::AllOf(tests) if is_recursive(test) => VertexRule::AllOf(self.parts(tests)),
            Test::OneOf(tests) if is_recursive(test) => VertexRule::OneOf(self.parts(tests)),
            _ => VertexRule::Kinds(self.kinds_passing(test)),
        };
        let number = self.vertex_rules.get(&rule).copied().unwrap_or_else(|| self.add(rule));
        self.vertex_tests.insert(test, number);
        number
    }

    /// The cheap parts come first, so that they can spare the searches of the others.
    fn parts(&mut self, tests: &'a [VertexTest]) -> Vec<u32> {
        let (costly, cheap): (Vec<_>, Vec<_>) = tests.iter().partition(|test| is_recursive(test));
        cheap.into_iter().chain(costly).map(|test| self.vertex_rule(test)).collect()
    }

    fn add(&mut self, rule: VertexRule) -> u32 {
        let number = self.rules.vertices.len() as u32;
        let of_rule = |&rule: &u32| self.rules.only_labels[rule as usize];
        let only_label = match &rule {
            VertexRule::Any | VertexRule::Not(_) => None,
            VertexRule::Label(label) => Some(*label),
            VertexRule::Labels(labels) => the_same(labels.iter().copied().map(Some)),
            VertexRule::Kinds(passing) => {
                let kinds = self.kinds.as_deref().unwrap_or_default();
                the_same(passing.iter().map(|kind| Some(kinds[kind as usize].label)))
            }
            VertexRule::Roots(query) => query.vertices.first().and_then(of_rule),
            VertexRule::AllOf(parts) => parts.iter().find_map(of_rule),
            VertexRule::OneOf(parts) => the_same(parts.iter().map(of_rule)),
        };
        self.rules.only_labels.push(only_label);
        self.rules.vertices.push(rule.clone());
        self.vertex_rules.insert(rule, number);
        number
    }

    fn kinds_where(&mut self, passes: impl Fn(&VertexKind) -> bool) -> BitSet {
        let kinds = self.kinds.get_or_insert_with(|| self.vocabulary.vertex_kinds());
        let mut passing = BitSet::with_room(kinds.len());
        kinds.iter().zip(0..).filter(|(kind, _)| passes(kind)).for_each(|(_, n)| passing.insert(n));
        passing
    }

    fn kinds_passing(&mut self, test: &'a VertexTest) -> BitSet {
        match test {
            Test::Any => self.kinds_where(|_| true),
            Test::Is(fact) => self.kinds_with(fact),
            Test::Not(inner) => self.combine(true, std::slice::from_ref(inner), BitSet::subtract),
            Test::AllOf(tests) => self.combine(true, tests, BitSet::intersect),
            Test::OneOf(tests) => self.combine(false, tests, BitSet::unite),
        }
    }

    fn combine(
        &mut self,
        all: bool,
        tests: &'a [VertexTest],
        by: fn(&mut BitSet, &BitSet),
    ) -> BitSet {
        let mut passing = self.kinds_where(|_| all);
        tests.iter().for_each(|test| by(&mut passing, &self.kinds_passing(test)));
        passing
    }

    fn kinds_with(&mut self, fact: &'a VertexFact) -> BitSet {
        if let Some(passing) = self.kinds_with_fact.get(fact) {
            return passing.clone();
        }
        let passing = match fact {
            VertexFact::Label(label) => {
                let label = self.label(label);
                self.kinds_where(|kind| kind.label == label)
            }
            VertexFact::Atom(test) => self.kinds_where(|kind| test.holds(&kind.atom)),
            VertexFact::Roots(_) => unreachable!("recursive tests become rules of their own"),
        };
        self.kinds_with_fact.insert(fact, passing.clone());
        passing
    }

    fn edge_rule(&mut self, test: &'a EdgeTest) -> u32 {
        if let Some(&number) = self.edge_tests.get(test) {
            return number;
        }
        let number = self.rules.edges.len() as u32;
        self.rules.edges.push(match test {
            Test::Is(EdgeFact::Label(label)) => EdgeRule::Label(self.edge_label(label)),
            _ => self.edge_table(test),
        });
        self.edge_tests.insert(test, number);
        number
    }

    fn edge_table(&self, test: &EdgeTest) -> EdgeRule {
        let verdicts = |label: Option<&Label>| {
            [false, true].map(|in_ring| {
                test.holds(&mut |fact| match fact {
                    EdgeFact::Label(wanted) => label == Some(wanted),
                    EdgeFact::InRing => in_ring,
                })
            })
        };
        // A list may be very long, and evaluating it for each member would be quadratic.
        let is_list = matches!(test, Test::OneOf(tests)
            if tests.iter().all(|test| matches!(test, Test::Is(EdgeFact::Label(_)))));
        let others = verdicts(None);
        let mut named = Vec::new();
        test.visit(&mut |fact| {
            if let EdgeFact::Label(label) = fact {
                let verdicts = if is_list { [true; 2] } else { verdicts(Some(label)) };
                named.push((self.edge_label(label), verdicts));
            }
        });
        named.retain(|&(label, verdicts)| label != UNKNOWN && verdicts != others);
        named.sort_unstable();
        named.dedup();
        EdgeRule::Table { named, others }
    }
}

fn is_label(test: &VertexTest) -> bool {
    matches!(test, Test::Is(VertexFact::Label(_)))
}

fn is_recursive(test: &VertexTest) -> bool {
    let mut found = false;
    test.visit(&mut |fact| found |= matches!(fact, VertexFact::Roots(_)));
    found
}

fn the_same(mut labels: impl Iterator<Item = Option<LabelId>>) -> Option<LabelId> {
    let first = labels.next()?;
    first.filter(|_| labels.all(|label| label == first))
}
