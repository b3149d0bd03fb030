//! The values of the model's `PRINT`, a row or a whole solution to a line: Minion's `Sol:` lines, and the bare rows
//! of `-printsolsonly`, of `-solsout` and of `solve`.

use super::lines::Line;
use super::reading::{Claim, Printed, Take, Unreadable, garbled, printed_claim};
use crate::model::{Model, Operand};

pub const LABEL: &str = "Sol:";

/// `3`, or `[0,1]` for a variable that is left open.
fn printed_in(word: &str) -> Option<Printed> {
    let Some(bounds) = word.strip_prefix('[') else { return word.parse::<i64>().ok().map(Printed::from) };
    let (low, high) = bounds.strip_suffix(']')?.split_once(',')?;
    Some(Printed { low: low.parse().ok()?, high: high.parse().ok()? }).filter(|open| open.low < open.high)
}

/// Whether it has nothing but values, and perhaps the minus of one that was cut off.
pub fn is_bare_row(text: &str) -> bool {
    text.strip_suffix('-').unwrap_or(text).split_whitespace().all(|word| printed_in(word).is_some())
}

pub struct RowReader<'m> {
    model: &'m Model,
    printed: Vec<Operand>,
    /// By number of values, whether a row ends there.
    row_ends: Vec<bool>,
    /// Those of the solution that is being read, whether its rows are labelled, and the line of its last.
    values: Vec<Printed>,
    is_labelled: bool,
    last_line: usize,
}

impl<'m> RowReader<'m> {
    pub fn new(model: &'m Model) -> Self {
        let rows = model.printed_operands();
        let printed = rows.concat();
        let mut row_ends = vec![false; printed.len() + 1];
        let mut end = 0;
        for row in rows.iter() {
            end += row.len();
            row_ends[end] = true;
        }
        Self { model, printed, row_ends, values: Vec::new(), is_labelled: false, last_line: 0 }
    }

    pub fn printed(&self) -> &[Operand] {
        &self.printed
    }

    /// Whether a solution could start with this row.
    pub fn fits(&self, row: &str) -> bool {
        self.row_ends.get(row.split_whitespace().count()) == Some(&true)
    }

    pub fn close(&self) -> Result<(), Unreadable> {
        if self.values.is_empty() { Ok(()) } else { Err(self.cut_short()) }
    }

    fn cut_short(&self) -> Unreadable {
        Unreadable::breaks_off(self.last_line, self.values.len(), self.printed.len())
    }

    pub fn row(
        &mut self,
        row: &str,
        is_labelled: bool,
        line: &Line,
        take: &mut Take,
    ) -> Result<(), Unreadable> {
        if is_labelled != self.is_labelled {
            self.close()?;
        }
        self.is_labelled = is_labelled;
        self.last_line = line.number;
        for word in row.split_whitespace() {
            match printed_in(word) {
                Some(value) => self.values.push(value),
                None if word == "-" && !line.is_ended => return Err(self.cut_short()),
                None => return Err(garbled(line.number, word, "an integer")),
            }
        }
        let found = self.values.len();
        let wanted = self.printed.len();
        if !line.is_ended && found < wanted {
            return Err(self.cut_short());
        }
        let Some(&last) = self.values.last() else { return Ok(()) };
        if self.row_ends.get(found) != Some(&true) {
            return Err(Unreadable::OtherModel(format!(
                "by line {} a solution has {found} values, which are no whole rows of the {wanted} that this model prints",
                line.number
            )));
        }
        if found < wanted {
            return Ok(());
        }
        let may_be_cut = last.low == last.high
            && line.may_be_cut(last.low, &self.model.operand_domain(self.printed[found - 1]));
        if may_be_cut && self.printed[found - 1].var().is_none() {
            return Err(self.cut_short());
        }
        let claim = printed_claim(&self.printed, &self.values, || format!("by line {}", line.number))?;
        self.values.clear();
        take(Claim { may_be_cut_on: may_be_cut.then_some(line.number), ..claim })
    }
}
