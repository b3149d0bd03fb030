//! Questions other than "solve it", each asked of one lowered network.

mod assumptions;

pub use self::assumptions::{Completer, Core, accepts, minimal_core};
