mod edge_finding;

use std::cmp::Reverse;

use super::rest::Rest;
use super::{Priority, Propagated, Propagator, Schedule};
use crate::native::store::{Atom, BOUNDS, Cause, Events, FIXED, OrConflict, Overload, Store, TraceStep, Var};

/// Its start and its duration are small enough to be added up.
#[derive(Clone, Copy)]
pub struct MachineTask {
    pub start: Var,
    pub duration: i64,
    /// If it is optional: where this holds, it takes place.
    pub presence: Option<Atom>,
}

/// No two of the tasks overlap. It only strengthens the constraints on each pair, by overload checking (Wolf and
/// Schrader, 2005): the tasks that must lie within a window cannot take longer than that is. It also finds edges.
pub struct Machine {
    tasks: Box<[MachineTask]>,
    /// What its justifications name.
    record: u32,
    rest: Rest,
}

impl Machine {
    pub fn new(tasks: Box<[MachineTask]>, record: u32) -> Self {
        Self { tasks, record, rest: Rest::default() }
    }

    fn check_overload(&self, store: &mut Store) -> OrConflict {
        let present = self.tasks.iter().filter(|task| task.presence.is_none_or(|atom| store.entails(atom)));
        let window =
            |task: &MachineTask| (store.min(task.start), store.max(task.start) + task.duration, *task);
        let mut windows: Vec<(i64, i64, MachineTask)> = present.map(window).collect();
        windows.sort_unstable_by_key(|&(release, ..)| Reverse(release));
        let mut deadlines: Vec<i64> = windows.iter().map(|&(_, deadline, _)| deadline).collect();
        deadlines.sort_unstable();
        deadlines.dedup();
        for deadline in deadlines {
            let due = || windows.iter().filter(|&&(_, own, _)| own <= deadline);
            let mut work = 0;
            for (&(release, _, task), count) in due().zip(1..) {
                work += task.duration;
                // release + Σ durations > deadline ⇒ false. [count]
                if release + work > deadline {
                    return self.fail(
                        store,
                        due().take(count).map(|&(.., task)| task),
                        release,
                        release + work - 1,
                    );
                }
            }
        }
        Ok(())
    }

    /// The reason names the widest window that is still too short, which lasts from `release` up to `end`.
    fn fail(
        &self,
        store: &mut Store,
        tasks: impl Iterator<Item = MachineTask>,
        release: i64,
        end: i64,
    ) -> OrConflict {
        let mut atoms = Vec::new();
        for task in tasks {
            atoms.extend([task.start.at_least(release), task.start.at_most(end - task.duration)]);
            atoms.extend(task.presence);
        }
        let step = store.note(|| {
            let clause = atoms.iter().map(|&atom| !atom).collect();
            TraceStep::Overload(Box::new(Overload {
                machine: self.record,
                clause,
                window: (release, end - 1),
                edge: None,
            }))
        });
        store.argue(step);
        let reason = store.listed(atoms);
        store.fail(reason)
    }
}

impl Propagator for Machine {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for task in &self.tasks {
            watch(task.start, BOUNDS);
            if let Some(presence) = task.presence {
                watch(presence.var, BOUNDS | FIXED);
            }
        }
    }

    fn propagate(&mut self, store: &mut Store, _: Cause) -> OrConflict<Propagated> {
        if store.level() > 0 && self.rest.skips() {
            return Ok(Propagated::Settled);
        }
        store.effort += (self.tasks.len() * (8 + self.tasks.len() / 2)) as u64;
        let outcome =
            self.check_overload(store).and_then(|()| edge_finding::narrow(&self.tasks, self.record, store));
        self.rest.after(outcome.is_err() || store.has_news(), 1 + self.tasks.len() as u32 / 16);
        outcome.map(|()| Propagated::Open)
    }

    fn schedule(&mut self, _: &mut Store) -> Schedule {
        Schedule::on_events(Priority::Costly)
    }

    #[cfg(test)]
    fn holds(&self, values: &[i64]) -> bool {
        let is_present =
            |task: &&MachineTask| task.presence.is_none_or(|atom| atom.allows(values[atom.var.index()]));
        let mut spans: Vec<_> = self
            .tasks
            .iter()
            .filter(is_present)
            .map(|task| (values[task.start.index()], task.duration))
            .collect();
        spans.sort_unstable();
        spans.windows(2).all(|pair| pair[0].0 + pair[0].1 <= pair[1].0)
    }
}
