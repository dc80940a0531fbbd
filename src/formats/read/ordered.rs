//! Runs jobs on several threads and yields their outcomes in the jobs' order.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::{io, thread};

use parking_lot::Mutex;

/// At most two outcomes for each thread wait to be taken. The threads take turns at pulling from
/// `jobs`, and stop when the returned iterator is dropped.
pub(super) fn map<J: 'static, T: Send + 'static>(
    jobs: impl Iterator<Item = J> + Send + 'static,
    threads: usize,
    work: impl Fn(J) -> T + Send + Sync + 'static,
) -> io::Result<Box<dyn Iterator<Item = T> + Send>> {
    if threads <= 1 {
        return Ok(Box::new(jobs.map(work)));
    }
    let (queue, outcomes) = sync_channel::<Receiver<Option<T>>>(2 * threads);
    let shared = Arc::new((Mutex::new(jobs.fuse()), work));
    for _ in 0..threads {
        let (queue, shared) = (queue.clone(), shared.clone());
        thread::Builder::new().name("parser".to_owned()).spawn(move || {
            loop {
                let mut jobs = shared.0.lock();
                // The place in the queue is taken first, so that a panic in `jobs` is noticed too.
                let (done, outcome) = sync_channel(1);
                if queue.send(outcome).is_err() {
                    return;
                }
                let job = jobs.next();
                drop(jobs);
                let finished = job.is_none();
                if done.send(job.map(&shared.1)).is_err() || finished {
                    return;
                }
            }
        })?;
    }
    let outcomes = outcomes.into_iter();
    Ok(Box::new(outcomes.map_while(|outcome| outcome.recv().expect("a parser thread panicked"))))
}
