//! The terminal: messages on standard error, colour and progress.
//!
//! Colour goes through `anstream`, which drops it for pipes and under `NO_COLOR`.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::path::Path;

use clap::builder::styling::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressState, ProgressStyle};

pub const GOOD: Style = AnsiColor::Green.on_default();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();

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

/// Prints a message that starts with the word "error".
pub fn diagnostic(text: &str) {
    say(text.replacen("error", &format!("{BAD}error{BAD:#}"), 1));
}

pub fn undecided(reason: impl Display) {
    note(format_args!("undecided: {}", one_line(&reason.to_string())));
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

/// A line that is drawn again and again, if standard error is a terminal.
pub fn status_line() -> Option<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_msg}").expect("the template is valid");
    std::io::stderr().is_terminal().then(|| ProgressBar::no_length().with_style(style))
}

/// The time so far and what `text` says, drawn a few times a second, and only on a terminal.
pub fn ticking_line(text: impl Fn() -> String + Clone + Send + Sync + 'static) -> ProgressBar {
    let Some(line) = status_line() else { return ProgressBar::hidden() };
    let write = move |_: &ProgressState, out: &mut dyn std::fmt::Write| _ = out.write_str(&text());
    let style = ProgressStyle::with_template("{elapsed}, {text}").expect("the template is valid");
    line.set_style(style.with_key("text", write));
    line.enable_steady_tick(std::time::Duration::from_millis(200));
    line
}

/// A path that no program takes for a flag.
pub fn as_argument(path: &Path) -> String {
    let text = one_line(&path.to_string_lossy());
    if text.starts_with('-') { format!("./{text}") } else { text }
}

/// A path as one word of a shell command.
pub fn quoted(path: &Path) -> String {
    shell_word(&as_argument(path))
}

pub fn shell_word(text: &str) -> String {
    let is_plain =
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-+,".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A program by its name alone, if that finds it.
pub fn command_for(program: &Path) -> String {
    let name = Path::new(program.file_name().unwrap_or_default());
    quoted(if which::which(name).is_ok_and(|found| found == program) { name } else { program })
}
