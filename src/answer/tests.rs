//! Right and wrong answers of all forms, joined, cut and garbled, with the lines of a log between them.

use std::ops::ControlFlow;

use fastrand::Rng;

use super::{VerifyOptions, verify};
use crate::cnf::Cnf;
use crate::model::Model;
use crate::model::text::joined;
use crate::smt::{CompileOptions, Format};
use crate::support::stop::Stop;
use crate::testing::model;

const LOG: [&str; 12] = [
    "Job 4711 started 2026-01-02 10:00:01",
    "2026-01-02T10:00:01 node07: loading modules",
    "0.00user 0.00system 0:00.01elapsed 90%CPU (0avgtext+0avgdata 3712maxresident)k",
    "slurmstepd: error: *** JOB 12 ON node07 CANCELLED ***",
    "real\t0m0.012s",
    "\tExit status: 0",
    "----------",
    "(base) me@node:~$ ./solve.sh",
    "{\"level\":\"info\",\"seconds\":[1,2]}",
    "c 12 34 conflicts",
    "Solution found with Value: [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]",
    "Node: 3,<1,{0,1},{-5,-4}>",
];
/// What a slip can bring. None is a digit or a sign, which would give another answer that is just as well-formed,
/// and none starts a comment or a line.
const SLIPS: &[u8] = b"\0\0Olxz_:.,=()[]{}|\"!?*\xff";

/// A model of scalars in 0..20 whose first must not be 12, and what its CNF calls their values.
struct Subject {
    model: Model,
    names: Vec<&'static str>,
    /// How many values stand in each printed row.
    rows: Vec<usize>,
    /// Of its CNF.
    variable_count: i32,
    bits: Vec<Vec<i32>>,
}

impl Subject {
    fn new(names: &[&'static str], rows: &[usize]) -> Self {
        let variables: String = names.iter().map(|name| format!("DISCRETE {name} {{0..20}} ")).collect();
        let mut rest = names.iter();
        let print =
            joined(rows.iter().map(|&length| format!("[{}]", joined(rest.by_ref().take(length), ","))), ",");
        let mut constraints = format!("diseq({},12)", names[0]);
        for name in &names[1..] {
            constraints += &format!(" sumleq([{},{name}],40)", names[0]);
        }
        let model = model(&variables, &format!("{constraints} **SEARCH** PRINT [{print}]"));
        let cnf = Cnf::new(&model, &Self::options().compile, &Stop::default()).unwrap();
        let text =
            crate::compile(&model, &CompileOptions { format: Format::Dimacs, ..Self::options().compile })
                .unwrap();
        let listed = text.lines().filter_map(|line| line.split_once(" : "));
        let bits =
            listed.map(|(_, bits)| bits.split(' ').map(|bit| bit.parse().unwrap()).collect()).collect();
        Self { model, names: names.to_vec(), rows: rows.to_vec(), variable_count: cnf.variable_count, bits }
    }

    fn options() -> VerifyOptions {
        let compile =
            CompileOptions { encoding: crate::Encoding::Bv, keep_unused: true, ..CompileOptions::default() };
        VerifyOptions { compile, ..VerifyOptions::default() }
    }

    /// The CNF's comments say which literals are a variable's bits. All others but the constant are false here.
    fn literals(&self, values: &[i64]) -> String {
        let mut literals: Vec<i32> = (1..=self.variable_count).map(|variable| -variable).collect();
        literals[0] = 1;
        for (bits, value) in self.bits.iter().zip(values) {
            for (index, &bit) in bits.iter().enumerate() {
                literals[bit as usize - 1] = if value >> index & 1 == 1 { bit } else { -bit };
            }
        }
        joined(literals, " ")
    }

    /// The text before the values, that which has them, and that after them.
    fn answer(&self, values: &[i64], random: &mut Rng) -> [String; 3] {
        let each = |form: &dyn Fn(&str, i64) -> String, between: &str| {
            joined(self.names.iter().zip(values).map(|(name, &value)| form(name, value)), between)
        };
        let rows = |start: &str| {
            let mut rest = values.iter();
            joined(
                self.rows
                    .iter()
                    .map(|&length| format!("{start}{} ", joined(rest.by_ref().take(length), " "))),
                "\n",
            )
        };
        let bits = |value| format!("(_ bv{value} 5)");
        let (before, body, after) = match random.u8(..14) {
            0 => ("", joined(values, " "), ""),
            1 => ("", rows(""), "\nsat: 1 solution, and no more (native)\n"),
            2 => (
                "# Minion Version 2.1\nParsing Time: 0.0\n",
                rows("Sol: "),
                "\nSolution Number: 1\nSolutions Found: 1\n",
            ),
            3 => ("", each(&|name, value| format!("{name} = {value}"), "\n"), "\n"),
            4 => ("", each(&|name, value| format!("{name}={value}"), " "), ""),
            5 => ("sat\n", format!("({})", each(&|name, value| format!("({name} {value})"), "\n ")), ""),
            6 => (
                "sat\n",
                format!(
                    "(\n{}\n)",
                    each(&|name, value| format!("(define-fun {name} () Int\n {value})"), "\n")
                ),
                "",
            ),
            7 => ("sat\n", each(&|name, value| format!("(= {name} {})", bits(value)), "\n"), ""),
            8 => ("", format!("{{\"solutions\":[[{}]]", joined(values, ",")), ",\"status\":\"sat\"}"),
            9 => ("{\"count\":1,", format!("\"solutions\":[[{}]]}}", joined(values, ",")), ""),
            10 => {
                ("", format!("[[], [{}]]", each(&|name, value| format!("{{\"{name}\":{value}}}"), ", ")), "")
            }
            11 => ("s SATISFIABLE\n", format!("v {} 0", self.literals(values)), ""),
            12 => ("s SATISFIABLE\n", format!("v {} ", self.literals(values)), ""),
            _ => ("sat\n", format!("{} 0", self.literals(values)), ""),
        };
        let after = if after.starts_with(',') { format!("{after}\n") } else { format!("\n{after}") };
        [before.to_owned(), body, after]
    }

    /// The exit code.
    fn verdict(&self, file: &[u8]) -> (u8, String) {
        match verify(&self.model, file, &Self::options(), |_| ControlFlow::Continue(())) {
            Ok(found) if found.valid => (0, format!("{found:?}")),
            Ok(found) => (if found.wrong > 0 { 1 } else { 3 }, format!("{found:?}")),
            Err(error) => (2, error.to_string()),
        }
    }
}

/// Damages the text that has a solution's values, so that no reader could take it for what it was.
fn damage(body: &mut Vec<u8>, random: &mut Rng) {
    let digits: Vec<usize> = (0..body.len()).filter(|&index| body[index].is_ascii_digit()).collect();
    let index = *random.choice(&digits).unwrap();
    match random.u8(..4) {
        0 => body[index] = *random.choice(b"Olxz\xff").unwrap(),
        1 => body.insert(index + 1, *random.choice(b"Olxz\xff").unwrap()),
        2 => body[index..].fill(0),
        _ => body.fill(0),
    }
}

fn failure_for(subject: &Subject, seed: u64) -> Option<String> {
    let random = &mut Rng::with_seed(seed);
    let mut file = Vec::new();
    let mut has_wrong = false;
    let mut is_damaged = false;
    let mut is_touched = false;
    for index in (0..random.u8(1..5)).rev() {
        for _ in 0..random.u8(..4).saturating_sub(1) {
            file.extend(format!("{}\n", random.choice(LOG).unwrap()).bytes());
        }
        let mut values: Vec<i64> = subject.names.iter().map(|_| random.i64(0..=20)).collect();
        if random.u8(..8) == 0 {
            values[0] = 12;
        }
        let is_wrong = values[0] == 12;
        has_wrong |= is_wrong;
        let [before, body, after] = subject.answer(&values, random);
        let mut body = body.into_bytes();
        file.extend(before.bytes());
        match random.u8(..12) {
            0 => {
                damage(&mut body, random);
                is_damaged = true;
            }
            // A slip anywhere may do no harm, but it must not hide a wrong solution.
            1..4 if is_wrong => {
                let index = random.usize(..body.len());
                let slip = *random.choice(SLIPS).unwrap();
                if random.bool() && body[index] != b'\n' {
                    body[index] = slip
                } else {
                    body.insert(index, slip)
                }
                is_touched = true;
            }
            // The file ends within the last solution. What is left of a number or of a partial assignment is
            // well-formed, so the cut comes before the last digit of the first value.
            4 if index == 0 && subject.names.len() > 1 => {
                let first_digit = body.iter().position(u8::is_ascii_digit).unwrap();
                let is_named = body.contains(&b'=') || body[0] == b'v';
                if !is_named {
                    file.extend(&body[..random.usize(1..=first_digit.max(1))]);
                    is_damaged = true;
                    break;
                }
            }
            _ => {}
        }
        file.extend(body);
        file.extend(after.bytes());
    }
    let (code, words) = subject.verdict(&file);
    let expected: &[u8] = match (has_wrong, is_damaged || is_touched) {
        (false, false) => &[0],
        (true, false) => &[1],
        (true, true) => &[1, 2],
        (false, true) => &[2],
    };
    (!expected.contains(&code)).then(|| format!("exit {code} on \"{}\": {words}", file.escape_ascii()))
}

/// `MINION2SMT_TEST_FILES` asks for more than the usual number, in each of the four models.
fn files() -> u64 {
    std::env::var("MINION2SMT_TEST_FILES").map_or(3000, |files| files.parse().unwrap())
}

#[test]
fn no_wrong_or_damaged_solution_passes_and_no_right_one_fails() {
    const SHOWN_FAILURES: usize = 20;
    let subjects = [
        Subject::new(&["x", "y"], &[2]),
        Subject::new(&["pigs", "hens"], &[1, 1]),
        Subject::new(&["total"], &[1]),
        Subject::new(&["first", "c", "v", "sat"], &[1, 3]),
    ];
    let cases = (0..files()).flat_map(|seed| subjects.iter().map(move |subject| (subject, seed)));
    let failures: Vec<String> =
        cases.filter_map(|(subject, seed)| failure_for(subject, seed)).take(SHOWN_FAILURES).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
