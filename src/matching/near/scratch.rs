//! What the searches share for their tables of vertices.

/// No vertex.
pub(super) const NONE: u32 = u32::MAX;

/// Makes `values` hold `count` copies of `value`, in the memory that it has.
pub(super) fn refill<T: Clone>(values: &mut Vec<T>, count: usize, value: T) {
    values.clear();
    values.resize(count, value);
}
