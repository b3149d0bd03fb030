//! The values of the model's `PRINT`, a row or a whole solution to a line: Minion's `Sol:` lines, the bare rows
//! of `-printsolsonly` and of `solve`, and the files of `-solsout` and `-jsonsolsout`.

use super::lines::{Line, Lines};
use super::reading::{Claim, Remarks, Take, Unreadable, garbled, printed_claim};
use crate::model::{Model, Operand};

struct Reader<'m> {
    model: &'m Model,
    printed: Vec<Operand>,
    /// By number of values, whether a row ends there.
    row_ends: Vec<bool>,
    /// Those of the solution that is being read.
    values: Vec<i64>,
}

pub fn read(lines: &mut Lines, model: &Model, take: &mut Take) -> Result<Remarks, Unreadable> {
    let mut reader = Reader::new(model);
    let (mut is_labelled, mut is_finished, mut was_found) = (false, false, false);
    while let Some(line) = lines.next()? {
        let text = line.text.trim_start();
        is_labelled |= text.starts_with("Sol:") || text.starts_with("Parsing Time");
        is_finished |= text.starts_with("Solutions Found");
        let claim = if let Some(row) = text.strip_prefix("Sol:") {
            reader.row(&line, row)?
        } else if text.starts_with("Solution Number") {
            was_found = true;
            reader.expect_no_values(&line)?
        } else if text.starts_with("[[") || text.starts_with("[]") {
            reader.json_row(&line)?
        } else if text.contains("Sol:") && !text.starts_with('#') && text.ends_with([' ', '\t']) {
            return Err(garbled(line.number, text, "`Sol:` at the start of its line"));
        } else if line.resembles_row() && !text.starts_with('#') {
            // Among labelled rows, a bare one is a solution only if it is a whole one.
            let is_stray = is_labelled && text.split_whitespace().count() != reader.printed.len();
            if is_stray { None } else { reader.row(&line, text)? }
        } else {
            None
        };
        claim.map(&mut *take).transpose()?;
    }
    if !reader.values.is_empty() {
        return Err(reader.cut_short());
    }
    let was_stopped = is_labelled && !is_finished;
    if was_stopped && !was_found && reader.values.capacity() == 0 {
        return Err(Unreadable::CutShort("it ends before Minion's first solution or verdict".to_owned()));
    }
    Ok(Remarks {
        if_empty: if was_found {
            "Minion found a solution, but printed no values"
        } else {
            "none is printed"
        }
        .to_owned(),
        otherwise: was_stopped.then_some("the answer is cut short after its last solution"),
    })
}

impl<'m> Reader<'m> {
    fn new(model: &'m Model) -> Self {
        let rows = model.printed_operands();
        let printed = rows.concat();
        let (mut row_ends, mut end) = (vec![false; printed.len() + 1], 0);
        for row in rows.iter() {
            end += row.len();
            row_ends[end] = true;
        }
        Self { model, printed, row_ends, values: Vec::new() }
    }

    fn cut_short(&self) -> Unreadable {
        let (found, wanted) = (self.values.len(), self.printed.len());
        Unreadable::CutShort(format!("its last solution breaks off at value {found} of {wanted}"))
    }

    fn misfit(&self, line: &Line) -> Unreadable {
        Unreadable::OtherModel(format!(
            "by line {} a solution has {} values, which are no whole rows of the {} that this model prints",
            line.number,
            self.values.len(),
            self.printed.len()
        ))
    }

    fn expect_no_values(&self, line: &Line) -> Result<Option<Claim>, Unreadable> {
        if self.values.is_empty() { Ok(None) } else { Err(self.misfit(line)) }
    }

    /// Returns the solution that this row ends.
    fn row(&mut self, line: &Line, row: &str) -> Result<Option<Claim>, Unreadable> {
        for word in row.split_whitespace() {
            match word.parse() {
                Ok(value) => self.values.push(value),
                Err(_) if word == "-" && !line.is_ended => return Err(self.cut_short()),
                Err(_) => return Err(garbled(line.number, word, "an integer")),
            }
        }
        let (Some(&last), found) = (self.values.last(), self.values.len()) else { return Ok(None) };
        if !line.is_ended && found < self.printed.len() {
            return Err(self.cut_short());
        }
        if self.row_ends.get(found) != Some(&true) {
            return Err(self.misfit(line));
        }
        if found < self.printed.len() {
            return Ok(None);
        }
        let may_be_cut = line.may_be_cut(last, &self.model.operand_domain(self.printed[found - 1]));
        if may_be_cut && self.printed[found - 1].var().is_none() {
            return Err(self.cut_short());
        }
        let claim = printed_claim(&self.printed, &self.values, || format!("by line {}", line.number))?;
        self.values.clear();
        Ok(Some(Claim { may_be_cut_on: may_be_cut.then_some(line.number), ..claim }))
    }

    /// One list for each printed row, with one object for each value.
    fn json_row(&mut self, line: &Line) -> Result<Option<Claim>, Unreadable> {
        type Rows = Vec<Vec<std::collections::BTreeMap<String, i64>>>;
        let rows: Rows = match serde_json::from_str(&line.text) {
            Ok(rows) => rows,
            Err(error) if error.is_eof() => {
                return Err(Unreadable::CutShort(format!("line {} breaks off", line.number)));
            }
            Err(_) if !line.text.contains('{') => return Ok(None),
            Err(_) => return Err(garbled(line.number, &line.text, "a line of -jsonsolsout")),
        };
        let (names, values): (Vec<String>, Vec<i64>) = rows.into_iter().flatten().flatten().unzip();
        let place = || format!("on line {}", line.number);
        let claim = printed_claim(&self.printed, &values, place)?;
        for (found, var) in
            names.iter().zip(&self.printed).filter_map(|(name, operand)| Some((name, operand.var()?)))
        {
            if *found != self.model.flat_name(var) {
                let (found, wanted) = (crate::syntax::clipped(found), self.model.name(var));
                return Err(Unreadable::OtherModel(format!(
                    "{} it has `{found}` where this model prints {wanted}",
                    place()
                )));
            }
        }
        Ok((!values.is_empty()).then_some(claim))
    }
}
