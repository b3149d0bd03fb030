//! JUnit XML: a disagreement is a failure, an invalid model an error, and an undecided one is skipped.

use super::markup::escaped;
use crate::check::folders::Checked;

pub fn junit(results: &[Checked]) -> String {
    let seconds = |checked: &Checked| {
        checked
            .report
            .iter()
            .flat_map(|report| &report.answers)
            .fold(0.0, |sum, answer| sum + answer.time.as_secs_f64())
    };
    let count = |result: &str| results.iter().filter(|checked| checked.result() == result).count();
    let totals = format!(
        r#"name="minion2smt check" tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3}""#,
        results.len(),
        count("disagree"),
        count("invalid"),
        count("undecided"),
        results.iter().map(seconds).sum::<f64>(),
    );
    let cases = results.iter().map(|checked| {
        let (message, details) = (escaped(&checked.summary()), escaped(&checked.details().join("\n")));
        let body = match checked.result().as_str() {
            "disagree" => format!(r#"<failure message="{message}">{details}</failure>"#),
            "invalid" => format!(r#"<error message="{message}"/>"#),
            "undecided" => format!(r#"<skipped message="{message}">{details}</skipped>"#),
            _ => String::new(),
        };
        format!(
            "    <testcase classname=\"check\" name=\"{}\" time=\"{:.3}\">{body}</testcase>\n",
            escaped(&checked.file),
            seconds(checked)
        )
    });
    let cases: String = cases.collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  <testsuite {totals}>\n{cases}  </testsuite>\n</testsuites>\n"
    )
}
