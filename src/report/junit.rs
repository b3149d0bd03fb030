//! JUnit XML: a disagreement is a failure, an invalid model an error, and an undecided one is skipped.
//! Where two engines agree and a third did not answer, its reason is the case's output, or a failure if that engine
//! is required. A disagreement that the baseline knows is skipped.

use super::markup::escaped;
use super::totals::{EngineTotals, TotalsByEngine};
use super::{Checked, Grade};

fn seconds(checked: &Checked) -> f64 {
    checked.engines().iter().fold(0.0, |sum, engine| sum + engine.seconds)
}

/// The element that says what is wrong with a case, if anything is.
fn element(checked: &Checked) -> Option<&'static str> {
    match checked.record.result {
        Grade::Invalid => Some("error"),
        _ if checked.lacks_required_answer() => Some("failure"),
        Grade::Disagree if !checked.is_excused() => Some("failure"),
        Grade::Disagree | Grade::Undecided => Some("skipped"),
        Grade::Agree => None,
    }
}

/// `command` is the one that has made the results.
pub fn junit(command: &str, results: &[Checked], by_engine: &TotalsByEngine) -> String {
    let count = |name: &str| results.iter().filter(|checked| element(checked) == Some(name)).count();
    let totals = format!(
        r#"name="minion2smt {command}" tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3}""#,
        results.len(),
        count("failure"),
        count("error"),
        count("skipped"),
        results.iter().fold(0.0, |sum, checked| sum + seconds(checked)),
    );
    let properties: String = by_engine.0.iter().map(properties).collect();
    let cases: String = results.iter().map(|checked| case(command, checked)).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  <testsuite {totals}>\n    <properties>\n{properties}    </properties>\n{cases}  </testsuite>\n</testsuites>\n"
    )
}

fn properties(totals: &EngineTotals) -> String {
    let property = |(title, count): (&str, u64)| {
        let name = escaped(&format!("{}.{}", totals.engine, title.replace(' ', "_")));
        format!("      <property name=\"{name}\" value=\"{count}\"/>\n")
    };
    EngineTotals::TITLES.into_iter().zip(totals.counts()).map(property).collect()
}

fn case(command: &str, checked: &Checked) -> String {
    let message = match checked.record.gate.as_ref().filter(|_| checked.lacks_required_answer()) {
        Some(gate_verdict) => escaped(&format!("no answer from {}", gate_verdict.unanswered.join(", "))),
        None => escaped(&checked.record.summary),
    };
    let details = escaped(&[&checked.errors[..], &checked.details].concat().join("\n"));
    let body = match element(checked) {
        // GitLab shows the content, and not the attribute.
        Some(element) if details.is_empty() => {
            format!(r#"<{element} message="{message}">{message}</{element}>"#)
        }
        Some(element) => format!(r#"<{element} message="{message}">{details}</{element}>"#),
        None if details.is_empty() => String::new(),
        None => format!("<system-err>{details}</system-err>"),
    };
    let name = escaped(&checked.record.file);
    format!(
        "    <testcase classname=\"{command}\" name=\"{name}\" time=\"{:.3}\">{body}</testcase>\n",
        seconds(checked)
    )
}
