//! Maximum matching in a bipartite graph that is given by a predicate.

/// Pairs as many of `left` items as possible with distinct `right` items that `fits` allows, and
/// returns each left item's partner. It stops early once more than `misses` have none.
pub(super) fn pair_up(
    left: usize,
    right: usize,
    misses: usize,
    fits: impl Fn(usize, usize) -> bool,
) -> Vec<Option<usize>> {
    let mut partners = vec![None; left];
    let mut owners: Vec<Option<usize>> = vec![None; right];
    // For each right item, the last search that reached it, and from which left item.
    let mut reached = vec![(usize::MAX, 0); right];
    let (mut missed, mut first_free) = (0, 0);

    for start in 0..left {
        while owners.get(first_free).is_some_and(Option::is_some) {
            first_free += 1;
        }
        let mut queue = std::collections::VecDeque::from([start]);
        let mut end = None;
        while let (None, Some(item)) = (end, queue.pop_front()) {
            for other in (first_free..right).chain(0..first_free) {
                if reached[other].0 == start || !fits(item, other) {
                    continue;
                }
                reached[other] = (start, item);
                let Some(owner) = owners[other] else {
                    end = Some(other);
                    break;
                };
                queue.push_back(owner);
            }
        }
        missed += usize::from(end.is_none());
        if missed > misses {
            break;
        }
        while let Some(other) = end {
            let item = reached[other].1;
            owners[other] = Some(item);
            end = partners[item].replace(other);
        }
    }
    partners
}
