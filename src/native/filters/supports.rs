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
    /// For each tuple, the place of its value.
    places: Vec<u32>,
}

impl Supports {
    /// `None` if a column's bitsets would dwarf the table and fill more than `most_words`, as when
    /// most values occur only once.
    pub fn new(table: &Table, most_words: usize) -> Option<Self> {
        let mut rows: Vec<&[i64]> = table.rows().collect();
        rows.sort_unstable();
        rows.dedup();
        let words = rows.len().div_ceil(64);
        let mut columns = Vec::new();
        for column in 0..table.arity {
            let mut values: Vec<i64> = rows.iter().map(|row| row[column]).collect();
            values.sort_unstable();
            values.dedup();
            // With few values the bitsets are about the size of the table, however long that is.
            if values.len() * words > most_words && values.len() > most_words / 128 {
                return None;
            }
            let mut tuples = vec![0; values.len() * words];
            let mut places = Vec::with_capacity(rows.len());
            for (index, row) in rows.iter().enumerate() {
                let place = values.partition_point(|&value| value < row[column]);
                tuples[place * words + index / 64] |= 1 << (index % 64);
                places.push(place as u32);
            }
            columns.push(Projection { values, tuples, places });
        }
        Some(Self { tuples: rows.len(), words, columns })
    }

    /// Whether two columns have many values over a wide range. A choice in one would then make a hole for
    /// nearly every value of the other, which costs far more than looking the rows up.
    pub fn would_riddle_domains(&self, tuning: &Tuning) -> bool {
        let is_scattered = |Projection { values, .. }: &&Projection| {
            values.len() as u64 > tuning.tried_values
                && values[0].abs_diff(values[values.len() - 1]) >= tuning.bitset_span
        };
        self.columns.iter().filter(is_scattered).count() >= 2
    }

    pub fn values(&self, column: usize) -> &[i64] {
        &self.columns[column].values
    }

    /// The place of a tuple's value among a column's values.
    #[inline]
    pub fn place_in(&self, tuple: usize, column: usize) -> usize {
        self.columns[column].places[tuple] as usize
    }

    /// The tuples that have the value at `place` in a column's values.
    #[inline]
    pub fn tuples_with(&self, column: usize, place: usize) -> &[u64] {
        &self.columns[column].tuples[place * self.words..][..self.words]
    }
}

#[test]
fn only_two_scattered_columns_riddle_domains() {
    let riddles = |steps: [i64; 2]| {
        let rows: String = (0..300).map(|row| format!("{} {} ", row * steps[0], row * steps[1])).collect();
        let model = crate::testing::model(&format!("BOOL v[2] **TUPLELIST** t 300 2 {rows}"), "table(v,t)");
        let crate::model::Constraint::Table { table, .. } = &model.constraints[0].constraint else {
            panic!("no table")
        };
        Supports::new(table, usize::MAX).unwrap().would_riddle_domains(&Tuning::default())
    };
    assert_eq!([[9, 9], [9, 1], [9, 0]].map(riddles), [true, false, false]);
}
