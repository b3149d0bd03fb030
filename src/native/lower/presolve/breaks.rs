//! The times at which none of a machine's tasks can run. That is all that is left of a task with a fixed start,
//! since each of its pairs has only one variable.

use rustc_hash::FxHashMap;

use crate::model::{Domain, Interval};
use crate::native::lower::records::{Grounds, Literals, RecordId};
use crate::native::propagators::MachineTask;
use crate::native::store::{Atom, Literal, Store, Test, Var};

/// A clause says that a variable has none of these values, unless `excuse` holds.
struct Gap {
    values: Interval,
    excuse: Option<Atom>,
    record: RecordId,
}

#[derive(Default)]
pub struct Gaps(FxHashMap<Var, Vec<Gap>>);

pub struct Break {
    pub moments: Interval,
    /// For each task, the records that keep it out.
    pub grounds: Vec<Grounds>,
}

impl Gaps {
    pub fn new(store: &Store, clauses: &[(Literals, RecordId)]) -> Self {
        let mut gaps = Self::default();
        for (literals, record) in clauses.iter().filter(|(literals, _)| literals.len() <= 3) {
            let atoms = || literals.iter().map(|&literal: &Literal| store.atom(literal));
            for below in atoms().filter(|atom| atom.test == Test::AtMost) {
                let Some(above) = atoms().find(|atom| atom.var == below.var && atom.test == Test::AtLeast)
                else {
                    continue;
                };
                let excuse = atoms().find(|&atom| atom != below && atom != above);
                gaps.0.entry(below.var).or_default().push(Gap {
                    values: (below.value + 1, above.value - 1),
                    excuse,
                    record: *record,
                });
            }
        }
        gaps
    }

    fn of<'a>(&'a self, task: &'a MachineTask) -> impl Iterator<Item = &'a Gap> {
        let holds = |gap: &&Gap| gap.excuse.is_none_or(|excuse| task.presence == Some(!excuse));
        self.0.get(&task.start).into_iter().flatten().filter(holds)
    }

    /// The longest breaks, and no more of them than there are tasks.
    pub fn breaks(&self, store: &Store, tasks: &[MachineTask]) -> Vec<Break> {
        let mut busy = Vec::new();
        for task in tasks {
            let excluded = Domain::from_intervals(self.of(task).map(|gap| gap.values));
            let starts = store.domain(task.start).difference(&excluded);
            busy.extend(starts.intervals().iter().map(|&(first, last)| (first, last + task.duration - 1)));
        }
        let busy = Domain::from_intervals(busy);
        let mut idle: Vec<Interval> =
            busy.intervals().windows(2).map(|pair| (pair[0].1 + 1, pair[1].0 - 1)).collect();
        idle.sort_by_key(|&(first, last)| first - last);
        idle.truncate(tasks.len());
        let keeping_out = |task: &MachineTask, (first, last): Interval| {
            let is_near = |gap: &&Gap| gap.values.0 <= last && gap.values.1 + task.duration > first;
            self.of(task).filter(is_near).map(|gap| gap.record).collect()
        };
        idle.into_iter()
            .map(|moments| Break {
                moments,
                grounds: tasks.iter().map(|task| keeping_out(task, moments)).collect(),
            })
            .collect()
    }
}
