//! Puts the text of `compile` to a solver as a user would: whole, and to a solver that has seen nothing else.

use super::Solving;
use crate::native::SolutionSink;
use crate::support::stop::{EngineFailure, Halt};

impl Solving<'_> {
    /// The verdict on that text stands, and so does an optimum that it states. Further solutions take further queries.
    pub(super) fn search_as_shipped(
        &mut self,
        known: &[Vec<i64>],
        sink: &mut dyn SolutionSink,
    ) -> Result<(), Halt> {
        self.end_session();
        let states_optimum = self.script.states_objective();
        if !self.ask_as_shipped(states_optimum)? {
            // With that, it has denied what it may have accepted before.
            return Ok(());
        }
        if states_optimum {
            return sink.take(&self.values, 0);
        }
        let mut has_solution = false;
        self.search_by_queries(known, &mut |values: &[i64], nodes| {
            has_solution = true;
            sink.take(values, nodes)
        })?;
        if has_solution {
            Ok(())
        } else {
            Err(Halt::Failed(EngineFailure::Crashed("the solver said sat, and then unsat".to_owned())))
        }
    }

    fn ask_as_shipped(&mut self, wants_values: bool) -> Result<bool, Halt> {
        if self.task.compile.is_cnf() {
            return self.find();
        }
        let mut script = self.text()?.to_string() + &self.script.ending();
        if wants_values && !self.task.compile.get_values {
            script += &self.script.get_values(&self.declared);
        }
        let reply = self.run_once(script)?;
        self.read_reply(&reply, wants_values)
    }
}
