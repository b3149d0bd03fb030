//! VSIDS: the proposition that took part in the most recent conflicts is chosen next.

use crate::tuning::ACTIVITY_GROWTH;

/// Scores are scaled down before they can overflow.
const LARGEST_SCORE: f64 = 1e100;
const ABSENT: u32 = u32::MAX;

/// A binary heap of propositions by score. Invariant: no parent scores less than its child,
/// `indices` is the inverse of `heap`, and every open proposition with a score is in the heap.
pub struct Activity {
    scores: Vec<f64>,
    heap: Vec<u32>,
    indices: Vec<u32>,
    increment: f64,
}

impl Activity {
    pub fn new() -> Self {
        Self { scores: Vec::new(), heap: Vec::new(), indices: Vec::new(), increment: 1.0 }
    }

    #[inline]
    pub fn bump(&mut self, proposition: usize) {
        if self.scores.len() <= proposition {
            self.scores.resize(proposition + 1, 0.0);
            self.indices.resize(proposition + 1, ABSENT);
        }
        self.scores[proposition] += self.increment;
        if self.indices[proposition] != ABSENT {
            self.sift_up(self.indices[proposition] as usize);
        }
    }

    /// Makes all earlier bumps count for less.
    pub fn decay(&mut self) {
        self.increment *= ACTIVITY_GROWTH;
        if self.increment > LARGEST_SCORE {
            for score in &mut self.scores {
                *score /= LARGEST_SCORE;
            }
            self.increment /= LARGEST_SCORE;
        }
    }

    /// Offers a proposition that has become open again. One that no conflict has touched stays out.
    #[inline]
    pub fn offer(&mut self, proposition: usize) {
        if self.indices.get(proposition) == Some(&ABSENT) && self.scores[proposition] > 0.0 {
            self.heap.push(proposition as u32);
            self.sift_up(self.heap.len() - 1);
        }
    }

    /// Takes out the proposition with the highest score.
    pub fn pop(&mut self) -> Option<usize> {
        let last = self.heap.pop()?;
        let top = self.heap.first().copied().unwrap_or(last);
        if !self.heap.is_empty() {
            self.sift_down(last);
        }
        self.indices[top as usize] = ABSENT;
        debug_assert!(self.heap.first().is_none_or(|&next| self.score(next) <= self.score(top)));
        Some(top as usize)
    }

    #[inline]
    fn score(&self, proposition: u32) -> f64 {
        self.scores[proposition as usize]
    }

    #[inline]
    fn put(&mut self, index: usize, proposition: u32) {
        self.heap[index] = proposition;
        self.indices[proposition as usize] = index as u32;
    }

    fn sift_up(&mut self, mut index: usize) {
        let moving = self.heap[index];
        while index > 0 && self.score(self.heap[(index - 1) / 2]) < self.score(moving) {
            self.put(index, self.heap[(index - 1) / 2]);
            index = (index - 1) / 2;
        }
        self.put(index, moving);
    }

    /// Puts `moving` at the top, and lets it sink.
    fn sift_down(&mut self, moving: u32) {
        let mut index = 0;
        while let Some(&left) = self.heap.get(2 * index + 1) {
            let prefers_right =
                self.heap.get(2 * index + 2).is_some_and(|&right| self.score(right) > self.score(left));
            let child = 2 * index + 1 + usize::from(prefers_right);
            if self.score(self.heap[child]) <= self.score(moving) {
                break;
            }
            self.put(index, self.heap[child]);
            index = child;
        }
        self.put(index, moving);
    }
}
