//! Weighted sums of literals. Like clauses, they run inside the propagation loop without being queued.
//!
//! A counter says that the weight of its false literals stays within an allowance, and is arc consistent.
//! Invariant: its slack is the allowance less the weight of the false literals that have been announced.

use crate::native::store::Lists;
use crate::native::store::{Cell, Literal, OrConflict, Position, ROOT, Reason, StepId, Store};

struct Counter {
    /// The heaviest come first.
    terms: Box<[(u64, Literal)]>,
    allowance: u64,
    slack: Cell,
    heaviest: u64,
    step: StepId,
    /// It is overused once it has given so many more reasons. 0 if it never will be.
    reasons_left: u64,
}

/// A literal's part in one counter.
#[derive(Clone, Copy)]
struct Share {
    counter: u32,
    weight: u64,
}

#[derive(Default)]
pub struct Counters {
    counters: Vec<Counter>,
    /// By literal: what to update when it turns false.
    shares: Lists<Share>,
    /// The long counts with a small allowance that keep turning up in conflicts.
    overused: Vec<u32>,
}

impl Counters {
    /// Adds "at most `allowance` of the weight is false", over open literals of distinct propositions.
    pub fn add(
        &mut self,
        store: &mut Store,
        mut terms: Vec<(u64, Literal)>,
        allowance: u64,
        step: StepId,
    ) -> OrConflict {
        terms.sort_by_key(|&(weight, _)| std::cmp::Reverse(weight));
        let counter = self.counters.len() as u32;
        let slack = store.add_cells([allowance]);
        let heaviest = terms[0].0;
        let is_long_count =
            heaviest == 1 && allowance > 1 && terms.len() as u64 > store.tuning.long_count * allowance;
        let reasons_left = if is_long_count { store.tuning.count_reasons * allowance } else { 0 };
        self.counters.push(Counter { heaviest, terms: terms.into(), allowance, slack, step, reasons_left });
        self.force(store, counter, None)
    }

    /// Indexes the counters by literal. None may be added afterwards.
    pub fn seal(&mut self) {
        let shares = self.counters.iter().zip(0..).flat_map(|(Counter { terms, .. }, counter)| {
            terms.iter().map(move |&(weight, literal)| (literal.0, Share { counter, weight }))
        });
        self.shares = Lists::new(&shares.collect::<Vec<_>>());
    }

    /// Draws the consequences of `literal` having turned false.
    #[inline]
    pub fn falsified(&self, store: &mut Store, literal: Literal) -> OrConflict {
        let shares = self.shares.get(literal.0);
        store.effort += shares.len() as u64;
        for share in shares {
            let counter = &self.counters[share.counter as usize];
            let Some(slack) = store.get(counter.slack).checked_sub(share.weight) else {
                return store.fail(Reason::Counter(share.counter));
            };
            store.set(counter.slack, slack);
            if slack < counter.heaviest {
                self.force(store, share.counter, Some((share.weight, literal)))?;
            }
        }
        Ok(())
    }

    /// `latest` is the term that has just turned false. Where it is reason enough, as in "at most one", conflict
    /// analysis need not read the others.
    fn force(&self, store: &mut Store, index: u32, latest: Option<(u64, Literal)>) -> OrConflict {
        let counter = &self.counters[index as usize];
        let slack = store.get(counter.slack);
        for &(weight, literal) in counter.terms.iter().take_while(|&&(weight, _)| weight > slack) {
            store.effort += 1;
            // A false literal is either counted already, or will fail the counter when its turn comes.
            if store.is_open(literal) {
                let reason = match latest {
                    Some((spent, falsified)) if spent + weight > counter.allowance => {
                        Reason::Pair { literal: !falsified, step: counter.step }
                    }
                    _ => Reason::Counter(index),
                };
                store.make_true(literal, reason)?;
            }
        }
        Ok(())
    }

    /// Appends true literals from before `time` that leave no room for the literal which became true
    /// at `time` to be false. If `time` is now, they break the counter.
    pub fn explain(&self, store: &Store, index: u32, time: Position, reasons: &mut Vec<Literal>) {
        let counter = &self.counters[index as usize];
        let implied = (time < store.now()).then(|| store.entry(time).atom());
        let first = reasons.len();
        let mut weight_so_far = 0;
        let mut weights = smallvec::SmallVec::<[u64; 16]>::new();
        for &(weight, literal) in &counter.terms {
            if store.holds(!literal) && store.position(literal) < time {
                weight_so_far += weight;
                if store.position(literal) != ROOT {
                    reasons.push(!literal);
                    weights.push(weight);
                }
            } else if store.position(literal) == time && implied == Some(store.atom(literal)) {
                weight_so_far += weight;
            }
        }
        debug_assert!(weight_so_far > counter.allowance);
        // The lightest are left out while the rest still weigh too much.
        let mut surplus = weight_so_far - counter.allowance - 1;
        while let Some(&weight) = weights.last().filter(|&&weight| weight <= surplus) {
            surplus -= weight;
            weights.pop();
        }
        reasons.truncate(first + weights.len());
    }

    /// Notes that conflict analysis has asked for a reason.
    #[inline]
    pub fn note_reason(&mut self, index: u32) {
        let left = &mut self.counters[index as usize].reasons_left;
        if *left == 1 {
            self.overused.push(index);
        }
        *left = left.saturating_sub(1);
    }

    #[inline]
    pub fn take_overused(&mut self) -> Option<u32> {
        self.overused.pop()
    }

    /// Returns the allowance that it had. No choice may be in force.
    pub fn switch_off(&self, store: &mut Store, index: u32) -> u64 {
        let counter = &self.counters[index as usize];
        store.set(counter.slack, u64::MAX);
        counter.allowance
    }

    pub fn step(&self, index: u32) -> StepId {
        self.counters[index as usize].step
    }

    /// Every literal of every counter.
    pub fn literals(&self) -> impl Iterator<Item = Literal> + '_ {
        self.counters.iter().flat_map(|counter| counter.terms.iter().map(|&(_, literal)| literal))
    }

    pub fn literals_of(&self, index: u32) -> impl ExactSizeIterator<Item = Literal> + '_ {
        self.counters[index as usize].terms.iter().map(|&(_, literal)| literal)
    }

    /// Whether a counter holds, where `is_true` gives the truth of each literal.
    #[cfg(test)]
    pub fn holds(&self, index: u32, is_true: impl Fn(Literal) -> bool) -> bool {
        let counter = &self.counters[index as usize];
        let failed = counter.terms.iter().filter(|&&(_, literal)| !is_true(literal));
        failed.map(|&(weight, _)| weight).sum::<u64>() <= counter.allowance
    }
}
