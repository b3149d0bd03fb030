//! Conflict analysis: resolves a conflict back to its first unique implication point, and shortens the result.
//!
//! It works on *nogoods*: sets of true literals that cannot all hold. A literal of the conflict's level is
//! replaced by its reason, the latest first, until only one is left. Invariant: the nogood follows from the constraints.

use super::activity::Activity;
use crate::native::propagate::Propagation;
use crate::native::store::{Atom, Literal, Position, ROOT, Reason, Store};
use crate::tuning::{DEEPEST_PROOF, DEEPEST_PROPAGATOR};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Unseen,
    /// It is in the nogood, has been resolved away, or follows from the nogood.
    Covered,
    /// It is known not to follow from the nogood.
    Uncovered,
}

#[derive(Default)]
pub struct Analysis {
    /// The result. The first literal is the one of the conflict's level, and the second is the latest of the rest.
    pub nogood: Vec<Literal>,
    /// By proposition. `marked` lists those that are not `Unseen`.
    marks: Vec<Mark>,
    marked: Vec<usize>,
    /// By position within the conflict's level: the literal that the nogood needs from that entry.
    needs: Vec<Option<Literal>>,
    reasons: Vec<Literal>,
    /// By level: the count of glue at which it was last met.
    level_stamps: Vec<u64>,
    stamp: u64,
    atoms: Vec<(Atom, usize)>,
}

fn level_of(store: &Store, literal: Literal) -> usize {
    store.entry(store.position(literal)).level as usize
}

impl Analysis {
    /// Starts from the conflict in hand, and returns the latest level among its literals.
    /// That level must be the current one before [`Self::resolve`].
    pub fn start(&mut self, propagation: &mut Propagation) -> usize {
        self.reasons.clear();
        propagation.explain_conflict(&mut self.reasons);
        self.reasons.iter().map(|&literal| level_of(&propagation.store, literal)).max().unwrap_or(0)
    }

    /// Fills `nogood`, and bumps what took part.
    pub fn resolve(&mut self, propagation: &mut Propagation, activity: &mut Activity, conflicts: u64) {
        let level = propagation.store.level();
        let mut position = propagation.store.now();
        self.needs.resize(self.needs.len().max(position as usize), None);
        self.nogood.clear();
        self.nogood.push(Literal::TRUE);
        let mut open = 0;
        self.note_use(propagation, propagation.store.conflict().1, conflicts);
        loop {
            for index in 0..self.reasons.len() {
                let literal = self.reasons[index];
                if propagation.store.position(literal) == ROOT || self.mark(literal) != Mark::Unseen {
                    continue;
                }
                self.set_mark(literal, Mark::Covered);
                if !propagation.store.is_wide(propagation.store.var_of(literal)) {
                    activity.bump(literal.proposition());
                }
                if level_of(&propagation.store, literal) == level {
                    open += usize::from(self.need(propagation, literal));
                } else {
                    self.nogood.push(literal);
                }
            }
            let latest = loop {
                position -= 1;
                if let Some(literal) = self.needs[position as usize].take() {
                    break literal;
                }
            };
            open -= 1;
            if open == 0 {
                self.nogood[0] = latest;
                break;
            }
            self.reasons.clear();
            propagation.explain(latest, &mut self.reasons);
            self.note_use(propagation, propagation.store.entry(position).reason, conflicts);
            propagation.store.effort += 4 + self.reasons.len() as u64;
        }
        self.minimise(propagation);
        self.drop_weaker_atoms(&propagation.store);
        if let Some(latest) =
            (1..self.nogood.len()).max_by_key(|&index| propagation.store.position(self.nogood[index]))
        {
            self.nogood.swap(1, latest);
        }
        self.clear_marks();
    }

    /// The level at which the nogood first rules out its first literal.
    pub fn backjump_level(&self, store: &Store) -> usize {
        self.nogood.get(1).map_or(0, |&literal| level_of(store, literal))
    }

    /// Notes that the nogood needs `literal`, and says whether its entry is a new one. One move of a bound
    /// can make several literals true. They are then replaced by the weakest bound that implies them all.
    fn need(&mut self, propagation: &mut Propagation, literal: Literal) -> bool {
        let position = propagation.store.position(literal) as usize;
        let Some(other) = self.needs[position].replace(literal) else { return true };
        let first = propagation.as_claim(literal);
        let second = propagation.as_claim(other);
        self.needs[position] =
            Some(propagation.store.literal(if first.implies(second) { first } else { second }));
        false
    }

    fn note_use(&mut self, propagation: &mut Propagation, reason: Reason, conflicts: u64) {
        if let Reason::Clause(clause) = reason
            && propagation.clauses.touch(clause, conflicts)
        {
            let glue = Self::count_levels(
                &mut self.level_stamps,
                &mut self.stamp,
                &propagation.store,
                self.reasons.iter().copied(),
            );
            propagation.clauses.lower_glue(clause, glue);
        }
    }

    /// The number of levels among the nogood's literals.
    pub fn glue(&mut self, store: &Store) -> u32 {
        Self::count_levels(&mut self.level_stamps, &mut self.stamp, store, self.nogood.iter().copied())
    }

    /// Also stamps those levels.
    fn count_levels(
        stamps: &mut Vec<u64>,
        stamp: &mut u64,
        store: &Store,
        literals: impl Iterator<Item = Literal>,
    ) -> u32 {
        *stamp += 1;
        stamps.resize(stamps.len().max(store.level() + 1), 0);
        let levels = literals.map(|literal| level_of(store, literal));
        levels.filter(|&level| std::mem::replace(&mut stamps[level], *stamp) != *stamp).count() as u32
    }

    /// Drops each literal that follows from the others (Sörensson and Biere, 2009).
    fn minimise(&mut self, propagation: &mut Propagation) {
        self.glue(&propagation.store);
        self.reasons.clear();
        let mut kept = 1;
        for index in 1..self.nogood.len() {
            let literal = self.nogood[index];
            if !self.reason_is_covered(propagation, literal, 0) {
                self.nogood[kept] = literal;
                kept += 1;
            }
        }
        self.nogood.truncate(kept);
    }

    fn reason_is_covered(&mut self, propagation: &mut Propagation, literal: Literal, depth: usize) -> bool {
        let entry = propagation.store.entry(propagation.store.position(literal));
        // A literal of a level that the nogood lacks leads back to that level's choice.
        let is_hopeless =
            entry.reason == Reason::Given || self.level_stamps[entry.level as usize] != self.stamp;
        let is_costly = matches!(entry.reason, Reason::Propagator { .. }) && depth >= DEEPEST_PROPAGATOR;
        if is_hopeless || is_costly || depth > DEEPEST_PROOF {
            return false;
        }
        let start = self.reasons.len();
        let noted = propagation.store.trace.as_ref().map_or(0, |trace| trace.explained.len());
        propagation.explain(literal, &mut self.reasons);
        // Its inference belongs to the proof only if its reasons turn out to be covered.
        let inference =
            propagation.store.trace.as_mut().and_then(|trace| trace.explained.drain(noted..).next());
        propagation.store.effort += 2 + (self.reasons.len() - start) as u64 / 2;
        let is_covered = (start..self.reasons.len()).all(|index| {
            let premise = self.reasons[index];
            if propagation.store.position(premise) != ROOT && self.mark(premise) == Mark::Unseen {
                let is_covered = self.reason_is_covered(propagation, premise, depth + 1);
                self.set_mark(premise, if is_covered { Mark::Covered } else { Mark::Uncovered });
            }
            self.mark(premise) != Mark::Uncovered
        });
        self.reasons.truncate(start);
        if let Some(trace) = propagation.store.trace.as_mut().filter(|_| is_covered) {
            trace.explained.extend(inference);
        }
        is_covered
    }

    /// Drops x ≥ 3 and x ≠ 4 beside x ≥ 5, and everything else about x beside x = 5.
    fn drop_weaker_atoms(&mut self, store: &Store) {
        self.atoms.clear();
        let atoms = self.nogood.iter().map(|&literal| store.atom(literal)).zip(0..);
        self.atoms.extend(atoms.filter(|(atom, _)| store.root_bounds(atom.var) != (0, 1)));
        self.atoms.sort_unstable();
        for same in self.atoms.chunk_by(|a, b| a.0.var == b.0.var) {
            // Sorted by test, so only the first few can imply another.
            let strong =
                &same[..same.partition_point(|(atom, _)| atom.test != crate::native::store::Test::Unequal)];
            for &(atom, index) in same.iter().filter(|&&(_, index)| index > 0) {
                if strong.iter().any(|&(other, _)| other != atom && other.implies(atom)) {
                    self.nogood[index] = Literal::TRUE;
                }
            }
        }
        self.nogood.retain(|&literal| literal != Literal::TRUE);
    }

    /// The positions of the choices from which `literal` follows.
    pub fn choices_behind(&mut self, propagation: &mut Propagation, literal: Literal) -> Vec<Position> {
        let mut choices = Vec::new();
        let mut stack = vec![literal];
        while let Some(literal) = stack.pop() {
            let position = propagation.store.position(literal);
            if position == ROOT || self.mark(literal) != Mark::Unseen {
                continue;
            }
            self.set_mark(literal, Mark::Covered);
            if propagation.store.entry(position).reason == Reason::Given {
                choices.push(position);
            } else {
                propagation.explain(literal, &mut stack);
            }
        }
        self.clear_marks();
        choices
    }

    #[inline]
    fn mark(&self, literal: Literal) -> Mark {
        self.marks.get(literal.proposition()).copied().unwrap_or(Mark::Unseen)
    }

    #[inline]
    fn set_mark(&mut self, literal: Literal, mark: Mark) {
        if self.marks.len() <= literal.proposition() {
            self.marks.resize(literal.proposition() + 1, Mark::Unseen);
        }
        self.marks[literal.proposition()] = mark;
        self.marked.push(literal.proposition());
    }

    fn clear_marks(&mut self) {
        for proposition in self.marked.drain(..) {
            self.marks[proposition] = Mark::Unseen;
        }
    }
}
