//! The loop of a chronological search, which the plain one and the counter share.

use super::{Event, TreeSearch};
use crate::native::propagate::Failure;
use crate::support::stop::Halt;

/// Where one step has led.
pub enum Reached {
    OpenNode,
    /// Every variable that is being searched is fixed.
    Solution,
    /// Nothing is left beneath the node.
    ClosedNode,
}

pub trait DepthFirst: TreeSearch {
    /// Propagates, and then takes one step down.
    fn advance(&mut self) -> Result<Reached, Failure>;

    /// Leaves the current branch.
    fn retreat(&mut self);

    /// Moves past the solution in the store. Says whether it is to be returned.
    fn leave_solution(&mut self) -> bool;

    fn leave_conflict(&mut self);
}

#[inline]
pub fn resume(search: &mut impl DepthFirst, until: u64, most_nodes: u64) -> Result<Event, Halt> {
    while !search.path().is_finished() {
        if search.effort() >= until || search.work().nodes >= most_nodes {
            return Ok(Event::Paused);
        }
        match search.advance() {
            Ok(Reached::OpenNode) => {}
            Ok(Reached::ClosedNode) => search.retreat(),
            Ok(Reached::Solution) => {
                let is_returned = search.leave_solution();
                if is_returned {
                    return Ok(Event::Solution);
                }
            }
            Err(Failure::Conflict) => search.leave_conflict(),
            Err(Failure::Halted(halt)) => return Err(halt),
        }
    }
    Ok(Event::Exhausted)
}
