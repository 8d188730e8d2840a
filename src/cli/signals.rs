//! Turns the signals that would end the program into a request to commit and stop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag::register;

/// A flag that SIGINT, SIGTERM and a closed terminal set. Under `nohup` a run carries on.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP]
        .into_iter()
        .filter(|&signal| signal != SIGHUP || !is_ignored(signal))
    {
        // Without the handler the signal ends the run like a crash, from which it resumes too.
        register(signal, flag.clone()).ok();
    }
    flag
}

/// Makes a write past `ulimit -f` fail like one to a full disk.
pub fn survive_file_size_limit() {
    register(SIGXFSZ, Arc::default()).ok();
}

fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: `sigaction` is plain data, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
