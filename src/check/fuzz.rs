//! Checks random models, and shrinks and groups what it finds.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Duration;

use super::generate::Generator;
use super::shrink::shrink_draft;
use super::{Checker, Shrunk, Verdict, pool};
use crate::engine::{Engine, Status};
use crate::model::catalog::Spec;
use crate::model::{Call, Model};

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

/// Runs the campaign. `progress` hears of every case, with its group if that is new, and may end it.
pub fn fuzz(
    checker: &Checker,
    campaign: &Campaign,
    mut progress: impl FnMut(Option<&Group>) -> ControlFlow<()>,
) -> Tally {
    let stop = checker.stop().after(campaign.time);
    // Minion would refuse them, some only after it has filled gigabytes.
    let large_numbers = !checker.options.engines.contains(&Engine::Minion);
    let causes = Mutex::new(BTreeSet::new());
    let is_known = |cause: &str| causes.lock().is_ok_and(|causes| causes.contains(cause));
    let work = |case: u64| {
        (case < campaign.cases && stop.check().is_ok()).then_some(())?;
        let mut draft = Generator::model(campaign.seed, case, &campaign.focus, large_numbers);
        let text = draft.to_string();
        let report = checker.check(&Model::parse(&text).expect("the generator writes valid models"));
        let mut names = Vec::new();
        draft.calls.iter_mut().for_each(|call| gather_names(call, &mut names));
        names.sort_unstable();
        names.dedup();
        // A fault that does not show a second time is kept as it was found.
        let unshrunk = |engine| Shrunk { cause: format!("{engine}-erratic"), text, report: report.clone() };
        let shrunk = report.findings.first().map(|finding| {
            shrink_draft(checker, draft, finding, is_known).unwrap_or_else(|| unshrunk(finding.engine))
        });
        checker.stop().check().is_ok().then_some((case, names, report, shrunk))
    };
    let mut tally = Tally::default();
    pool::run(campaign.threads, Duration::MAX, work, |(case, names, report, shrunk)| {
        tally.cases += 1;
        for answer in report.answers.iter().filter(|answer| answer.undecided.is_some()) {
            *tally.unanswered.entry(answer.engine).or_default() += 1;
        }
        let status =
            report.answers.iter().find(|answer| answer.undecided.is_none()).map(|answer| answer.status);
        match (report.verdict, status) {
            (Verdict::Undecided, _) => tally.undecided += 1,
            (Verdict::Disagree, _) => {}
            (_, Some(Status::Unsat)) => tally.unsat += 1,
            (_, Some(Status::Optimal)) => tally.optimal += 1,
            _ => tally.sat += 1,
        }
        if report.verdict != Verdict::Undecided {
            names.into_iter().for_each(|name| *tally.covered.entry(name).or_default() += 1);
        }
        let Some(example) = shrunk else { return progress(None) };
        if let Some(group) = tally.groups.iter_mut().find(|group| group.example.cause == example.cause) {
            group.count += 1;
            return progress(None);
        }
        _ = causes.lock().map(|mut causes| causes.insert(example.cause.clone()));
        tally.groups.push(Group { case, example, count: 1 });
        progress(tally.groups.last())
    });
    tally
}

fn gather_names(call: &mut Call, names: &mut Vec<&'static str>) {
    names.push(call.spec.name);
    call.inner_calls_mut().for_each(|inner| gather_names(inner, names));
}
