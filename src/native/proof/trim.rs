//! Most learnt clauses are never used. Reading a trace from its end finds those that are, and when each is used last.

use super::script::ProofFailure;
use crate::native::store::{Journal, TraceStep};
use crate::support::stop::Stop;

/// No step is needed by the first, so its index can stand for "never".
pub const UNUSED: u32 = 0;

/// By step, the index of the last needed step that names it.
pub fn last_uses(journal: &mut Journal<TraceStep>, stop: &Stop) -> Result<Vec<u32>, ProofFailure> {
    let mut last_uses = vec![UNUSED; journal.len() as usize];
    for page in (0..journal.page_count()).rev() {
        stop.check()?;
        for (index, step) in journal.page(page)?.into_iter().rev() {
            if step.is_fact() || last_uses[index as usize] != UNUSED {
                step.for_each_ground(|ground| {
                    let last_use = &mut last_uses[ground.0 as usize];
                    *last_use = index.max(*last_use);
                });
            }
        }
    }
    Ok(last_uses)
}
