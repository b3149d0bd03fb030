//! Turns a [`Reason`] into literals, when conflict analysis asks for them.

use super::{IMPOSSIBLE, Propagation};
use crate::native::store::{Atom, FIXED, Literal, Position, ROOT, Reason, Test};

impl Propagation<'_> {
    /// Appends literals that imply `literal`, and were true before it. It must not be a choice.
    pub fn explain(&mut self, literal: Literal, reasons: &mut Vec<Literal>) {
        let position = self.store.position(literal);
        let entry = self.store.entry(position);
        let claim = if entry.events & FIXED != 0 { entry.atom() } else { self.as_claim(literal) };
        self.explain_claim(claim, position, reasons);
    }

    /// The same for all that the entry at `position` says.
    pub fn explain_entry(&mut self, position: Position, reasons: &mut Vec<Literal>) {
        self.explain_claim(self.store.entry(position).atom(), position, reasons);
    }

    #[inline]
    fn explain_claim(&mut self, claim: Atom, position: Position, reasons: &mut Vec<Literal>) {
        let reason = self.store.entry(position).reason;
        self.note_explained(reason, Some(claim), position);
        if let Reason::Counter(index) = reason {
            self.counters.note_reason(index);
        }
        self.spell_out(reason, Some(claim), position, reasons);
    }

    /// The weakest atom of its entry's own form that implies `literal`: x ≠ 3 may have come from x ≥ 7, and
    /// is then claimed as x ≥ 4.
    pub fn as_claim(&self, literal: Literal) -> Atom {
        let atom = self.store.atom(literal);
        match (atom.test, self.store.entry(self.store.position(literal)).atom().test) {
            (Test::Unequal, Test::AtLeast) => atom.var.at_least(atom.value + 1),
            (Test::Unequal, Test::AtMost) => atom.var.at_most(atom.value - 1),
            _ => atom,
        }
    }

    /// Appends true literals that cannot all hold, after a conflict.
    pub fn explain_conflict(&mut self, reasons: &mut Vec<Literal>) {
        let (claim, reason) = self.store.conflict();
        self.note_explained(reason, claim, self.store.now());
        self.spell_out(reason, claim, self.store.now(), reasons);
        if let Some(claim) = claim {
            reasons.push(self.store.literal(!claim));
        }
    }

    /// Without a `claim`, the reason is for a failure.
    pub(super) fn spell_out(
        &mut self,
        reason: Reason,
        claim: Option<Atom>,
        time: Position,
        reasons: &mut Vec<Literal>,
    ) {
        self.atoms.clear();
        match (reason, claim) {
            (Reason::Given, _) => {}
            (Reason::Pair { literal, .. }, _) => reasons.push(literal),
            (Reason::Clause(clause), _) => {
                reasons.extend(self.clauses.literals(clause).skip(1).map(|other| !other))
            }
            (Reason::Counter(index), _) => {
                self.counters.explain(&self.store, index, time, reasons);
                self.store.effort += self.counters.literals_of(index).len() as u64 / 2;
            }
            (Reason::Listed(index), _) => self.atoms.extend_from_slice(self.store.listed_atoms(index)),
            (Reason::Propagator { index, detail }, _) => {
                let posted = &self.posted[index as usize];
                let is_about_guard = detail as usize == IMPOSSIBLE;
                let claim = claim.filter(|_| !is_about_guard);
                posted.propagator.explain(self.store.before(time), claim, detail as usize, &mut self.atoms);
                self.store.effort += u64::from(posted.explaining_effort);
                if !is_about_guard {
                    reasons.push(posted.guard);
                }
                #[cfg(test)]
                self.audit_propagator(index, claim, !is_about_guard);
            }
            (_, Some(claim)) => self.explain_within_variable(reason, claim, time),
            (_, None) => unreachable!("a domain's own changes cannot fail"),
        }
        self.store.effort += self.atoms.len() as u64;
        for &atom in &self.atoms {
            let literal = self.store.literal(atom);
            debug_assert!(
                self.store.holds(literal) && self.store.position(literal) < time,
                "{atom:?} for {claim:?}"
            );
            if self.store.position(literal) != ROOT {
                reasons.push(literal);
            }
        }
    }

    fn explain_within_variable(&mut self, reason: Reason, claim: Atom, time: Position) {
        let var = claim.var;
        let past = self.store.before(time);
        let (bound, skipped) = match (reason, claim.test) {
            (Reason::Assigned, _) => return self.atoms.push(var.is(self.store.min(var))),
            (Reason::BoundsMet, _) => {
                return self.atoms.extend([var.at_least(claim.value), var.at_most(claim.value)]);
            }
            (_, Test::AtLeast) => (var.at_least(past.min(var)), (past.min(var), claim.value - 1)),
            _ => (var.at_most(past.max(var)), (claim.value + 1, past.max(var))),
        };
        self.atoms.push(bound);
        past.for_each_hole(var, skipped, |value| self.atoms.push(var.is_not(value)));
    }
}
