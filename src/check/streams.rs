//! The cross-check of a model with more solutions than are held at once.
//!
//! The native solver and the SMT solvers go through the space [together](super::cubes). Any other engine lists
//! its solutions by itself, and a [fingerprint](super::fingerprint) shows in which part they differ.

use std::ops::ControlFlow;

use super::checker::Checker;
use super::comparable::{NamedEngine, Question};
use super::engine_run::{EngineReply, EngineRun};
use super::fingerprint::Fingerprint;
use super::pool::Stopped;
use super::referee::{RawFinding, Referee};
use super::{Answer, CheckReport, FindingKind};
use crate::engine::CubeClaim;
use crate::model::{Cube, Judge, Model};
use crate::smt::Questions;
use crate::support::stop::{EngineFailure, Halt};

/// What came of the work on cubes.
struct CubeRun {
    answers: Vec<Answer>,
    stopped: Option<Stopped>,
    count: u64,
    /// An estimate of the part of the space that is confirmed.
    searched: f64,
    fingerprint: Option<Fingerprint>,
}

impl Checker {
    pub(super) fn compare_in_parts(&self, model: &Model) -> CheckReport {
        let mut team = self.cube_team();
        let is_apart = |named: &&NamedEngine| team.iter().all(|member| member.name != named.name);
        let streaming: Vec<&NamedEngine> = self.named_engines.iter().filter(is_apart).collect();
        let blank = (!streaming.is_empty()).then(|| Fingerprint::new(model));
        let mut answers = Vec::new();
        let mut run = self.run_cubes(model, &team, blank.clone());
        // One solver's refusal must not keep the others from being compared.
        while let Some(Stopped::Halted(
            culprit,
            Halt::Failed(EngineFailure::Refused(_) | EngineFailure::Crashed(_) | EngineFailure::NoAnswer(_)),
        )) = &run.stopped
            && culprit.name != team[0].name
            && team.len() + streaming.len() > 2
        {
            team.retain(|member| member.name != culprit.name);
            answers.extend(run.answers.extract_if(.., |answer| answer.name == culprit.name));
            run = self.run_cubes(model, &team, blank.clone());
        }
        answers.splice(0..0, run.answers);
        let reference = run.fingerprint.filter(|_| run.stopped.is_none());
        let mut raw_findings = match run.stopped {
            Some(Stopped::Faults(raw_findings)) => raw_findings,
            _ => Vec::new(),
        };
        for (named, blank) in streaming.into_iter().zip(blank.iter().cycle()) {
            let mut own = blank.clone();
            let answer = self.stream(model, named, &mut own, &mut raw_findings);
            if let Some(bucket) =
                reference.as_ref().filter(|_| answer.complete).and_then(|all| all.first_difference(&own))
            {
                raw_findings.extend(
                    self.compare_among(model, [&team[0], named], &|values| own.bucket(values) == bucket),
                );
            }
            answers.push(answer);
        }
        let findings = self.findings(model, raw_findings);
        CheckReport::new(answers, findings, &self.options, None, Some((run.count, run.searched)))
    }

    fn run_cubes(
        &self,
        model: &Model,
        team: &[NamedEngine],
        mut fingerprint: Option<Fingerprint>,
    ) -> CubeRun {
        let mut count = 0;
        let mut searched = 0.0;
        let (stopped, times) = self.compare_by(team, self.task(model), &[Cube::new()], &mut |confirmed| {
            count += confirmed.solutions.len() as u64;
            searched += confirmed.weight;
            if let Some(fingerprint) = &mut fingerprint {
                for values in confirmed.solutions {
                    fingerprint.add(values);
                }
            }
            self.options.progress.note(0, searched, count.into());
            if count > self.options.most_solutions() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let named = team.iter().zip(times).filter(|(member, _)| self.names().any(|name| name == member.name));
        let answers =
            named.map(|(member, time)| Answer::new(model, member, count, &end_of(member, &stopped), time));
        CubeRun { answers: answers.collect(), stopped, count, searched, fingerprint }
    }

    /// Has one engine list its solutions, and judges each as it comes.
    fn stream(
        &self,
        model: &Model,
        named: &NamedEngine,
        fingerprint: &mut Fingerprint,
        raw_findings: &mut Vec<RawFinding>,
    ) -> Answer {
        let mut run = EngineRun::new(named, self.task(model), Questions::Few);
        let mut judge = Judge::new(model);
        let mut count = 0;
        let searched =
            run.search(&Question::new(&CubeClaim::default(), u64::MAX), &mut |values: &[i64], _| {
                if !judge.accepts(values) {
                    return Err(Halt::Failed(EngineFailure::WrongSolution(values.to_vec())));
                }
                fingerprint.add(values);
                count += 1;
                if count > self.options.most_solutions() { Err(Halt::Enough) } else { Ok(()) }
            });
        let answer = Answer::new(model, named, count, &searched.end, run.time);
        let mut referee = Referee::new(model);
        referee
            .hear(&EngineReply { misreport: searched.misreport, ..EngineReply::silent(named, searched.end) });
        raw_findings.extend(referee.close());
        answer
    }

    /// Two engines differ among the solutions that `is_suspect` picks. They run again, and those are compared.
    fn compare_among(
        &self,
        model: &Model,
        pair: [&NamedEngine; 2],
        is_suspect: &dyn Fn(&[i64]) -> bool,
    ) -> Vec<RawFinding> {
        let mut referee = Referee::new(model);
        for named in pair {
            let mut found = Vec::new();
            let mut run = EngineRun::new(named, self.task(model), Questions::Few);
            let searched =
                run.search(&Question::new(&CubeClaim::default(), u64::MAX), &mut |values: &[i64], _| {
                    if is_suspect(values) {
                        found.push(values.to_vec());
                    }
                    Ok(())
                });
            referee.hear(&EngineReply { found, ..EngineReply::silent(named, searched.end) });
        }
        let raw_findings = referee.close();
        if !raw_findings.is_empty() {
            return raw_findings;
        }
        let detail = "its solutions differed from the others', but a second run did not show where";
        referee.blame(pair[1], FindingKind::Missed, None, Some(detail.to_owned()));
        referee.close()
    }
}

/// How the work on cubes has ended for one of its engines.
fn end_of(member: &NamedEngine, stopped: &Option<Stopped>) -> Result<(), Halt> {
    Err(match stopped {
        None => return Ok(()),
        Some(Stopped::Enough) => Halt::Enough,
        Some(Stopped::Faults(_)) => Halt::SteppedAside("the comparison ended at the first fault".to_owned()),
        Some(Stopped::Halted(_, halt @ (Halt::Timeout | Halt::Interrupted))) => halt.clone(),
        Some(Stopped::Halted(culprit, halt)) if culprit.name == member.name => halt.clone(),
        Some(Stopped::Halted(culprit, _)) => {
            Halt::SteppedAside(format!("it could not go on without {}", culprit.name))
        }
    })
}
