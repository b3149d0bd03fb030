//! The solutions of an answer, kept until they go into its certificate. So the list that is proved is the one that was given.

use std::io;
use std::path::Path;

use crate::certificate::changes_from;
use crate::model::{Model, VarId};
use crate::native::store::Journal;
use crate::tuning::Tuning;

/// Each solution is held by where it differs from the one before. A long list waits in a file without a name.
pub struct SolutionLog {
    journal: Journal<Vec<(u32, i64)>>,
    latest: Vec<i64>,
}

impl SolutionLog {
    pub fn new(model: &Model, tuning: &Tuning, scratch: &Path) -> Self {
        Self {
            journal: Journal::new(tuning.waiting_bytes, scratch.to_owned()),
            latest: vec![0; model.var_count()],
        }
    }

    pub fn push(&mut self, values: &[i64]) {
        let changes = changes_from(&self.latest, values);
        self.journal.push(&changes.into_iter().map(|(var, value)| (var.0, value)).collect());
        self.latest.copy_from_slice(values);
    }

    pub(super) fn replay<E: From<io::Error>>(
        &mut self,
        mut visit: impl FnMut(Vec<(VarId, i64)>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.journal.close()?;
        for page in 0..self.journal.page_count() {
            for (_, changes) in self.journal.page(page)? {
                visit(changes.into_iter().map(|(var, value)| (VarId(var), value)).collect())?;
            }
        }
        Ok(())
    }
}
