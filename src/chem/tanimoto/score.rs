//! A Tanimoto score, and the whole number that orders scores.

/// The bits that two fingerprints share, over those that either has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Score {
    shared: u32,
    either: u32,
}

/// Two fractions with denominators of up to 2,048 differ by 2⁻²² or more, so these steps part them.
const STEPS: u64 = 1 << 30;

impl Score {
    /// Two empty fingerprints score 0.
    #[inline]
    pub(super) fn new(shared: u32, either: u32) -> Self {
        Self { shared, either: either.max(1) }
    }

    #[inline]
    pub fn value(self) -> f64 {
        f64::from(self.shared) / f64::from(self.either)
    }

    /// One less the score, in fixed point: lower is better, and equal only for equal scores.
    pub fn distance(self) -> u32 {
        (u64::from(self.either - self.shared) * STEPS / u64::from(self.either)) as u32
    }

    /// The score that has this distance. It is a convergent of the distance's continued fraction.
    pub fn from_distance(distance: u32) -> Self {
        let (mut dividend, mut divisor) = (STEPS.saturating_sub(distance.into()), STEPS);
        let (mut before, mut last) = ((0, 1), (1, 0));
        while let Some(term) = dividend.checked_div(divisor) {
            let next = (term * last.0 + before.0, term * last.1 + before.1);
            if next.1 > 2048 {
                break;
            }
            (before, last, dividend, divisor) = (last, next, divisor, dividend % divisor);
        }
        Self::new(last.0 as u32, last.1 as u32)
    }
}
