//! Lets any number of threads take turns on a few cores, by the rules of a partition.

use std::sync::Arc;
use std::sync::mpsc::{self, SyncSender};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use crate::actors::turns::{SLICE, Turns};

pub(super) struct Scheduler(Mutex<Cores>);

struct Cores {
    free: usize,
    /// Sending to a thread hands it a core.
    waiting: Turns<SyncSender<()>>,
}

impl Cores {
    fn release(&mut self) {
        match self.waiting.pop() {
            Some((_, thread)) => _ = thread.send(()),
            None => self.free += 1,
        }
        self.waiting.end_turn();
    }
}

/// A thread's right to run, which passes on when this is dropped.
pub(super) struct Turn {
    scheduler: Arc<Scheduler>,
    served: Duration,
    began: Instant,
}

impl Scheduler {
    pub fn new(cores: usize) -> Self {
        Self(Mutex::new(Cores { free: cores.max(1), waiting: Turns::new(|_| false) }))
    }

    /// Blocks until the calling thread may run.
    pub fn enter(self: Arc<Self>) -> Turn {
        let mut cores = self.0.lock();
        if cores.free > 0 {
            cores.free -= 1;
            drop(cores);
        } else {
            wait(cores, Duration::ZERO, |_| {});
        }
        Turn { scheduler: self, served: Duration::ZERO, began: Instant::now() }
    }
}

fn wait(mut cores: MutexGuard<'_, Cores>, served: Duration, then: fn(&mut Cores)) {
    let (sender, receiver) = mpsc::sync_channel(1);
    cores.waiting.push(served, sender);
    then(&mut cores);
    drop(cores);
    _ = receiver.recv();
}

impl Turn {
    pub fn served(&self) -> Duration {
        self.served
    }

    /// Once a slice is over, blocks until the thread's next turn, and returns true.
    pub fn pause(&mut self) -> bool {
        let spent = self.began.elapsed();
        if spent >= SLICE {
            self.served += spent;
            wait(self.scheduler.0.lock(), self.served, Cores::release);
            self.began = Instant::now();
        }
        spent >= SLICE
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.scheduler.0.lock().release();
    }
}
