//! Unlisted hidden variables over Booleans: clauses by watched literals, and weighted counters.
//! Both are arc consistent, and both run inside the propagation loop without being queued.

use super::store::{Cause, Cell, Conflict, Literal, Outcome, Store, Var};

/// Marks a watch whose clause is only the watched literal and the blocker.
const PAIR: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Watch {
    /// Another literal of the clause. While it holds, the clause need not be read.
    blocker: Literal,
    clause: u32,
}

/// Σ weight·literal ≥ some bound, with the heaviest literals first.
struct Counter {
    terms: Box<[(u64, Literal)]>,
    /// How much weight may still turn false.
    slack: Cell,
}

#[derive(Clone, Copy)]
struct Share {
    counter: u32,
    slack: Cell,
    weight: u64,
    heaviest: u64,
}

#[derive(Default)]
pub struct Booleans {
    /// The clauses of three or more literals, end to end. The first two of each are watched.
    literals: Vec<Literal>,
    clauses: Vec<(u32, u32)>,
    pairs: Vec<[Literal; 2]>,
    counters: Vec<Counter>,
    /// By literal: what to visit when it turns false.
    watches: Vec<Vec<Watch>>,
    shares: Vec<Vec<Share>>,
}

fn entry<T>(lists: &mut Vec<Vec<T>>, literal: Literal) -> &mut Vec<T> {
    if lists.len() <= literal.index() {
        lists.resize_with(literal.index() + 1, Vec::new);
    }
    &mut lists[literal.index()]
}

impl Booleans {
    /// Adds a clause of at least two distinct, unassigned literals.
    pub fn add_clause(&mut self, literals: &[Literal]) {
        let mut clause = PAIR;
        if let [first, second] = *literals {
            self.pairs.push([first, second]);
        } else {
            clause = self.clauses.len() as u32;
            self.clauses.push((self.literals.len() as u32, (self.literals.len() + literals.len()) as u32));
            self.literals.extend_from_slice(literals);
            // Any of them may come to be watched.
            literals.iter().max().map(|&greatest| entry(&mut self.watches, greatest));
        }
        entry(&mut self.watches, literals[0]).push(Watch { blocker: literals[1], clause });
        entry(&mut self.watches, literals[1]).push(Watch { blocker: literals[0], clause });
    }

    /// Adds "at most `slack` of the weight is false", over unassigned literals.
    pub fn add_counter(&mut self, store: &mut Store, mut terms: Vec<(u64, Literal)>, slack: u64) -> Outcome {
        terms.sort_by_key(|&(weight, _)| std::cmp::Reverse(weight));
        let (counter, cell) = (self.counters.len() as u32, store.add_cells([slack]));
        for &(weight, literal) in &terms {
            entry(&mut self.shares, literal).push(Share {
                counter,
                slack: cell,
                weight,
                heaviest: terms[0].0,
            });
        }
        self.counters.push(Counter { terms: terms.into(), slack: cell });
        self.force(store, counter)
    }

    /// Draws the consequences of `literal` having turned false.
    #[inline]
    pub fn falsified(&mut self, store: &mut Store, literal: Literal) -> Outcome {
        for share in self.shares.get(literal.index()).map_or(&[][..], Vec::as_slice) {
            let Some(slack) = store.get(share.slack).checked_sub(share.weight) else {
                store.cause = Cause::Counter(share.counter);
                return Err(Conflict);
            };
            store.set(share.slack, slack);
            if slack < share.heaviest {
                self.force(store, share.counter)?;
            }
        }
        let Some(watches) = self.watches.get_mut(literal.index()).filter(|watches| !watches.is_empty())
        else {
            return Ok(());
        };
        let mut watches = std::mem::take(watches);
        let outcome = self.visit(store, literal, &mut watches);
        self.watches[literal.index()] = watches;
        outcome
    }

    fn force(&self, store: &mut Store, index: u32) -> Outcome {
        let counter = &self.counters[index as usize];
        let slack = store.get(counter.slack);
        store.cause = Cause::Counter(index);
        // A false literal is either counted already, or will fail the counter when its turn comes.
        for &(_, literal) in counter.terms.iter().take_while(|&&(weight, _)| weight > slack) {
            if !store.holds(!literal) {
                store.make_true(literal)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn visit(&mut self, store: &mut Store, falsified: Literal, watches: &mut Vec<Watch>) -> Outcome {
        let mut place = 0;
        while let Some(&Watch { blocker, clause }) = watches.get(place) {
            place += 1;
            if store.holds(blocker) {
                continue;
            }
            if clause == PAIR {
                store.cause = Cause::Pair(falsified);
                store.make_true(blocker)?;
                continue;
            }
            let (start, end) = self.clauses[clause as usize];
            let literals = &mut self.literals[start as usize..end as usize];
            let other = if literals[0] == falsified { literals[1] } else { literals[0] };
            watches[place - 1].blocker = other;
            if store.holds(other) {
                continue;
            }
            match (2..literals.len()).find(|&spare| !store.holds(!literals[spare])) {
                Some(spare) => {
                    (literals[0], literals[1], literals[spare]) = (other, literals[spare], falsified);
                    self.watches[literals[1].index()].push(Watch { blocker: other, clause });
                    place -= 1;
                    watches.swap_remove(place);
                }
                None => {
                    store.cause = Cause::Clause(clause);
                    store.make_true(other)?;
                }
            }
        }
        Ok(())
    }

    fn clause(&self, index: u32) -> &[Literal] {
        let (start, end) = self.clauses[index as usize];
        &self.literals[start as usize..end as usize]
    }

    /// The variables of the clause or counter behind `cause`, as far as it tells.
    pub fn for_each_culprit(&self, cause: Cause, mut visit: impl FnMut(Var)) {
        match cause {
            Cause::Pair(literal) => visit(literal.var()),
            Cause::Clause(index) => self.clause(index).iter().for_each(|literal| visit(literal.var())),
            Cause::Counter(index) => {
                self.counters[index as usize].terms.iter().for_each(|(_, literal)| visit(literal.var()))
            }
            _ => {}
        }
    }

    /// The variables of each clause that is not yet satisfied, and of each counter.
    pub fn for_each_open_scope(&self, store: &Store, mut visit: impl FnMut(&mut dyn Iterator<Item = Var>)) {
        let long = (0..self.clauses.len() as u32).map(|index| self.clause(index));
        for clause in long.chain(self.pairs.iter().map(|pair| &pair[..])) {
            if !clause.iter().any(|&literal| store.holds(literal)) {
                visit(&mut clause.iter().map(|literal| literal.var()));
            }
        }
        self.counters
            .iter()
            .for_each(|counter| visit(&mut counter.terms.iter().map(|(_, literal)| literal.var())));
    }

    /// The number of literals in all clauses and counters.
    pub fn size(&self) -> usize {
        self.literals.len()
            + 2 * self.pairs.len()
            + self.counters.iter().map(|counter| counter.terms.len()).sum::<usize>()
    }
}
