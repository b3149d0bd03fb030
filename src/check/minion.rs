//! Runs a Minion in other ways than `-findallsols`, and holds each run to the solutions that are known.

use std::time::Duration;

use super::checker::Checker;
use super::comparable::NamedEngine;
use super::engine_run::EngineReply;
use super::referee::{RawFinding, Referee};
use super::trial::Trial;
use super::{Answer, FindingKind, consistency};
use crate::engine::{MinionFlags, Program, Task, run_minion};
use crate::model::{Direction, Model, Operand, VariableHeuristic};
use crate::support::limits::{counted, with_commas};
use crate::support::stop::Halt;
use crate::tuning::{SLOW_RUN, TINY_ASSIGNMENTS, TINY_TEXT_BYTES, TRIED_RUN};

impl Checker {
    /// For a Minion that has listed `model` without a fault. `known` are the solutions that any engine has found.
    pub(super) fn try_minion(
        &self,
        model: &Model,
        named: &NamedEngine,
        answer: &Answer,
        known: &[Vec<i64>],
    ) -> Vec<RawFinding> {
        let Some(program) = named.comparable.minion().filter(|_| answer.undecided.is_none()) else {
            return Vec::new();
        };
        let minion = TriedMinion { named, program, task: self.task(model), known };
        if let Some(finding) = minion.slowness(answer.time) {
            return vec![finding];
        }
        let usual = MinionFlags::new(&program.arguments, &self.options.minion_flags);
        let suits = |&&trial: &&Trial| match trial {
            Trial::FirstSolution => !usual.is_parallel(),
            // The user has chosen a mode, with which ours would clash.
            _ if usual.reads_file => false,
            Trial::SolutionLimit => answer.time <= TRIED_RUN && model.search.objective.is_none(),
            Trial::Restarts | Trial::Consistency => answer.time <= TRIED_RUN,
            _ => answer.time <= TRIED_RUN && answer.complete,
        };
        let mut outcomes = self.options.trials.iter().filter(suits).map(|&trial| match trial {
            Trial::Consistency => {
                Vec::from_iter(consistency::lost_pruning(named, program, &self.task(model)))
            }
            _ => TriedMinion { task: self.task(model), ..minion }.findings_in(trial, usual.clone()),
        });
        outcomes.find(|raw_findings| !raw_findings.is_empty()).unwrap_or_default()
    }
}

struct TriedMinion<'a> {
    named: &'a NamedEngine,
    program: &'a Program,
    task: Task<'a>,
    known: &'a [Vec<i64>],
}

impl TriedMinion<'_> {
    /// A busy machine can slow one run, so it takes a second one to show this.
    fn slowness(&self, time: Duration) -> Option<RawFinding> {
        let model = self.task.model;
        let assignments =
            model.vars().fold(1_u128, |product, var| product.saturating_mul(model.domain(var).size()));
        if time < SLOW_RUN || assignments > TINY_ASSIGNMENTS || model.end_marker > TINY_TEXT_BYTES {
            return None;
        }
        let flags = MinionFlags::new(&self.program.arguments, self.task.minion_flags).listing();
        let stop = self.task.stop.clone().after(Some(SLOW_RUN));
        let again = run_minion(self.program, &flags, model, &stop, &mut |_: &[i64], _| Ok(()));
        let detail = format!(
            "it took {:.1} s over {} assignments",
            time.as_secs_f64(),
            with_commas(assignments as u64)
        );
        matches!(again, Err(Halt::Timeout))
            .then(|| RawFinding::new(self.named, FindingKind::Slow, None, Some(detail)))
    }

    fn findings_in(&self, trial: Trial, usual: MinionFlags) -> Vec<RawFinding> {
        let model = self.task.model;
        let (flags, asked) = trial.flags(usual, self.known.len());
        let optimises = model.search.objective.is_some();
        let most = if optimises { usize::MAX } else { asked.min(self.known.len()) + 1 };
        let mut found = Vec::new();
        let ran = run_minion(self.program, &flags, model, &self.task.stop, &mut |values: &[i64], _| {
            found.pop_if(|last: &mut Vec<i64>| optimises && model.violation(last).is_none());
            found.push(values.to_vec());
            if found.len() > most { Err(Halt::Enough) } else { Ok(()) }
        });
        let mut referee = Referee::new(model);
        for values in self.known {
            referee.note_valid(values);
        }
        if !optimises && found.len() > asked {
            let detail = format!("it goes on after {}", counted(asked, "solution"));
            referee.blame(self.named, FindingKind::Misreported, None, Some(detail));
        }
        let promises_order = ran.as_ref().is_ok_and(|totals| !totals.is_stand_in) && flags.keeps_order();
        if let (Trial::FirstSolution, [first]) = (trial, &found[..])
            && let Some(earlier) = self.earlier_than(first).filter(|_| promises_order && !optimises)
        {
            let detail = "it comes before the one that was given first".to_owned();
            referee.blame(self.named, FindingKind::Misordered, Some(earlier), Some(detail));
        }
        let (end, misreport) = match ran {
            Ok(totals) if optimises || found.len() < asked => (Ok(()), totals.misreport),
            Ok(totals) => (Err(Halt::Enough), totals.misreport),
            Err(halt) => (Err(halt), None),
        };
        referee.hear(&EngineReply { found, misreport, ..EngineReply::silent(self.named, end) });
        referee.close().into_iter().map(|finding| RawFinding { trial: Some(trial), ..finding }).collect()
    }

    /// A known solution that the model's static order puts before `first`.
    fn earlier_than(&self, first: &[i64]) -> Option<&[i64]> {
        let order = static_order(self.task.model);
        let rank = |values: &[i64]| -> Vec<i128> {
            order.iter().map(|&(operand, sign)| sign * i128::from(operand.value(values))).collect()
        };
        let rank_of_first = rank(first);
        self.known.iter().map(Vec::as_slice).find(|values| rank(values) < rank_of_first)
    }
}

/// The operands that are sure to be branched on first, each with 1 if its values rise and -1 if they fall.
fn static_order(model: &Model) -> Vec<(Operand, i128)> {
    let orders = &model.search.orders;
    if orders.is_empty() {
        return model.vars().map(|var| (Operand::Var(var), 1)).collect();
    }
    let fixed =
        orders.iter().take_while(|order| !order.auxiliary && order.heuristic == VariableHeuristic::Static);
    let directed = fixed.flat_map(|order| {
        order.operands.iter().enumerate().map(|(index, &operand)| (operand, order.direction(index)))
    });
    directed
        .map_while(|(operand, direction)| match direction {
            Direction::Ascending => Some((operand, 1)),
            Direction::Descending => Some((operand, -1)),
            Direction::Random => None,
        })
        .collect()
}
