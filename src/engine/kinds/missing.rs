//! `subgraph` with `missing_edges`: the graphs that hold all but a few of the pattern's edges.

use std::sync::Arc;

use foldhash::HashMap;

use super::partition::{Fault, Partitions};
use super::{Flow, Options, Steps, compile};
use crate::engine::Catalog;
use crate::engine::task::{Findings, View};
use crate::graph::{BitSet, Coded, Edge, EdgeKind, LabelId, Numbered, Pattern};
use crate::matching::near::{Adjacency, Fit, Fuel, MissingSearch, Template};
use crate::matching::{Matcher, Outline, Rules, VertexRule};

/// The work that recursive tests get in one step, in the matcher's units of about ten of ours.
const ROOTING_WORK: u32 = 1000;

pub(in crate::engine) struct Request {
    options: Options,
    rules: Rules,
    template: Template,
    at_most: u32,
    partitions: Option<Partitions>,
    /// The pattern for the general matcher, if it has recursive tests for that to decide.
    recursive: Option<Outline>,
}

impl Request {
    pub(super) fn new(
        catalog: &Catalog,
        options: Options,
        pattern: &Pattern,
        induced: bool,
        at_most: u32,
    ) -> Self {
        let (programs, shape) = compile(catalog, pattern);
        let partitions = || Partitions::new(catalog, &programs, &shape, Fault::LostEdge, at_most);
        let partitions = options.filtered.then(partitions).flatten();
        let rules = programs.rules;
        let is_recursive = rules.vertices.iter().any(|rule| matches!(rule, VertexRule::Roots(_)));
        let tests = Numbered::new(
            shape.direction,
            shape.vertices.iter().copied().map(LabelId).collect(),
            shape.edges.iter().map(|edge| Edge::new(edge.from, edge.to, LabelId(edge.label))),
        );
        Self {
            options,
            template: Template::new(&tests, induced),
            at_most,
            partitions,
            recursive: is_recursive.then(|| Outline::new(&shape, &rules, induced)),
            rules,
        }
    }
}

/// A stored graph, as the pattern's tests see it.
struct Subject {
    request: Arc<Request>,
    coded: Coded,
    /// Its edge labels are the numbers of [`EdgeKind`]s.
    numbered: Numbered,
    graph: Adjacency,
    roots: HashMap<u32, BitSet>,
}

impl Subject {
    fn load(&mut self, view: &View<'_>, slot: u32) {
        view.graphs.unpack(slot, &mut self.coded);
        let edges = self.coded.edges.iter().map(|e| Edge::new(e.from, e.to, LabelId(e.label.0)));
        self.numbered.direction = self.coded.direction;
        self.numbered.vertices.clone_from(&self.coded.labels);
        self.numbered.edges.clear();
        self.numbered.edges.extend(edges);
        self.graph.load(&self.numbered);
    }
}

impl Fit for Subject {
    fn graph(&self) -> &Adjacency {
        &self.graph
    }

    #[inline]
    fn vertex(&self, test: LabelId, vertex: u32) -> bool {
        let (rules, label) = (&self.request.rules, self.graph.label(vertex));
        if let VertexRule::Label(wanted) = rules.vertices[test.0 as usize] {
            return label == wanted;
        }
        let is_root = |rule| self.roots.get(&rule).is_some_and(|roots| roots.contains(vertex));
        rules.admits(test.0, label, self.coded.kinds[vertex as usize], &is_root)
    }

    #[inline]
    fn edge(&self, test: LabelId, label: LabelId) -> bool {
        self.request.rules.edges[test.0 as usize].admits(EdgeKind(label.0))
    }
}

enum Stage {
    Idle,
    Rooting(Box<Matcher>),
    Searching,
}

pub(super) struct Hunt {
    subject: Subject,
    candidates: Option<BitSet>,
    /// Candidates below this slot are decided. Unless idle, this one is being searched.
    slot: u32,
    stage: Stage,
    search: MissingSearch,
}

impl Hunt {
    pub fn new(request: Arc<Request>) -> Self {
        let (coded, numbered, graph, roots) = Default::default();
        let subject = Subject { request, coded, numbered, graph, roots };
        Self {
            subject,
            candidates: None,
            slot: 0,
            stage: Stage::Idle,
            search: MissingSearch::default(),
        }
    }

    fn begin_search(&mut self) {
        let request = &self.subject.request;
        self.search.begin(&request.template, &self.subject, 0..=request.at_most);
        self.stage = Stage::Searching;
    }
}

impl Steps for Hunt {
    fn step(&mut self, view: &View<'_>, findings: &mut Findings, fuel: &mut Fuel) -> Flow {
        let request = &*self.subject.request;
        let candidates = self.candidates.get_or_insert_with(|| {
            let narrowed = request.partitions.as_ref().map(|parts| parts.candidates(view));
            let candidates = narrowed.unwrap_or_else(|| view.live.clone());
            findings.candidates = candidates.len() as u64;
            candidates
        });
        match (&mut self.stage, &request.recursive) {
            (Stage::Rooting(matcher), Some(outline)) => {
                fuel.burn(10 * ROOTING_WORK as usize);
                if let Some(roots) = matcher.resume_roots(&request.rules, outline, ROOTING_WORK) {
                    self.subject.roots.clone_from(roots);
                    self.begin_search();
                }
            }
            (Stage::Searching, _) => {
                if self.search.advance(&request.template, &self.subject, fuel) {
                    let found = self.search.take_alignment();
                    findings.hits.extend(found.map(|found| request.options.hit(self.slot, found)));
                    (self.slot, self.stage) = (self.slot + 1, Stage::Idle);
                }
            }
            (_, recursive) => {
                let Some(slot) = candidates.iter_from(self.slot).next() else { return Flow::Done };
                let matcher = recursive
                    .as_ref()
                    .map(|outline| Matcher::new(outline, view.graphs.target(slot)));
                self.slot = slot;
                self.subject.load(view, slot);
                fuel.burn(64 + 16 * self.subject.graph.size() as usize);
                match matcher {
                    Some(matcher) => self.stage = Stage::Rooting(Box::new(matcher)),
                    None => self.begin_search(),
                }
            }
        }
        Flow::Continue
    }

    fn undecided(&self, view: &View<'_>, _: &Findings) -> usize {
        self.candidates.as_ref().unwrap_or(view.live).iter_from(self.slot).count()
    }
}
