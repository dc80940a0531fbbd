//! Notices that the process has stood still: stopped by a signal, or with its machine.

use std::time::{Duration, SystemTime};

use parking_lot::Mutex;

/// How often [`FreezeDetector::tick`] must be called.
pub(super) const TICK: Duration = Duration::from_millis(50);
/// A longer gap between two ticks is a freeze.
const FREEZE: Duration = Duration::from_secs(1);
/// How long after a freeze it takes to read what waited in the sockets.
const CATCHING_UP: Duration = Duration::from_secs(1);

/// It goes by the wall clock, which runs on while a machine sleeps.
pub(super) struct FreezeDetector(Mutex<Ticks>);

struct Ticks {
    last: SystemTime,
    woke_at: Option<SystemTime>,
}

impl FreezeDetector {
    pub fn new(now: SystemTime) -> Self {
        Self(Mutex::new(Ticks { last: now, woke_at: None }))
    }

    /// Returns when the last freeze ended. The clock is read under the lock, since several threads
    /// tick at once after a freeze, and the ticks must not pass each other.
    pub fn tick(&self, clock: impl FnOnce() -> SystemTime) -> Option<SystemTime> {
        let mut ticks = self.0.lock();
        let now = clock();
        if now.duration_since(ticks.last).is_ok_and(|gap| gap > FREEZE) {
            ticks.woke_at = Some(now);
        }
        ticks.last = now;
        // The clock may have been set back.
        ticks.woke_at.filter(|woke_at| *woke_at <= now)
    }

    /// Whether a request that was read at this time may have been sent before a freeze ended.
    pub fn may_have_waited(&self, read_at: SystemTime, clock: impl FnOnce() -> SystemTime) -> bool {
        // The thread that ticks may not have run yet.
        self.tick(clock).is_some_and(|woke_at| read_at < woke_at + CATCHING_UP)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_requests_around_a_freeze_are_suspect() {
        let at = |ms| SystemTime::UNIX_EPOCH + Duration::from_millis(ms);
        let detector = FreezeDetector::new(at(0));
        assert!(!detector.may_have_waited(at(0), || at(900)));
        assert!(detector.may_have_waited(at(800), || at(5_000)));
        assert!(detector.may_have_waited(at(5_500), || at(5_600)));
        assert!(!detector.may_have_waited(at(6_100), || at(6_200)));
    }
}
