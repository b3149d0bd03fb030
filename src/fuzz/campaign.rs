//! Checks random models, and shrinks what goes wrong.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Duration;

use super::certifying::{Certified, Certifier};
use super::draft::ModelDraft;
use super::flags::{grouped, random_flags};
use super::generate::{Generator, random_for};
use super::long::LongLists;
use super::medium::Medium;
use super::minion_limits::drop_refused_constraints;
use super::notation::Notation;
use super::patterns::patterned_model;
use super::program::LinearProgram;
use super::triage::{Diagnosis, LARGE_ASSIGNMENTS, Triage, shows, symptoms};
use crate::baseline::{Baseline, Example, Symptom};
use crate::check::{CheckReport, Checker, Trial};
use crate::engine::Engine;
use crate::model::Model;
use crate::model::catalog::Spec;
use crate::support::threads::lock;

/// One case in so many is a medium model, which takes about as long as all the small ones between.
const MEDIUM_EVERY: u64 = 50;
/// One in so many is an integer program, unless certain constraints are asked for.
const PROGRAM_EVERY: u64 = 10;
/// One in so many has long lists.
const LONG_EVERY: u64 = 10;
/// Bundles, deep models and long lists each take as long as dozens of small models. Unless a Minion is tested, only one
/// run of ten cases in so many has them.
const STATEFUL_EVERY: u64 = 25;
/// With one in so many, the native solver also counts and certifies a model that falls into components. With as
/// many again, it does so for one with a machine or with parities.
const EXTRA_EVERY: u64 = 4;
/// Minion is asked to probe pairs of values only up to so many assignments.
const PROBED_ASSIGNMENTS: u128 = 4000;
const LARGE_TIMEOUT: Duration = Duration::from_secs(1);
/// In a run with a time of its own, one finding is shrunk for at most this long. One that needs a certain order can take minutes.
const TIMED_SHRINKING: Duration = Duration::from_secs(30);
/// Keeps the draws for flags apart from those for models, which a seed must keep.
const FLAG_SEED: u64 = 0x666c_6167;

pub struct Campaign<'a> {
    pub checker: &'a Checker,
    pub seed: u64,
    pub cases: u64,
    /// No new case is started after this long.
    pub time: Option<Duration>,
    pub focus: Vec<&'static Spec>,
    pub threads: usize,
    pub varies_flags: bool,
    /// Whether a large model gets less time. Minion learns nothing, and would spend much of a run on a few of them.
    pub shortens_large_cases: bool,
    /// The engines whose silences are diagnosed, as all findings are.
    pub watched: Vec<String>,
    /// Whether one finding may excuse a model, so that it must not hide another.
    pub has_baseline: bool,
    /// What need not be shrunk to the end. It grows with each case.
    pub known: Mutex<Baseline>,
}

/// One model, checked.
pub struct Case {
    pub number: u64,
    /// The constraints that it has.
    pub names: BTreeSet<&'static str>,
    /// What an entry of a baseline can need of it.
    pub features: BTreeSet<String>,
    pub report: CheckReport,
    pub diagnoses: Vec<Diagnosis>,
    /// `None` unless the native solver is among the engines.
    pub certified: Option<Certified>,
    /// How many of its models have had their count proved.
    pub proved_counts: u64,
    pub uncertified: Option<Uncertified>,
}

/// A small model whose certificate is refused.
pub struct Uncertified {
    pub text: String,
    pub variation: u64,
}

pub fn is_medium(case: u64) -> bool {
    case % MEDIUM_EVERY == MEDIUM_EVERY - 1
}

/// Of ten cases, four have a bundle of constraints, and two make a solver search for one. Most others are small.
fn is_bundle(case: u64) -> bool {
    matches!(case % 10, 0 | 3 | 6 | 8)
}

fn is_deep(case: u64) -> bool {
    case % 5 == 2
}

/// Each run of a Minion costs about as much as a case, so a case gets only some.
fn trials_for(seed: u64, case: u64) -> Vec<Trial> {
    let mut random = random_for(seed ^ FLAG_SEED, !case);
    let mut trials = vec![Trial::Consistency];
    let shuffles = if is_bundle(case) { Trial::SHUFFLES.len() } else { usize::from(is_deep(case)) };
    trials.extend(&Trial::SHUFFLES[..shuffles]);
    trials.extend((is_bundle(case) || is_deep(case)).then_some(Trial::SolutionLimit));
    trials.extend(random.choice(Trial::MODES).filter(|_| random.bool()));
    trials
}

impl Campaign<'_> {
    /// `take` gets the cases in their order, and may end the campaign.
    pub fn run(&self, mut take: impl FnMut(Case) -> ControlFlow<()>) {
        let stop = self.checker.stop().after(self.time);
        let work = |number: u64| {
            if number >= self.cases || stop.check().is_err() {
                return None;
            }
            let case = self.run_case(number);
            self.checker.stop().check().is_ok().then_some(case)
        };
        crate::support::threads::run_numbered(self.threads, Duration::MAX, work, |case| {
            for diagnosis in &case.diagnoses {
                lock(&self.known).insert(&diagnosis.shown);
            }
            take(case)
        });
    }

    /// The model of a case, and the seed of our thresholds for it.
    fn draw(&self, number: u64) -> (ModelDraft, u64) {
        let options = &self.checker.options;
        // Minion would refuse them, some only after it has filled gigabytes.
        let large_numbers = !self.checker.has_minion();
        // `hve` would have to list their long sums.
        let can_list_long_ones = !options.engines.contains(&Engine::Hve);
        let wants_programs = self.focus.is_empty() && can_list_long_ones;
        let mut random = random_for(!self.seed, number);
        // Half the cases have the thresholds that users get.
        let variation = if random.bool() { options.variation } else { random.u64(1..100_000) };
        let is_program = number % PROGRAM_EVERY == PROGRAM_EVERY / 2 && wants_programs;
        let notation = Notation::random(&mut random);
        let aims_at_state = self.checker.has_minion() || (number / 10).is_multiple_of(STATEFUL_EVERY);
        let long = (number % LONG_EVERY == 1 && can_list_long_ones && aims_at_state)
            .then(|| {
                LongLists::model(random.fork(), self.seed.wrapping_add(number / LONG_EVERY), &self.focus)
            })
            .flatten();
        let mut draft = match long {
            Some(long) => long,
            None if is_medium(number) => Medium::model(random, &self.focus, large_numbers),
            None if is_program => LinearProgram::model(random, large_numbers),
            None if is_bundle(number) && aims_at_state => {
                Generator::bundle_model(self.seed, number, &self.focus)
            }
            None if is_deep(number) && aims_at_state => {
                Generator::deep_model(self.seed, number / 5, &self.focus)
            }
            None => Generator::model(self.seed, number, &self.focus, large_numbers),
        };
        if self.checker.has_minion() {
            drop_refused_constraints(&mut draft);
        }
        draft.notation = notation;
        draft.flags = grouped(&options.minion_flags);
        if self.varies_flags {
            let is_small = draft.assignments() <= PROBED_ASSIGNMENTS;
            draft.flags.extend(random_flags(&mut random_for(self.seed ^ FLAG_SEED, number), is_small));
        }
        (draft, variation)
    }

    /// A second model for a case, which only the native solver gets.
    fn draw_extra(&self, number: u64) -> Option<ModelDraft> {
        match number % EXTRA_EVERY {
            0 => Some(Generator::loose_model(self.seed, number, &self.focus)),
            2 if self.focus.is_empty() => Some(patterned_model(random_for(self.seed, number))),
            _ => None,
        }
    }

    fn run_case(&self, number: u64) -> Case {
        let (mut draft, variation) = self.draw(number);
        let text = draft.to_string();
        let model = Model::parse(&text).expect("the generator writes valid models");
        let mut varied = self.checker.clone();
        varied.options.variation = variation;
        varied.options.minion_flags = draft.flags.concat();
        varied.options.trials = trials_for(self.seed, number);
        if self.shortens_large_cases && draft.assignments() > LARGE_ASSIGNMENTS {
            varied.options.timeout = Some(LARGE_TIMEOUT);
        }
        let report = varied.check(&model);
        varied.options.timeout = self.checker.options.timeout;
        varied.options.trials.clone_from(&self.checker.options.trials);
        let features = draft.features();
        let mut names = BTreeSet::new();
        for call in &draft.calls {
            call.for_each_call(&mut |call| _ = names.insert(call.spec.name));
        }
        let usual =
            Example { text, minion_flags: draft.flags.concat(), tuning: self.checker.options.variation };
        let is_watched =
            |symptom: &Symptom| symptom.trouble.is_finding() || self.watched.contains(&symptom.engine);
        let mut diagnoses = Vec::new();
        for symptom in symptoms(&model, &report).into_iter().filter(is_watched) {
            let is_usual_too = variation == usual.tuning
                || self.checker.is_minion(&symptom.engine)
                || shows(self.checker, &usual, &symptom);
            let checker = if is_usual_too { self.checker } else { &varied };
            let triage = Triage {
                checker,
                known: &self.known,
                file: None,
                patience: self.time.and(Some(TIMED_SHRINKING)),
                looks_behind: self.has_baseline,
            };
            diagnoses.extend(triage.diagnose(&draft, &symptom, &report));
        }
        let options = &self.checker.options;
        let certifier = Certifier { variation, timeout: options.timeout, stop: self.checker.stop() };
        let is_native = self.checker.names().any(|name| name == Engine::Native.name());
        let mut certified = is_native.then(|| certifier.certify(&model));
        let has_count = |certified: &Option<Certified>| {
            matches!(certified, Some(Certified::Accepted { count: Some(_), .. }))
        };
        let mut proved_counts = u64::from(has_count(&certified));
        if matches!(certified, Some(Certified::Accepted { .. }))
            && let Some(extra) = self.draw_extra(number)
        {
            let model = Model::parse(&extra.to_string()).expect("the generator writes valid models");
            certified = Some(certifier.certify(&model));
            proved_counts += u64::from(has_count(&certified));
            draft = extra;
        }
        let uncertified = matches!(certified, Some(Certified::Refused(_))).then(|| {
            certifier.shrink(&mut draft);
            Uncertified { text: draft.to_string(), variation }
        });
        Case { number, names, features, report, diagnoses, certified, proved_counts, uncertified }
    }
}
