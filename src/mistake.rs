//! Plausible mistakes that tests switch on, to prove that `check` and `fuzz` catch them.
//! Outside tests `made` is the constant `false`, and the compiler removes every use.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    MergeIgnoresGuard,
    AllDifferentSkipsFirst,
    ElementAllowsAnyIndex,
    QuotientIgnoresSign,
    SignedBitsZeroExtended,
    LexAlwaysStrict,
    CounterOffByOne,
    LinearRoundsTooFar,
    HallSetTooEager,
    TableForgetsLastRow,
    MaximumAssumesOneSupport,
    GuardFailsTooEarly,
}

#[cfg(not(test))]
pub const fn made(_: Mistake) -> bool {
    false
}

#[cfg(test)]
pub use switch::{made, while_making};

#[cfg(test)]
mod switch {
    use std::cell::Cell;

    use super::Mistake;

    thread_local!(static CURRENT: Cell<Option<Mistake>> = const { Cell::new(None) });

    pub fn made(mistake: Mistake) -> bool {
        CURRENT.get() == Some(mistake)
    }

    /// Runs `work` with `mistake` switched on in this thread.
    pub fn while_making<T>(mistake: Mistake, work: impl FnOnce() -> T) -> T {
        CURRENT.set(Some(mistake));
        let result = work();
        CURRENT.set(None);
        result
    }
}
