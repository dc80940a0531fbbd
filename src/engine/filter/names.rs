//! Which stored fields a segment has.

use foldhash::HashSet;
use parking_lot::Mutex;

use crate::engine::segment::View;
use crate::fields::{Row, nearest_name};
use crate::graph::Fuel;

/// The names in the first so many slots, dead ones included.
#[derive(Default)]
struct StoredNames {
    slots: u32,
    names: HashSet<Box<str>>,
    bytes: usize,
}

/// For each of `wanted`, the segment's name that is nearest to it: itself, if some graph has it.
/// `None` if the fuel ran out first.
pub(super) fn nearest_stored(
    wanted: &[String],
    view: &View<'_>,
    fuel: &mut Fuel,
) -> Option<Vec<Option<String>>> {
    let (known, graphs) = (view.caches.get::<Mutex<StoredNames>>(), view.graphs);
    let known = &mut *known.lock();
    let end = if graphs.has_fields() { graphs.slots() } else { 0 };
    // The first graph mostly has them all, and then the others need not be read.
    let mut missing = wanted.iter().filter(|name| !known.names.contains(name.as_str())).count();
    while missing > 0 && known.slots < end {
        fuel.check()?;
        let row = graphs.fields(known.slots);
        fuel.burn(8 + row.len());
        for name in Row::new(row).names() {
            if !known.names.contains(name) {
                known.names.insert(name.into());
                known.bytes += name.len() + 2 * size_of::<Box<str>>();
                missing -= usize::from(wanted.iter().any(|wanted| wanted == name));
                view.caches.note_bytes::<Mutex<StoredNames>>(known.bytes);
            }
        }
        known.slots += 1;
    }
    // Comparing two names takes long, and there may be thousands of each.
    const MOST_COMPARISONS: usize = 4_096;
    let nearest = |name: &String| match known.names.contains(name.as_str()) {
        true => Some(name.clone()),
        false => {
            let others = known.names.iter().map(|other| &**other);
            nearest_name(name, others.take(MOST_COMPARISONS / missing.max(1))).map(str::to_owned)
        }
    };
    Some(wanted.iter().map(nearest).collect())
}
