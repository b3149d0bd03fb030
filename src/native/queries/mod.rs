//! Questions other than "solve it", each asked of one lowered network.

mod assumptions;
mod narrowing;

pub use self::assumptions::{Completer, Core, accepts, minimal_core};
pub use self::narrowing::{Probing, narrowed_domains};
