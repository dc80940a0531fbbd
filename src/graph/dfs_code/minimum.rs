//! The search for a connected graph's least code.
//!
//! Only ties between equal steps branch, and a branch ends at its first step above the best code.
//! A traversal that ends level with the best is an automorphism, so the rest of its branch is
//! skipped: stars and cliques take polynomial time. The worst case is exponential, as for any
//! practical canonical form, so this is for patterns and not for stored graphs.

use std::cmp::Ordering;

use super::{LinkId, Step, vertex_count};
use crate::graph::{Budget, Csr, Edge, Expired};

const UNSEEN: u32 = u32::MAX;

/// Reusable scratch memory for the search.
#[derive(Debug, Default)]
pub(crate) struct Minimizer {
    arcs: Csr<(u32, LinkId)>,
    /// The number that the present traversal gave to each vertex.
    numbers: Vec<u32>,
    /// The vertices of the present traversal, by number.
    visited: Vec<u32>,
    /// The step back to its parent, for each number but 0.
    way_back: Vec<Step>,
    agenda: Vec<Choice>,
    best: Vec<Step>,
    /// `visited` of the traversal that gave `best`, or empty if none has yet.
    best_visited: Vec<u32>,
}

/// A vertex that could be given `number`, after `steps` steps.
#[derive(Clone, Copy, Debug)]
struct Choice {
    vertex: u32,
    number: u32,
    steps: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Least,
    AnyLess,
}

impl Minimizer {
    /// The least code of the connected graph with these distinct edges. `reverses` is the
    /// alphabet's.
    pub fn minimum(&mut self, edges: &[Step], reverses: &[LinkId]) -> &[Step] {
        self.load(edges, reverses);
        _ = self.search(edges.len(), reverses, Goal::Least, &mut Budget::unlimited());
        &self.best
    }

    /// Whether `code` is the least code of the graph that it spells.
    pub fn is_minimum(
        &mut self,
        code: &[Step],
        reverses: &[LinkId],
        budget: &mut Budget,
    ) -> Result<bool, Expired> {
        self.load(code, reverses);
        self.best.extend_from_slice(code);
        Ok(!self.search(code.len(), reverses, Goal::AnyLess, budget)?)
    }

    /// Builds the adjacency lists, and puts on the agenda each vertex that has the least link.
    fn load(&mut self, edges: &[Step], reverses: &[LinkId]) {
        let vertices = vertex_count(edges) as usize;
        let views = |edge: &Step| [(edge.from, edge.link), (edge.to, reverses[edge.link.index()])];
        let as_edges = edges.iter().map(|edge| Edge::new(edge.from, edge.to, edge.link));
        self.arcs.load(vertices, as_edges, |Edge { from, to, label }| {
            [(to, label), (from, reverses[label.index()])]
        });
        let least = edges.iter().flat_map(views).map(|(_, link)| link).min();
        self.agenda.clear();
        edges
            .iter()
            .flat_map(views)
            .filter(|&(_, link)| Some(link) == least)
            .for_each(|(vertex, _)| self.agenda.push(Choice { vertex, number: 0, steps: 0 }));
        self.agenda.sort_unstable_by_key(|choice| choice.vertex);
        self.agenda.dedup_by_key(|choice| choice.vertex);

        self.numbers.clear();
        self.numbers.resize(vertices, UNSEEN);
        self.way_back.resize(vertices, Step::default());
        self.visited.clear();
        self.best.clear();
        self.best_visited.clear();
    }

    /// Works through the agenda, and says whether it stopped early at a step below `best`.
    fn search(
        &mut self,
        edges: usize,
        reverses: &[LinkId],
        goal: Goal,
        budget: &mut Budget,
    ) -> Result<bool, Expired> {
        while let Some(choice) = self.agenda.pop() {
            budget.spend(edges)?;
            self.take(choice);
            let mut steps = choice.steps as usize;
            while steps < edges {
                let step = self.least_step(steps);
                let order = self.best.get(steps).map_or(Ordering::Less, |best| match steps {
                    0 => step.link.cmp(&best.link),
                    _ => step.rank().cmp(&best.rank()),
                });
                match order {
                    Ordering::Greater => break,
                    Ordering::Equal => {}
                    Ordering::Less if goal == Goal::AnyLess => return Ok(true),
                    Ordering::Less => {
                        self.best.truncate(steps);
                        self.best.push(step);
                        self.best_visited.clear();
                    }
                }
                steps += 1;
                if step.is_forward() {
                    self.way_back[step.to as usize] =
                        Step::new(step.to, step.from, reverses[step.link.index()]);
                    self.advance(step, steps as u32);
                }
            }
            if steps == edges {
                self.finish_traversal();
            }
        }
        Ok(false)
    }

    fn take(&mut self, choice: Choice) {
        for vertex in self.visited.drain(choice.number as usize..) {
            self.numbers[vertex as usize] = UNSEEN;
        }
        self.numbers[choice.vertex as usize] = choice.number;
        self.visited.push(choice.vertex);
    }

    /// The least step that continues the present traversal, which has taken `best[..steps]`.
    fn least_step(&self, steps: usize) -> Step {
        let new = self.visited.len() as u32;
        let mut from = new - 1;
        let previous = self.best[..steps].last().filter(|step| !step.is_forward());
        let is_taken = |step: Step| {
            (step.from > 0 && step == self.way_back[step.from as usize])
                || previous.is_some_and(|previous| step.rank() <= previous.rank())
        };
        loop {
            let mut least: Option<Step> = None;
            for &(to, link) in self.arcs.row(self.visited[from as usize]) {
                let step = Step::new(from, self.numbers[to as usize].min(new), link);
                let is_open = step.to == new || (from == new - 1 && !is_taken(step));
                if is_open && least.is_none_or(|least| step.rank() < least.rank()) {
                    least = Some(step);
                }
            }
            if let Some(step) = least {
                return step;
            }
            assert!(from > 0, "the graph is connected and its edges are distinct");
            from = self.way_back[from as usize].to;
        }
    }

    /// Takes a forward step to one of the vertices that fit it, and notes the others.
    fn advance(&mut self, step: Step, steps: u32) {
        let mut has_leaf = false;
        for &(vertex, link) in self.arcs.row(self.visited[step.from as usize]) {
            if link != step.link || self.numbers[vertex as usize] != UNSEEN {
                continue;
            }
            // Like leaves of one vertex are interchangeable.
            let is_leaf = self.arcs.row(vertex).len() == 1;
            if !(is_leaf && has_leaf) {
                self.agenda.push(Choice { vertex, number: step.to, steps });
            }
            has_leaf |= is_leaf;
        }
        let choice = self.agenda.pop().expect("the step was found among these arcs");
        self.take(choice);
    }

    fn finish_traversal(&mut self) {
        if self.best_visited.is_empty() {
            self.best_visited.extend_from_slice(&self.visited);
            return;
        }
        // An automorphism maps this branch, from where it left the best, onto one that is done.
        let shared = self.visited.iter().zip(&self.best_visited).take_while(|(a, b)| a == b);
        let fork = shared.count() as u32;
        while self.agenda.pop_if(|choice| choice.number > fork).is_some() {}
    }
}
