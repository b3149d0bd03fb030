//! AC3: a queue of hidden variables and arcs, revised until no domain changes.
//!
//! Invariant: at a fixpoint, every propagator that a change could concern has been revised since, except
//! for those that were passed over because they crept.

mod agenda;
#[cfg(test)]
mod audit;
mod clauses;
mod counters;
mod creep;
mod reasons;
mod tracing;
mod wiring;

use self::agenda::Agenda;
use self::clauses::Clauses;
use self::counters::Counters;
use self::creep::Creep;
use self::wiring::{LISTENERS, ON_CHANGE, ON_FIXED, OWN_WATCHES, SUMS, Subscription, Wiring};
use super::propagators::{Advice, Priority, Propagated, Propagator, PropagatorRole};
use super::store::{
    Atom, Cause, Conflict, Events, FIXED, LOWERED, Literal, OrConflict, RAISED, Reason, StepId, Store, Var,
};
use crate::model::Domain;
use crate::support::stop::{Halt, Stop};

/// The clock is read once in this much effort, which is well under a millisecond.
const POLL_EFFORT: u64 = 20_000;
/// The effort of announcing one change, and of one revision besides the variables that it reads.
const CHANGE_EFFORT: u64 = 4;
const REVISION_EFFORT: u64 = 4;
/// The detail of the reason with which a guard is made false.
const IMPOSSIBLE: usize = u32::MAX as usize;

struct Posted<'m> {
    propagator: Box<dyn Propagator + 'm>,
    /// The propagator applies only where this holds. If the propagator cannot hold, this is made false.
    guard: Literal,
    /// How many variables a reason may read, and how many a revision does.
    explaining_effort: u32,
    effort: u32,
    may_creep: bool,
    /// Known once it has been wired.
    priority: Priority,
    /// That of the record which it enforces.
    step: StepId,
}

/// Why propagation did not reach a fixpoint.
pub enum Failure {
    Conflict,
    Halted(Halt),
}

impl From<Conflict> for Failure {
    fn from(_: Conflict) -> Self {
        Self::Conflict
    }
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

pub struct Propagation<'m> {
    pub store: Store,
    pub clauses: Clauses,
    pub counters: Counters,
    posted: Vec<Posted<'m>>,
    /// The propagator that has a say in the choices.
    adviser: Option<u32>,
    wiring: Wiring,
    agenda: Agenda,
    /// Propagators to revise before any in the agenda, from the last to the first.
    first_sweeps: Vec<u32>,
    /// By variable: what has happened since its propagators were last woken. `touched` lists those with any.
    events: Vec<Events>,
    touched: Vec<Var>,
    retired: Vec<u32>,
    retired_marks: Vec<usize>,
    creep: Creep,
    /// Where propagators write their reasons.
    atoms: Vec<Atom>,
    pub stop: Stop,
    next_poll: u64,
    pub revisions: u64,
}

impl<'m> Propagation<'m> {
    pub fn new(store: Store, stop: Stop) -> Self {
        Self {
            store,
            clauses: Clauses::default(),
            counters: Counters::default(),
            posted: Vec::new(),
            adviser: None,
            wiring: Wiring::default(),
            agenda: Agenda::default(),
            first_sweeps: Vec::new(),
            events: Vec::new(),
            touched: Vec::new(),
            retired: Vec::new(),
            retired_marks: Vec::new(),
            creep: Creep::default(),
            atoms: Vec::new(),
            stop,
            next_poll: 0,
            revisions: 0,
        }
    }

    pub fn add_propagator(&mut self, propagator: impl Propagator + 'm, guard: Literal, step: StepId) {
        let mut may_creep = false;
        let mut effort = 0;
        propagator.watches(&mut |var, _| {
            may_creep |= self.store.span(var) > self.store.tuning.creep_span;
            effort += 1;
        });
        let guard = if self.store.holds(guard) { Literal::TRUE } else { guard };
        self.posted.push(Posted {
            propagator: Box::new(propagator),
            guard,
            explaining_effort: effort,
            effort,
            may_creep,
            priority: Priority::Cheap,
            step,
        });
    }

    pub fn add_adviser(&mut self, propagator: impl Propagator + 'm) {
        let index = self.posted.len();
        self.add_propagator(propagator, Literal::TRUE, StepId::default());
        // It sees a whole cycle at once, and must not be passed over.
        self.adviser = Some(index as u32);
        self.posted[index].may_creep = false;
    }

    pub fn has_adviser(&self) -> bool {
        self.adviser.is_some()
    }

    pub fn advice(&mut self, guide: Option<&[i64]>) -> Advice {
        let Some(index) = self.adviser else { return Advice::None };
        let Some(PropagatorRole::Adviser(adviser)) = self.posted[index as usize].propagator.role() else {
            return Advice::None;
        };
        let advice = adviser.advise(&mut self.store, guide);
        self.agenda.wake(index, matches!(advice, Advice::PropagateAgain));
        advice
    }

    /// Adds a variable after [`Self::seal`], for clauses alone to speak of.
    pub fn add_late_var(&mut self, domain: &Domain) -> Var {
        self.events.push(0);
        self.wiring.add_var();
        self.store.add(domain)
    }

    /// Builds the index from variables to propagators, and queues every propagator. None may be added afterwards.
    pub fn seal(&mut self) {
        // What lowering did to the domains is no news, since every propagator starts from them as they are.
        while self.store.next_news().is_some() {}
        self.counters.seal();
        self.clauses.seal();
        self.wiring = Wiring::new(&mut self.posted, &mut self.store);
        self.events = vec![0; self.store.var_count()];
        self.creep = Creep::new(self.posted.len());
        self.first_sweeps = self.sweep_order();
        self.agenda = Agenda::new(self.posted.iter().map(|posted| posted.priority));
        for propagator in 0..self.posted.len() as u32 {
            self.agenda.wake(propagator, true);
        }
    }

    /// Opens a level with `atom`, which must not be false.
    pub fn choose(&mut self, atom: Atom) {
        self.store.push_level();
        self.retired_marks.push(self.retired.len());
        let imposed = self.store.impose(atom, Reason::Given);
        debug_assert!(imposed.is_ok());
    }

    /// Undoes everything above `level`. `freed` hears of each literal that stops being true.
    pub fn backtrack(&mut self, level: usize, freed: impl FnMut(Literal)) {
        let Some(&mark) = self.retired_marks.get(level) else { return };
        self.store.backtrack(level, freed);
        for var in self.touched.drain(..) {
            self.events[var.index()] = 0;
        }
        while self.agenda.next().is_some() {}
        self.retired_marks.truncate(level);
        for propagator in self.retired.drain(mark..) {
            self.agenda.set_retired(propagator, false);
        }
    }

    /// Runs to a fixpoint. After a conflict, only explaining and backtracking may come next.
    pub fn propagate(&mut self) -> Result<(), Failure> {
        #[cfg(test)]
        let start = self.store.now();
        let outcome = self.run_queue();
        self.creep.reset();
        self.trace_root();
        #[cfg(test)]
        self.audit_since(start, matches!(outcome, Err(Failure::Conflict)));
        outcome
    }

    fn run_queue(&mut self) -> Result<(), Failure> {
        loop {
            while let Some(literal) = self.store.next_assigned() {
                self.clauses.falsified(&mut self.store, !literal)?;
                self.counters.falsified(&mut self.store, !literal)?;
            }
            if self.store.has_new_entries() {
                self.announce(None);
            }
            self.poll().map_err(Failure::Halted)?;
            let Some(index) = self.first_sweeps.pop().or_else(|| self.agenda.next()) else { return Ok(()) };
            let propagated = self.revise(index)?;
            if propagated == Propagated::Entailed {
                self.agenda.set_retired(index, true);
                self.retired.push(index);
            }
            if !self.store.has_new_entries() {
                continue;
            }
            self.announce((propagated == Propagated::Settled).then_some(index));
            if self.posted[index as usize].may_creep {
                self.watch_for_creep(index)?;
            }
        }
    }

    /// Reads the clock if enough has been done since the last time.
    #[inline]
    pub fn poll(&mut self) -> Result<(), Halt> {
        if self.store.effort >= self.next_poll {
            self.stop.check()?;
            self.next_poll = self.store.effort + POLL_EFFORT;
        }
        Ok(())
    }

    /// Has the next poll read the clock, as it must once the count of effort has been reset.
    pub fn poll_soon(&mut self) {
        self.next_poll = 0;
    }

    #[inline]
    fn revise(&mut self, index: u32) -> OrConflict<Propagated> {
        let Posted { propagator, guard, effort, may_creep, .. } = &mut self.posted[index as usize];
        let store = &mut self.store;
        if store.holds(!*guard) {
            return Ok(Propagated::Entailed);
        }
        if *may_creep && self.creep.passes_over(index, propagator.as_mut(), store) {
            return Ok(Propagated::Open);
        }
        self.revisions += 1;
        store.effort += REVISION_EFFORT + u64::from(*effort);
        if store.holds(*guard) {
            return propagator.propagate(store, Cause(index));
        }
        if !propagator.is_impossible(store) {
            return Ok(Propagated::Open);
        }
        store.make_true(!*guard, Cause(index).with(IMPOSSIBLE))?;
        Ok(Propagated::Entailed)
    }

    /// Wakes the propagators that the latest changes concern. `author` need not hear of its own.
    #[inline]
    fn announce(&mut self, author: Option<u32>) {
        while let Some(position) = self.store.next_news() {
            self.store.effort += CHANGE_EFFORT;
            let entry = self.store.entry(position);
            let var = entry.var;
            let events = entry.events;
            let hooks = self.wiring.hooks(entry.var);
            if hooks & SUMS != 0 {
                for (event, is_min) in [(RAISED, true), (LOWERED, false)] {
                    if events & event != 0 {
                        self.update_sums(var, is_min, self.store.entry(position).distance(is_min));
                    }
                }
            }
            if hooks & LISTENERS != 0 {
                for &propagator in self.wiring.listeners(var) {
                    let entry = *self.store.entry(position);
                    if let Some(PropagatorRole::Listener(listener)) =
                        self.posted[propagator as usize].propagator.role()
                    {
                        listener.hear(&mut self.store, &entry);
                    }
                }
            }
            if hooks & !(SUMS | LISTENERS) != 0 {
                if self.events[var.index()] == 0 {
                    self.touched.push(var);
                }
                self.events[var.index()] |= events;
            }
        }
        if self.touched.is_empty() {
            return;
        }
        let author = author.unwrap_or(u32::MAX);
        for index in 0..self.touched.len() {
            let var = self.touched[index];
            let events = std::mem::take(&mut self.events[var.index()]);
            self.wake_propagators_on(var, events, author);
        }
        self.touched.clear();
    }

    #[inline]
    fn wake_propagators_on(&mut self, var: Var, events: Events, author: u32) {
        let hooks = self.wiring.hooks(var);
        let mut visits = 0;
        if hooks & ON_CHANGE != 0 {
            for &Subscription { propagator, events: wanted, while_possible: (other, value) } in
                self.wiring.on_change(var)
            {
                visits += 1;
                let is_concerned = (wanted & events != 0) & self.store.contains(other, value);
                self.agenda.wake(propagator, is_concerned & (propagator != author));
            }
        }
        if hooks & ON_FIXED != 0 && events & FIXED != 0 {
            for &propagator in self.wiring.on_fixed(var) {
                visits += 1;
                self.agenda.wake(propagator, propagator != author);
            }
        }
        if hooks & OWN_WATCHES != 0 {
            self.store.for_each_watch(var, |propagator, wanted| {
                visits += 1;
                self.agenda.wake(propagator, (wanted & events != 0) & (propagator != author));
            });
        }
        self.store.effort += visits / 2;
    }

    #[inline]
    fn update_sums(&mut self, var: Var, is_min: bool, distance: u64) {
        let terms = self.wiring.sum_terms(var, is_min);
        self.store.effort += terms.len() as u64;
        for term in terms {
            let slack = self.store.get(term.slack).wrapping_sub(term.weight * distance);
            self.store.set(term.slack, slack);
            self.agenda.wake(term.propagator, slack.cast_signed() < term.threshold);
        }
    }

    /// Whether some propagator may have put off its removals from `var` until the search comes to it.
    pub fn is_pruned_lazily(&self, var: Var) -> bool {
        !self.wiring.listeners(var).is_empty()
    }

    /// Has those propagators catch up with `var`. Says whether they changed it, so that propagation must come next.
    #[inline]
    pub fn catch_up_with(&mut self, var: Var) -> OrConflict<bool> {
        for &index in self.wiring.listeners(var) {
            let Posted { propagator, guard, .. } = &mut self.posted[index as usize];
            if self.store.holds(*guard)
                && let Some(PropagatorRole::Listener(listener)) = propagator.role()
            {
                listener.before_choice(&mut self.store, var, Cause(index))?;
            }
        }
        Ok(self.store.has_news())
    }

    /// The variables of whatever failed last.
    pub fn for_each_culprit(&self, mut visit: impl FnMut(Var)) {
        let mut visit_literal = |literal: Literal| visit(self.store.var_of(literal));
        match self.store.conflict().1 {
            Reason::Pair { literal, .. } => visit_literal(literal),
            Reason::Clause(clause) => self.clauses.literals(clause).for_each(visit_literal),
            Reason::Counter(index) => self.counters.literals_of(index).for_each(visit_literal),
            Reason::Propagator { index, .. } => {
                self.posted[index as usize].propagator.watches(&mut |var, _| visit(var))
            }
            _ => {}
        }
    }

    /// Visits every literal that a constraint holds, perhaps more than once.
    pub fn for_each_literal(&self, mut visit: impl FnMut(Literal)) {
        self.clauses.for_each_literal(&mut visit);
        self.counters.literals().for_each(&mut visit);
        for posted in &self.posted {
            visit(posted.guard);
        }
    }

    /// Visits each variable once for each constraint on it.
    pub fn for_each_mention(&self, mut visit: impl FnMut(Var)) {
        for posted in &self.posted {
            posted.propagator.watches(&mut |var, _| visit(var));
        }
        self.for_each_literal(|literal| {
            if self.store.is_open(literal) {
                visit(self.store.var_of(literal));
            }
        });
    }

    /// About the effort of one sweep over all variables and constraints.
    pub fn size(&self) -> u64 {
        let propagators: u64 =
            self.posted.iter().map(|posted| REVISION_EFFORT + u64::from(posted.effort)).sum();
        let literals = self.clauses.size() + self.counters.literals().count();
        propagators + literals as u64 + CHANGE_EFFORT * self.store.var_count() as u64
    }
}
