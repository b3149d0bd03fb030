//! Subset-minimal sets of flags, from any engine.

use super::{Backend, Notes, Task};
use crate::model::{FlagSet, FlagSets};
use crate::native::{Listing, MinimalProgress, Settings, SolutionSink, list_minimal};
use crate::support::stop::{EngineFailure, Halt};

impl Backend {
    /// Sends one solution for each minimal set, smaller sets first.
    pub(super) fn run_minimal(
        &self,
        task: &Task,
        sets: &FlagSets,
        notes: &mut Notes,
        sink: &mut dyn SolutionSink,
    ) -> Result<(), Halt> {
        match self {
            Self::Native(Listing::Small) => {
                let mut progress = MinimalProgress::default();
                let end = list_minimal(task.model, sets, &task.native, &task.stop, &mut progress, sink);
                (notes.next_size, notes.statistics) = (progress.size, Some(progress.statistics));
                end
            }
            Self::Minion(_) => {
                Err(Halt::Failed(EngineFailure::Refused("Minion cannot list minimal sets".to_owned())))
            }
            _ => self.list_size_by_size(task, sets, &mut notes.next_size, sink),
        }
    }

    /// Once the smaller sets and their supersets are excluded, each solution of at most the next size is minimal.
    fn list_size_by_size(
        &self,
        task: &Task,
        sets: &FlagSets,
        size: &mut usize,
        sink: &mut dyn SolutionSink,
    ) -> Result<(), Halt> {
        let run = |most: usize, found: &[FlagSet], sink: &mut dyn SolutionSink| {
            let model = &sets.restricted(task.model, most, found);
            let native = Settings { wants_one: false, ..task.native.clone() };
            self.run(
                &Task { model, minimal: None, limit: None, native, ..task.clone() },
                &mut Notes::default(),
                sink,
            )
        };
        let mut found = Vec::new();
        loop {
            let mut new = Vec::new();
            run(*size, &found, &mut |values: &[i64], nodes| {
                new.push(sets.set_in(values));
                sink.take(values, nodes)
            })?;
            let may_be_last = *size == 0 || !new.is_empty();
            found.append(&mut new);
            *size += 1;
            if *size > sets.most_size {
                return Ok(());
            }
            // Without this, every size up to the number of flags would have to be refuted.
            if may_be_last && *size < sets.most_size {
                match run(sets.flags.len(), &found, &mut |_: &[i64], _| Err(Halt::Enough)) {
                    Err(Halt::Enough) => {}
                    end => return end,
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::ops::ControlFlow;

    use proptest::prelude::*;

    use crate::certificate::{self, Proved};
    use crate::engine::{Answered, Engine, SolveOptions};
    use crate::fuzz::Generator;
    use crate::model::text::joined;
    use crate::model::{FlagSet, FlagSets, Minimal, Model};
    use crate::support::stop::Stop;
    use crate::testing::{brute_force, seeded};
    use crate::tuning::Tuning;

    /// Some flags excuse a constraint, and others switch one on, so that the model is not monotone.
    fn flagged_model(seed: u64) -> Model {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = Generator::model(seed, 0, &[], false).to_string();
        let (head, constraints) =
            text.trim_end().trim_end_matches("**EOF**").split_once("**CONSTRAINTS**\n").unwrap();
        let mut flag = || format!("{}f[{}]", ["", "!", "!"][random.usize(..3)], random.usize(..6));
        let mut guarded =
            joined(constraints.lines().map(|line| format!("reifyimply({line},{})", flag())), "\n");
        for _ in 0..seed % 9 {
            guarded += &format!("\nsumleq([{},{},{}],{})", flag(), flag(), flag(), 1 + seed / 9 % 2);
        }
        let text = format!("{head}**VARIABLES** BOOL f[6] **CONSTRAINTS**\n{guarded}\n**EOF**");
        Model::parse(&text).unwrap().without_objective()
    }

    fn agrees_with_brute_force(seed: u64, engine: Engine, most_size: Option<usize>) {
        let model = flagged_model(seed);
        let minimal = Minimal::new("f", most_size);
        let question = FlagSets::new(&model, &minimal).unwrap();
        let mask = |set: &FlagSet| -> u32 { set.iter().map(|flag| 1 << (flag.var().unwrap().0 % 8)).sum() };
        let all: BTreeSet<u32> =
            brute_force(&model).iter().map(|values| mask(&question.set_in(values))).collect();
        let is_minimal = |&set: &u32| all.iter().all(|&other| other == set || other & set != other);
        let mut expected: Vec<u32> = all.iter().copied().filter(is_minimal).collect();
        expected.retain(|set| set.count_ones() as usize <= question.most_size);

        let mut options =
            SolveOptions { engine, limit: None, minimal: Some(minimal), ..SolveOptions::default() };
        options.native.tuning = Tuning::varied(seed % 4);
        let mut found = Vec::new();
        let scratch = std::env::temp_dir();
        let answered = Answered::find(&model, &options, &scratch, |solution| {
            found.push(mask(&question.set_in(solution.values)));
            ControlFlow::Continue(())
        });
        assert!(found.is_sorted_by_key(|set| set.count_ones()), "{}", model.source.text());
        found.sort_unstable();
        assert_eq!(found, expected, "{}", model.source.text());

        let mut text = Vec::new();
        answered.unwrap().prove(&Stop::default(), &mut text).unwrap();
        let conclusion = certificate::check(&model, &text[..], &Stop::default()).unwrap();
        assert_eq!((conclusion.proved, conclusion.count), (Some(Proved::Minimal), expected.len().into()));
    }

    proptest! {
        #![proptest_config(seeded(1500))]

        #[test]
        fn the_native_solver_lists_and_proves_the_minimal_sets(seed: u64, most_size in proptest::option::of(0..5_usize)) {
            agrees_with_brute_force(seed, Engine::Native, most_size);
        }
    }

    proptest! {
        #![proptest_config(seeded(150))]

        #[test]
        fn z3_lists_the_minimal_sets(seed: u64, most_size in proptest::option::of(0..5_usize)) {
            agrees_with_brute_force(seed, Engine::Z3, most_size);
        }
    }
}
