//! What each pattern of a batch asks of the index, worked out once for all shards.
//!
//! This is the inverted index of the queries: a term or a whole conjunction that several of them
//! share gets one number, and so is fetched or computed once in each shard.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::HashMap;
use hashbrown::HashTable;

use super::{Feature, PathFingerprint};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Term {
    AtLeast {
        feature: Feature,
        tier: u8,
    },
    /// Some vertex passes the rule with this number in [`Screens::alternatives`].
    AnyOf(u32),
    /// The graph passes one of the screens under this rule's number in [`Screens::choices`].
    OneOf(u32),
}

impl Term {
    pub fn is_fragment(&self) -> bool {
        matches!(self, Self::AtLeast { feature, .. } if feature.is_fragment())
    }
}

/// What a candidate must have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Screen {
    pub(super) conjunction: u32,
    pub(super) fingerprint: PathFingerprint,
}

/// How far down its terms a conjunction is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Effort {
    /// The first is the whole pattern, so the graphs that are listed for it match.
    Proof,
    WhileItPays,
    Exhaustive,
}

#[derive(Debug)]
pub(super) struct Conjunction {
    /// Where its terms' numbers lie in [`Screens::members`], rarest first.
    members: Range<u32>,
    pub effort: Effort,
    /// How many screens it stands for.
    pub uses: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Screens {
    pub(super) terms: Vec<Term>,
    members: Vec<u32>,
    pub(super) conjunctions: Vec<Conjunction>,
    pub(super) alternatives: HashMap<u32, Vec<Feature>>,
    pub(super) choices: HashMap<u32, Vec<Screen>>,
}

impl Screens {
    #[inline]
    pub(super) fn members(&self, conjunction: &Conjunction) -> &[u32] {
        &self.members[conjunction.members.start as usize..conjunction.members.end as usize]
    }
}

/// Gives equal terms one number, and equal conjunctions too.
#[derive(Default)]
pub(super) struct Numbering {
    pub screens: Screens,
    hasher: foldhash::fast::RandomState,
    terms: HashTable<u32>,
    conjunctions: HashTable<u32>,
}

impl Numbering {
    pub fn conjunction(&mut self, terms: impl Iterator<Item = Term>, effort: Effort) -> u32 {
        let start = self.screens.members.len() as u32;
        for term in terms {
            let number = self.term(term);
            self.screens.members.push(number);
        }
        let Self { screens, hasher, conjunctions, .. } = self;
        let new = Conjunction { members: start..screens.members.len() as u32, effort, uses: 1 };
        let key = |conjunction: &Conjunction| (screens.members(conjunction), conjunction.effort);
        let key_of = |&number: &u32| key(&screens.conjunctions[number as usize]);
        let (equals_new, hash_of) =
            (|n: &u32| key_of(n) == key(&new), |n: &u32| hasher.hash_one(key_of(n)));
        let entry = conjunctions.entry(hasher.hash_one(key(&new)), equals_new, hash_of);
        let number = *entry.or_insert(screens.conjunctions.len() as u32).get();
        match screens.conjunctions.get_mut(number as usize) {
            Some(known) => {
                known.uses += 1;
                screens.members.truncate(start as usize);
            }
            None => screens.conjunctions.push(new),
        }
        number
    }

    fn term(&mut self, term: Term) -> u32 {
        let Self { screens: Screens { terms: known, .. }, hasher, terms, .. } = self;
        let is_term = |&number: &u32| known[number as usize] == term;
        let hash_of = |&number: &u32| hasher.hash_one(known[number as usize]);
        let entry = terms.entry(hasher.hash_one(term), is_term, hash_of);
        let number = *entry.or_insert(known.len() as u32).get();
        if number as usize == known.len() {
            known.push(term);
        }
        number
    }
}
