//! Values under their variables' names, as we print them ourselves.

use super::lines::{Line, Lines};
use super::reading::{Claim, Remarks, Take, Unreadable, garbled};
use super::symbols::Symbols;
use crate::model::{Condition, Declaration, Model, Relation, VarId};

/// For `x = 1 2` or `m =`: the declaration, and the text of the values on this line.
pub fn heading<'m, 't>(text: &'t str, symbols: &Symbols<'m>) -> Option<(&'m Declaration, &'t str)> {
    let (name, values) = text.split_once('=')?;
    let declared = symbols.declaration(name.trim()).filter(|_| name.ends_with(char::is_whitespace))?;
    Some((declared, values))
}

/// Each variable by name, as `solve` prints a model without `PRINT`.
pub fn read(lines: &mut Lines, symbols: &Symbols, take: &mut Take) -> Result<Remarks, Unreadable> {
    let model = symbols.model;
    let (mut conditions, mut is_named) = (Vec::<Condition>::new(), vec![false; model.var_count()]);
    // The variables whose values must come next.
    let mut due = 0..0;
    while let Some(line) = lines.next()? {
        let row = match heading(&line.text, symbols) {
            Some((declared, _)) if !due.is_empty() || declared.cells(&is_named).contains(&true) => {
                let lacking =
                    model.vars().find(|var| !is_named[var.index()]).expect("the solution is not whole");
                let lacking = if due.is_empty() { lacking } else { VarId(due.start) };
                return Err(garbled(
                    line.number,
                    &line.text,
                    &format!("the value of {}", model.name(lacking)),
                ));
            }
            Some((declared, values)) => {
                due = declared.variables.clone();
                values
            }
            None if line.resembles_row() && !conditions.is_empty() || !due.is_empty() => &line.text,
            None => continue,
        };
        for word in row.split_whitespace() {
            let var =
                VarId(due.next().ok_or_else(|| garbled(line.number, word, "a name before more values"))?);
            let value = word.parse().map_err(|_| garbled(line.number, word, "an integer"))?;
            is_named[var.index()] = true;
            conditions.push(Condition { var, relation: Relation::Equal, value });
        }
        if conditions.len() == is_named.len() && !conditions.is_empty() {
            is_named.fill(false);
            take(ending_on(&line, std::mem::take(&mut conditions), model))?;
        }
    }
    if !conditions.is_empty() || !due.is_empty() {
        let (found, wanted) = (conditions.len(), is_named.len());
        return Err(Unreadable::CutShort(format!(
            "its last solution breaks off at value {found} of {wanted}"
        )));
    }
    Ok(Remarks::if_empty("none is printed"))
}

fn ending_on(line: &Line, conditions: Vec<Condition>, model: &Model) -> Claim {
    let may_be_cut =
        conditions.last().is_some_and(|last| line.may_be_cut(last.value, model.domain(last.var)));
    Claim { conditions, may_be_cut_on: may_be_cut.then_some(line.number) }
}

fn pair(word: &str, symbols: &Symbols) -> Option<Condition> {
    let (name, value) = word.split_once('=')?;
    Some(Condition { var: symbols.variable(name)?, relation: Relation::Equal, value: value.parse().ok()? })
}

pub fn starts_with_pair(text: &str, symbols: &Symbols) -> bool {
    text.split_whitespace().next().is_some_and(|word| pair(word, symbols).is_some())
}

/// One solution to a line, as `x=1 m[0,1]=2`.
pub fn read_pairs(lines: &mut Lines, symbols: &Symbols, take: &mut Take) -> Result<Remarks, Unreadable> {
    let mut length = None;
    while let Some(line) = lines.next()? {
        if !line.text.split_whitespace().any(|word| pair(word, symbols).is_some()) {
            continue;
        }
        let read = |word| {
            pair(word, symbols).ok_or_else(|| garbled(line.number, word, "a variable and its value, as x=1"))
        };
        let conditions = line.text.split_whitespace().map(read).collect::<Result<Vec<_>, _>>()?;
        if conditions.len() < *length.get_or_insert(conditions.len()) {
            return Err(Unreadable::CutShort(format!(
                "line {} has fewer values than the first",
                line.number
            )));
        }
        take(ending_on(&line, conditions, symbols.model))?;
    }
    Ok(Remarks::if_empty("none is printed"))
}

/// Appends the line that [`read_pairs`] reads.
pub fn push_pairs(model: &Model, vars: &[VarId], values: &[i64], text: &mut String) {
    *text += &crate::model::text::joined(
        vars.iter().map(|&var| format!("{}={}", model.name(var), values[var.index()])),
        " ",
    );
}
