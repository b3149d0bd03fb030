//! What a cross-check found, and how that is put in words.

use std::fmt;
use std::time::Duration;

use super::CheckOptions;
use super::comparable::NamedEngine;
use crate::engine::{Engine, Status};
use crate::model::Model;
use crate::support::limits::{counted, percent, with_commas};
use crate::support::stop::{EngineFailure, Halt};

/// The result of a cross-check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// At least two engines answered, and no engine was found at fault.
    Agree,
    /// An engine is at fault.
    Disagree,
    /// Fewer than two engines answered.
    Undecided,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Agree => "agree",
            Self::Disagree => "disagree",
            Self::Undecided => "undecided",
        })
    }
}

/// How an engine is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FindingKind {
    /// It gave an assignment that is no solution.
    Invented,
    /// It denied a solution, or claimed an optimum that a solution beats.
    Missed,
    /// It gave one solution twice.
    Repeated,
    /// It crashed on a model that it should take.
    Crashed,
    /// Its count or a score does not fit the solutions that it gave, or it went past `-sollimit`.
    Misreported,
    /// Its first solution is not the first in the model's static order.
    Misordered,
    /// It prunes less than the arc consistency that Minion's manual promises.
    Weak,
    /// It takes seconds over a model with very few assignments.
    Slow,
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Invented => "invented",
            Self::Missed => "missed",
            Self::Repeated => "repeated",
            Self::Crashed => "crashed",
            Self::Misreported => "misreported",
            Self::Misordered => "misordered",
            Self::Weak => "weak",
            Self::Slow => "slow",
        })
    }
}

/// One fault of one engine. `Display` words it in full.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The engine at fault.
    pub engine: Engine,
    /// Its name, which tells added engines apart.
    pub name: String,
    /// What it did.
    pub kind: FindingKind,
    /// The assignment that shows it, as `x=1 y=2`. A crash has none, and nor has a model without variables.
    pub witness: Option<String>,
    /// The source line that the witness breaks or that wrongly rejects it, or the message of a crash.
    pub detail: Option<String>,
    /// How a Minion was run, such as "with -restarts", unless that was with `-findallsols`.
    pub mode: Option<&'static str>,
    /// For an SMT solver, a script of all that it was told, with its replies as comments.
    pub dialogue: Option<String>,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, kind, witness, detail, mode, .. } = self;
        match (kind, witness) {
            (_, Some(witness)) => write!(f, "{name} {kind} the solution {witness}")?,
            (FindingKind::Missed, None) if detail.is_none() => {
                write!(f, "{name} missed that every constraint holds, and said unsat")?
            }
            (FindingKind::Invented | FindingKind::Missed | FindingKind::Repeated, None) => {
                write!(f, "{name} {kind} a solution")?
            }
            (FindingKind::Misreported, _) => write!(f, "{name} misreported its solutions")?,
            (FindingKind::Weak, _) => write!(f, "{name} lost a pruning")?,
            (FindingKind::Slow, _) => write!(f, "{name} is slow")?,
            (_, None) => write!(f, "{name} {kind}")?,
        }
        if let Some(mode) = mode {
            write!(f, " when run {mode}")?;
        }
        if let Some(detail) = detail {
            write!(f, "; {detail}")?;
        }
        Ok(())
    }
}

/// Why an engine gave no full answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Silence {
    /// It does not take such a model.
    Refused,
    /// It ran out of time.
    TimedOut,
    /// It crashed, ran out of memory, said "unknown", or was stopped.
    Failed,
    /// It was ended because of another engine, through no fault of its own.
    SteppedAside,
}

/// What one engine said.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The engine.
    pub engine: Engine,
    /// Its name, which tells added engines apart.
    pub name: String,
    /// Its claim, right or wrong.
    pub status: Status,
    /// Whether it exhausted the search space.
    pub complete: bool,
    /// How many solutions it gave.
    pub count: u64,
    /// Its best score, if the model has an objective.
    pub objective: Option<Vec<i64>>,
    /// Why it gave no full answer, if it did not.
    pub undecided: Option<String>,
    /// The kind of that reason.
    pub silence: Option<Silence>,
    /// How long it took.
    pub time: Duration,
    pub(crate) halt: Option<Halt>,
}

impl Answer {
    /// Without a score.
    pub(super) fn new(
        model: &Model,
        named: &NamedEngine,
        count: u64,
        end: &Result<(), Halt>,
        time: Duration,
    ) -> Self {
        let mut answer = Self {
            engine: named.engine,
            name: named.name.clone(),
            status: Status::new(model, count > 0, end.is_ok()),
            complete: end.is_ok(),
            count,
            objective: None,
            undecided: None,
            silence: None,
            time,
            halt: None,
        };
        answer.set_halt(end.clone().err().filter(|halt| *halt != Halt::Enough));
        answer
    }

    pub(super) fn set_halt(&mut self, halt: Option<Halt>) {
        self.undecided = halt.as_ref().map(Halt::to_string);
        self.silence = halt.as_ref().map(|halt| match halt {
            Halt::Failed(EngineFailure::Refused(_)) | Halt::TooLarge(_) => Silence::Refused,
            Halt::Timeout => Silence::TimedOut,
            Halt::SteppedAside(_) => Silence::SteppedAside,
            _ => Silence::Failed,
        });
        self.halt = halt;
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let solutions = counted(self.count, "solution");
        match (self.status, &self.objective) {
            (Status::Optimal, Some(score)) => write!(f, "optimum {score:?}")?,
            (_, Some(score)) => write!(f, "best so far {score:?}")?,
            (Status::Sat, _) if self.complete => write!(f, "sat, {solutions}")?,
            (Status::Sat, _) => write!(f, "sat, at least {solutions}")?,
            (status, _) => write!(f, "{status}")?,
        }
        if let Some(reason) = &self.undecided {
            write!(f, " ({reason})")?;
        }
        Ok(())
    }
}

/// What [`check`](crate::check()) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckReport {
    /// The result.
    pub verdict: Verdict,
    /// Whether two engines exhausted the search space, so that everything was compared.
    pub complete: bool,
    /// One line on what was compared, or on why it could not be.
    pub summary: String,
    /// One for each engine, in the order in which they ran.
    pub answers: Vec<Answer>,
    /// The faults, at most one of each kind for each engine.
    pub findings: Vec<Finding>,
}

fn names(answers: &[&Answer]) -> String {
    answers.iter().map(|answer| answer.name.as_str()).collect::<Vec<_>>().join(", ")
}

impl CheckReport {
    /// `by_cubes` is how many solutions were confirmed cube by cube, and in what part of the space.
    pub(super) fn new(
        answers: Vec<Answer>,
        findings: Vec<Finding>,
        options: &CheckOptions,
        to_beat: Option<Vec<i64>>,
        by_cubes: Option<(u64, f64)>,
    ) -> Self {
        let those =
            |test: fn(&Answer) -> bool| answers.iter().filter(|answer| test(answer)).collect::<Vec<_>>();
        let exhaustive = those(|answer| answer.complete);
        let answered = those(|answer| answer.undecided.is_none());
        let (verdict, summary) = if !findings.is_empty() {
            let mut culprits: Vec<String> = findings.iter().map(|finding| finding.name.clone()).collect();
            culprits.dedup();
            (Verdict::Disagree, format!("at fault: {}", culprits.join(", ")))
        } else if let [first, _, ..] = exhaustive[..] {
            let only = to_beat
                .map_or(String::new(), |score| format!("; the compiled text had only to beat {score:?}"));
            (Verdict::Agree, format!("{first} ({}){only}", names(&exhaustive)))
        } else if answered.len() >= 2 {
            let limit = with_commas(options.limit);
            (
                Verdict::Agree,
                format!(
                    "sat; compared only the first {limit} of its solutions ({}); --all compares them all",
                    names(&answered)
                ),
            )
        } else if let Some((count, searched)) =
            by_cubes.filter(|_| exhaustive.is_empty() && answers.len() > 1)
        {
            let solutions = counted(count, "solution");
            let part = percent(searched.min(0.999));
            (
                Verdict::Undecided,
                format!("confirmed {solutions}, in about {part} of the space, but not the rest"),
            )
        } else {
            (Verdict::Undecided, what_is_open(&those(|answer| answer.count > 0), exhaustive.first().copied()))
        };
        Self { verdict, complete: exhaustive.len() >= 2, summary, answers, findings }
    }
}

/// Says what two engines confirmed and what they did not. `finished` is the one engine that did, if any.
fn what_is_open(with_solutions: &[&Answer], finished: Option<&Answer>) -> String {
    let [first, _, ..] = with_solutions else {
        return match finished {
            Some(only) => format!("fewer than two engines answered: only {} says {only}", only.name),
            None => "fewer than two engines answered".to_owned(),
        };
    };
    let is_shared = with_solutions.iter().all(|answer| answer.objective == first.objective);
    let (sure, open) = match &first.objective {
        Some(score) if is_shared => (format!("a solution that scores {score:?}"), "the optimum"),
        Some(_) => ("sat".to_owned(), "the optimum"),
        None => ("sat".to_owned(), "the number of solutions"),
    };
    let claim = finished.map_or(String::new(), |only| format!(": only {} says {only}", only.name));
    format!("{sure} is confirmed ({}), but not {open}{claim}", names(with_solutions))
}
