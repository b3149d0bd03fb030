//! `minion2smt shrink`.

use std::path::Path;
use std::sync::Mutex;

use super::files::{self, Protected};
use super::{Exit, Failure, arguments, check, comparison, console, findings};
use crate::baseline::feature;
use crate::check::Verdict;
use crate::fuzz::{Triage, symptoms};

pub fn run(arguments: &arguments::Shrink) -> Result<Exit, Failure> {
    let output = arguments.output.as_deref().unwrap_or(Path::new("-"));
    Protected::new([arguments.file.as_path()]).allow(output)?;
    let model = files::load(&arguments.file)?;
    let mut options = comparison::options(&arguments.comparison, 1, 1)?;
    options.timeout.get_or_insert(check::DEFAULT_TIMEOUT);
    let checker = comparison::checker(&arguments.comparison, options)?;
    let report = checker.check(&model);
    let Some(symptom) = symptoms(&model, &report).into_iter().find(|symptom| symptom.trouble.is_finding())
    else {
        console::note(format_args!("there is no fault to shrink: {}: {}", report.verdict, report.summary));
        return Ok(if report.verdict == Verdict::Agree { Exit::Answered } else { Exit::Undecided });
    };
    let triage = Triage {
        checker: &checker,
        known: &Mutex::default(),
        file: None,
        patience: None,
        looks_behind: false,
    };
    let diagnosis = triage.diagnose(&triage.draft_of(&model), &symptom, &report).remove(0);
    if diagnosis.shown.symptom.needs.contains(feature::ERRATIC) {
        let headline = findings::headline(&diagnosis);
        console::note(format_args!("{headline}, but the fault does not show once the model is rewritten"));
    } else {
        let origin = format!("Shrunk from {}", model.source.name());
        let named = if files::is_dash(output) { Path::new("FILE") } else { output };
        files::write_text(
            output,
            &findings::text(&diagnosis, &origin, named, &checker, &arguments.comparison),
        )?;
        if output.is_file()
            && !files::is_dash(output)
            && let Some(line) = findings::save_dialogue(&diagnosis, output)?
        {
            console::say(console::one_line(&line));
        }
    }
    Ok(Exit::Disagreement)
}
