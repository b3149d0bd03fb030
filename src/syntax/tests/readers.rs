//! Three readers on the same odd spellings: ours, that of `minion-check`, and Minion's, by way of `-redump`.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::spellings::spelling;
use crate::model::text::joined;
use crate::model::{Model, Operand, VarId};
use crate::support::cores;
use crate::support::threads::on_each;
use crate::testing::all_assignments;

const SEED: u64 = 45;
const MOST_ROWS: usize = 200;

/// Whether each row is a solution to `minion-check`. `None` if it refuses the model.
fn verified_verdicts(path: &Path, rows: &[Vec<i64>]) -> Option<Vec<bool>> {
    let program = std::env::var_os("MINION_CHECK").expect("MINION_CHECK names the verified checker");
    let mut command = Command::new(program);
    command.arg(path).arg("--judge").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    // It does not read the rows if it refuses the model.
    _ = child
        .stdin
        .take()
        .unwrap()
        .write_all(rows.iter().map(|row| joined(row, " ") + "\n").collect::<String>().as_bytes());
    let output = child.wait_with_output().unwrap();
    output
        .status
        .success()
        .then(|| String::from_utf8_lossy(&output.stdout).lines().map(|line| line == "1").collect())
}

/// The model as Minion has understood it. `None` if it refuses it.
fn redump(path: &Path) -> Option<String> {
    let program = std::env::var_os("MINION").expect("MINION names the real Minion");
    let output = assert_cmd::Command::new(program)
        .arg(path)
        .arg("-redump")
        .timeout(Duration::from_secs(2))
        .output()
        .unwrap();
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
        .filter(|text| output.status.success() && text.contains("**EOF**"))
}

fn verdicts(model: &Model, rows: &[Vec<i64>]) -> Vec<bool> {
    rows.iter().map(|row| model.violation(row).is_none()).collect()
}

/// What is searched and optimised, by the names that Minion gives.
fn search_of(model: &Model) -> String {
    let name = |operand: Operand| match operand {
        Operand::Constant(value) => value.to_string(),
        Operand::Var(var) => model.flat_name(var),
        Operand::Not(var) => format!("!{}", model.flat_name(var)),
    };
    let mut deciding: Vec<String> =
        model.decision_vars().into_iter().map(|var| model.flat_name(var)).collect();
    // Minion spells its default order out, and a name such as `007` is a number there.
    deciding.retain(|name| !name.bytes().all(|byte| byte.is_ascii_digit()));
    deciding.sort_unstable();
    let objective = model.search.objective.as_ref().filter(|objective| !objective.terms.is_empty());
    let objective = objective
        .map(|objective| (objective.maximise, joined(objective.terms.iter().copied().map(name), ",")));
    format!("{deciding:?} {objective:?}")
}

fn compare_with_minion(ours: &Model, dumped: &str, rows: &[Vec<i64>], text: &str) {
    let theirs = Model::parse(dumped).unwrap_or_else(|error| panic!("{error}\n{text}\n{dumped}"));
    let own_var = |var: VarId| ours.vars().find(|&own| ours.flat_name(own) == theirs.flat_name(var)).unwrap();
    let order: Vec<VarId> = theirs.vars().map(own_var).collect();
    assert!(
        theirs.vars().map(|var| theirs.domain(var)).eq(order.iter().map(|&var| ours.domain(var))),
        "{text}\n{dumped}"
    );
    let reordered: Vec<Vec<i64>> =
        rows.iter().map(|row| order.iter().map(|var| row[var.index()]).collect()).collect();
    assert_eq!(
        (verdicts(&theirs, &reordered), search_of(&theirs)),
        (verdicts(ours, rows), search_of(ours)),
        "{text}\n{dumped}"
    );
}

/// Says whether all three accept it.
fn compare_readers(case: u64, with_minion: bool) -> bool {
    let odd = spelling(SEED, case).odd;
    let text = format!("case {case}:\n{}", odd.escape_ascii().to_string().replace("\\n", "\n"));
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&odd).unwrap();
    let Ok(ours) = Model::from_path(file.path()) else {
        assert_eq!(verified_verdicts(file.path(), &[]), None, "only minion-check accepts {text}");
        return false;
    };
    // A domain that has been given a wrong number may be vast.
    let is_small = ours.vars().all(|var| ours.domain(var).size() < 1000);
    let rows = if is_small { all_assignments(&ours) } else { Vec::new() };
    let rows: Vec<Vec<i64>> = rows.iter().step_by(1 + rows.len() / MOST_ROWS).cloned().collect();
    assert_eq!(verified_verdicts(file.path(), &rows), Some(verdicts(&ours, &rows)), "{text}");
    // Minion never comes to the end of a comment that no line feed follows.
    if with_minion && !odd.contains(&b'\n') {
        return false;
    }
    !with_minion
        || redump(file.path()).map(|dumped| compare_with_minion(&ours, &dumped, &rows, &text)).is_some()
}

fn compare_many(with_minion: bool) {
    let count = std::env::var("MINION2SMT_TEST_MODELS").map_or(1000, |count| count.parse().unwrap());
    let (next, accepted) = (AtomicU64::new(0), AtomicU64::new(0));
    on_each(cores::available(), || {
        for case in
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&case| case < count)
        {
            accepted.fetch_add(compare_readers(case, with_minion).into(), Ordering::Relaxed);
        }
    });
    let accepted = accepted.into_inner();
    println!("every reader accepts {accepted} of {count}");
    assert!(accepted > count / 4);
}

#[test]
#[ignore = "it needs the verified checker, which MINION_CHECK names"]
fn the_verified_reader_agrees_with_ours() {
    compare_many(false);
}

#[test]
#[ignore = "it needs the verified checker and the real Minion, which MINION_CHECK and MINION name"]
fn three_readers_agree() {
    compare_many(true);
}
