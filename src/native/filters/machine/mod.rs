mod edge_finding;

use std::cmp::Reverse;

use super::rest::Rest;
use super::{Filter, Priority, Revised, Schedule};
use crate::native::store::{Atom, BOUNDS, Cause, Events, FIXED, OrConflict, Past, Store, Var};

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
    /// Whether it looks only before any choice, and only for an overload. A certificate can show no more.
    is_for_root: bool,
    rest: Rest,
}

/// Some tasks, by their places, that start no sooner than `release`, and cannot all end in time.
pub struct Overload {
    pub release: i64,
    pub work: i64,
    pub places: Vec<usize>,
}

/// `window` gives the earliest and the latest start of a task that takes place.
pub fn overload(
    tasks: &[MachineTask],
    window: impl Fn(&MachineTask) -> Option<(i64, i64)>,
) -> Option<Overload> {
    let ends = |(place, task): (usize, &MachineTask)| {
        window(task).map(|(first, last)| (first, last + task.duration, place))
    };
    let mut windows: Vec<(i64, i64, usize)> = tasks.iter().enumerate().filter_map(ends).collect();
    windows.sort_unstable_by_key(|&(release, ..)| Reverse(release));
    let mut deadlines: Vec<i64> = windows.iter().map(|&(_, deadline, _)| deadline).collect();
    deadlines.sort_unstable();
    deadlines.dedup();
    for deadline in deadlines {
        let due = || windows.iter().filter(|&&(_, own, _)| own <= deadline);
        let mut work = 0;
        for (&(release, _, place), count) in due().zip(1..) {
            work += tasks[place].duration;
            // release + Σ durations > deadline ⇒ false. [sum, over the window's moments]
            if release + work > deadline {
                return Some(Overload {
                    release,
                    work,
                    places: due().take(count).map(|&(.., place)| place).collect(),
                });
            }
        }
    }
    None
}

impl Machine {
    pub fn new(tasks: Box<[MachineTask]>, is_for_root: bool) -> Self {
        Self { tasks, is_for_root, rest: Rest::default() }
    }

    fn overload_in(&self, past: Past) -> Option<Overload> {
        overload(&self.tasks, |task| {
            task.presence.is_none_or(|atom| past.entails(atom)).then(|| past.bounds(task.start))
        })
    }
}

impl Filter for Machine {
    fn watches(&self, watch: &mut dyn FnMut(Var, Events)) {
        for task in &self.tasks {
            watch(task.start, BOUNDS);
            if let Some(presence) = task.presence {
                watch(presence.var, BOUNDS | FIXED);
            }
        }
    }

    fn revise(&mut self, store: &mut Store, cause: Cause) -> OrConflict<Revised> {
        if store.level() > 0 && self.is_for_root {
            return Ok(Revised::Entailed);
        }
        if store.level() > 0 && self.rest.skips() {
            return Ok(Revised::Settled);
        }
        store.effort += (self.tasks.len() * (8 + self.tasks.len() / 2)) as u64;
        let window = |task: &MachineTask| {
            task.presence.is_none_or(|atom| store.entails(atom)).then(|| store.bounds(task.start))
        };
        let is_overloaded = overload(&self.tasks, window).is_some();
        let weight = 1 + self.tasks.len() as u32 / 16;
        if is_overloaded {
            self.rest.after(true, weight);
            return store.fail(cause.plain());
        }
        let outcome = if self.is_for_root { Ok(()) } else { edge_finding::narrow(&self.tasks, store) };
        self.rest.after(outcome.is_err() || store.has_news(), weight);
        outcome.map(|()| Revised::Open)
    }

    /// The widest window that is still too short.
    fn explain(&self, past: Past, _: Option<Atom>, _: usize, atoms: &mut Vec<Atom>) {
        let Overload { release, work, places } = self.overload_in(past).expect("it has failed");
        for task in places.into_iter().map(|place| self.tasks[place]) {
            atoms.extend([
                task.start.at_least(release),
                task.start.at_most(release + work - 1 - task.duration),
            ]);
            atoms.extend(task.presence);
        }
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
