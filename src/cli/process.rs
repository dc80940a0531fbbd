//! Settings of the whole process, which the program may change and the library must not.

use std::time::Duration;

/// Long enough that a busy service seldom has to fetch again what it gave back.
const PAUSE: Duration = Duration::from_secs(5);

/// Makes a write past a limit on file size fail as on a full disk, instead of killing the process.
pub(super) fn survive_the_file_size_limit() {
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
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
