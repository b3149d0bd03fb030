//! A SAT solver's `s` and `v` lines, or MiniSat's bare form of them. Each 0 ends a solution.

use super::lines::Lines;
use super::reading::{Claim, Remarks, Take, Unreadable, garbled};
use super::symbols::Symbols;
use crate::cnf::Cnf;
use crate::model::{Condition, Model};
use crate::stop::Stop;

pub fn verdict_in(text: &str) -> Option<&str> {
    let words: Vec<&str> = text.split_whitespace().take(3).collect();
    match words[..] {
        ["s", said @ ("SATISFIABLE" | "UNSATISFIABLE" | "UNKNOWN" | "INDETERMINATE" | "TIMEOUT"), ..] => {
            Some(said)
        }
        [said @ ("SAT" | "UNSAT" | "INDET")] => Some(said),
        _ => None,
    }
}

pub fn literals_in(text: &str) -> Option<&str> {
    text.strip_prefix('v').filter(|rest| rest.starts_with(char::is_whitespace))
}

pub fn read(lines: &mut Lines, symbols: &Symbols, cnf: &Cnf, take: &mut Take) -> Result<Remarks, Unreadable> {
    let unfinished = |line| Unreadable::CutShort(format!("the literals from line {line} on do not end in 0"));
    let (mut verdict, mut literals, mut first_line) = (None::<String>, Vec::new(), 0);
    let mut expects_bare = false;
    while let Some(line) = lines.next()? {
        let text = line.text.trim();
        if let Some(said) = verdict_in(text) {
            if !literals.is_empty() {
                return Err(unfinished(first_line));
            }
            (verdict, expects_bare) = (Some(said.to_owned()), said == "SAT");
            continue;
        }
        let Some(row) = literals_in(text).or((expects_bare && line.resembles_row()).then_some(text)) else {
            continue;
        };
        // After any other verdict, values are only what the solver had come to.
        if verdict.as_ref().is_some_and(|said| !said.starts_with("SAT")) {
            continue;
        }
        // A lone minus is what a cut can leave, and is reported as that below.
        for word in row.split_whitespace().filter(|&word| word != "-" || line.is_ended) {
            first_line = if literals.is_empty() { line.number } else { first_line };
            match word.parse::<i32>().map_err(|_| garbled(line.number, word, "a literal"))? {
                0 => {
                    take(claim(&std::mem::take(&mut literals), line.number, symbols, cnf)?)?;
                    expects_bare = false;
                }
                literal => literals.push(literal),
            }
        }
    }
    if !literals.is_empty() {
        return Err(unfinished(first_line));
    }
    Ok(Remarks::if_empty(match verdict {
        Some(said) if said.starts_with("SAT") => "the solver gave no `v` lines".to_owned(),
        Some(said) => format!("the solver said {said}"),
        None => "it has no `s` or `v` line".to_owned(),
    }))
}

/// The last solution in a SAT solver's output.
pub fn read_solution(
    model: &Model,
    cnf: &Cnf,
    text: &str,
    stop: &Stop,
) -> Result<Option<Vec<Condition>>, Unreadable> {
    let mut last = None;
    read(&mut Lines::new(text.as_bytes(), stop), &Symbols::new(model), cnf, &mut |claim| {
        last = Some(claim.conditions);
        Ok(())
    })?;
    Ok(last)
}

fn claim(literals: &[i32], line: usize, symbols: &Symbols, cnf: &Cnf) -> Result<Claim, Unreadable> {
    let count = cnf.variable_count.unsigned_abs();
    let greatest = literals.iter().map(|literal| literal.unsigned_abs()).max().unwrap_or(0);
    let other_flags = |found| {
        let advice = "Give the flags that it was compiled with";
        Unreadable::OtherModel(format!(
            "it has {found} variables, but this model's CNF has {count}. {advice}"
        ))
    };
    if greatest > count {
        return Err(other_flags(greatest));
    }
    let mut signs = vec![0; count as usize + 1];
    for &literal in literals {
        if std::mem::replace(&mut signs[literal.unsigned_abs() as usize], literal.signum())
            == -literal.signum()
        {
            return Err(Unreadable::Garbled(
                line,
                format!("the solution has both {literal} and {}", -literal),
            ));
        }
    }
    let (assignment, given) =
        (cnf.assignment(literals.iter().copied()), signs.iter().filter(|&&sign| sign != 0).count());
    // Some solvers leave out the variables that no clause has. What they did not say must not count against them.
    if given < count as usize && !cnf.is_satisfied_by(&assignment) {
        return Err(other_flags(given as u32));
    }
    let conditions = cnf.values(&assignment).map(|(symbol, value)| symbols.given(symbol, value));
    Ok(conditions.collect::<Result<Vec<_>, _>>()?.into())
}
