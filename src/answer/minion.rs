//! Minion's `Sol:` lines, the bare rows of `-printsolsonly`, and `-solsout` files.
//! Each gives the values of the model's `PRINT`, a row or a whole solution to a line.

use super::{Answer, Unreadable, garbled};
use crate::model::{Model, Operand, Relation};
use crate::native::Given;

pub fn read(model: &Model, text: &str) -> Result<Answer, Unreadable> {
    let rows = model.printed_operands();
    let printed = rows.concat();
    let mut row_ends = vec![false; printed.len() + 1];
    let mut end = 0;
    for row in rows.iter() {
        end += row.len();
        row_ends[end] = true;
    }
    let (mut claims, mut values) = (Vec::new(), Vec::new());
    let (mut is_full_output, mut is_finished, mut was_found) = (false, false, false);
    for (line, number) in text.split_inclusive('\n').zip(1..) {
        let is_bare =
            line.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-') && !line.contains(':');
        is_full_output |= line.starts_with("Sol:") || line.starts_with("Parsing Time");
        is_finished |= line.starts_with("Solutions Found");
        was_found |= line.starts_with("Solution Number");
        let row = line.strip_prefix("Sol:").or(is_bare.then_some(line));
        if row.is_none() && !line.starts_with("Solution Number") {
            continue;
        }
        for word in row.unwrap_or_default().split_whitespace() {
            values.push(word.parse().map_err(|_| garbled(number, word, "an integer"))?);
        }
        let is_whole = values.len() == printed.len();
        // Minion ends each number with a blank, so the last of a `Sol:` line without one may have lost digits.
        if !line.ends_with('\n')
            && (values.len() < printed.len() || (is_full_output && !line.ends_with(' ') && row.is_some()))
        {
            return Err(cut_short(values.len(), printed.len()));
        }
        let fits = if row.is_some() { row_ends.get(values.len()) == Some(&true) } else { values.is_empty() };
        if !fits && !values.is_empty() {
            let lengths = format!(
                "by line {number} a solution has {} values, which are no whole rows of the {} that this model prints",
                values.len(),
                printed.len()
            );
            return Err(Unreadable::OtherModel(lengths));
        }
        if is_whole && !printed.is_empty() {
            claims.push(claim(&printed, &std::mem::take(&mut values), number)?);
        }
    }
    if !values.is_empty() {
        return Err(cut_short(values.len(), printed.len()));
    }
    let was_stopped = is_full_output && !is_finished;
    match (claims.is_empty(), was_found) {
        (false, _) => Ok(Answer {
            claims,
            remark: was_stopped.then(|| "the answer is cut short after its last solution".to_owned()),
        }),
        (true, true) => Ok(Answer::without_solution("Minion found a solution, but printed no values")),
        (true, false) if was_stopped => {
            Err(Unreadable::CutShort("it ends before Minion's first solution or verdict".to_owned()))
        }
        (true, false) => Ok(Answer::without_solution("Minion printed none")),
    }
}

fn cut_short(found: usize, wanted: usize) -> Unreadable {
    Unreadable::CutShort(format!("its last solution breaks off at value {found} of {wanted}"))
}

fn claim(printed: &[Operand], values: &[i64], line: usize) -> Result<Vec<Given>, Unreadable> {
    let mut claim = Vec::new();
    for (&operand, &value) in printed.iter().zip(values) {
        match operand {
            Operand::Var(var) => claim.push((var, Relation::Equal, value)),
            Operand::Not(var) => claim.push((var, Relation::Equal, 1_i64.saturating_sub(value))),
            Operand::Constant(constant) if constant == value => {}
            Operand::Constant(constant) => {
                return Err(Unreadable::OtherModel(format!(
                    "by line {line} it has {value} where this model prints the constant {constant}"
                )));
            }
        }
    }
    Ok(claim)
}
