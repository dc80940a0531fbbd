//! The query kinds beside plain subgraph search: each filters a shard, then runs a kernel of
//! [`matching::near`](crate::matching::near) on what is left.
//!
//! With [`IndexLevel::None`] no filter runs and every pair is searched, which is what tests compare
//! the filters with.

mod exact;
mod missing;
mod partition;
mod similar;
mod standings;
mod summaries;
mod supergraph;
#[cfg(test)]
mod tests;
mod unpack;

use std::sync::Arc;
use std::time::Instant;

pub(super) use self::summaries::Summaries;
use super::task::{Findings, Hit, Task, View};
use super::{Catalog, IndexLevel, Kind, Query};
use crate::graph::Pattern;
use crate::matching::near::{Alignment, Fuel};
use crate::matching::{Programs, RuleCompiler, Shape};

/// The work between two looks at the clock: about a tenth of a millisecond.
const FUEL_PER_STEP: usize = if cfg!(test) { 300 } else { 50_000 };

/// A query made ready once, for all shards of a node.
pub(super) enum Prepared {
    Similar(Arc<similar::Request>),
    Missing(Arc<missing::Request>),
    Supergraph(Arc<supergraph::Request>),
    Exact(Arc<exact::Request>),
}

impl Prepared {
    pub fn new(catalog: &Catalog, query: &Query) -> Self {
        let options = Options {
            filtered: catalog.schema().index != IndexLevel::None,
            mappings: query.mappings,
        };
        let missing = |pattern, induced, at_most| {
            Self::Missing(missing::Request::new(catalog, options, pattern, induced, at_most).into())
        };
        match &query.kind {
            Kind::Subgraph { pattern, induced } => missing(pattern, *induced, 0),
            Kind::MissingEdges { pattern, induced, at_most } => {
                missing(pattern, *induced, *at_most)
            }
            Kind::Supergraph(graph) => {
                Self::Supergraph(supergraph::Request::new(catalog, options, graph).into())
            }
            Kind::Exact(graph) => Self::Exact(exact::Request::new(catalog, options, graph).into()),
            Kind::Similar { graph, max_distance, nearest } => Self::Similar(
                similar::Request::new(catalog, options, graph, *max_distance, *nearest).into(),
            ),
        }
    }

    /// The work of one shard.
    pub fn begin(&self) -> Box<dyn Task> {
        match self {
            Self::Similar(request) => Stepped::boxed(similar::Hunt::new(request.clone())),
            Self::Missing(request) => Stepped::boxed(missing::Hunt::new(request.clone())),
            Self::Supergraph(request) => Stepped::boxed(supergraph::Hunt::new(request.clone())),
            Self::Exact(request) => Stepped::boxed(exact::Hunt::new(request.clone())),
        }
    }
}

/// A pattern's tests as numbered rules.
fn compile(catalog: &Catalog, pattern: &Pattern) -> (Programs, Shape) {
    let direction = catalog.schema().direction;
    let mut compiler = RuleCompiler::new(catalog.vocabulary(), direction);
    let shape = compiler.shape(pattern);
    (Programs::new(compiler.finish(), direction, &catalog.sample.read().census), shape)
}

#[derive(Clone, Copy)]
struct Options {
    filtered: bool,
    mappings: bool,
}

impl Options {
    fn hit(self, slot: u32, Alignment { distance, mapping }: Alignment) -> Hit {
        Hit { slot, distance, mapping: if self.mappings { mapping } else { Vec::new() } }
    }
}

enum Flow {
    Continue,
    /// Not done, but other shards should have their turn first.
    Yield,
    Done,
}

/// One kind's search of one shard, as small steps.
trait Steps: Send {
    fn step(&mut self, view: &View<'_>, findings: &mut Findings, fuel: &mut Fuel) -> Flow;

    /// How many graphs are neither found nor ruled out.
    fn undecided(&self, view: &View<'_>, findings: &Findings) -> usize;
}

/// Runs steps against the clock.
struct Stepped<S> {
    steps: S,
    findings: Findings,
    done: bool,
}

impl<S: Steps + 'static> Stepped<S> {
    fn boxed(steps: S) -> Box<dyn Task> {
        Box::new(Self { steps, findings: Findings::default(), done: false })
    }
}

impl<S: Steps> Task for Stepped<S> {
    fn advance(&mut self, view: &View<'_>, until: Instant) -> bool {
        let mut fuel = Fuel::new(FUEL_PER_STEP);
        while !self.done {
            match self.steps.step(view, &mut self.findings, &mut fuel) {
                Flow::Continue if !fuel.is_spent() => {}
                Flow::Continue if Instant::now() < until => fuel = Fuel::new(FUEL_PER_STEP),
                Flow::Continue | Flow::Yield => break,
                Flow::Done => self.done = true,
            }
        }
        self.done
    }

    fn finish(self: Box<Self>, view: &View<'_>) -> Findings {
        let undecided = if self.done { 0 } else { self.steps.undecided(view, &self.findings) };
        Findings { undecided: undecided as u64, ..self.findings }
    }
}
