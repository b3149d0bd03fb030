//! The file of a shrunk model, under comments that say what each engine answered and how to repeat it.

use std::path::Path;

use super::option_groups::Comparison;
use super::{comparison, console};
use crate::check::Checker;
use crate::fuzz::Diagnosis;
use crate::model::Model;

/// What is wrong, in one line.
pub fn headline(diagnosis: &Diagnosis) -> String {
    let symptom = &diagnosis.complaint.symptom;
    let finding = diagnosis.report.findings.iter().find(|finding| finding.name == symptom.engine);
    let answer = diagnosis.report.answers.iter().find(|answer| answer.name == symptom.engine);
    match (finding, answer.and_then(|answer| answer.undecided.as_ref())) {
        (Some(finding), _) => finding.to_string(),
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
    let Diagnosis { complaint, shown_by, report } = diagnosis;
    let model = Model::parse(&shown_by.text).expect("it has been checked");
    let is_silence = !complaint.symptom.trouble.is_finding();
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
        repeat += &format!(" --require {}", complaint.symptom.engine);
    }
    let findings = report.findings.iter().map(ToString::to_string);
    let answers = report.answers.iter().map(|answer| format!("{}: {answer}", answer.name));
    let lines = findings.chain(answers).chain([origin.to_owned(), format!("Repeat with: {repeat}")]);
    let header: String = lines.map(|line| format!("# {}\n", line.replace(char::is_control, " "))).collect();
    header + &shown_by.text
}
