//! When a propagator is woken, and when it then gets its turn.

use crate::native::store::{Cell, Var};

pub struct Schedule {
    pub priority: Priority,
    pub waking: Waking,
}

impl Schedule {
    pub fn on_events(priority: Priority) -> Self {
        Self { priority, waking: Waking::OnEvents }
    }
}

/// Cheaper propagators run first, so that costly ones see their results.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Priority {
    Cheap,
    Linear,
    Costly,
}

pub enum Waking {
    /// By the events that `watches` names.
    OnEvents,
    /// The same, but each of the first `items` variables counts only while `index` can be `first` plus its index.
    WhileIndexed { items: usize, index: Var, first: i64 },
    /// Only by what it has asked of [`Store::watch`](crate::native::store::Store::watch).
    OwnWatches,
    /// Only once its sum is tight.
    RunningSum(RunningSum),
}

/// A sum that the propagation loop keeps up to date for a propagator, at one step a change. `slack` falls by
/// as much as the least value of Σ weight·variable rises. The propagator is woken only once it is below `threshold`.
pub struct RunningSum {
    pub slack: Cell,
    pub threshold: i64,
    pub terms: Vec<(i64, Var)>,
}
