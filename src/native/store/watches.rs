//! Watches that a propagator sets during the search, and that backtracking takes away again.

use super::{Cause, Events, Store, Var};

#[derive(Clone, Copy)]
struct Watch {
    var: Var,
    propagator: u32,
    events: Events,
    /// The one that was set on `var` before it, counted from 1.
    earlier: u32,
}

#[derive(Default)]
pub(super) struct Watches {
    stack: Vec<Watch>,
    /// By variable, the last one that was set on it, counted from 1.
    latest: Vec<u32>,
}

impl Watches {
    pub(super) fn len(&self) -> usize {
        self.stack.len()
    }

    #[inline]
    pub(super) fn truncate(&mut self, length: usize) {
        while self.stack.len() > length {
            let watch = self.stack.pop().expect("it is longer");
            self.latest[watch.var.index()] = watch.earlier;
        }
    }
}

impl Store {
    /// Has the propagator woken by these `events` too. It must have said that it sets its own watches.
    #[inline]
    pub fn watch(&mut self, var: Var, events: Events, Cause(propagator): Cause) {
        if self.is_fixed(var) {
            return;
        }
        let Watches { stack, latest } = &mut self.watches;
        if latest.is_empty() {
            latest.resize(self.slots.len(), 0);
        }
        let earlier = std::mem::replace(&mut latest[var.index()], stack.len() as u32 + 1);
        stack.push(Watch { var, propagator, events, earlier });
    }

    /// Visits each propagator that has set a watch on `var`, with the events that it wants.
    #[inline]
    pub fn for_each_watch(&self, var: Var, mut visit: impl FnMut(u32, Events)) {
        let mut next = self.watches.latest.get(var.index()).copied().unwrap_or(0);
        while next != 0 {
            let watch = self.watches.stack[next as usize - 1];
            visit(watch.propagator, watch.events);
            next = watch.earlier;
        }
    }
}
