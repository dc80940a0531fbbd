//! The calling thread's use of the processor.

use std::time::Duration;

/// The time that the calling thread has run. Unlike the wall clock, it stands still while other
/// threads have the core, so small work is not taken for large on a busy machine.
pub(super) fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for the call to write to.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// From now on, the calling thread gets about a tenth of a core that an ordinary thread also wants.
/// Only Linux keeps a priority for each thread.
pub(super) fn lower_thread_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: `nice` takes no pointer.
    unsafe {
        libc::nice(10);
    }
}
