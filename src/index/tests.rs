use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Postings, Slots};

/// Its density changes along the way, so that a list changes its form more than once.
fn random_slots(rng: &mut Rng) -> BTreeSet<u32> {
    let (mut slots, mut next) = (BTreeSet::new(), 0);
    for _ in 0..rng.usize(..4) {
        let widest_gap = [1, 8, 200, 40_000][rng.usize(..4)];
        for _ in 0..rng.usize(..600) {
            next += rng.u32(..widest_gap);
            slots.insert(next);
            next += 1;
        }
    }
    slots
}

fn postings(slots: &BTreeSet<u32>) -> Postings {
    let mut list = Postings::default();
    let growth: isize = slots.iter().map(|&slot| list.push(slot)).sum();
    assert_eq!(growth, list.heap_bytes() as isize);
    list
}

#[test]
fn lists_of_any_form_intersect_as_sets_do() {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (one, other) = (random_slots(rng), random_slots(rng));
        let mut slots = Slots::of_list(postings(&one).list());
        assert_eq!(slots.clone().into_vec(), Vec::from_iter(one.clone()), "seed {seed}");
        slots.intersect(postings(&other).list());
        assert_eq!(slots.len(), (&one & &other).len(), "seed {seed}");
        assert_eq!(BTreeSet::from_iter(slots.into_set().iter()), &one & &other, "seed {seed}");
    }
}

#[test]
fn a_long_thin_list_takes_little_more_than_a_byte_a_slot() {
    let list = postings(&(0..10_000).map(|number| 30 * number).collect());
    assert!(list.heap_bytes() < 12_000, "{} bytes", list.heap_bytes());
}
