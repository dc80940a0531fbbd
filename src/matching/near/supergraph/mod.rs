//! Which of many graphs one query contains, with the work shared between them.
//!
//! The candidates' [`EdgeSequence`]s are merged into a prefix tree, and one depth-first search
//! embeds the tree in the query: an embedding of a common beginning is found once for all graphs
//! that begin so, and a subtree is dropped when its last graph is found. (IDAR merges DAGs to this
//! end.)
//!
//! The traversal has no defence against symmetry, so it gives up after a number of steps in
//! proportion to the tree. The graphs that it leaves open need a search of their own.

mod sequence;
mod signature;

use std::sync::Arc;

use foldhash::HashMap;

use self::sequence::SequenceStep;
pub(crate) use self::sequence::{EdgeSequence, Rarity};
pub(crate) use self::signature::SubgraphSignature;
use super::{Adjacency, NONE, refill};
use crate::graph::{Fuel, HalfEdge};

/// Steps allowed for each node of the tree and each vertex of the query.
const PATIENCE: usize = 16;
const ROOT: u32 = 0;
/// So many of a node's children are found by going through its list.
const LISTED_CHILDREN: usize = 32;

#[derive(Default)]
pub(crate) struct SharedSearch {
    nodes: Vec<TrieNode>,
    /// By parent and step, the children that are too far down their lists.
    far_children: HashMap<(u32, SequenceStep), u32>,
    members: Vec<TrieMember>,
    stack: Vec<TrieFrame>,
    /// The query's vertex for each vertex placed so far.
    images: Vec<u32>,
    used: Vec<bool>,
    patience: usize,
    /// Whether the traversal has ended, which rules out every member that it did not find.
    exhausted: bool,
}

struct TrieNode {
    step: SequenceStep,
    parent: u32,
    child: u32,
    sibling: u32,
    /// The first member whose edge sequence ends here.
    member: u32,
    /// Members at or below this node that are not found yet.
    open: u32,
}

struct TrieMember {
    key: u32,
    sequence: Arc<EdgeSequence>,
    /// Another member with the same steps.
    next: u32,
    found: bool,
}

/// A node whose step is being tried in each possible way.
#[derive(Clone, Copy)]
struct TrieFrame {
    node: u32,
    option: u32,
    placed: u32,
}

/// An embedding of one member in the query.
pub(crate) struct Found<'a> {
    pub key: u32,
    vertices: &'a [u32],
    images: &'a [u32],
}

impl Found<'_> {
    /// For each vertex of the query, the member's vertex that lies on it.
    pub fn mapping(&self, query: &Adjacency) -> Vec<Option<u32>> {
        let mut mapping = vec![None; query.vertex_count() as usize];
        for (&vertex, &image) in self.vertices.iter().zip(self.images) {
            mapping[image as usize] = Some(vertex);
        }
        mapping
    }
}

impl SharedSearch {
    /// Forgets all members, to take new ones.
    pub fn reset(&mut self, query: &Adjacency) {
        self.nodes.clear();
        self.far_children.clear();
        self.members.clear();
        self.stack.clear();
        self.images.clear();
        refill(&mut self.used, query.vertex_count() as usize, false);
        (self.patience, self.exhausted) = (0, false);
        self.push_node(SequenceStep::Start { label: Default::default() }, NONE, NONE);
    }

    /// Adds a graph, before the first `advance`. It is reported under `key`.
    pub fn add(&mut self, key: u32, sequence: Arc<EdgeSequence>) {
        let mut node = ROOT;
        self.nodes[ROOT as usize].open += 1;
        for &step in &sequence.steps {
            node = self.child(node, step);
            self.nodes[node as usize].open += 1;
        }
        let number = self.members.len() as u32;
        let next = std::mem::replace(&mut self.nodes[node as usize].member, number);
        self.members.push(TrieMember { key, sequence, next, found: false });
    }

    /// The child of `parent` that takes this step. It is added if there is none.
    fn child(&mut self, parent: u32, step: SequenceStep) -> u32 {
        let first = self.nodes[parent as usize].child;
        let (mut child, mut passed) = (first, 0);
        while let Some(node) = self.nodes.get(child as usize) {
            if node.step == step {
                return child;
            }
            passed += 1;
            if passed == LISTED_CHILDREN {
                if let Some(&far) = self.far_children.get(&(parent, step)) {
                    return far;
                }
                // The new child goes first, and moves this one out of reach.
                self.far_children.insert((parent, node.step), child);
                break;
            }
            child = node.sibling;
        }
        let child = self.push_node(step, parent, first);
        self.nodes[parent as usize].child = child;
        child
    }

    fn push_node(&mut self, step: SequenceStep, parent: u32, sibling: u32) -> u32 {
        self.nodes.push(TrieNode { step, parent, child: NONE, sibling, member: NONE, open: 0 });
        self.patience += PATIENCE * self.used.len().max(16);
        self.nodes.len() as u32 - 1
    }

    /// The steps in the tree, where those that members share count once.
    pub fn step_count(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The members that are neither found nor ruled out.
    pub fn undecided(&self) -> impl Iterator<Item = u32> {
        self.members.iter().filter(|member| !self.exhausted && !member.found).map(|m| m.key)
    }

    /// Traverses until it ends or gives up, and then returns true, or until the fuel is spent.
    pub fn advance(
        &mut self,
        query: &Adjacency,
        fuel: &mut Fuel,
        mut report: impl FnMut(Found),
    ) -> bool {
        if self.stack.is_empty() && self.enter(ROOT, fuel, &mut report).is_none() {
            return false;
        }
        while let Some(&TrieFrame { node, option, placed }) = self.stack.last() {
            if self.images.len() > placed as usize {
                let image = self.images[placed as usize];
                self.used[image as usize] = false;
                self.images.pop();
            }
            let TrieNode { step, sibling, open, .. } = self.nodes[node as usize];
            let taken = if open > 0 { self.take(query, step, option, fuel) } else { None };
            let top = self.stack.len() - 1;
            match taken {
                Some(option) => {
                    // After a pause among the node's members, the same step is taken again.
                    if self.enter(node, fuel, &mut report).is_none() {
                        return false;
                    }
                    self.stack[top].option = option + 1;
                }
                None if sibling == NONE => self.stack.truncate(top),
                None => self.stack[top] = TrieFrame { node: sibling, option: 0, placed },
            }
            self.patience -= 1;
            fuel.burn(8);
            if self.patience == 0 {
                return true;
            }
            if fuel.is_spent() && !self.stack.is_empty() {
                return false;
            }
        }
        self.exhausted = true;
        true
    }

    /// Takes a step in the first way that fits, from `option` on, and returns that way.
    #[inline]
    fn take(
        &mut self,
        query: &Adjacency,
        step: SequenceStep,
        option: u32,
        fuel: &mut Fuel,
    ) -> Option<u32> {
        let free = |vertex: u32, label| query.label(vertex) == label && !self.used[vertex as usize];
        let (option, image) = match step {
            SequenceStep::Start { label } => {
                let vertex = (option..query.vertex_count()).find(|&vertex| free(vertex, label));
                fuel.burn((vertex.unwrap_or(query.vertex_count()) - option) as usize);
                (vertex?, vertex?)
            }
            SequenceStep::Grow { from, incoming, edge, label } => {
                let halves = &query.halves(self.images[from as usize])[option as usize..];
                fuel.burn(halves.len());
                let fits = |half: &HalfEdge| half.label == edge && half.incoming == incoming;
                let at = halves.iter().position(|half| fits(half) && free(half.to, label))?;
                (option + at as u32, halves[at].to)
            }
            SequenceStep::Close { .. } if option > 0 => return None,
            SequenceStep::Close { to, incoming, edge } => {
                let half = HalfEdge { to: self.images[to as usize], incoming, label: edge };
                return query.halves(*self.images.last()?).binary_search(&half).ok().map(|_| 0);
            }
        };
        self.used[image as usize] = true;
        self.images.push(image);
        Some(option)
    }

    /// Reports the members that end at a node that was just embedded, and descends. `None` if the
    /// fuel runs out with some of them left.
    #[inline]
    fn enter(&mut self, node: u32, fuel: &mut Fuel, report: &mut impl FnMut(Found)) -> Option<()> {
        while let Some(member) = self.members.get_mut(self.nodes[node as usize].member as usize) {
            report(Found {
                key: member.key,
                vertices: &member.sequence.vertices,
                images: &self.images,
            });
            member.found = true;
            self.nodes[node as usize].member = member.next;
            let mut above = node;
            while let Some(ancestor) = self.nodes.get_mut(above as usize) {
                ancestor.open -= 1;
                above = ancestor.parent;
            }
            fuel.burn(8 + member.sequence.step_count() + self.used.len());
            if member.next != NONE {
                fuel.check()?;
            }
        }
        let child = self.nodes[node as usize].child;
        if child != NONE {
            self.stack.push(TrieFrame { node: child, option: 0, placed: self.images.len() as u32 });
        }
        Some(())
    }
}
