//! The files of a finding: a shrunk model, under comments on what each engine answered, and an SMT solver's dialogue.

use std::path::{Path, PathBuf};

use super::option_groups::Comparison;
use super::{comparison, console, files};
use crate::baseline::Symptom;
use crate::check::Checker;
use crate::error::Error;
use crate::fuzz::Diagnosis;
use crate::model::Model;
use crate::model::text::joined;

fn constraints_in(symptom: &Symptom) -> String {
    let names = joined(symptom.constraints(), ", ");
    if names.is_empty() { "no constraint that matters".to_owned() } else { names }
}

/// What is wrong, in one line.
pub fn headline(diagnosis: &Diagnosis) -> String {
    let symptom = &diagnosis.shown.symptom;
    let finding = diagnosis.report.findings.iter().find(|finding| finding.name == symptom.engine);
    let answer = diagnosis.report.answers.iter().find(|answer| answer.name == symptom.engine);
    match (finding, answer.and_then(|answer| answer.undecided.as_ref())) {
        (Some(finding), _) => format!("{finding}; the model has {}", constraints_in(symptom)),
        (None, Some(reason)) => format!("{} gave no answer: {reason}", symptom.engine),
        (None, None) => symptom.to_string(),
    }
}

/// The text for the file at `path`. Its command works in the folder where the run was started.
pub fn text(
    diagnosis: &Diagnosis,
    origin: &str,
    path: &Path,
    checker: &Checker,
    comparison: &Comparison,
) -> String {
    let Diagnosis { shown, shown_by, report } = diagnosis;
    let model = Model::parse(&shown_by.text).expect("it has been checked");
    let is_silence = !shown.symptom.trouble.is_finding();
    let timeout = if is_silence { checker.options.timeout } else { comparison.timeout };
    let flags = comparison::flags(checker, comparison, &checker.options.text_for(&model), timeout);
    let mut repeat = format!("minion2smt check {} {flags}", console::quoted(path));
    if !shown_by.minion_flags.is_empty() {
        repeat +=
            &format!(" --minion-flags {}", console::shell_word(&shell_words::join(&shown_by.minion_flags)));
    }
    if shown_by.tuning != 0 {
        repeat += &format!(" --tuning {}", shown_by.tuning);
    }
    if is_silence {
        repeat += &format!(" --require {}", shown.symptom.engine);
    }
    let findings = report.findings.iter().map(ToString::to_string);
    let answers = report.answers.iter().map(|answer| format!("{}: {answer}", answer.name));
    let lines = findings.chain(answers).chain([origin.to_owned(), format!("Repeat with: {repeat}")]);
    let header: String = lines.map(|line| format!("# {}\n", line.replace(char::is_control, " "))).collect();
    header + &shown_by.text
}

/// Writes `text` to `stem.extension` or to a numbered name beside it, and never over a different file.
pub fn save_new(stem: &Path, extension: &str, text: impl Fn(&Path) -> String) -> Result<PathBuf, Error> {
    let mut candidates = (1..).map(|number: u32| {
        let suffix = if number > 1 { format!("-{number}") } else { String::new() };
        let mut path = stem.to_owned();
        path.as_mut_os_string().push(format!("{suffix}.{extension}"));
        let text = text(&path);
        (path, text)
    });
    let is_free = |(path, text): &(PathBuf, String)| {
        path.symlink_metadata().is_err() || std::fs::read(path).is_ok_and(|old| old == text.as_bytes())
    };
    let (path, text) = candidates.find(is_free).expect("some number is free");
    files::write_text(&path, &text)?;
    Ok(path)
}

/// If an SMT solver is at fault, saves all that it was told beside the `model`'s file, and says where.
pub fn save_dialogue(diagnosis: &Diagnosis, model: &Path) -> Result<Option<String>, Error> {
    let engine = &diagnosis.shown.symptom.engine;
    let mut findings = diagnosis.report.findings.iter().filter(|finding| finding.name == *engine);
    let Some((finding, dialogue)) = findings.find_map(|finding| Some((finding, finding.dialogue.as_ref()?)))
    else {
        return Ok(None);
    };
    let fault = finding.to_string().replace(char::is_control, " ");
    let text = format!(
        "; {fault}\n; This is all that {engine} was told. Its replies stand in comments.\n{dialogue}"
    );
    let path = save_new(&model.with_extension(""), "smt2", |_| text.clone())?;
    Ok(Some(format!("{}: the dialogue with {engine}, which shows the fault by itself", path.display())))
}
