//! A prefix tree of DFS codes, laid out flat.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::graph::dfs_code::Step;

/// Some codes, the *targets*, each with *probes*: single steps that may extend it. Targets and
/// probes are numbered in the order in which they were added.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct CodeTree {
    /// In preorder, without the root.
    pub(super) nodes: Vec<CodeNode>,
    probes: Vec<Step>,
    /// Where the probes of each target end.
    probe_ends: Vec<u32>,
    /// The most vertices in a target.
    pub(super) vertices: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct CodeNode {
    pub step: Step,
    /// The nodes in its subtree, itself included.
    pub size: u32,
    pub target: Option<u32>,
}

impl CodeTree {
    /// Whether there is no code to look for.
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    pub fn targets(&self) -> usize {
        self.probe_ends.len()
    }

    pub fn probes(&self) -> &[Step] {
        &self.probes
    }

    pub fn probes_of(&self, target: usize) -> Range<usize> {
        let start = target.checked_sub(1).map_or(0, |previous| self.probe_ends[previous]);
        start as usize..self.probe_ends[target] as usize
    }
}

/// Takes distinct codes. They share a prefix only with the code before, so give them sorted.
#[derive(Default)]
pub(crate) struct CodeTreeBuilder {
    tree: CodeTree,
    /// The nodes of the latest code.
    path: Vec<usize>,
}

impl CodeTreeBuilder {
    pub fn add_target(&mut self, code: &[Step], probes: &[Step]) {
        let prefix = self.path.iter().zip(&code[..code.len() - 1]);
        let shared =
            prefix.take_while(|&(&node, step)| self.tree.nodes[node].step == *step).count();
        self.close(shared);
        for &step in &code[shared..] {
            self.path.push(self.tree.nodes.len());
            self.tree.nodes.push(CodeNode { step, size: 0, target: None });
            self.tree.vertices = self.tree.vertices.max(step.to + 1);
        }
        self.tree.nodes[self.path[code.len() - 1]].target = Some(self.tree.targets() as u32);
        self.tree.probes.extend_from_slice(probes);
        self.skip_target();
    }

    /// Uses up a target's number without a code. No graph is ever found to hold it.
    pub fn skip_target(&mut self) {
        self.tree.probe_ends.push(self.tree.probes.len() as u32);
    }

    pub fn finish(mut self) -> CodeTree {
        self.close(0);
        self.tree
    }

    fn close(&mut self, depth: usize) {
        for node in self.path.drain(depth..) {
            self.tree.nodes[node].size = (self.tree.nodes.len() - node) as u32;
        }
    }
}
