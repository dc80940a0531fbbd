//! Bipartite matching: giving each of several claimants an option of its own.

use foldhash::HashMap;

/// The option that each claimant gets. If they cannot all be served, some claimants that have too
/// few options between them (Hall's condition).
pub(super) fn assign<I: Iterator<Item = u32>>(
    claimants: usize,
    options: impl Fn(usize) -> I,
) -> Result<Vec<u32>, Vec<usize>> {
    augment(claimants, options, Err)
}

/// How many claimants a maximum matching serves.
pub(super) fn most_served<I: Iterator<Item = u32>>(
    claimants: usize,
    options: impl Fn(usize) -> I,
) -> usize {
    let given = augment(claimants, options, |_| Ok(())).unwrap_or_default();
    given.iter().filter(|&&option| option != u32::MAX).count()
}

/// Serves each claimant in turn by an augmenting path. Where there is none, `unserved` gets the
/// claimants that the search reached, and decides whether to go on.
fn augment<I: Iterator<Item = u32>>(
    claimants: usize,
    options: impl Fn(usize) -> I,
    unserved: impl Fn(Vec<usize>) -> Result<(), Vec<usize>>,
) -> Result<Vec<u32>, Vec<usize>> {
    let mut given = Vec::with_capacity(claimants);
    let mut holders = HashMap::<u32, usize>::default();
    // The claimants reached from the newcomer, each with the place of the one that wants its
    // option.
    let mut reached: Vec<(usize, usize)> = Vec::new();
    let mut last_reached_from = vec![usize::MAX; claimants];
    'claimants: for newcomer in 0..claimants {
        given.push(u32::MAX);
        reached.clear();
        reached.push((newcomer, 0));
        let mut place = 0;
        let mut free = loop {
            let Some(&(claimant, _)) = reached.get(place) else {
                unserved(reached.iter().map(|&(claimant, _)| claimant).collect())?;
                continue 'claimants;
            };
            if let Some(free) = options(claimant).find(|option| !holders.contains_key(option)) {
                break free;
            }
            for holder in options(claimant).map(|option| holders[&option]) {
                if std::mem::replace(&mut last_reached_from[holder], newcomer) != newcomer {
                    reached.push((holder, place));
                }
            }
            place += 1;
        };
        loop {
            let (claimant, wanted_by) = reached[place];
            holders.insert(free, claimant);
            free = std::mem::replace(&mut given[claimant], free);
            if place == 0 {
                break;
            }
            place = wanted_by;
        }
    }
    Ok(given)
}
