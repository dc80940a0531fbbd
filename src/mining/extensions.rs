//! Which edges are worth adding to a pattern.
//!
//! Two facts keep the list short. An extension is frequent only if the same edge, or the edge that
//! it implies, was a frequent extension of the pattern's parent. And most extensions can be seen
//! not to give a minimum code without any search, for the pattern and for all its descendants.

use std::ops::Range;

use crate::graph::dfs_code::{Alphabet, LinkId, Minimizer, Step, vertex_count};
use crate::graph::{Budget, Expired};

/// The rules of growth over one alphabet, applied to one pattern at a time.
pub(super) struct Extensions {
    reverses: Vec<LinkId>,
    is_loop: Vec<bool>,
    /// For each link, those that leave a vertex like its first end.
    alike: Vec<Range<u32>>,
    minimizer: Minimizer,
    code: Vec<Step>,
    /// For each vertex on the rightmost path, the least link by which it may gain a neighbour.
    least_link: Vec<Option<LinkId>>,
}

impl Extensions {
    pub fn new<L: Clone + Ord>(alphabet: &Alphabet<L>) -> Self {
        let (links, mut alike) = (alphabet.links(), Vec::new());
        for run in links.chunk_by(|a, b| a.from == b.from) {
            let (start, end) = (alike.len(), alike.len() + run.len());
            alike.resize(end, start as u32..end as u32);
        }
        Self {
            reverses: alphabet.reverses().to_vec(),
            is_loop: links.iter().map(|link| link.to.is_none()).collect(),
            alike,
            minimizer: Minimizer::default(),
            code: Vec::new(),
            least_link: Vec::new(),
        }
    }

    /// Every step from `vertex`, which is like the first end of `link`, to itself or to `new`.
    pub fn steps_from(&self, vertex: u32, link: LinkId, new: u32) -> impl Iterator<Item = Step> {
        self.alike[link.index()].clone().map(move |link| {
            let to = if self.is_loop[link as usize] { vertex } else { new };
            Step::new(vertex, to, LinkId(link))
        })
    }

    /// Turns to the pattern with this minimum code.
    pub fn focus(&mut self, code: impl IntoIterator<Item = Step>) {
        self.code.clear();
        self.code.extend(code);
        let vertices = vertex_count(&self.code);
        self.least_link.clear();
        self.least_link.resize(vertices as usize, None);
        let mut on_path = vertices - 1;
        self.least_link[on_path as usize] = Some(LinkId(0));
        for step in self.code.iter().rev() {
            if step.is_forward() && step.to == on_path {
                on_path = step.from;
                self.least_link[on_path as usize] = Some(step.link);
            }
        }
    }

    /// Offers every extension that could be frequent, given those that were for the parent.
    pub fn candidates(&self, of_parent: &[Step], mut offer: impl FnMut(Step)) {
        let last = self.code[self.code.len() - 1];
        let new = self.least_link.len() as u32;
        let far_label = |step: Step| self.alike[self.reverse(step.link).index()].start;
        for &step in of_parent {
            if step.is_forward() {
                offer(Step { to: new, ..step });
                // The edge may end at the vertex that the pattern has just gained.
                if last.is_forward() && step != last && far_label(step) == far_label(last) {
                    offer(Step::new(last.to, step.from, self.reverse(step.link)));
                }
            } else if step != last {
                offer(step);
            }
        }
        if last.is_forward() {
            self.steps_from(last.to, self.reverse(last.link), new).for_each(offer);
        }
    }

    /// False if `step` gives no minimum code, here or below, and implies no edge that does.
    pub fn is_rightmost(&self, step: Step) -> bool {
        let (first, last) = (self.code[0], self.code[self.code.len() - 1]);
        let admits = |vertex: u32, link: LinkId| {
            self.least_link[vertex as usize].is_some_and(|least| link >= least)
        };
        if step.link.min(self.reverse(step.link)) < first.link {
            return false;
        }
        if step.is_forward() {
            return admits(step.from, step.link);
        }
        step.from as usize + 1 == self.least_link.len()
            && (last.is_forward() || step.rank() > last.rank())
            && admits(step.to, self.reverse(step.link))
    }

    /// Whether the pattern's code with `step` added is a minimum code.
    pub fn is_child(&mut self, step: Step, budget: &mut Budget) -> Result<bool, Expired> {
        if !self.is_rightmost(step) {
            return Ok(false);
        }
        self.code.push(step);
        let is_minimum = self.minimizer.is_minimum(&self.code, &self.reverses, budget);
        self.code.pop();
        is_minimum
    }

    fn reverse(&self, link: LinkId) -> LinkId {
        self.reverses[link.index()]
    }
}
