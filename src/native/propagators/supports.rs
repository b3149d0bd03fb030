use crate::model::Table;
use crate::tuning::Tuning;

/// The projections of a hidden variable: for each column and value, the set of tuples that have it.
/// All constraints that use one table share them.
pub struct Supports {
    pub tuples: usize,
    pub words: usize,
    columns: Vec<Projection>,
}

struct Projection {
    /// Sorted.
    values: Vec<i64>,
    /// `words` words for each value.
    tuples: Vec<u64>,
    /// For each tuple, the index of its value.
    indices: Vec<u32>,
}

impl Supports {
    /// `None` if looking the rows up is cheaper than bitsets.
    pub fn new(table: &Table, tuning: &Tuning) -> Option<Self> {
        let mut rows: Vec<&[i64]> = table.rows().collect();
        rows.sort_unstable();
        rows.dedup();
        let words = rows.len().div_ceil(64);
        let mut columns = Vec::new();
        let mut scattered_columns = 0;
        for column in 0..table.arity {
            let mut values: Vec<i64> = rows.iter().map(|row| row[column]).collect();
            values.sort_unstable();
            values.dedup();
            scattered_columns += usize::from(is_scattered(&values, tuning));
            if scattered_columns == 2 || would_dwarf_table(values.len(), words, tuning) {
                return None;
            }
            let mut tuples = vec![0; values.len() * words];
            let mut indices = Vec::with_capacity(rows.len());
            for (index, row) in rows.iter().enumerate() {
                let position = values.partition_point(|&value| value < row[column]);
                tuples[position * words + index / 64] |= 1 << (index % 64);
                indices.push(position as u32);
            }
            columns.push(Projection { values, tuples, indices });
        }
        Some(Self { tuples: rows.len(), words, columns })
    }

    pub fn values(&self, column: usize) -> &[i64] {
        &self.columns[column].values
    }

    /// The index of a tuple's value among a column's values.
    #[inline]
    pub fn index_in(&self, tuple: usize, column: usize) -> usize {
        self.columns[column].indices[tuple] as usize
    }

    /// The tuples that have the value at `index` in a column's values.
    #[inline]
    pub fn tuples_with(&self, column: usize, index: usize) -> &[u64] {
        &self.columns[column].tuples[index * self.words..][..self.words]
    }
}

/// Whether a column has many values over a wide range. With two such, a choice in one would make a hole for
/// nearly every value of the other.
fn is_scattered(values: &[i64], tuning: &Tuning) -> bool {
    values.len() as u64 > tuning.tried_values
        && values[0].abs_diff(values[values.len() - 1]) >= tuning.bitset_span
}

/// As when most values occur only once. With few values the bitsets are about the size of the table, however long that is.
fn would_dwarf_table(values: usize, words: usize, tuning: &Tuning) -> bool {
    values * words > tuning.support_words && values > tuning.support_words / 128
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_scattered_columns_rule_bitsets_out() {
        let is_ruled_out = |steps: [i64; 2]| {
            let rows: String =
                (0..300).map(|row| format!("{} {} ", row * steps[0], row * steps[1])).collect();
            let model =
                crate::testing::model(&format!("BOOL v[2] **TUPLELIST** t 300 2 {rows}"), "table(v,t)");
            let crate::model::Constraint::Table { table, .. } = &model.constraints[0].constraint else {
                panic!("no table")
            };
            Supports::new(table, &Tuning::default()).is_none()
        };
        assert_eq!([[9, 9], [9, 1], [9, 0]].map(is_ruled_out), [true, false, false]);
    }
}
