//! Which records of one partition are finished, when they finish in any order.

use std::collections::BTreeMap;

/// Takes memory for the unfinished records only, however many finish behind a slow one.
#[derive(Debug, Default)]
pub(super) struct Progress {
    /// By offset, how many things each record still waits for.
    open: BTreeMap<i64, usize>,
    next: i64,
}

impl Progress {
    /// Notes a record, and that it waits for `more` things than before.
    pub fn expect(&mut self, offset: i64, more: usize) {
        self.next = self.next.max(offset + 1);
        if more > 0 {
            *self.open.entry(offset).or_default() += more;
        }
    }

    pub fn finish_one(&mut self, offset: i64) {
        if let Some(left) = self.open.get_mut(&offset) {
            *left -= 1;
            if *left == 0 {
                self.open.remove(&offset);
            }
        }
    }

    pub fn is_finished(&self) -> bool {
        self.open.is_empty()
    }

    /// The offset that may be committed: every record before it is finished.
    pub fn unbroken_prefix(&self) -> i64 {
        self.open.keys().next().copied().unwrap_or(self.next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_record_holds_back_those_after_it() {
        let mut progress = Progress::default();
        progress.expect(5, 2);
        progress.expect(7, 1);
        progress.expect(8, 0);
        progress.finish_one(7);
        progress.finish_one(5);
        assert_eq!(progress.unbroken_prefix(), 5);
        progress.finish_one(5);
        assert_eq!(progress.unbroken_prefix(), 9);
    }
}
