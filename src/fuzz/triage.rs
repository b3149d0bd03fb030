//! From what went wrong on one model to the kinds of trouble that it shows, each with a small example.

use std::sync::Mutex;
use std::time::Duration;

use super::draft::ModelDraft;
use super::flags::grouped;
use super::shrink::shrink;
use crate::baseline::{Baseline, Complaint, Example, Symptom, Trouble, feature, wording};
use crate::check::{Answer, CheckReport, Checker, Finding, FindingKind, Silence};
use crate::model::{Call, Model, catalog};
use crate::stop::Halt;
use crate::threads::lock;

/// A model with more assignments may fairly outlast a limit, so a time-out on it is not shrunk.
const LARGE_ASSIGNMENTS: u128 = 100_000;
/// An engine refuses a model, or answers a small one, well within this.
const SILENCE_WAIT: Duration = Duration::from_secs(1);

/// One kind of trouble, with the smallest model that was found to show it.
#[derive(Clone)]
pub struct Diagnosis {
    pub complaint: Complaint,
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
    if finding.kind == FindingKind::Crashed { Trouble::Crash } else { Trouble::Wrong }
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
    let mut symptoms: Vec<Symptom> =
        report.findings.iter().map(|finding| symptom(&finding.name, trouble_of(finding), None)).collect();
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
        return checker.against(&symptom.engine);
    }
    let mut alone = checker.alone(&symptom.engine);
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
            && take_out(&mut rest, &diagnoses[diagnoses.len() - 1].complaint.symptom)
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

    fn diagnose_one(&self, mut draft: ModelDraft, bare: &Symptom, report: &CheckReport) -> Diagnosis {
        let whole = self.symptom_of(&draft, bare);
        let only = |feature: &str| Symptom { needs: [feature.to_owned()].into(), ..whole.clone() };
        let as_found = |symptom| Diagnosis {
            complaint: Complaint { symptom, example: None },
            shown_by: self.example(&draft),
            report: report.clone(),
        };
        let is_lack_of_means = matches!(bare.trouble, Trouble::Timeout | Trouble::Failure);
        if is_lack_of_means && draft.assignments() > LARGE_ASSIGNMENTS {
            return as_found(only(feature::LARGE));
        }
        // Among a whole model's constraints, a finding's could be there by chance. A silence has its words to go by.
        let known = lock(self.known).covering(&whole).cloned();
        if known.is_some_and(|known| known.file.is_some() || !bare.trouble.is_finding()) {
            return as_found(whole);
        }
        if !shows(self.checker, &self.example(&draft), bare) {
            return as_found(only(feature::ERRATIC));
        }
        let is_known = |draft: &ModelDraft| {
            let symptom = self.symptom_of(draft, bare).generalised(true);
            lock(self.known).entries().iter().any(|entry| entry.symptom == symptom)
        };
        let still_shows = |draft: &ModelDraft| shows(self.checker, &self.example(draft), bare);
        let shrunk = shrink(&mut draft, still_shows, is_known, &self.checker.stop().after(self.patience));
        let shown_by = self.example(&draft);
        let complaint = Complaint {
            symptom: self.symptom_of(&draft, bare),
            example: shrunk.ok().map(|()| shown_by.clone()),
        };
        let checker =
            if bare.trouble.is_finding() { self.checker.clone() } else { checker_for(self.checker, bare) };
        let report = run(&checker, &shown_by).map_or_else(|| report.clone(), |(_, report)| report);
        Diagnosis { complaint, shown_by, report }
    }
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
