//! Signals, which one thread hears for the whole process.
//!
//! A signal to end only sets a flag, so that the work can end in order and print what it has. Should that not
//! happen, as when output is blocked, the signal has its usual effect after all.

use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::support::stop::Limits;

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// The first signal that set the flag.
static CAUGHT: AtomicI32 = AtomicI32::new(0);

/// Which signals a command ends in order on.
#[derive(Clone, Copy)]
pub enum SignalHandling {
    /// Ctrl-C, SIGTERM, SIGHUP, and those with which a batch system announces a limit.
    Ours,
    /// Ctrl-C, and the two signals of a time limit.
    Minions,
}

/// From the first call on, the signals set this flag.
pub fn interrupt_flag(handling: SignalHandling) -> Arc<AtomicBool> {
    static LISTENING: std::sync::Once = std::sync::Once::new();
    LISTENING.call_once(|| listen(handling));
    Arc::clone(&FLAG)
}

/// The flag, for work that signals may simply end until something else asks for them to be caught.
pub fn flag_if_caught() -> Arc<AtomicBool> {
    Arc::clone(&FLAG)
}

pub fn was_interrupted() -> bool {
    FLAG.load(Ordering::Relaxed)
}

/// Whether it was SIGXCPU or SIGALRM that set the flag.
pub fn was_time_limit() -> bool {
    #[cfg(unix)]
    return [libc::SIGXCPU, libc::SIGALRM].contains(&CAUGHT.load(Ordering::Relaxed));
    #[cfg(not(unix))]
    false
}

/// Ends the process as the signal that was caught would have.
pub fn give_in() {
    crate::support::files::remove_temporary_files();
    _ = signal_hook::low_level::emulate_default_handler(CAUGHT.load(Ordering::Relaxed));
}

#[cfg(unix)]
fn listen(handling: SignalHandling) {
    use std::time::{Duration, Instant};

    use libc::{
        SIGALRM, SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
    };

    use crate::engine::signal_children;

    /// A second Ctrl-C within this is the same one: `timeout` and the like signal both a process and its group.
    const ECHO: Duration = Duration::from_millis(200);
    /// Work that has not ended this long after a signal never will.
    const GRACE: Duration = Duration::from_secs(2);

    // The others have their usual effect, once the temporary files are gone.
    let ends_in_order = move |signal| match handling {
        SignalHandling::Ours => signal != SIGQUIT,
        SignalHandling::Minions => [SIGINT, SIGXCPU, SIGALRM].contains(&signal),
    };
    let wanted = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGXCPU, SIGXFSZ, SIGUSR1, SIGUSR2, SIGALRM];
    // Under `nohup`, SIGHUP must stay ignored.
    let wanted = wanted.into_iter().filter(|&signal| signal == SIGINT || !is_ignored(signal));
    // Without handlers the signals keep their usual effect, which is good enough.
    let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else { return };
    let mut first = None;
    let hear = move || {
        for signal in signals.forever() {
            if signal == SIGTSTP {
                signal_children(SIGTSTP);
                _ = signal_hook::low_level::emulate_default_handler(SIGTSTP);
                signal_children(SIGCONT);
            } else if !ends_in_order(signal) {
                CAUGHT.store(signal, Ordering::Relaxed);
                give_in();
            } else if first.is_none() {
                first = Some(Instant::now());
                CAUGHT.store(signal, Ordering::Relaxed);
                FLAG.store(true, Ordering::Relaxed);
                _ = crate::support::threads::small().spawn(|| {
                    std::thread::sleep(GRACE);
                    give_in();
                });
            } else if signal == SIGINT && first.is_some_and(|first| first.elapsed() > ECHO) {
                give_in();
            }
        }
    };
    _ = crate::support::threads::small().spawn(hear);
}

#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: `sigaction` is plain data, and with no new action the call only writes it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn listen(_: SignalHandling) {
    _ = signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&FLAG));
}

/// These limits, and an end at Ctrl-C.
pub fn limits(timeout: Option<Duration>, memory: Option<u64>) -> Limits {
    Limits { timeout, memory, cancel: Some(interrupt_flag(SignalHandling::Ours)) }
}
