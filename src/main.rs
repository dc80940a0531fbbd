use std::io::Write;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let code = graphsieve::run_command_line();
    let status = (0..=u8::MAX).find(|&status| code == status.into()).unwrap_or(1);
    _ = std::io::stdout().flush();
    // Returning would run the exit handlers of C libraries while other threads still use them.
    // OpenSSL's frees the random generator, and its state for each thread, under librdkafka's threads.
    // SAFETY: it takes an integer and does not return. All that must be durable has been synced.
    unsafe { libc::_exit(status.into()) }
}
