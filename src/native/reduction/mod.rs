//! The passes of the presolve that drop solutions. Each keeps the answer to one kind of question, and serves no other.

mod dual_fixing;
mod inequality;
#[cfg(test)]
mod tests;
mod unread_functions;

pub use self::dual_fixing::{fix_dually, mark_idle_variables};
pub use self::unread_functions::without_unread_functions;
