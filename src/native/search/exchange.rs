//! Short learnt clauses on their way between learning searches, as in ManySAT (Hamadi, Jabbour and Sais, 2009).
//!
//! They travel as atoms, since each search numbers its literals for itself. A learnt clause rests on no
//! assumption, so it holds in every cube.

use std::collections::VecDeque;
use std::sync::Mutex;

use crate::native::store::Atom;
use crate::support::threads::lock;
use crate::tuning::EXCHANGED_CLAUSES;

pub type SharedClause = Box<[Atom]>;

/// One search's end of the exchange.
#[derive(Default)]
pub struct Mailbox {
    /// Only clauses over so many of the first variables are sent. At 0, none is.
    pub common_vars: usize,
    exports: Vec<SharedClause>,
    /// The others' clauses that it has yet to add.
    pub imports: Vec<SharedClause>,
    seen: usize,
}

impl Mailbox {
    pub fn send(&mut self, clause: impl Iterator<Item = Atom> + Clone) {
        if clause.clone().all(|atom| atom.var.index() < self.common_vars) {
            self.exports.push(clause.collect());
        }
    }
}

#[derive(Default)]
pub struct ClauseExchange(Mutex<Log>);

#[derive(Default)]
struct Log {
    latest: VecDeque<SharedClause>,
    /// How many there have ever been.
    count: usize,
}

impl ClauseExchange {
    /// Delivers the clauses that a search has not seen, and publishes its own.
    pub fn trade(&self, Mailbox { exports, imports, seen, .. }: &mut Mailbox) {
        let log = &mut *lock(&self.0);
        let room = EXCHANGED_CLAUSES.saturating_sub(imports.len());
        imports.extend(log.latest.iter().rev().take((log.count - *seen).min(room)).cloned());
        log.count += exports.len();
        log.latest.extend(exports.drain(..));
        log.latest.drain(..log.latest.len().saturating_sub(EXCHANGED_CLAUSES));
        *seen = log.count;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clause_reaches_each_other_search_once() {
        let exchange = ClauseExchange::default();
        let atom = |var| crate::native::store::Var(var).is(2);
        let [mut own, mut others] = [(); 2].map(|()| Mailbox { common_vars: 2, ..Mailbox::default() });
        own.send([atom(1)].into_iter());
        own.send([atom(0), atom(2)].into_iter());
        for _ in 0..2 {
            exchange.trade(&mut own);
            exchange.trade(&mut others);
        }
        assert_eq!((own.imports, others.imports), (vec![], vec![Box::from([atom(1)])]));
    }
}
