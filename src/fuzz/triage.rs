//! From what went wrong on one model to the kinds of trouble that it shows, each with a small example.

use std::cell::RefCell;
use std::sync::Mutex;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::draft::ModelDraft;
use super::flags::grouped;
use super::notation::Notation;
use super::shrink::shrink;
use crate::baseline::{Baseline, Example, ShownSymptom, Symptom, Trouble, feature, wording};
use crate::check::{Answer, CheckReport, Checker, Finding, FindingKind, Silence, Trial};
use crate::model::{Call, Direction, Model, VarOrder, VariableHeuristic, catalog};
use crate::support::stop::Halt;
use crate::support::threads::lock;

/// A model with more assignments may fairly outlast a limit, so a time-out on it is not shrunk.
pub const LARGE_ASSIGNMENTS: u128 = 100_000;
/// An engine refuses a model, or answers a small one, well within this.
const SILENCE_WAIT: Duration = Duration::from_secs(1);
const REORDERINGS: u64 = 32;
const REORDERED_VARIABLES: usize = 24;
/// Each step that still shows a slow run takes seconds.
const SLOW_SHRINKING: Duration = Duration::from_secs(20);

/// One kind of trouble, with the smallest model that was found to show it.
#[derive(Clone)]
pub struct Diagnosis {
    pub shown: ShownSymptom,
    /// Where shrinking ended, and what the engines say of that.
    pub shown_by: Example,
    pub report: CheckReport,
}

pub struct Triage<'a> {
    pub checker: &'a Checker,
    /// What need not be shrunk to the end.
    pub known: &'a Mutex<Baseline>,
    /// The user's file, unless the model is a random one.
    pub file: Option<&'a str>,
    /// The longest time for shrinking one symptom.
    pub patience: Option<Duration>,
    /// Whether the constraints of a finding are taken out, to see if it hides another.
    pub looks_behind: bool,
}

fn trouble_of(finding: &Finding) -> Trouble {
    match finding.kind {
        FindingKind::Invented | FindingKind::Missed | FindingKind::Repeated => Trouble::Wrong,
        FindingKind::Crashed => Trouble::Crash,
        FindingKind::Misreported | FindingKind::Misordered => Trouble::Misreport,
        FindingKind::Weak => Trouble::Weak,
        FindingKind::Slow => Trouble::Slow,
    }
}

/// What `report` holds against each engine, with no word yet on what that needs. A finding accounts for a silence.
pub fn symptoms(model: &Model, report: &CheckReport) -> Vec<Symptom> {
    let symptom = |engine: &str, trouble, says| Symptom {
        engine: engine.to_owned(),
        trouble,
        needs: Default::default(),
        says,
        file: None,
    };
    let mut symptoms: Vec<Symptom> = report
        .findings
        .iter()
        .map(|finding| symptom(&finding.name, trouble_of(finding), finding.mode.map(str::to_owned)))
        .collect();
    symptoms.sort();
    symptoms.dedup();
    let is_own_doing = |answer: &&Answer| {
        !matches!(answer.halt, Some(Halt::SteppedAside(_) | Halt::Interrupted))
            && report.findings.iter().all(|finding| finding.name != answer.name)
    };
    for answer in report.answers.iter().filter(is_own_doing) {
        let says = answer.undecided.as_ref().map(|message| wording(message, model));
        symptoms.extend(answer.silence.map(|silence| match silence {
            Silence::Refused => symptom(&answer.name, Trouble::Refusal, says),
            Silence::TimedOut => symptom(&answer.name, Trouble::Timeout, None),
            Silence::Failed | Silence::SteppedAside => symptom(&answer.name, Trouble::Failure, says),
        }));
    }
    symptoms
}

/// The quickest checker that can show `symptom`.
fn checker_for(checker: &Checker, symptom: &Symptom) -> Checker {
    if symptom.trouble.is_finding() {
        let mut pair = checker.against(&symptom.engine);
        pair.options.trials.retain(|&trial| match symptom.trouble {
            Trouble::Weak => trial == Trial::Consistency,
            Trouble::Slow => false,
            _ => trial.mode() == symptom.says.as_deref(),
        });
        return pair;
    }
    let mut alone = checker.alone(&symptom.engine);
    alone.options.trials.clear();
    alone.options.timeout = Some(alone.options.timeout.map_or(SILENCE_WAIT, |usual| usual.min(SILENCE_WAIT)));
    alone
}

/// `None` if the example is no valid model.
fn run(checker: &Checker, example: &Example) -> Option<(Model, CheckReport)> {
    let model = Model::parse(&example.text).ok()?;
    let mut checker = checker.clone();
    checker.options.minion_flags.clone_from(&example.minion_flags);
    checker.options.variation = example.tuning;
    let report = checker.check(&model);
    Some((model, report))
}

/// Whether `example` still gives that engine that trouble, in the same words.
pub fn shows(checker: &Checker, example: &Example, symptom: &Symptom) -> bool {
    let Some((model, report)) = run(&checker_for(checker, symptom), example) else { return false };
    symptoms(&model, &report).iter().any(|shown| shown.covers(&Symptom { file: None, ..symptom.clone() }))
}

/// Whether that engine has no trouble of any kind with `example`.
pub fn is_answered_rightly(checker: &Checker, example: &Example, engine: &str) -> bool {
    let mut checker = checker.against(engine);
    checker.options.timeout = Some(SILENCE_WAIT);
    run(&checker, example)
        .is_some_and(|(model, report)| symptoms(&model, &report).iter().all(|shown| shown.engine != engine))
}

impl Triage<'_> {
    /// The model as a draft, with the flags that the checker gives to Minion.
    pub fn draft_of(&self, model: &Model) -> ModelDraft {
        ModelDraft { flags: grouped(&self.checker.options.minion_flags), ..ModelDraft::of(model) }
    }

    /// `symptom` is one of the [`symptoms`] in `report`, which is on `draft`.
    pub fn diagnose(&self, draft: &ModelDraft, symptom: &Symptom, report: &CheckReport) -> Vec<Diagnosis> {
        let mut diagnoses = vec![self.diagnose_one(draft.clone(), symptom, report)];
        let mut rest = draft.clone();
        while self.looks_behind
            && symptom.trouble.is_finding()
            && take_out(&mut rest, &diagnoses[diagnoses.len() - 1].shown.symptom)
            && shows(self.checker, &self.example(&rest), symptom)
        {
            diagnoses.push(self.diagnose_one(rest.clone(), symptom, report));
        }
        diagnoses
    }

    fn example(&self, draft: &ModelDraft) -> Example {
        Example {
            text: draft.to_string(),
            minion_flags: draft.flags.concat(),
            tuning: self.checker.options.variation,
        }
    }

    fn symptom_of(&self, draft: &ModelDraft, bare: &Symptom) -> Symptom {
        let mut needs = draft.features();
        if bare.trouble.is_finding() && draft.calls.is_empty() && draft.search.objective.is_none() {
            needs.insert(feature::NO_CONSTRAINT.to_owned());
        }
        Symptom { needs, file: self.file.map(str::to_owned), ..bare.clone() }
    }

    /// The checker with only one of its trials, so that each step of shrinking takes few runs.
    fn trial_that_shows(&self, draft: &ModelDraft, symptom: &Symptom) -> Option<Checker> {
        let example = self.example(draft);
        checker_for(self.checker, symptom).options.trials.into_iter().find_map(|trial| {
            let mut checker = self.checker.clone();
            checker.options.trials = vec![trial];
            shows(&checker, &example, symptom).then_some(checker)
        })
    }

    fn diagnose_one(&self, mut draft: ModelDraft, bare: &Symptom, report: &CheckReport) -> Diagnosis {
        let whole = self.symptom_of(&draft, bare);
        let only = |feature: &str| Symptom { needs: [feature.to_owned()].into(), ..whole.clone() };
        let as_found = |draft: &ModelDraft, symptom| Diagnosis {
            shown: ShownSymptom { symptom, example: None },
            shown_by: self.example(draft),
            report: report.clone(),
        };
        let is_lack_of_means = matches!(bare.trouble, Trouble::Timeout | Trouble::Failure);
        if is_lack_of_means && draft.assignments() > LARGE_ASSIGNMENTS {
            return as_found(&draft, only(feature::LARGE));
        }
        // Among a whole model's constraints, a finding's could be there by chance. A silence has its words to go by.
        let known = lock(self.known).covering(&whole).cloned();
        if known.as_ref().is_some_and(|known| {
            known.file.is_some() || !bare.trouble.is_finding() || bare.trouble == Trouble::Slow
        }) {
            return as_found(&draft, whole);
        }
        let mut without_trials = self.checker.clone();
        without_trials.options.trials.clear();
        let shows_plainly = |draft: &ModelDraft| shows(&without_trials, &self.example(draft), bare);
        let with_one_trial;
        let showing = if shows_plainly(&draft) {
            &without_trials
        } else {
            let Some(checker) = self.trial_that_shows(&draft, bare) else {
                // A known fault that needs a certain order comes and goes in a parallel run.
                return as_found(
                    &draft,
                    if known.is_some() { whole.clone() } else { only(feature::ERRATIC) },
                );
            };
            with_one_trial = checker;
            match reorderings(draft.clone(), bare).find(shows_plainly) {
                Some(ordered) => {
                    draft = ordered;
                    &without_trials
                }
                None => &with_one_trial,
            }
        };
        // Most findings are known, and then one run shows that the other constraints do not matter.
        if let Some(known) = &known {
            let (cut, mut rest) = (reduced_to(&draft, known), draft.clone());
            if shows(showing, &self.example(&cut), bare) {
                draft = cut;
            } else if self.looks_behind
                && known.constraints().next().is_some()
                && take_out(&mut rest, known)
                && !shows(showing, &self.example(&rest), bare)
            {
                // It needs the known constraint, and others only for the order of the search. Shrinking that takes long.
                return as_found(&draft, whole);
            }
        }
        let is_known = |draft: &ModelDraft| {
            let symptom = self.symptom_of(draft, bare).generalised(true);
            // With no other constraint and no other flag, it can be nothing else.
            let is_just = |known: &Symptom| {
                known.covers(&symptom)
                    && known.constraints().eq(symptom.constraints())
                    && known.flags().eq(symptom.flags())
            };
            lock(self.known).entries().iter().any(|entry| is_just(&entry.symptom))
        };
        let tried = RefCell::new(FxHashMap::default());
        // An edit that brings in a cause would turn a new fault into a known one.
        let still_shows = |draft: &ModelDraft| {
            feature::of_causes(&draft.calls, &draft.search).all(|cause| whole.needs.contains(cause))
                && *(tried.borrow_mut().entry(self.example(draft)))
                    .or_insert_with_key(|example| shows(showing, example, bare))
        };
        let patience = if bare.trouble == Trouble::Slow { Some(SLOW_SHRINKING) } else { self.patience };
        let stop = self.checker.stop().after(patience);
        let is_settled = draft.calls.len() == 1 && is_known(&draft);
        let mut shrunk = if is_settled { Ok(()) } else { shrink(&mut draft, still_shows, is_known, &stop) };
        // Other constraints and flags may only have brought about an order that can be written down.
        while shrunk.is_ok()
            && !is_known(&draft)
            && let Some(smaller) = lesser_drafts(&draft)
                .into_iter()
                .flat_map(|lesser| reorderings(lesser, bare))
                .find(still_shows)
        {
            draft = smaller;
            shrunk = shrink(&mut draft, still_shows, is_known, &stop);
        }
        let shown_by = self.example(&draft);
        let mut symptom = self.symptom_of(&draft, bare);
        if bare.trouble.is_finding() && bare.says.is_some() && shows(&without_trials, &shown_by, bare) {
            symptom.says = None;
        }
        let shown = ShownSymptom { symptom, example: shrunk.ok().map(|()| shown_by.clone()) };
        let checker =
            if bare.trouble.is_finding() { self.checker.clone() } else { checker_for(self.checker, bare) };
        let report = run(&checker, &shown_by).map_or_else(|| report.clone(), |(_, report)| report);
        Diagnosis { shown, shown_by, report }
    }
}

/// A random order changes with each edit. So a fault that needs one is shrunk under an order that is written down.
fn reorderings(draft: ModelDraft, symptom: &Symptom) -> impl Iterator<Item = ModelDraft> {
    let is_of_order = symptom.says.is_none() && matches!(symptom.trouble, Trouble::Wrong | Trouble::Crash);
    // With every variable in the order, a large model would have too many solutions.
    (0..if is_of_order && draft.operands().len() <= REORDERED_VARIABLES { REORDERINGS } else { 0 }).map(
        move |seed| {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut draft = draft.clone();
            let mut operands = draft.operands();
            random.shuffle(&mut operands);
            let directions = operands
                .iter()
                .map(|_| if random.bool() { Direction::Ascending } else { Direction::Descending })
                .collect();
            draft.search.orders = vec![VarOrder {
                auxiliary: false,
                heuristic: VariableHeuristic::Static,
                operands,
                directions,
            }];
            draft
        },
    )
}

/// Each lacks one flag, or one of a few constraints.
fn lesser_drafts(draft: &ModelDraft) -> Vec<ModelDraft> {
    let calls = if (2..=4).contains(&draft.calls.len()) { draft.calls.len() } else { 0 };
    let mut lesser = vec![draft.clone(); draft.flags.len() + calls];
    for (index, lesser) in lesser.iter_mut().enumerate() {
        match index.checked_sub(draft.flags.len()) {
            None => drop(lesser.flags.remove(index)),
            Some(call) => drop(lesser.calls.remove(call)),
        }
    }
    lesser
}

/// With only the constraints and flags that `known` needs.
fn reduced_to(draft: &ModelDraft, known: &Symptom) -> ModelDraft {
    let mut cut = ModelDraft { notation: Notation::default(), ..draft.clone() };
    cut.flags.retain(|flag| known.needs.contains(&flag.join(" ")));
    cut.calls.retain(|call| {
        let mut is_needed = known.constraints().next().is_none();
        call.for_each_call(&mut |call| is_needed |= known.needs.contains(call.spec.name));
        is_needed
    });
    cut
}

/// Takes what `symptom` needs out of `draft`, and says whether there was any.
fn take_out(draft: &mut ModelDraft, symptom: &Symptom) -> bool {
    fn blank(call: &mut Call, symptom: &Symptom) {
        if symptom.constraints().any(|name| name == call.spec.name) && call.inner_calls().next().is_none() {
            *call = catalog::constant(true);
        }
        for inner in call.inner_calls_mut() {
            blank(inner, symptom);
        }
    }
    let before = draft.features();
    if symptom.flags().next().is_some() {
        draft.flags.retain(|flag| !symptom.needs.contains(&flag.join(" ")));
    } else if symptom.is_of_objective() {
        draft.search.objective = None;
    } else {
        for call in &mut draft.calls {
            blank(call, symptom);
        }
    }
    draft.features() != before
}
