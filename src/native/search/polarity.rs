//! Whether the learning search tries a proposition as true or as false.
//!
//! It keeps to the *target*: the longest assignment without a conflict that it has lately seen
//! (Biere and Fleury, 2020). A proposition that no target has had is tried as it last was.

use crate::native::store::Literal;
use crate::tuning::TARGET_RESTARTS;

#[derive(Default)]
pub struct Polarity {
    /// By proposition.
    latest: Vec<bool>,
    target: Vec<Option<bool>>,
    target_length: usize,
    /// Invariant: the target has the first so many literals of the assignment, so they need no copying.
    copied: usize,
    restarts: u32,
}

impl Polarity {
    pub fn make_room(&mut self, propositions: usize) {
        self.latest.resize(propositions, false);
        self.target.resize(propositions, None);
    }

    pub fn prefers_true(&self, proposition: usize) -> bool {
        self.target[proposition].unwrap_or(self.latest[proposition])
    }

    /// Notes a literal that has stopped being true.
    pub fn remember(&mut self, literal: Literal) {
        self.latest[literal.proposition()] = literal.is_positive();
    }

    /// Notes that only so many literals of the assignment are left.
    pub fn note_backtrack(&mut self, length: usize) {
        self.copied = self.copied.min(length);
    }

    pub fn note_restart(&mut self) {
        self.restarts += 1;
        if self.restarts.is_multiple_of(TARGET_RESTARTS) {
            self.target_length = 0;
        }
    }

    /// Takes an assignment without a conflict as the target, if it is the longest so far.
    pub fn offer_target(&mut self, assignment: &[Literal]) {
        if assignment.len() <= self.target_length {
            return;
        }
        for literal in assignment.iter().skip(self.copied) {
            self.target[literal.proposition()] = Some(literal.is_positive());
        }
        self.target_length = assignment.len();
        self.copied = assignment.len();
    }
}
