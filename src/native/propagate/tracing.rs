//! Names the step of the trace behind each reason.

use super::Propagation;
use crate::native::store::{Atom, Inference, Position, Reason, StepId, TraceMove, TraceStep};

impl Propagation<'_> {
    /// `None` if nothing need be said: for a choice, a fact that has a step of its own, and what a domain
    /// implies by itself.
    fn inference(&self, reason: Reason, claim: Option<Atom>, argument: StepId) -> Option<Inference> {
        let by = match reason {
            Reason::Clause(clause) => return Some(Inference::by(self.clauses.step(clause))),
            Reason::Pair { step, .. } => step,
            Reason::Counter(index) => self.counters.step(index),
            Reason::Propagator { index, .. } if Some(index) != self.adviser => {
                self.posted[index as usize].step
            }
            Reason::Propagator { .. } | Reason::Listed(_) => argument,
            Reason::Given | Reason::SkippedHoles | Reason::BoundsMet | Reason::Assigned => return None,
        };
        Some(Inference { by, claim })
    }

    /// For the entry at `time`, or for the conflict if that is now.
    pub fn inference_at(&self, reason: Reason, claim: Option<Atom>, time: Position) -> Option<Inference> {
        self.inference(reason, claim, self.store.trace.as_ref()?.argument_at(time))
    }

    #[inline]
    pub(super) fn note_explained(&mut self, reason: Reason, claim: Option<Atom>, time: Position) {
        if let Some(inference) = self.inference_at(reason, claim, time)
            && let Some(trace) = &mut self.store.trace
        {
            trace.explained.push((time, inference));
        }
    }

    /// Makes steps of the changes before any choice. It must come before clauses move, and before a step that
    /// leans on those changes.
    #[inline]
    pub fn trace_root(&mut self) {
        let Some(trace) = &mut self.store.trace else { return };
        for (atom, reason, argument) in std::mem::take(&mut trace.root_changes) {
            if let Some(inference) = self.inference(reason, Some(atom), argument) {
                self.store.note(|| TraceStep::Root(inference));
            }
        }
    }

    /// Ends the trace with a conflict before any choice.
    pub fn trace_refutation(&mut self) {
        self.trace_root();
        let (claim, reason) = self.store.conflict();
        if let Some(inference) = self.inference_at(reason, claim, self.store.now()) {
            self.store.note(|| TraceStep::Root(inference));
        }
    }

    /// Notes a clause that follows from what has been explained.
    pub fn trace_clause(&mut self, atoms: impl FnOnce(&Self) -> Vec<Atom>) -> StepId {
        let Some(trace) = &mut self.store.trace else { return StepId::default() };
        trace.explained.sort_by_key(|&(position, _)| position);
        let moves = trace.explained.drain(..).map(|(_, inference)| TraceMove::Infer(inference)).collect();
        let atoms = atoms(self);
        self.store.note(|| TraceStep::Clause { atoms, moves })
    }
}
