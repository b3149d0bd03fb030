//! A SAT solver's `s` and `v` lines, or MiniSat's bare form of them.

use super::symbols::Symbols;
use super::{Answer, Unreadable, garbled};
use crate::cnf::Cnf;
use crate::model::Model;

impl Answer {
    pub fn from_dimacs(model: &Model, cnf: &Cnf, text: &str) -> Result<Self, Unreadable> {
        let (mut verdict, mut literals) = (None, Vec::new());
        for (line, number) in text.lines().map(str::trim).zip(1..) {
            let is_bare = verdict == Some("SAT") && !line.starts_with(char::is_alphabetic);
            if let Some(row) = line.strip_prefix("v ").or(is_bare.then_some(line)) {
                // A lone minus is what a cut can leave, and is reported as that below.
                for word in row.split_whitespace().filter(|&word| word != "-") {
                    literals.push(word.parse::<i32>().map_err(|_| garbled(number, word, "a literal"))?);
                }
            } else if let Some(said) =
                line.strip_prefix("s ").or(["SAT", "UNSAT"].contains(&line).then_some(line))
            {
                verdict = Some(said);
            }
        }
        match (literals.pop(), verdict) {
            (Some(0), _) => {}
            (Some(_), _) => return Err(Unreadable::CutShort("its `v` lines do not end in 0".to_owned())),
            (None, Some(said)) if said.starts_with("SAT") => {
                return Ok(Self::without_solution("the solver gave no `v` lines"));
            }
            (None, Some(said)) => {
                return Ok(Self::without_solution(format!(
                    "the solver said {}",
                    crate::syntax::clipped(said)
                )));
            }
            (None, None) => return Ok(Self::without_solution("it has no `s` or `v` line")),
        }
        let count = cnf.variable_count.unsigned_abs();
        let greatest = literals.iter().map(|literal| literal.unsigned_abs()).max().unwrap_or(0);
        let assignment = cnf.assignment(literals);
        // Some solvers leave out the variables that no clause has.
        if greatest > count || (greatest < count && !cnf.is_satisfied_by(&assignment)) {
            let counts = format!(
                "it has {greatest} variables, but this model's CNF has {count}. Give the flags that it was compiled with"
            );
            return Err(Unreadable::OtherModel(counts));
        }
        let symbols = Symbols::new(model);
        let claim = cnf
            .values(&assignment)
            .map(|(symbol, value)| symbols.given(symbol, value))
            .collect::<Result<_, _>>()?;
        Ok(Self { claims: vec![claim], remark: None })
    }
}
