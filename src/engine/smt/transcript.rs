//! All that an SMT solver was told and has replied, as a script that repeats it.

use std::sync::{Arc, Mutex};

use crate::support::threads::lock;

/// A longer dialogue is of no use in a report, and is not kept.
const MOST_BYTES: usize = 4 << 20;

#[derive(Clone, Default)]
pub struct Transcript(Arc<Mutex<String>>);

impl Transcript {
    /// `is_new` says that the solver has been told nothing before `commands`.
    pub(super) fn add(&self, commands: &str, is_new: bool) {
        let mut text = lock(&self.0);
        if is_new && !text.is_empty() {
            *text += "\n(reset)\n";
        }
        let room = (MOST_BYTES + 1).saturating_sub(text.len());
        text.extend(commands.chars().take(room));
    }

    pub(super) fn add_reply(&self, reply: &str) {
        for line in reply.lines().filter(|line| !line.trim().is_empty()) {
            self.add(&format!("; replied: {}\n", line.replace(char::is_control, " ")), false);
        }
    }

    pub fn text(&self) -> Option<String> {
        let text = lock(&self.0);
        (1..=MOST_BYTES).contains(&text.len()).then(|| text.clone())
    }
}
