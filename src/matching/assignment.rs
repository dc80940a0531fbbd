//! Bipartite matching: giving each of several claimants an option of its own.

use foldhash::HashMap;

use crate::graph::Fuel;

const NOTHING: u32 = u32::MAX;

/// A matching that grows by one augmenting path for each claimant, and can pause at any of them.
#[derive(Default)]
pub(super) struct Assignment {
    given: Vec<u32>,
    holders: HashMap<u32, usize>,
    /// The claimants reached from the newcomer, each with the place of the one that wants its
    /// option. Those before `place` have been looked at.
    reached: Vec<(usize, usize)>,
    place: usize,
    last_reached_from: Vec<usize>,
}

impl Assignment {
    /// The option that each claimant gets. If they cannot all be served, some claimants that have
    /// too few options between them (Hall's condition). Either way it is then ready to start anew.
    ///
    /// `None` if the fuel is spent first. Going through one claimant's options burns `cost`.
    pub fn resume<I: Iterator<Item = u32>>(
        &mut self,
        claimants: usize,
        options: impl Fn(usize) -> I,
        cost: usize,
        fuel: &mut Fuel,
    ) -> Option<Result<Vec<u32>, Vec<usize>>> {
        if self.grow(claimants, &options, cost, fuel)? {
            return Some(Ok(std::mem::take(self).given));
        }
        Some(Err(std::mem::take(self).reached.into_iter().map(|(claimant, _)| claimant).collect()))
    }

    /// Like `resume`, but gives the number of claimants that a maximum matching serves.
    pub fn most_served<I: Iterator<Item = u32>>(
        &mut self,
        claimants: usize,
        options: impl Fn(usize) -> I,
        cost: usize,
        fuel: &mut Fuel,
    ) -> Option<usize> {
        while !self.grow(claimants, &options, cost, fuel)? {
            self.reached.clear();
            fuel.check()?;
        }
        Some(std::mem::take(self).holders.len())
    }

    /// Serves the remaining claimants in turn. It stops, with false, at one that cannot be served.
    fn grow<I: Iterator<Item = u32>>(
        &mut self,
        claimants: usize,
        options: impl Fn(usize) -> I,
        cost: usize,
        fuel: &mut Fuel,
    ) -> Option<bool> {
        let is_unfinished = |it: &Self| it.given.len() < claimants || !it.reached.is_empty();
        while is_unfinished(self) {
            fuel.burn(cost);
            if !self.step(claimants, &options) {
                return Some(false);
            }
            if is_unfinished(self) {
                fuel.check()?;
            }
        }
        Some(true)
    }

    /// Looks at the options of one claimant. Returns false if the newcomer cannot be served.
    fn step<I: Iterator<Item = u32>>(
        &mut self,
        claimants: usize,
        options: impl Fn(usize) -> I,
    ) -> bool {
        let Self { given, holders, reached, place, last_reached_from } = self;
        if reached.is_empty() {
            reached.push((given.len(), 0));
            given.push(NOTHING);
            *place = 0;
        }
        let (newcomer, claimant) = (reached[0].0, reached[*place].0);
        let Some(mut free) = options(claimant).find(|option| !holders.contains_key(option)) else {
            last_reached_from.resize(claimants, usize::MAX);
            for holder in options(claimant).map(|option| holders[&option]) {
                if std::mem::replace(&mut last_reached_from[holder], newcomer) != newcomer {
                    reached.push((holder, *place));
                }
            }
            *place += 1;
            return *place < reached.len();
        };
        while free != NOTHING {
            let (claimant, wanted_by) = reached[*place];
            holders.insert(free, claimant);
            (free, *place) = (std::mem::replace(&mut given[claimant], free), wanted_by);
        }
        reached.clear();
        true
    }
}
