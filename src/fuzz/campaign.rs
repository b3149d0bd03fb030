//! Checks random models, and shrinks and groups what it finds.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::generate::{Generator, random_for};
use super::medium::Medium;
use super::program::Program;
use super::shrink::{Shrunk, shrink_draft};
use crate::check::{CheckReport, Checker, Verdict};
use crate::engine::{Engine, Status};
use crate::model::catalog::Spec;
use crate::model::{Call, Model};

/// One case in so many is a medium model, which takes about as long as all the small ones between.
const MEDIUM_EVERY: u64 = 50;
/// One in so many is an integer program, unless certain constraints are asked for.
const PROGRAM_EVERY: u64 = 10;

pub struct Campaign {
    pub seed: u64,
    pub cases: u64,
    /// No new case is started after this long.
    pub time: Option<Duration>,
    pub focus: Vec<&'static Spec>,
    pub threads: usize,
}

/// Findings with one cause, and the first of them.
pub struct Group {
    pub case: u64,
    pub example: Shrunk,
    pub count: u64,
}

#[derive(Default)]
pub struct Tally {
    pub cases: u64,
    pub medium: u64,
    pub undecided: u64,
    /// Among the models on which the engines agree.
    pub sat: u64,
    pub unsat: u64,
    pub optimal: u64,
    /// How many models each constraint was compared in.
    pub covered: BTreeMap<&'static str, u64>,
    /// How many models each engine refused or left open.
    pub unanswered: BTreeMap<Engine, u64>,
    pub groups: Vec<Group>,
}

/// One model, checked.
struct Case {
    number: u64,
    /// The constraints that it has.
    names: Vec<&'static str>,
    report: CheckReport,
    shrunk: Option<Shrunk>,
}

fn is_medium(case: u64) -> bool {
    case % MEDIUM_EVERY == MEDIUM_EVERY - 1
}

/// Runs the campaign. `progress` hears of every case, with its group if that is new, and may end it.
pub fn fuzz(
    checker: &Checker,
    campaign: &Campaign,
    mut progress: impl FnMut(Option<&Group>) -> ControlFlow<()>,
) -> Tally {
    let stop = checker.stop().after(campaign.time);
    let known_causes = Mutex::new(BTreeSet::new());
    let causes = || known_causes.lock().unwrap_or_else(PoisonError::into_inner);
    let work = |number: u64| {
        if number >= campaign.cases || stop.check().is_err() {
            return None;
        }
        let case = run_case(checker, campaign, number, |cause| causes().contains(cause));
        checker.stop().check().is_ok().then_some(case)
    };
    let mut tally = Tally::default();
    crate::threads::run_numbered(campaign.threads, Duration::MAX, work, |case| {
        tally.count(&case);
        let Some(example) = case.shrunk else { return progress(None) };
        if let Some(group) = tally.groups.iter_mut().find(|group| group.example.cause == example.cause) {
            group.count += 1;
            return progress(None);
        }
        causes().insert(example.cause.clone());
        tally.groups.push(Group { case: case.number, example, count: 1 });
        progress(tally.groups.last())
    });
    tally
}

fn run_case(checker: &Checker, campaign: &Campaign, number: u64, is_known: impl Fn(&str) -> bool) -> Case {
    // Minion would refuse them, some only after it has filled gigabytes.
    let large_numbers = !checker.options.engines.contains(&Engine::Minion);
    // `hve` would have to list their long sums.
    let wants_programs = campaign.focus.is_empty() && !checker.options.engines.contains(&Engine::Hve);
    let mut random = random_for(!campaign.seed, number);
    // Half the cases have the thresholds that users get.
    let variation = if random.bool() { checker.options.variation } else { random.u64(1..100_000) };
    let mut draft = if is_medium(number) {
        Medium::model(random, &campaign.focus, large_numbers)
    } else if number % PROGRAM_EVERY == PROGRAM_EVERY / 2 && wants_programs {
        Program::model(random, large_numbers)
    } else {
        Generator::model(campaign.seed, number, &campaign.focus, large_numbers)
    };
    let (text, varied) = (draft.to_string(), checker.with_variation(variation));
    let model = Model::parse(&text).expect("the generator writes valid models");
    let report = varied.check(&model);
    let mut names = Vec::new();
    for call in &mut draft.calls {
        gather_names(call, &mut names);
    }
    names.sort_unstable();
    names.dedup();
    let shrunk = report.findings.first().map(|finding| {
        let is_usual_too = checker.check(&model).findings.iter().any(|other| other.engine == finding.engine);
        // A fault that does not show a second time is kept as it was found.
        let unshrunk = || Shrunk {
            cause: format!("{}-erratic", finding.engine),
            text,
            report: report.clone(),
            variation,
        };
        shrink_draft(if is_usual_too { checker } else { &varied }, draft, finding, is_known)
            .unwrap_or_else(unshrunk)
    });
    Case { number, names, report, shrunk }
}

impl Tally {
    fn count(&mut self, Case { number, names, report, .. }: &Case) {
        self.cases += 1;
        self.medium += u64::from(is_medium(*number));
        for answer in report.answers.iter().filter(|answer| answer.undecided.is_some()) {
            *self.unanswered.entry(answer.engine).or_default() += 1;
        }
        let status =
            report.answers.iter().find(|answer| answer.undecided.is_none()).map(|answer| answer.status);
        match (report.verdict, status) {
            (Verdict::Undecided, _) => return self.undecided += 1,
            (Verdict::Disagree, _) => {}
            (_, Some(Status::Unsat)) => self.unsat += 1,
            (_, Some(Status::Optimal)) => self.optimal += 1,
            _ => self.sat += 1,
        }
        for name in names {
            *self.covered.entry(name).or_default() += 1;
        }
    }
}

fn gather_names(call: &mut Call, names: &mut Vec<&'static str>) {
    names.push(call.spec.name);
    for inner in call.inner_calls_mut() {
        gather_names(inner, names);
    }
}
