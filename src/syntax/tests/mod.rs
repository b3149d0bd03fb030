//! Odd spellings change no meaning, and the shortcuts change nothing at all.

mod readers;
mod spellings;

use proptest::prelude::*;

use self::spellings::spelling;
use super::{Source, Statements};
use crate::model::Model;
use crate::testing::seeded;

/// All that a model says, without where it says it or what its tables are called.
fn meaning(model: &Model) -> (Vec<Vec<i64>>, String) {
    let objective = model.search.objective.as_ref();
    (
        crate::testing::brute_force(model),
        format!("{:?} {objective:?} {:?}", model.search.orders, model.search.print),
    )
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn an_odd_spelling_means_what_the_plain_one_does(seed: u64, case in 0..8_u64) {
        let spelling = spelling(seed, case);
        let odd = Model::from_reader("odd", &spelling.odd[..]);
        if spelling.is_faithful {
            let text = String::from_utf8_lossy(&spelling.odd);
            let odd = odd.unwrap_or_else(|error| panic!("{error}\n{text}"));
            prop_assert_eq!(meaning(&odd), meaning(&Model::parse(&spelling.plain).unwrap()), "{}", text);
        }
    }

    #[test]
    fn the_shortcuts_read_what_the_full_rules_read(seed: u64, is_plain: bool, damages in 0..4) {
        let spelling = spelling(seed, 1);
        let mut bytes = if is_plain { spelling.plain.into_bytes() } else { spelling.odd };
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..damages {
            let at = random.usize(..bytes.len());
            let inserted = random.choice(b"()[]{}<>,,!_-+.=# \n1a").copied().filter(|_| random.bool());
            bytes.splice(at..at + random.usize(..2), inserted);
        }
        let source = Source::new("m", bytes);
        let [quick, full] = [Statements::new(source.text()), Statements::without_shortcuts(source.text())]
            .map(|statements| format!("{:?}", statements.collect::<Vec<_>>()));
        prop_assert_eq!(quick, full, "{}", source.text());
    }
}
