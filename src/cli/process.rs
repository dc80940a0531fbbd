//! Settings of the whole process, which the program may change and the library must not.

use std::time::Duration;

/// Long enough that a busy service seldom has to fetch again what it gave back.
const PAUSE: Duration = Duration::from_secs(5);

/// Makes a write past a limit on file size fail as on a full disk, instead of killing the process.
pub(super) fn survive_the_file_size_limit() {
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Runs `work` with Ctrl-C held back, so that it can withdraw what it has asked of others. It is given a
/// flag that says that the key was pressed. The signal takes effect when it returns.
#[cfg(feature = "kafka")]
pub(super) fn defer_interrupt<T>(work: impl FnOnce(&std::sync::atomic::AtomicBool) -> T) -> T {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

    extern "C" fn note(_: libc::c_int) {
        IS_INTERRUPTED.store(true, Relaxed);
        // SAFETY: `signal` may be called in a handler. A second Ctrl-C ends the process at once.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_DFL) };
    }

    // SAFETY: the handler only stores to an atomic and calls `signal`. One that was ignored stays so.
    let before = unsafe {
        let before = libc::signal(libc::SIGINT, note as extern "C" fn(_) as libc::sighandler_t);
        if before == libc::SIG_IGN {
            libc::signal(libc::SIGINT, before);
        }
        before
    };
    let outcome = work(&IS_INTERRUPTED);
    // SAFETY: this restores what was there before, and `raise` takes an integer.
    unsafe {
        libc::signal(libc::SIGINT, before);
        if IS_INTERRUPTED.load(Relaxed) {
            libc::raise(libc::SIGINT);
        }
    }
    outcome
}

/// Huge pages make matching about 5% faster, so a search loads its collection into them. But on a
/// virtual machine a fresh one can take longer to clear than a hundred queries to answer, and a
/// service that keeps half-used ones needs 6% more memory.
pub(super) fn take_no_more_huge_pages() {
    #[cfg(target_os = "linux")]
    // SAFETY: this command takes integers and touches no memory. If it fails, nothing changes.
    unsafe {
        libc::prctl(libc::PR_SET_THP_DISABLE, 1_usize, 0_usize, 0_usize, 0_usize);
    }
}

/// Gives freed memory back now, and then every few seconds. The allocator does that only while it
/// is being used, so an idle service would keep whatever its last load or snapshot needed.
pub(super) fn keep_releasing_memory() -> std::io::Result<()> {
    give_back();
    let thread = std::thread::Builder::new().name("memory".into()).spawn(|| {
        loop {
            std::thread::sleep(PAUSE);
            give_back();
        }
    });
    thread.map(drop)
}

fn give_back() {
    // SAFETY: it may be called on any thread at any time, and touches only memory that is free.
    unsafe { libmimalloc_sys::mi_collect(true) }
}
