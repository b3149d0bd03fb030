//! Ways to find a solution or close in on an optimum, beside the tree searches. Each puts its own questions to a [`Learner`].

mod cores;
mod costs;
mod feasibility_jump;
mod large_neighbourhoods;
mod minimal;
mod neighbourhoods;
mod objective_first;
mod proposal;
mod wedelin;

pub use self::cores::CoreGuided;
pub use self::feasibility_jump::FeasibilityJump;
pub use self::large_neighbourhoods::LargeNeighbourhoods;
pub use self::minimal::{MinimalProgress, list_minimal};
pub use self::objective_first::ObjectiveFirst;
pub use self::proposal::Proposals;
pub use self::wedelin::Wedelin;
use super::search::{Event, Learner};
use crate::support::stop::Halt;

pub trait Strategy: Send {
    /// Goes on until the learner's effort reaches `until`. At a solution, the model's variables are fixed in its store,
    /// and the caller backtracks to the root.
    /// `Exhausted` says that no solution is better than the incumbent.
    fn resume(&mut self, learner: &mut Learner, until: u64) -> Result<Event, Halt>;
}
