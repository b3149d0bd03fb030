//! One solution, as a caller sees it.

use crate::model::{FlagNames, Model};

/// Variables named in a one-line description. The rest are counted.
const DESCRIBED: usize = 200;

/// A value for every variable of a model. It has been checked against every constraint.
#[derive(Clone, Copy)]
pub struct Solution<'a> {
    pub(crate) model: &'a Model,
    pub(crate) values: &'a [i64],
    /// The native solver's nodes up to here.
    pub(crate) nodes: u64,
}

impl<'a> Solution<'a> {
    /// The cells of a declared matrix with the last index running fastest, or the one value of a
    /// scalar. `None` for an alias or an unknown name.
    pub fn values(&self, name: &str) -> Option<&'a [i64]> {
        Some(self.model.declared(name)?.cells(self.values))
    }

    /// The value of a scalar, as `x`, or of one cell, as `m[1,2]`. `None` for an alias or an unknown name.
    pub fn value(&self, name: &str) -> Option<i64> {
        Some(self.values[self.model.declared(name.split('[').next()?)?.cell(name)?.index()])
    }

    /// The names of those cells of a variable, matrix or alias that are 1, by their aliases where they have any.
    /// `None` for an unknown name.
    pub fn ones(&self, name: &str) -> Option<Vec<String>> {
        let (_, mut cells) = self.model.named_lists().find(|(own, _)| *own == name)?;
        cells.retain(|cell| cell.value(self.values) == 1);
        Some(FlagNames::new(self.model, &cells).of(&cells).map(str::to_owned).collect())
    }

    /// The rows that the model's `PRINT` shows.
    pub fn printed(&self) -> Vec<Vec<i64>> {
        let mut rows = Vec::new();
        self.model.for_each_printed_row(self.values, |row| rows.push(row.to_vec()));
        rows
    }

    /// The values of the objective's terms, if the model has an objective.
    pub fn objective(&self) -> Option<Vec<i64>> {
        self.model.search.objective.as_ref().map(|objective| objective.score(self.values))
    }
}

impl std::fmt::Debug for Solution<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&describe(self.model, self.values))
    }
}

/// An assignment as `x=1 m[0]=2`.
pub fn describe(model: &Model, values: &[i64]) -> String {
    let mut parts: Vec<String> = model
        .vars()
        .take(DESCRIBED)
        .map(|var| format!("{}={}", model.name(var), values[var.index()]))
        .collect();
    if values.len() > DESCRIBED {
        parts.push(format!("and {} more", values.len() - DESCRIBED));
    }
    parts.join(" ")
}
