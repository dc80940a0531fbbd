//! Everything about an edge but where it is, folded into one ordered number.

use serde::{Deserialize, Serialize};

use super::{LinkId, Step};
use crate::graph::{Direction, Edge};

/// An edge's label, the labels of its ends and its direction, as seen from one end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Link<L> {
    pub from: L,
    /// `None` for a loop, which therefore sorts first, as its step does.
    pub to: Option<L>,
    pub label: L,
    /// The edge is directed, and points at the end that it is seen from.
    pub incoming: bool,
}

impl<L: Clone + Ord> Link<L> {
    /// The link of `edge`, seen from its first end.
    pub fn of(edge: &Edge<L>, vertices: &[L]) -> Self {
        Self {
            from: vertices[edge.from as usize].clone(),
            to: (edge.from != edge.to).then(|| vertices[edge.to as usize].clone()),
            label: edge.label.clone(),
            incoming: false,
        }
    }

    /// The same edge, seen from its other end.
    pub fn reversed(&self, direction: Direction) -> Self {
        let Some(to) = self.to.clone() else { return self.clone() };
        Self {
            from: to,
            to: Some(self.from.clone()),
            label: self.label.clone(),
            incoming: self.incoming != direction.is_directed(),
        }
    }

    /// The lesser of the edge's two views.
    pub fn normalized(self, direction: Direction) -> Self {
        self.reversed(direction).min(self)
    }

    pub fn map<M>(&self, mut rename: impl FnMut(&L) -> M) -> Link<M> {
        Link {
            from: rename(&self.from),
            to: self.to.as_ref().map(&mut rename),
            label: rename(&self.label),
            incoming: self.incoming,
        }
    }
}

/// A sorted set of links that holds both views of each edge.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Alphabet<L> {
    links: Vec<Link<L>>,
    reverses: Vec<LinkId>,
}

impl<L: Clone + Ord> Alphabet<L> {
    pub fn new(links: impl IntoIterator<Item = Link<L>>, direction: Direction) -> Self {
        let both_views = |link: Link<L>| [link.reversed(direction), link];
        let mut links: Vec<_> = links.into_iter().flat_map(both_views).collect();
        links.sort_unstable();
        links.dedup();
        let reverse = |link: &Link<L>| {
            let reversed = link.reversed(direction);
            LinkId(links.partition_point(|other| *other < reversed) as u32)
        };
        Self { reverses: links.iter().map(reverse).collect(), links }
    }

    pub fn links(&self) -> &[Link<L>] {
        &self.links
    }

    pub fn link(&self, id: LinkId) -> &Link<L> {
        &self.links[id.index()]
    }

    pub fn find(&self, link: &Link<L>) -> Option<LinkId> {
        self.links.binary_search(link).ok().map(|index| LinkId(index as u32))
    }

    pub fn reverse(&self, id: LinkId) -> LinkId {
        self.reverses[id.index()]
    }

    /// The reverse of every link, by id.
    pub fn reverses(&self) -> &[LinkId] {
        &self.reverses
    }

    /// The same alphabet under other labels, which must sort as these do.
    pub fn map<M>(&self, rename: impl Fn(&L) -> M) -> Alphabet<M> {
        let links = self.links.iter().map(|link| link.map(&rename)).collect();
        Alphabet { links, reverses: self.reverses.clone() }
    }

    /// The vertex labels and the edges of the graph that `code` stands for.
    pub fn spell<M>(&self, code: &[Step], rename: impl Fn(&L) -> M) -> (Vec<M>, Vec<Edge<M>>) {
        let mut vertices = Vec::with_capacity(code.len() + 1);
        vertices.extend(code.first().map(|step| rename(&self.link(step.link).from)));
        let edge = |step: &Step| {
            let link = self.link(step.link);
            vertices.extend(link.to.as_ref().filter(|_| step.is_forward()).map(&rename));
            let (from, to) =
                if link.incoming { (step.to, step.from) } else { (step.from, step.to) };
            Edge::new(from, to, rename(&link.label))
        };
        let edges = code.iter().map(edge).collect();
        (vertices, edges)
    }
}
