//! The terminal: messages on standard error, colour, progress and Ctrl-C.
//!
//! Colour goes through `anstream`, which drops it for pipes and under `NO_COLOR`.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use clap::builder::styling::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};

use crate::Diagnostic;

pub const GOOD: Style = AnsiColor::Green.on_default();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

/// A second Ctrl-C within this is the same one: `timeout` and the like signal both a process and its group.
const ECHO_MILLIS: u64 = 200;

/// If standard error cannot be written, there is nowhere left to say so.
pub fn say(message: impl Display) {
    _ = writeln!(anstream::stderr(), "{message}");
}

pub fn note(message: impl Display) {
    say(format_args!("{DOUBTFUL}note{DOUBTFUL:#}: {message}"));
}

pub fn error(message: impl Display) {
    say(format_args!("{BAD}error{BAD:#}: {}", one_line(&message.to_string())));
}

pub fn diagnostic(diagnostic: &Diagnostic) {
    say(diagnostic.to_string().replacen("error", &format!("{BAD}error{BAD:#}"), 1) + "\n");
}

/// Users' text, such as a file name, without the characters that would steer a terminal.
pub fn one_line(text: &str) -> String {
    text.replace(char::is_control, "?")
}

/// Drawn only on a terminal.
pub fn progress_bar(length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        Some(length) => (ProgressBar::new(length), "{bar:30} {pos}/{len} models, {elapsed}"),
        None => (ProgressBar::no_length(), "{pos} models, {elapsed}"),
    };
    bar.with_style(ProgressStyle::with_template(template).expect("the template is valid"))
}

/// From the first call on, Ctrl-C and SIGTERM set this flag, so that the work can end in order.
/// A second Ctrl-C ends the process at once.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        use signal_hook::consts::{SIGINT, SIGTERM};
        let flag = Arc::new(AtomicBool::new(false));
        // Without handlers the signals keep their usual effect, which is good enough.
        let (started, first_millis) = (Instant::now(), AtomicU64::new(u64::MAX));
        let end_if_repeated = move || {
            let millis = started.elapsed().as_millis() as u64;
            if millis.saturating_sub(first_millis.fetch_min(millis, Ordering::Relaxed)) > ECHO_MILLIS {
                _ = signal_hook::low_level::emulate_default_handler(SIGINT);
            }
        };
        // SAFETY: the handler only reads the clock, updates an atomic and raises a signal.
        _ = unsafe { signal_hook::low_level::register(SIGINT, end_if_repeated) };
        _ = [SIGINT, SIGTERM].map(|signal| signal_hook::flag::register(signal, Arc::clone(&flag)));
        flag
    });
    Arc::clone(&FLAG)
}

pub fn was_interrupted() -> bool {
    interrupt_flag().load(Ordering::Relaxed)
}
