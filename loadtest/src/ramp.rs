//! The search for the highest rate that is sustained: double until one fails, then bisect.

/// The search ends when the rates that passed and failed are this close.
const PRECISION: f64 = 1.1;

pub struct Ramp {
    first: f64,
    most: f64,
    passed: Option<f64>,
    failed: Option<f64>,
}

impl Ramp {
    pub fn new(first: f64, most: f64) -> Self {
        Self { first: first.min(most), most, passed: None, failed: None }
    }

    pub fn next_rate(&self) -> Option<f64> {
        match (self.passed, self.failed) {
            (None, None) => Some(self.first),
            (Some(passed), None) => (passed < self.most).then(|| (2.0 * passed).min(self.most)),
            (None, Some(failed)) => (failed >= 2.0).then_some(failed / 2.0),
            (Some(passed), Some(failed)) => {
                (failed > PRECISION * passed).then(|| passed.midpoint(failed))
            }
        }
    }

    pub fn record(&mut self, rate: f64, sustained: bool) {
        *if sustained { &mut self.passed } else { &mut self.failed } = Some(rate);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(capacity: f64) -> Option<f64> {
        let mut ramp = Ramp::new(100.0, 5000.0);
        for _ in 0..12 {
            let Some(rate) = ramp.next_rate() else { return ramp.passed };
            assert!(rate <= 5000.0);
            ramp.record(rate, rate <= capacity);
        }
        panic!("too many stages");
    }

    #[test]
    fn it_finds_the_capacity_from_either_side_within_its_bounds() {
        for capacity in [7.0, 100.0, 1234.0] {
            assert!((capacity / PRECISION..=capacity).contains(&find(capacity).unwrap()));
        }
        assert_eq!(find(1e9), Some(5000.0));
        assert_eq!(find(0.0), None);
    }
}
