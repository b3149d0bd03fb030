//! The index from each variable to the propagators that its changes concern.

use super::{Posted, Propagation};
use crate::model::Domain;
use crate::native::propagators::{Priority, PropagatorRole, RunningSum, Schedule, Waking};
use crate::native::store::Lists;
use crate::native::store::{ANY, Cell, Events, FIXED, LOWERED, Literal, RAISED, Store, Test, Var};

#[derive(Clone, Copy)]
pub struct Subscription {
    pub propagator: u32,
    pub events: Events,
    /// The propagator is woken only while this variable can have this value.
    pub while_possible: (Var, i64),
}

/// Which kinds of list a variable has anything in, as a set of bits.
pub type Hooks = u8;
pub const SUMS: Hooks = 1;
pub const LISTENERS: Hooks = 2;
pub const ON_CHANGE: Hooks = 4;
pub const ON_FIXED: Hooks = 8;
pub const OWN_WATCHES: Hooks = 16;

/// One bound's part in a propagator's [`RunningSum`](crate::native::propagators::RunningSum).
#[derive(Clone, Copy)]
pub struct SumTerm {
    pub propagator: u32,
    pub slack: Cell,
    pub weight: u64,
    pub threshold: i64,
}

#[derive(Default)]
pub struct Wiring {
    hooks: Vec<Hooks>,
    on_change: Lists<Subscription>,
    /// Apart from those, since most changes fix nothing.
    on_fixed: Lists<u32>,
    sum_terms: Lists<SumTerm>,
    listeners: Lists<u32>,
}

fn bound_key(var: Var, is_min: bool) -> u32 {
    2 * var.0 + u32::from(is_min)
}

/// The lists before they are sorted, each item with its key.
#[derive(Default)]
struct Loose {
    hooks: Vec<Hooks>,
    on_change: Vec<(u32, Subscription)>,
    on_fixed: Vec<(u32, u32)>,
    sum_terms: Vec<(u32, SumTerm)>,
    listeners: Vec<(u32, u32)>,
}

impl Loose {
    fn subscribe(&mut self, propagator: u32, var: Var, events: Events, while_possible: (Var, i64)) {
        if events == FIXED {
            self.hooks[var.index()] |= ON_FIXED;
            self.on_fixed.push((var.0, propagator));
        } else {
            self.hooks[var.index()] |= ON_CHANGE;
            self.on_change.push((var.0, Subscription { propagator, events, while_possible }));
        }
    }

    /// A propagator that keeps a sum, listens or sets its own watches does not read all its variables at a revision.
    fn add(&mut self, propagator: u32, posted: &mut Posted, store: &mut Store, always: (Var, i64)) {
        let Schedule { priority, waking } = posted.propagator.schedule(store);
        posted.priority = priority;
        match waking {
            Waking::RunningSum(RunningSum { slack, threshold, terms }) => {
                for (weight, var) in terms {
                    self.hooks[var.index()] |= SUMS;
                    let term = SumTerm { propagator, slack, weight: weight.unsigned_abs(), threshold };
                    self.sum_terms.push((bound_key(var, weight > 0), term));
                }
                posted.effort = 0;
            }
            Waking::OwnWatches => {
                posted.propagator.watches(&mut |var, _| self.hooks[var.index()] |= OWN_WATCHES);
                posted.effort = 0;
            }
            Waking::OnEvents | Waking::WhileIndexed { .. } => {
                let mut position = 0;
                posted.propagator.watches(&mut |watched, events| {
                    let (var, value) = match waking {
                        Waking::WhileIndexed { items, index, first } if position < items => {
                            (index, first + position as i64)
                        }
                        _ => always,
                    };
                    position += 1;
                    if events != 0 && !store.is_fixed(watched) && store.contains(var, value) {
                        self.subscribe(propagator, watched, events, (var, value));
                    }
                });
            }
        }
        if let Some(PropagatorRole::Listener(listener)) = posted.propagator.role() {
            for &var in listener.listen(store) {
                store.record_in_detail(var);
                self.hooks[var.index()] |= LISTENERS;
                self.listeners.push((var.0, propagator));
                posted.effort = 0;
            }
        }
        if store.is_open(posted.guard) {
            let (var, events) = making_true(store, posted.guard);
            self.subscribe(propagator, var, events, always);
        }
    }
}

impl Wiring {
    pub(super) fn new(posted: &mut [Posted], store: &mut Store) -> Self {
        let always = (store.add(&Domain::single(0)), 0);
        let vars = store.var_count();
        let mut loose = Loose { hooks: vec![0; vars], ..Loose::default() };
        for (posted, propagator) in posted.iter_mut().zip(0..) {
            loose.add(propagator, posted, store, always);
        }
        for var in (0..vars as u32).map(Var).filter(|var| loose.hooks[var.index()] == 0) {
            store.leave_unrecorded(var);
        }
        Self {
            on_change: Lists::new(&loose.on_change),
            on_fixed: Lists::new(&loose.on_fixed),
            sum_terms: Lists::new(&loose.sum_terms),
            listeners: Lists::new(&loose.listeners),
            hooks: loose.hooks,
        }
    }

    pub fn add_var(&mut self) {
        self.hooks.push(0);
    }

    #[inline]
    pub fn hooks(&self, var: Var) -> Hooks {
        self.hooks[var.index()]
    }

    #[inline]
    pub fn on_change(&self, var: Var) -> &[Subscription] {
        self.on_change.get(var.0)
    }

    #[inline]
    pub fn on_fixed(&self, var: Var) -> &[u32] {
        self.on_fixed.get(var.0)
    }

    #[inline]
    pub fn sum_terms(&self, var: Var, is_min: bool) -> &[SumTerm] {
        self.sum_terms.get(bound_key(var, is_min))
    }

    #[inline]
    pub fn listeners(&self, var: Var) -> &[u32] {
        self.listeners.get(var.0)
    }

    fn propagators_on(&self, var: Var) -> impl Iterator<Item = u32> + '_ {
        let sums = [true, false].into_iter().flat_map(move |is_min| self.sum_terms(var, is_min));
        let subscribed = self
            .on_change(var)
            .iter()
            .map(|wanted| wanted.propagator)
            .chain(self.on_fixed(var).iter().copied());
        subscribed.chain(sums.map(|term| term.propagator))
    }
}

/// The events that can make `literal` true.
fn making_true(store: &Store, literal: Literal) -> (Var, Events) {
    let atom = store.atom(literal);
    let events = match atom.test {
        Test::AtLeast => RAISED,
        Test::AtMost => LOWERED,
        Test::Equal => FIXED,
        Test::Unequal => ANY,
    };
    (atom.var, events)
}

impl Propagation<'_> {
    /// The cheap propagators on wide domains, from the leaves of a spanning tree to its root and back.
    /// Where the network is a tree, those two sweeps reach the fixpoint (Dechter and Pearl, 1987). In
    /// any fixed order, a chain of n inequalities takes n sweeps.
    pub(super) fn sweep_order(&self) -> Vec<u32> {
        let is_wanted = |posted: &Posted| posted.may_creep && posted.priority != Priority::Costly;
        let mut is_unseen: Vec<bool> = self.posted.iter().map(is_wanted).collect();
        let mut is_new_var = vec![true; self.store.var_count()];
        let mut order = Vec::new();
        for root in 0..self.posted.len() {
            let mut next = order.len();
            if is_unseen[root] {
                is_unseen[root] = false;
                order.push(root as u32);
            }
            while let Some(&propagator) = order.get(next) {
                next += 1;
                self.posted[propagator as usize].propagator.watches(&mut |var, _| {
                    if !is_new_var[var.index()] {
                        return;
                    }
                    is_new_var[var.index()] = false;
                    for neighbour in self.wiring.propagators_on(var) {
                        if is_unseen[neighbour as usize] {
                            is_unseen[neighbour as usize] = false;
                            order.push(neighbour);
                        }
                    }
                });
            }
        }
        order.iter().rev().chain(&order).copied().collect()
    }
}
