//! AC3: a queue of hidden variables and arcs, revised until no domain changes.

use std::collections::VecDeque;

use super::booleans::Booleans;
use super::elimination;
use super::filters::{Filter, Priority, Revised};
use super::store::{Cause, Conflict, Events, LOWERED, Literal, Outcome, RAISED, Store, Var};
use crate::stop::{Halt, Stop};

/// The clock is read once in this many revisions.
const POLL_INTERVAL: u64 = 32;
/// A filter that prunes this often in one propagation is taken to be creeping round a cycle.
const CREEP: u32 = 8;
/// Creeping is cheaper than its cure on domains that span no more than this.
const CREEP_SPAN: u64 = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    Queued,
    /// Entailed, or its guard is false. It rests until the search backtracks.
    Retired,
}

struct Posted<'m> {
    filter: Box<dyn Filter + 'm>,
    /// The filter applies only where this holds. If the filter cannot hold, this is made false.
    guard: Option<Literal>,
    may_creep: bool,
    prunings: u32,
}

#[derive(Clone, Copy)]
struct Subscription {
    filter: u32,
    events: Events,
    priority: Priority,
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

pub struct Propagator<'m> {
    pub store: Store,
    pub booleans: Booleans,
    posted: Vec<Posted<'m>>,
    states: Vec<State>,
    /// Sorted by variable once `seal` has run; `first_subscription` then indexes it.
    subscriptions: Vec<Subscription>,
    first_subscription: Vec<u32>,
    queues: [VecDeque<u32>; 3],
    retired: Vec<u32>,
    retired_marks: Vec<usize>,
    /// The filters that may creep and have pruned in this propagation.
    pruners: Vec<u32>,
    stop: Stop,
    pub revisions: u64,
}

impl<'m> Propagator<'m> {
    pub fn new(store: Store, stop: Stop) -> Self {
        Self {
            store,
            booleans: Booleans::default(),
            posted: Vec::new(),
            states: Vec::new(),
            subscriptions: Vec::new(),
            first_subscription: Vec::new(),
            queues: Default::default(),
            retired: Vec::new(),
            retired_marks: Vec::new(),
            pruners: Vec::new(),
            stop,
            revisions: 0,
        }
    }

    pub fn add_filter(&mut self, filter: impl Filter + 'm, guard: Literal) {
        let mut may_creep = false;
        filter.watches(&mut |var, _| may_creep |= self.store.span(var) > CREEP_SPAN);
        self.queues[filter.priority() as usize].push_back(self.posted.len() as u32);
        self.states.push(State::Queued);
        let guard = Some(guard).filter(|&guard| !self.store.holds(guard));
        self.posted.push(Posted { filter: Box::new(filter), guard, may_creep, prunings: 0 });
    }

    /// Builds the index from variables to filters. No filter may be added afterwards.
    pub fn seal(&mut self) {
        let each = |visit: &mut dyn FnMut(Var, Subscription)| {
            for (posted, filter) in self.posted.iter().zip(0..) {
                let priority = posted.filter.priority();
                let mut watch = |var: Var, events| {
                    if !self.store.is_fixed(var) {
                        visit(var, Subscription { filter, events, priority });
                    }
                };
                posted.filter.watches(&mut watch);
                posted
                    .guard
                    .inspect(|guard| watch(guard.var(), if guard.is_positive() { RAISED } else { LOWERED }));
            }
        };
        let mut first = vec![0; self.store.var_count() + 2];
        each(&mut |var, _| first[var.index() + 2] += 1);
        (1..first.len()).for_each(|place| first[place] += first[place - 1]);
        let blank = Subscription { filter: 0, events: 0, priority: Priority::Cheap };
        let mut subscriptions = vec![blank; first[first.len() - 1] as usize];
        each(&mut |var, subscription| {
            subscriptions[first[var.index() + 1] as usize] = subscription;
            first[var.index() + 1] += 1;
        });
        (self.subscriptions, self.first_subscription) = (subscriptions, first);
    }

    pub fn push_level(&mut self) {
        self.store.push_level();
        self.retired_marks.push(self.retired.len());
    }

    pub fn backtrack(&mut self, level: usize) {
        self.store.backtrack(level);
        for queue in &mut self.queues {
            queue.drain(..).for_each(|filter| self.states[filter as usize] = State::Idle);
        }
        if let Some(&mark) = self.retired_marks.get(level) {
            self.retired_marks.truncate(level);
            self.retired.drain(mark..).for_each(|filter| self.states[filter as usize] = State::Idle);
        }
    }

    /// Runs to a fixpoint. After a failure, `backtrack` must come next.
    pub fn propagate(&mut self) -> Result<(), Failure> {
        let outcome = self.run_queue();
        self.pruners.drain(..).for_each(|filter| self.posted[filter as usize].prunings = 0);
        outcome
    }

    fn run_queue(&mut self) -> Result<(), Failure> {
        let mut creep = CREEP;
        self.announce(None)?;
        loop {
            self.revisions += 1;
            if self.revisions.is_multiple_of(POLL_INTERVAL) {
                self.stop.check().map_err(Failure::Halted)?;
            }
            let Some(index) = self.queues.iter_mut().find_map(VecDeque::pop_front) else { return Ok(()) };
            self.states[index as usize] = State::Idle;
            let revised = self.revise(index)?;
            if revised == Revised::Entailed {
                self.states[index as usize] = State::Retired;
                self.retired.push(index);
            }
            if self.store.touched.is_empty() {
                continue;
            }
            self.announce((revised == Revised::Settled).then_some(index))?;
            let posted = &mut self.posted[index as usize];
            if posted.may_creep {
                self.pruners.extend((posted.prunings == 0).then_some(index));
                posted.prunings += 1;
                if posted.prunings >= creep {
                    let busy = self
                        .pruners
                        .iter()
                        .filter(|&&filter| self.posted[filter as usize].prunings >= creep / 4);
                    self.eliminate_among(busy.copied().collect(), u64::from(creep))?;
                    self.announce(None)?;
                    creep = creep.saturating_mul(2);
                }
            }
        }
    }

    #[inline]
    fn revise(&mut self, index: u32) -> Outcome<Revised> {
        let Posted { filter, guard, .. } = &mut self.posted[index as usize];
        let store = &mut self.store;
        store.cause = Cause::Filter(index);
        match *guard {
            Some(guard) if store.holds(!guard) => Ok(Revised::Entailed),
            Some(guard) if !store.holds(guard) => match filter.is_impossible(store) {
                true => store.make_true(!guard).map(|()| Revised::Entailed),
                false => Ok(Revised::Open),
            },
            _ => filter.revise(store),
        }
    }

    /// Tells clauses, counters and filters of the pending events. `author` need not hear its own.
    #[inline]
    fn announce(&mut self, author: Option<u32>) -> Outcome {
        let authored = self.store.touched.len();
        let mut next = 0;
        while let Some(&var) = self.store.touched.get(next) {
            let deaf = author.filter(|_| next < authored);
            next += 1;
            let events = self.store.take_events(var);
            if self.store.is_boolean(var) {
                self.booleans.falsified(&mut self.store, Literal::new(var, events & RAISED == 0))?;
            }
            let (start, end) =
                (self.first_subscription[var.index()], self.first_subscription[var.index() + 1]);
            for &Subscription { filter, events: wanted, priority } in
                &self.subscriptions[start as usize..end as usize]
            {
                let state = &mut self.states[filter as usize];
                if wanted & events != 0 && *state == State::Idle && deaf != Some(filter) {
                    *state = State::Queued;
                    self.queues[priority as usize].push_back(filter);
                }
            }
        }
        self.store.touched.clear();
        Ok(())
    }

    /// Combines the linear content of every filter in force, then propagates.
    pub fn eliminate(&mut self, effort: u64) -> Result<(), Failure> {
        let candidates =
            (0..self.posted.len() as u32).filter(|&filter| self.posted[filter as usize].may_creep);
        self.eliminate_among(candidates.collect(), effort)?;
        self.propagate()
    }

    /// `effort` is about how many steps may be spent for each term.
    fn eliminate_among(&mut self, filters: Vec<u32>, effort: u64) -> Outcome {
        let mut rows = Vec::new();
        for index in filters {
            let Posted { filter, guard, .. } = &self.posted[index as usize];
            if self.states[index as usize] != State::Retired
                && guard.is_none_or(|guard| self.store.holds(guard))
            {
                filter.linear_rows(&self.store, &mut rows);
            }
        }
        self.store.cause = Cause::Elimination;
        elimination::eliminate(&mut self.store, rows, effort, &self.stop)
    }

    /// The variables of whatever failed last.
    pub fn for_each_culprit(&self, mut visit: impl FnMut(Var)) {
        match self.store.cause {
            Cause::Filter(index) => self.scope(index as usize, &mut visit),
            cause => self.booleans.for_each_culprit(cause, visit),
        }
    }

    fn scope(&self, index: usize, visit: &mut impl FnMut(Var)) {
        self.posted[index].filter.watches(&mut |var, _| visit(var));
        self.posted[index].guard.inspect(|guard| visit(guard.var()));
    }

    /// The variables of each constraint that can still remove something.
    pub fn for_each_open_scope(&self, mut visit: impl FnMut(&mut dyn Iterator<Item = Var>)) {
        let mut scope = Vec::new();
        for (index, posted) in self.posted.iter().enumerate() {
            if self.states[index] != State::Retired
                && posted.guard.is_none_or(|guard| !self.store.holds(!guard))
            {
                self.scope(index, &mut |var| scope.push(var));
                visit(&mut scope.drain(..));
            }
        }
        self.booleans.for_each_open_scope(&self.store, visit);
    }

    /// About how many steps one sweep over all constraints takes.
    pub fn size(&self) -> u64 {
        (self.posted.len() + self.booleans.size() / 8) as u64
    }
}
