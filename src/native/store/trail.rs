//! The trail: an [`Entry`] for each change, and backtracking.
//!
//! Before the first choice nothing needs a reason or is ever undone, so those entries are dropped once
//! they have been announced, and everything that they made true has the position [`ROOT`].

use super::bits::mask;
use super::{
    Atom, Conflict, Entry, Events, Kind, Literal, OrConflict, Position, ROOT, Reason, StepId, Store, Test,
    TraceStep, Var,
};

/// The lengths of the undo records at the start of a level.
#[derive(Clone, Copy)]
pub(super) struct LevelMark {
    entries: usize,
    cells: usize,
    listed: usize,
    literals: usize,
    watches: usize,
    unrecorded: usize,
}

impl Store {
    /// Fails with a reason that shows that a constraint cannot hold.
    #[cold]
    pub fn fail<T>(&mut self, reason: Reason) -> OrConflict<T> {
        self.conflict = (None, reason);
        Err(Conflict(()))
    }

    /// Fails because `atom` is false, though `reason` implies it.
    #[cold]
    pub(super) fn contradict(&mut self, atom: Atom, reason: Reason) -> OrConflict {
        self.conflict = (Some(atom), reason);
        Err(Conflict(()))
    }

    pub fn conflict(&self) -> (Option<Atom>, Reason) {
        self.conflict
    }

    /// A reason made of `atoms`, for those who cannot work it out later.
    pub fn listed(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Reason {
        // Nothing is explained before the first choice.
        if self.marks.is_empty() {
            return Reason::Listed(0);
        }
        self.listed_atoms.extend(atoms);
        self.listed_ends.push(self.listed_atoms.len() as u32);
        Reason::Listed(self.listed_ends.len() as u32 - 1)
    }

    pub fn listed_atoms(&self, index: u32) -> &[Atom] {
        let start = self.listed_ends[index as usize - 1];
        let end = self.listed_ends[index as usize];
        &self.listed_atoms[start as usize..end as usize]
    }

    #[inline]
    pub(super) fn record(&mut self, atom: Atom, reason: Reason, events: Events) -> Position {
        self.record_move(atom, reason, events, (0, ROOT))
    }

    /// The one place where the trail grows.
    #[inline]
    pub(super) fn record_move(
        &mut self,
        atom: Atom,
        reason: Reason,
        events: Events,
        from: (i64, Position),
    ) -> Position {
        let Atom { var, test, value } = atom;
        let (old_bound, previous) = from;
        let level = self.marks.len() as u32;
        let changes = &mut self.slots[var.index()].changes;
        *changes = changes.wrapping_add(1);
        self.trail.push(Entry { value, old_bound, previous, var, level, reason, test, events });
        let position = self.trail.len() as Position - 1;
        if level > 0 {
            return position;
        }
        if let Some(trace) = &mut self.trace {
            trace.note_root_change(atom, reason, position);
        }
        ROOT
    }

    /// Adds a step to the trace, if there is one.
    #[inline]
    pub fn note(&mut self, step: impl FnOnce() -> TraceStep) -> StepId {
        self.trace.as_mut().map_or(StepId::default(), |trace| trace.note(&step()))
    }

    /// Has `step` stand behind the next listed reason, or behind what the relaxation prunes next.
    #[inline]
    pub fn argue(&mut self, step: StepId) {
        let now = self.now();
        if let Some(trace) = &mut self.trace {
            trace.argue(now, step);
        }
    }

    #[inline]
    pub fn entry(&self, position: Position) -> &Entry {
        &self.trail[position as usize]
    }

    /// The position that the next entry will have.
    pub fn now(&self) -> Position {
        self.trail.len() as Position
    }

    /// No propagator waits for a change of `var`. So if it is a Boolean, and needs no reasons, it needs no entries either.
    pub fn leave_unrecorded(&mut self, var: Var) {
        self.slots[var.index()].is_recorded = self.explains;
    }

    /// Whether something has changed that the propagation loop has not seen.
    #[inline]
    pub fn has_news(&self) -> bool {
        self.has_new_entries() || self.has_new_literals()
    }

    #[inline]
    pub fn has_new_entries(&self) -> bool {
        self.announced < self.trail.len()
    }

    /// The position of the next entry that the propagation loop has not seen.
    #[inline]
    pub fn next_news(&mut self) -> Option<Position> {
        if self.has_new_entries() {
            self.announced += 1;
            return Some(self.announced as Position - 1);
        }
        if self.marks.is_empty() {
            self.trail.truncate(1);
            self.announced = 1;
        }
        None
    }

    /// How many choices are in force.
    #[inline]
    pub fn level(&self) -> usize {
        self.marks.len()
    }

    /// In the order in which they became true.
    pub fn true_literals(&self) -> &[Literal] {
        self.literals.assigned()
    }

    /// The literals that were true before the choice that opened `level`.
    pub fn literals_before(&self, level: usize) -> &[Literal] {
        &self.true_literals()[..self.marks[level - 1].literals]
    }

    pub fn push_level(&mut self) {
        debug_assert!(!self.has_new_entries(), "a choice is made only at a fixpoint");
        self.marks.push(LevelMark {
            entries: self.trail.len(),
            cells: self.saved_cells.len(),
            listed: self.listed_ends.len(),
            literals: self.true_literals().len(),
            watches: self.watches.len(),
            unrecorded: self.unrecorded.len(),
        });
    }

    /// Undoes everything above `level`. `freed` hears of each literal that stops being true.
    pub fn backtrack(&mut self, level: usize, freed: impl FnMut(Literal)) {
        let Some(&mark) = self.marks.get(level) else { return };
        self.marks.truncate(level);
        while self.trail.len() > mark.entries {
            let entry = self.trail.pop().expect("the trail is longer than the mark");
            self.undo(&entry);
        }
        self.announced = mark.entries;
        self.watches.truncate(mark.watches);
        for var in self.unrecorded.drain(mark.unrecorded..) {
            let slot = &mut self.slots[var.index()];
            slot.min = 0;
            slot.max = 1;
            slot.members = 0b11;
        }
        for (cell, value) in self.saved_cells.drain(mark.cells..).rev() {
            self.cells[cell as usize] = value;
        }
        self.listed_ends.truncate(mark.listed);
        self.listed_atoms.truncate(self.listed_ends[mark.listed - 1] as usize);
        self.literals.undo(mark.literals, mark.entries as Position, freed);
    }

    #[inline]
    fn undo(&mut self, entry: &Entry) {
        let slot = &mut self.slots[entry.var.index()];
        slot.changes = slot.changes.wrapping_sub(1);
        match (slot.kind, entry.test) {
            (Kind::Boolean(_), _) => return (slot.min, slot.max, slot.members) = (0, 1, 0b11),
            (Kind::Word(_), _) => {
                slot.members = entry.old_bound.cast_unsigned();
                return (slot.min, slot.max) = slot.bounds_of(slot.members);
            }
            (_, Test::AtLeast) => (slot.min, slot.raised_at) = (entry.old_bound, entry.previous),
            (_, Test::AtMost) => (slot.max, slot.lowered_at) = (entry.old_bound, entry.previous),
            (_, Test::Equal) => return,
            (Kind::Narrow(first), Test::Unequal) => {
                let slot = *slot;
                self.flip_bit(first, &slot, entry.value);
            }
            (Kind::Wide, Test::Unequal) => self.wide_notes(entry.var).holes.fill(entry.value),
        }
        let slot = &mut self.slots[entry.var.index()];
        if let (Kind::Narrow(first), 1..) = (slot.kind, slot.members) {
            slot.members = self.bits[first as usize]
                & mask((slot.min - slot.base) as u64, (slot.max - slot.base) as u64);
        }
    }
}
