//! Compares the engines' lists of minimal sets.

use std::time::Instant;

use super::checker::Checker;
use super::engine_run::EngineReply;
use super::referee::Referee;
use super::{Answer, CheckReport, FindingKind};
use crate::engine::Task;
use crate::model::{FlagNames, FlagSet, FlagSets, Model, nested_pair};
use crate::support::stop::Halt;

impl Checker {
    pub fn check_minimal(&self, model: &Model, sets: &FlagSets) -> CheckReport {
        let judged = sets.restricted(model, sets.most_size, &[]);
        let mut answers = Vec::new();
        let mut replies = Vec::new();
        for named in &self.named_engines {
            let started = Instant::now();
            let task = Task { minimal: Some(sets), ..self.task(model) };
            let mut found = Vec::new();
            let end = named.comparable.list(&task, &mut |values: &[i64], _| {
                found.push(values.to_vec());
                if found.len() as u64 > self.options.most_solutions() { Err(Halt::Enough) } else { Ok(()) }
            });
            answers.push(Answer::new(model, named, found.len() as u64, &end, started.elapsed()));
            replies.push(EngineReply { found, ..EngineReply::silent(named, end) });
        }
        let mut referee = Referee::new(&judged);
        // A set that is not minimal is its finder's fault, and the others have not missed it.
        let is_valid = |values: &&Vec<i64>| model.violation(values).is_none();
        let all = replies.iter().flat_map(|reply| &reply.found).filter(is_valid);
        let mut valid: Vec<FlagSet> =
            all.map(|values| sets.set_in(values)).collect::<indexmap::IndexSet<_>>().into_iter().collect();
        let names = FlagNames::new(model, &sets.flags);
        while let Some((inner, outer)) = nested_pair(&valid) {
            let detail = format!("it is not minimal, since {} is enough", names.line(&valid[inner]));
            let larger = valid.swap_remove(outer);
            for EngineReply { named, found, .. } in &mut replies {
                for values in found.extract_if(.., |values| sets.set_in(values) == larger) {
                    referee.blame(named, FindingKind::Invented, Some(&values), Some(detail.clone()));
                }
            }
        }
        for reply in &replies {
            referee.hear(reply);
        }
        CheckReport::new(answers, self.findings(model, referee.close()), &self.options, None, None)
    }
}
