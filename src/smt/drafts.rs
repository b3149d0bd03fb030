//! Encodes pieces of a script on several threads. Their text is taken in order, so no byte depends on the threads.

use std::convert::Infallible;

use super::output::{Draft, Output};
use super::plan::Plan;
use super::term::TermArena;
use crate::threads::map_in_order;

/// What one thread writes with.
pub struct Desk<S> {
    pub terms: TermArena,
    pub out: Output,
    pub state: S,
}

/// Has `write` draft each of `0..count` at some desk. `take` decides what becomes of each draft, in order.
pub fn draft_each<S: Send, T: Send>(
    plan: &Plan,
    out: &mut Output,
    count: usize,
    state: impl Fn() -> S,
    write: impl Fn(&mut Desk<S>, usize) -> T + Sync,
    mut take: impl FnMut(&mut Output, Draft, T),
) {
    let desk = |_| Desk { terms: TermArena::new(), out: out.for_drafts(&plan.options), state: state() };
    let mut desks: Vec<Desk<S>> = (0..out.threads.min(count).max(1)).map(desk).collect();
    let draft = |desk: &mut Desk<S>, number| {
        let value = write(desk, number);
        (desk.out.take_draft(), value)
    };
    let Ok(()) = map_in_order(&mut desks, count, draft, |(draft, value)| {
        take(out, draft, value);
        Ok::<(), Infallible>(())
    });
    for desk in desks {
        out.take_needs_of(desk.out);
    }
}
