//! Runs a batch's screens on one index, fetching each list and computing each shared intersection
//! once.

use fearless_simd::{Level, dispatch};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::screen::{Effort, Term};
use super::{Index, PathFingerprint, PostingList, Postings, Screen, Screens, Slots};
use crate::graph::BitSet;

/// What finding a list costs, and what a candidate costs that a list could have ruled out. Both are
/// counted in probes of a bit.
const LOOK_UP_COST: usize = 64;
const CANDIDATE_COST: usize = 16;
/// Nearly every screen gets this far down its terms.
const LEADING_TERMS: usize = 3;

#[derive(Clone, Debug, Default)]
pub(crate) struct Candidates {
    /// Matches, by the index alone.
    pub proven: BitSet,
    pub unverified: Slots,
}

/// From [`FIRST_LIST`] up, the place of a term's list: among the index's lists for
/// [`Term::AtLeast`], and among the unions for other terms.
type Fetched = u32;

const NOT_YET: Fetched = 0;
const EMPTY: Fetched = 1;
const FIRST_LIST: Fetched = 2;

#[derive(Clone, Copy)]
struct ScreenInput<'a> {
    screens: &'a Screens,
    index: &'a Index,
    live: &'a BitSet,
}

/// It may be used while graphs are being put, as long as `live` gains no slot from call to call.
pub(crate) struct Screening {
    terms: Vec<Fetched>,
    unions: Vec<Postings>,
    /// The conjunctions that several screens use, each with the number of uses still to come.
    shared: HashMap<u32, (Slots, u32)>,
    /// Posting lists looked up, and look-ups that sharing has spared.
    pub fetched: u64,
    pub saved: u64,
}

impl Screening {
    pub fn new(screens: &Screens) -> Self {
        let terms = vec![NOT_YET; screens.terms.len()];
        Self { terms, unions: Vec::new(), shared: HashMap::default(), fetched: 0, saved: 0 }
    }

    /// Starts to fetch the first lists of some screens. Each lies behind a chain of cache misses,
    /// and here the chains overlap.
    pub fn prefetch(&self, screens: &Screens, soon: impl Iterator<Item = Screen>, index: &Index) {
        let mut wanted = SmallVec::<[_; 32]>::new();
        for screen in soon {
            let terms = screens.members(&screens.conjunctions[screen.conjunction as usize]);
            for &term in terms.iter().take(LEADING_TERMS) {
                if self.terms[term as usize] == NOT_YET
                    && let Term::AtLeast { feature, tier } = screens.terms[term as usize]
                {
                    index.prefetch(feature, tier.into());
                    wanted.push((feature, tier));
                }
            }
        }
        let numbers = wanted.iter().filter_map(|&(it, tier)| index.list_number(it, tier.into()));
        let numbers: SmallVec<[_; 32]> = numbers.collect();
        numbers.into_iter().for_each(|number| index.list(number).prefetch());
    }

    pub fn candidates(
        &mut self,
        screens: &Screens,
        screen: Screen,
        index: &Index,
        live: &BitSet,
    ) -> Candidates {
        dispatch!(Level::new(), _simd => self.screen(ScreenInput { screens, index, live }, screen))
    }

    /// It and all that it calls are inlined, so that they are compiled for each instruction set.
    #[inline(always)]
    fn screen(&mut self, source: ScreenInput<'_>, screen: Screen) -> Candidates {
        let ScreenInput { screens, index, live } = source;
        let conjunction = &screens.conjunctions[screen.conjunction as usize];
        let (terms, effort) = (screens.members(conjunction), conjunction.effort);
        if terms.is_empty() {
            return Candidates { unverified: Slots::of_set(live.clone()), ..Default::default() };
        }
        let (mut listed, uses) = match self.shared.remove(&screen.conjunction) {
            Some(shared) => {
                self.saved += terms.len() as u64;
                shared
            }
            None => {
                (self.intersection(source, terms, effort).unwrap_or_default(), conjunction.uses)
            }
        };
        if uses > 1 {
            self.shared.insert(screen.conjunction, (listed.clone(), uses - 1));
        }
        listed.keep_in(live.words());
        if effort != Effort::Proof && screen.fingerprint != PathFingerprint::default() {
            match index.all_fingerprints_for(listed.len()) {
                Some(all) => listed.keep(|slot| all[slot as usize].covers(&screen.fingerprint)),
                None => listed.keep(|slot| index.fingerprint(slot).covers(&screen.fingerprint)),
            }
        }
        let mut found = match effort {
            Effort::Proof => Candidates { proven: listed.into_set(), ..Default::default() },
            _ => Candidates { unverified: listed, ..Default::default() },
        };
        if !index.too_dense().words().is_empty()
            && let Some(mut unlisted) = self.among_too_dense(source, terms)
        {
            unlisted.unite(&found.unverified.into_set());
            found.unverified = Slots::of_set(unlisted);
        }
        found
    }

    /// `None` if it comes out empty.
    ///
    /// It is not known what the next list will rule out. As in ski rental, stopping once the lists
    /// have cost as much as the candidates that are left costs at most twice what the best choice
    /// would have.
    #[inline(always)]
    fn intersection(
        &mut self,
        source: ScreenInput<'_>,
        terms: &[u32],
        effort: Effort,
    ) -> Option<Slots> {
        let mut slots = Slots::of_list(self.fetch(source, terms[0])?);
        let mut spent = 0;
        for &term in &terms[1..] {
            spent += LOOK_UP_COST;
            let worth = match effort {
                Effort::Proof => 0,
                Effort::WhileItPays => slots.len() * CANDIDATE_COST,
                Effort::Exhaustive if slots.len() == 0 => 0,
                Effort::Exhaustive => usize::MAX,
            };
            if spent > worth {
                break;
            }
            let list = self.fetch(source, term)?;
            if slots.work_with(list) <= worth {
                spent += slots.work_with(list);
                slots.intersect(list);
            }
        }
        Some(slots)
    }

    /// The candidates among the graphs that lack fragments, if some term is one and any are left.
    fn among_too_dense(&mut self, source: ScreenInput<'_>, terms: &[u32]) -> Option<BitSet> {
        let ScreenInput { screens, index, live } = source;
        let is_fragment = |term: &u32| screens.terms[*term as usize].is_fragment();
        terms.iter().any(is_fragment).then_some(())?;
        let mut slots = Slots::of_set(index.too_dense().clone());
        slots.keep_in(live.words());
        for &term in terms.iter().filter(|term| !is_fragment(term)) {
            slots.intersect(self.fetch(source, term)?);
            (slots.len() > 0).then_some(())?;
        }
        Some(slots.into_set())
    }

    /// A term's list, unless it is empty.
    #[inline(always)]
    fn fetch<'a>(&'a mut self, source: ScreenInput<'a>, term: u32) -> Option<PostingList<'a>> {
        let ScreenInput { screens, index, .. } = source;
        if self.terms[term as usize] == NOT_YET {
            self.fetched += 1;
            let number = self.look_up(source, term);
            self.terms[term as usize] = number.map_or(EMPTY, |number| FIRST_LIST + number);
        } else {
            self.saved += 1;
        }
        let number = self.terms[term as usize].checked_sub(FIRST_LIST)?;
        Some(match screens.terms[term as usize] {
            Term::AtLeast { .. } => index.list(number),
            Term::AnyOf(_) | Term::OneOf(_) => self.unions[number as usize].list(),
        })
    }

    fn look_up(
        &mut self,
        ScreenInput { screens, index, live }: ScreenInput<'_>,
        term: u32,
    ) -> Option<u32> {
        let mut union = BitSet::default();
        match screens.terms[term as usize] {
            Term::AtLeast { feature, tier } => return index.list_number(feature, tier.into()),
            Term::AnyOf(rule) => {
                let lists =
                    screens.alternatives[&rule].iter().filter_map(|&f| index.at_least(f, 1));
                lists.for_each(|list| list.add_to(&mut union));
            }
            Term::OneOf(rule) => {
                for &screen in &screens.choices[&rule] {
                    union.unite(
                        &self.candidates(screens, screen, index, live).unverified.into_set(),
                    );
                }
            }
        }
        self.unions.push(Postings::of_set(union));
        Some(self.unions.len() as u32 - 1)
    }
}
