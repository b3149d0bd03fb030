//! The index from each variable to the filters that its changes concern.

use super::{Posted, Propagator};
use crate::native::filters::Priority;
use crate::native::store::{ANY, Cell, Events, FIXED, LOWERED, Literal, RAISED, Store, Test, Var};

#[derive(Clone, Copy)]
pub struct Subscription {
    pub filter: u32,
    pub events: Events,
}

/// One bound's part in a filter's [`Meter`](crate::native::filters::Meter).
#[derive(Clone, Copy)]
pub struct Tap {
    pub filter: u32,
    pub slack: Cell,
    pub weight: u64,
    pub threshold: i64,
}

/// Lists of items by a small key, stored end to end.
struct Lists<T> {
    items: Vec<T>,
    starts: Vec<u32>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { items: Vec::new(), starts: Vec::new() }
    }
}

impl<T: Copy> Lists<T> {
    /// A counting sort, which keeps the order within each list.
    fn new(key_count: usize, keyed: &[(u32, T)]) -> Self {
        let mut starts = vec![0; key_count + 1];
        for &(key, _) in keyed {
            starts[key as usize] += 1;
        }
        for key in 1..=key_count {
            starts[key] += starts[key - 1];
        }
        let mut items: Vec<T> = keyed.iter().map(|&(_, item)| item).collect();
        for &(key, item) in keyed.iter().rev() {
            starts[key as usize] -= 1;
            items[starts[key as usize] as usize] = item;
        }
        Self { items, starts }
    }

    #[inline]
    fn get(&self, key: u32) -> &[T] {
        &self.items[self.starts[key as usize] as usize..self.starts[key as usize + 1] as usize]
    }
}

#[derive(Default)]
pub struct Wiring {
    subscriptions: Lists<Subscription>,
    taps: Lists<Tap>,
    /// `None` in most networks, which then pay nothing for it.
    listeners: Option<Lists<u32>>,
}

fn bound_key(var: Var, is_min: bool) -> u32 {
    2 * var.0 + u32::from(is_min)
}

impl Wiring {
    pub(super) fn new(posted: &mut [Posted], store: &mut Store) -> Self {
        let (mut subscriptions, mut taps, mut listeners) = (Vec::new(), Vec::new(), Vec::new());
        for (posted, filter) in posted.iter_mut().zip(0..) {
            if let Some(meter) = posted.filter.meter(store) {
                for (weight, var) in meter.terms {
                    let (slack, threshold) = (meter.slack, meter.threshold);
                    let tap = Tap { filter, slack, weight: weight.unsigned_abs(), threshold };
                    taps.push((bound_key(var, weight > 0), tap));
                }
                // It reads only the terms that it changes.
                posted.effort = 0;
            } else {
                posted.filter.watches(&mut |var, events| {
                    if !store.is_fixed(var) {
                        subscriptions.push((var.0, Subscription { filter, events }));
                    }
                });
            }
            for var in posted.filter.listen(store) {
                listeners.push((var.0, filter));
                // Nor does a listener read all its variables.
                posted.effort = 0;
            }
            if store.is_open(posted.guard) {
                let (var, events) = making_true(store, posted.guard);
                subscriptions.push((var.0, Subscription { filter, events }));
            }
        }
        Self {
            listeners: (!listeners.is_empty()).then(|| Lists::new(store.var_count(), &listeners)),
            subscriptions: Lists::new(store.var_count(), &subscriptions),
            taps: Lists::new(2 * store.var_count(), &taps),
        }
    }

    #[inline]
    pub fn subscriptions(&self, var: Var) -> &[Subscription] {
        self.subscriptions.get(var.0)
    }

    #[inline]
    pub fn taps(&self, var: Var, is_min: bool) -> &[Tap] {
        self.taps.get(bound_key(var, is_min))
    }

    #[inline]
    pub fn listeners(&self, var: Var) -> &[u32] {
        self.listeners.as_ref().map_or(&[], |listeners| listeners.get(var.0))
    }

    fn filters_on(&self, var: Var) -> impl Iterator<Item = u32> + '_ {
        let tapped = [true, false].into_iter().flat_map(move |is_min| self.taps(var, is_min));
        self.subscriptions(var).iter().map(|wanted| wanted.filter).chain(tapped.map(|tap| tap.filter))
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

impl Propagator<'_> {
    /// The cheap filters on wide domains, from the leaves of a spanning tree to its root and back.
    /// Where the network is a tree, those two sweeps reach the fixpoint (Dechter and Pearl, 1987). In
    /// any fixed order, a chain of n inequalities takes n sweeps.
    pub(super) fn sweep_order(&self) -> Vec<u32> {
        let is_wanted = |posted: &Posted| posted.may_creep && posted.filter.priority() != Priority::Costly;
        let mut is_unseen: Vec<bool> = self.posted.iter().map(is_wanted).collect();
        let mut is_new_var = vec![true; self.store.var_count()];
        let mut order = Vec::new();
        for root in 0..self.posted.len() {
            let mut next = order.len();
            if std::mem::take(&mut is_unseen[root]) {
                order.push(root as u32);
            }
            while let Some(&filter) = order.get(next) {
                next += 1;
                self.posted[filter as usize].filter.watches(&mut |var, _| {
                    if std::mem::take(&mut is_new_var[var.index()]) {
                        let neighbours = self.wiring.filters_on(var);
                        order.extend(
                            neighbours.filter(|&other| std::mem::take(&mut is_unseen[other as usize])),
                        );
                    }
                });
            }
        }
        order.iter().rev().chain(&order).copied().collect()
    }
}
