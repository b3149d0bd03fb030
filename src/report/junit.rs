//! JUnit XML: a disagreement is a failure, an invalid model an error, and an undecided one is skipped.
//! Where two engines agree and a third did not answer, its reason is the case's output.

use super::markup::escaped;
use super::{Checked, Grade};

fn seconds(checked: &Checked) -> f64 {
    checked.engines().iter().fold(0.0, |sum, engine| sum + engine.seconds)
}

pub fn junit(results: &[Checked]) -> String {
    let count = |grade: Grade| results.iter().filter(|checked| checked.record.result == grade).count();
    let totals = format!(
        r#"name="minion2smt check" tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3}""#,
        results.len(),
        count(Grade::Disagree),
        count(Grade::Invalid),
        count(Grade::Undecided),
        results.iter().map(seconds).sum::<f64>(),
    );
    let cases: String = results.iter().map(case).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  <testsuite {totals}>\n{cases}  </testsuite>\n</testsuites>\n"
    )
}

fn case(checked: &Checked) -> String {
    let (message, details) = (escaped(&checked.record.summary), escaped(&checked.details.join("\n")));
    let body = match checked.record.result {
        Grade::Disagree => format!(r#"<failure message="{message}">{details}</failure>"#),
        Grade::Invalid => format!(r#"<error message="{message}"/>"#),
        Grade::Undecided => format!(r#"<skipped message="{message}">{details}</skipped>"#),
        Grade::Agree if details.is_empty() => String::new(),
        Grade::Agree => format!("<system-err>{details}</system-err>"),
    };
    let (name, time) = (escaped(&checked.record.file), seconds(checked));
    format!("    <testcase classname=\"check\" name=\"{name}\" time=\"{time:.3}\">{body}</testcase>\n")
}
