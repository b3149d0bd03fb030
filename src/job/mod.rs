//! One model over many machines: `split` writes a job folder, `work` does a part of it, and `merge` adds up.
//! docs/clusters.md describes the folder.
//!
//! Invariant: a file in the folder is written once, under a hidden name, and then renamed. So runs need no locks,
//! and any of them may be killed or repeated.

mod certificate;
mod checkpoint;
mod cubes;
mod ended;
mod folder;
mod forecast;
mod found;
mod merge;
mod pieces;
mod record;
mod split;
mod work;

pub use self::certificate::{require_pieces, write_certificate};
pub use self::ended::Ended;
pub use self::folder::{Job, JobPlan, JobTask};
pub use self::forecast::Forecast;
pub use self::merge::Merged;
pub use self::split::split;
pub use self::work::work;
