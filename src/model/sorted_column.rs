//! The rows of a table in the order of one column, so that those within some bounds are found without reading the rest.

use super::Interval;

/// Invariant: the rows with `values[i]` are `rows[starts[i]..starts[i + 1]]`.
#[derive(Debug)]
pub struct SortedColumn {
    /// Sorted and distinct. A search in these reads far less memory than one in the rows.
    values: Vec<i64>,
    starts: Vec<u32>,
    rows: Vec<u32>,
}

impl SortedColumn {
    pub fn new(column: impl Iterator<Item = i64>) -> Self {
        let mut cells: Vec<(i64, u32)> = column.zip(0..).collect();
        cells.sort_unstable();
        let mut values = Vec::new();
        let mut starts = vec![0];
        let mut end = 0;
        for same in cells.chunk_by(|a, b| a.0 == b.0) {
            end += same.len() as u32;
            values.push(same[0].0);
            starts.push(end);
        }
        Self { values, starts, rows: cells.iter().map(|&(_, row)| row).collect() }
    }

    pub fn rows_within(&self, (low, high): Interval) -> &[u32] {
        let first = self.values.partition_point(|&value| value < low);
        let end = first + self.values[first..].partition_point(|&value| value <= high);
        &self.rows[self.starts[first] as usize..self.starts[end] as usize]
    }
}
