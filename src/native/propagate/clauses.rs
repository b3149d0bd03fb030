//! Clauses, the model's and the learnt, propagated by two watched literals.
//!
//! Invariant: each clause is in the watch lists of its first two literals. At a fixpoint one of those is
//! false only if some literal of the clause is true. A clause that is a reason has the implied literal first.

use crate::native::store::GrowingLists;
use crate::native::store::{Literal, OrConflict, Reason, StepId, Store};
use crate::tuning::{LASTING_GLUE, LEARNT_WORDS, USEFUL_GLUE};

/// These mark a watch whose clause is only the watched literal and the blocker. Its step is added to them.
const LEARNT_PAIR: u32 = 2 * StepId::LIMIT;
const PAIR: u32 = 3 * StepId::LIMIT;

/// A clause in the arena is these words, and then its literals.
const LENGTH: usize = 0;
/// Where the last search for a literal to watch ended. Starting there keeps a long clause linear (Gent, 2013).
const SEARCH_FROM: usize = 1;
/// For a learnt clause, its *glue*: the fewest levels that its literals have been seen to span. Else 0.
const GLUE: usize = 2;
/// The conflict in whose analysis it last took part.
const LAST_USED: usize = 3;
/// Its step in the trace.
const STEP: usize = 4;
const HEADER: usize = 5;

/// What a learnt clause counts for, besides its literals.
const CLAUSE_WORDS: usize = 4;

#[derive(Clone, Copy)]
struct Watch {
    /// Another literal of the clause. While it holds, the clause need not be read.
    blocker: Literal,
    clause: u32,
}

#[derive(Default)]
pub struct Clauses {
    /// The clauses of three or more literals, end to end.
    arena: Vec<u32>,
    /// By literal: what to visit when it turns false.
    watches: GrowingLists<Watch>,
    pair_count: usize,
    /// The size of the learnt clauses, pairs included.
    learnt_words: usize,
}

impl Clauses {
    /// Adds a clause of at least two literals, and returns it as a reason for the first.
    /// `glue` is 0 for a clause that must never be deleted.
    pub fn add(&mut self, literals: &[Literal], glue: u32, conflicts: u64, step: StepId) -> Reason {
        let greatest = literals.iter().map(|literal| literal.index() | 1).max().unwrap_or(0);
        if self.watches.extents.len() <= greatest {
            self.watches.extents.resize(greatest + 1, Default::default());
        }
        if glue > 0 {
            self.learnt_words += CLAUSE_WORDS + literals.len();
        }
        if let [first, second] = *literals {
            self.pair_count += 1;
            self.watch(first, second, step.0 + if glue > 0 { LEARNT_PAIR } else { PAIR });
            return Reason::Pair { literal: !second, step };
        }
        let clause = self.arena.len() as u32;
        self.arena.extend([literals.len() as u32, 2, glue, conflicts as u32, step.0]);
        self.arena.extend(literals.iter().map(|literal| literal.0));
        self.watch(literals[0], literals[1], clause);
        Reason::Clause(clause)
    }

    fn watch(&mut self, first: Literal, second: Literal, clause: u32) {
        self.watches.push(first.index(), Watch { blocker: second, clause });
        self.watches.push(second.index(), Watch { blocker: first, clause });
    }

    /// Lays the watches out in the order of their literals, after many clauses have been added.
    pub fn seal(&mut self) {
        self.watches.retain(|_, _| true);
    }

    #[inline]
    pub fn literals(&self, clause: u32) -> impl ExactSizeIterator<Item = Literal> + Clone + '_ {
        let start = clause as usize;
        self.arena[start + HEADER..][..self.arena[start + LENGTH] as usize].iter().map(|&word| Literal(word))
    }

    pub fn step(&self, clause: u32) -> StepId {
        StepId(self.arena[clause as usize + STEP])
    }

    /// Notes that a clause took part in a conflict. Says whether it is one whose glue is worth measuring again.
    pub fn touch(&mut self, clause: u32, conflicts: u64) -> bool {
        self.arena[clause as usize + LAST_USED] = conflicts as u32;
        self.arena[clause as usize + GLUE] > LASTING_GLUE
    }

    pub fn lower_glue(&mut self, clause: u32, glue: u32) {
        let known = &mut self.arena[clause as usize + GLUE];
        *known = glue.clamp(1, *known);
    }

    /// About how many steps one visit to every clause takes.
    pub fn size(&self) -> usize {
        self.arena.len() + 2 * self.pair_count
    }

    /// Draws the consequences of `literal` having turned false.
    #[inline]
    pub fn falsified(&mut self, store: &mut Store, falsified: Literal) -> OrConflict {
        let Some(extent) = self.watches.extents.get(falsified.index()) else { return Ok(()) };
        store.effort += u64::from(extent.length);
        // No watch is added to this list meanwhile, so it does not move.
        let std::ops::Range { start: mut index, mut end } = extent.range();
        while index < end {
            let Watch { blocker, clause } = self.watches.items[index];
            index += 1;
            if store.holds(blocker) {
                continue;
            }
            if clause >= LEARNT_PAIR {
                store.make_true(
                    blocker,
                    Reason::Pair { literal: !falsified, step: StepId(clause % StepId::LIMIT) },
                )?;
                continue;
            }
            store.effort += 2;
            let (header, rest) = self.arena[clause as usize..].split_at_mut(HEADER);
            let words = &mut rest[..header[LENGTH] as usize];
            let other = Literal(words[0] ^ words[1] ^ falsified.0);
            self.watches.items[index - 1].blocker = other;
            if store.holds(other) {
                continue;
            }
            words[0] = other.0;
            let start = header[SEARCH_FROM] as usize;
            let is_free = |word: &u32| !store.holds(!Literal(*word));
            let later = words[start..].iter().position(is_free).map(|offset| start + offset);
            let Some(spare) = later.or_else(|| Some(2 + words[2..start].iter().position(is_free)?)) else {
                words[1] = falsified.0;
                store.make_true(other, Reason::Clause(clause))?;
                continue;
            };
            (words[1], words[spare], header[SEARCH_FROM]) = (words[spare], falsified.0, spare as u32);
            self.watches.push(words[1] as usize, Watch { blocker: other, clause });
            index -= 1;
            end -= 1;
            self.watches.items[index] = self.watches.items[end];
            self.watches.extents[falsified.index()].length -= 1;
        }
        Ok(())
    }

    fn starts(&self) -> impl Iterator<Item = u32> + '_ {
        let next = |&start: &usize| Some(start + HEADER + *self.arena.get(start + LENGTH)? as usize);
        std::iter::successors(Some(0), next)
            .take_while(|&start| start < self.arena.len())
            .map(|start| start as u32)
    }

    pub fn is_full(&self) -> bool {
        self.learnt_words > LEARNT_WORDS
    }

    /// Deletes the less promising half of the learnt clauses that need not be kept, and whatever the
    /// root has decided. `since` is the conflict at which that was last done. No choice may be in force.
    pub fn thin_out(&mut self, store: &Store, since: u64) {
        debug_assert_eq!(store.level(), 0, "no clause is a reason");
        let field = |clause: u32, field: usize| self.arena[clause as usize + field];
        let is_full = self.is_full();
        let is_kept = |clause: u32| {
            let is_recent = field(clause, LAST_USED) >= since as u32;
            let most_glue = if is_recent { USEFUL_GLUE } else { LASTING_GLUE };
            field(clause, GLUE) <= if is_full { 0 } else { most_glue }
        };
        let mut doomed: Vec<u32> = self.starts().filter(|&clause| !is_kept(clause)).collect();
        doomed.sort_unstable_by_key(|&clause| (field(clause, LAST_USED), clause));
        doomed.truncate(doomed.len() / 2);
        doomed.sort_unstable();
        let survivors: Vec<u32> =
            self.starts().filter(|clause| doomed.binary_search(clause).is_err()).collect();

        let kept_pairs = if is_full { PAIR } else { LEARNT_PAIR };
        self.watches.retain(|literal, watch| {
            watch.clause >= kept_pairs
                && store.is_open(Literal(literal as u32))
                && store.is_open(watch.blocker)
        });
        self.learnt_words =
            3 * self.watches.iter().filter(|watch| (LEARNT_PAIR..PAIR).contains(&watch.clause)).count();
        let old = Self { arena: std::mem::take(&mut self.arena), ..Self::default() };
        let mut open = Vec::new();
        for clause in survivors {
            if old.literals(clause).any(|literal| store.holds(literal)) {
                continue;
            }
            open.clear();
            open.extend(old.literals(clause).filter(|&literal| store.is_open(literal)));
            let header = &old.arena[clause as usize..];
            self.add(&open, header[GLUE], header[LAST_USED].into(), old.step(clause));
        }
        self.seal();
    }

    /// Visits every literal that some clause holds, perhaps more than once.
    pub fn for_each_literal(&self, mut visit: impl FnMut(Literal)) {
        self.starts().flat_map(|clause| self.literals(clause)).for_each(&mut visit);
        let pairs = self.watches.iter().filter(|watch| watch.clause >= LEARNT_PAIR);
        for watch in pairs {
            visit(watch.blocker);
        }
    }
}
