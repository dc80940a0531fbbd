//! Runs a batch's screens on one index, fetching each list and computing each shared intersection
//! once.

use foldhash::HashMap;

use super::screen::Term;
use super::{Index, Postings, Screen, Screens};
use crate::graph::BitSet;

#[derive(Debug, Default)]
pub(crate) struct Candidates {
    /// Matches, by the index alone.
    pub proven: BitSet,
    pub unverified: BitSet,
}

#[derive(Clone, Copy)]
enum Fetched {
    NotYet,
    Empty,
    Listed {
        list: u32,
        len: u32,
    },
    /// A union of lists, kept in [`Screening::unions`].
    United {
        list: u32,
        len: u32,
    },
}

/// It may be used while graphs are being put, as long as `live` lists none of them.
pub(crate) struct Screening {
    terms: Vec<Fetched>,
    unions: Vec<Postings>,
    /// The conjunctions that several screens use, each with the number of uses still to come.
    shared: HashMap<u32, (Postings, u32)>,
    /// Posting lists looked up, and look-ups that sharing has spared.
    pub fetched: u64,
    pub saved: u64,
}

impl Screening {
    pub fn new(screens: &Screens) -> Self {
        let terms = vec![Fetched::NotYet; screens.terms.len()];
        Self { terms, unions: Vec::new(), shared: HashMap::default(), fetched: 0, saved: 0 }
    }

    #[inline(always)]
    pub fn candidates(
        &mut self,
        screens: &Screens,
        screen: Screen,
        index: &Index,
        live: &BitSet,
    ) -> Candidates {
        let fragments = self.conjunction(screens, screen.fragments, index);
        let needs_fragments = fragments.is_some();
        let is_hopeless = fragments.as_ref().is_some_and(|slots| slots.len() == 0);
        if is_hopeless && index.too_dense.is_empty() {
            return Candidates::default();
        }
        let mut listed = match self.conjunction(screens, screen.labels, index) {
            Some(slots) => slots.into_set(),
            None => live.clone(),
        };
        listed.intersect(live);
        let mut unlisted = BitSet::default();
        if needs_fragments && !index.too_dense.is_empty() {
            unlisted.clone_from(&listed);
            unlisted.intersect(&index.too_dense);
        }
        if let Some(fragments) = fragments {
            listed.intersect(&fragments.into_set());
        }
        if screen.is_proof {
            return Candidates { proven: listed, unverified: unlisted };
        }
        listed.unite(&unlisted);
        Candidates { proven: BitSet::default(), unverified: listed }
    }

    /// `None` stands for every slot: a conjunction of no terms.
    #[inline(always)]
    fn conjunction(&mut self, screens: &Screens, number: u32, index: &Index) -> Option<Postings> {
        let (terms, uses) = &screens.conjunctions[number as usize];
        if terms.is_empty() {
            return None;
        }
        if let Some((slots, uses_left)) = self.shared.remove(&number) {
            self.saved += terms.len() as u64;
            if uses_left > 1 {
                self.shared.insert(number, (slots.clone(), uses_left - 1));
            }
            return Some(slots);
        }
        let slots = self.intersection(screens, terms, index).unwrap_or_default();
        if *uses > 1 {
            self.shared.insert(number, (slots.clone(), uses - 1));
        }
        Some(slots)
    }

    /// Starts from the shortest list. `None` if it comes out empty.
    #[inline(always)]
    fn intersection(
        &mut self,
        screens: &Screens,
        terms: &[u32],
        index: &Index,
    ) -> Option<Postings> {
        let mut shortest = (u32::MAX, 0);
        for &term in terms {
            shortest = shortest.min((self.fetch(screens, term, index)?, term));
        }
        let list = |term: u32| match self.terms[term as usize] {
            Fetched::Listed { list, .. } => Some(&index.lists[list as usize]),
            Fetched::United { list, .. } => Some(&self.unions[list as usize]),
            Fetched::NotYet | Fetched::Empty => None,
        };
        let mut slots = list(shortest.1)?.clone();
        // The terms that the fewest queries share were numbered last, and tend to be the rarest.
        for &term in terms.iter().rev().filter(|&&term| term != shortest.1) {
            slots.intersect(list(term)?).then_some(())?;
        }
        Some(slots)
    }

    /// The length of a term's list, unless it is empty.
    #[inline(always)]
    fn fetch(&mut self, screens: &Screens, term: u32, index: &Index) -> Option<u32> {
        if matches!(self.terms[term as usize], Fetched::NotYet) {
            self.fetched += 1;
            self.terms[term as usize] =
                self.look_up(screens, term, index).unwrap_or(Fetched::Empty);
        } else {
            self.saved += 1;
        }
        match self.terms[term as usize] {
            Fetched::Listed { len, .. } | Fetched::United { len, .. } => Some(len),
            Fetched::NotYet | Fetched::Empty => None,
        }
    }

    fn look_up(&mut self, screens: &Screens, term: u32, index: &Index) -> Option<Fetched> {
        match screens.terms[term as usize] {
            Term::AtLeast { feature, tier } => {
                let list = index.list_number(feature, tier.into())?;
                Some(Fetched::Listed { list, len: index.lists[list as usize].len() as u32 })
            }
            Term::AnyOf(rule) => {
                let mut slots = BitSet::default();
                let lists =
                    screens.alternatives[&rule].iter().filter_map(|&f| index.at_least(f, 1));
                lists.for_each(|list| list.add_to(&mut slots));
                let union = Postings::dense(slots);
                let (list, len) = (self.unions.len() as u32, union.len() as u32);
                self.unions.push(union);
                (len > 0).then_some(Fetched::United { list, len })
            }
        }
    }
}
