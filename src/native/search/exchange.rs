//! Short learnt clauses on their way between learning searches, as in ManySAT (Hamadi, Jabbour and Sais, 2009).
//!
//! They travel as atoms, since each search numbers its literals for itself. A learnt clause rests on no
//! assumption, so it holds in every cube.

use std::collections::VecDeque;
use std::sync::Mutex;

use crate::native::store::Atom;
use crate::threads::lock;
use crate::tuning::EXCHANGED_CLAUSES;

pub type SharedClause = Box<[Atom]>;

#[derive(Default)]
pub struct ClauseExchange(Mutex<Log>);

#[derive(Default)]
struct Log {
    latest: VecDeque<SharedClause>,
    /// How many there have ever been.
    count: usize,
}

impl ClauseExchange {
    /// Moves the clauses that the caller has not `seen` into `imports`, and publishes its `exports`.
    pub fn trade(&self, exports: &mut Vec<SharedClause>, imports: &mut Vec<SharedClause>, seen: &mut usize) {
        let log = &mut *lock(&self.0);
        let room = EXCHANGED_CLAUSES.saturating_sub(imports.len());
        imports.extend(log.latest.iter().rev().take((log.count - *seen).min(room)).cloned());
        log.count += exports.len();
        log.latest.extend(exports.drain(..));
        log.latest.drain(..log.latest.len().saturating_sub(EXCHANGED_CLAUSES));
        *seen = log.count;
    }
}

#[test]
fn a_clause_reaches_each_other_search_once() {
    let (exchange, clause) = (ClauseExchange::default(), Box::from([crate::native::store::Var(1).is(2)]));
    let ([mut own, mut others], [mut own_seen, mut others_seen]) = ([Vec::new(), Vec::new()], [0, 0]);
    exchange.trade(&mut vec![SharedClause::clone(&clause)], &mut own, &mut own_seen);
    for _ in 0..2 {
        exchange.trade(&mut Vec::new(), &mut own, &mut own_seen);
        exchange.trade(&mut Vec::new(), &mut others, &mut others_seen);
    }
    assert_eq!((own, others), (vec![], vec![clause]));
}
