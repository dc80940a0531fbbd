//! What a matcher that may give up says of one pair.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Fits,
    DoesNotFit,
    /// Ask a more general matcher.
    GaveUp,
}
