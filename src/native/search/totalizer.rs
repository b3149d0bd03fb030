//! Counts true atoms in a tree of variables, with only the clauses that are needed so far (Martins and others, 2014).

use crate::model::Domain;
use crate::native::propagate::Propagation;
use crate::native::store::{Atom, Inference, StepId, TraceMove, TraceStep, Var};

/// A clause, and its step in the trace.
pub type TracedClause = (Vec<Atom>, StepId);

pub enum Totalizer {
    Leaf(Atom),
    /// Invariant: up to `encoded`, `count` is at least the number of true atoms in the two halves.
    Node {
        count: Var,
        size: i64,
        encoded: i64,
        halves: Box<[Totalizer; 2]>,
        /// In the trace, `count` is exactly that number.
        step: StepId,
    },
}

impl Totalizer {
    pub fn new(propagation: &mut Propagation, atoms: &[Atom]) -> Self {
        if let [only] = *atoms {
            return Self::Leaf(only);
        }
        let (left, right) = atoms.split_at(atoms.len() / 2);
        let size = atoms.len() as i64;
        let halves = Box::new([left, right].map(|half| Self::new(propagation, half)));
        let count = propagation.add_late_var(&Domain::range(0, size));
        let step = propagation.store.note(|| {
            let mut atoms = Vec::new();
            let mut inner = Vec::new();
            for half in &*halves {
                match half {
                    Self::Leaf(atom) => atoms.push(*atom),
                    Self::Node { step, .. } => inner.push(*step),
                }
            }
            TraceStep::Total { var: count, atoms, inner }
        });
        Self::Node { count, size, encoded: 0, halves, step }
    }

    /// Those of all its counts, its own first.
    pub fn steps(&self) -> Vec<StepId> {
        let Self::Node { halves, step, .. } = self else { return Vec::new() };
        [vec![*step], halves[0].steps(), halves[1].steps()].concat()
    }

    pub fn size(&self) -> i64 {
        match self {
            Self::Leaf(_) => 1,
            Self::Node { size, .. } => *size,
        }
    }

    /// For a `number` from 1 to its size.
    pub fn at_least(&self, number: i64) -> Atom {
        match self {
            Self::Leaf(atom) => *atom,
            Self::Node { count, .. } => count.at_least(number),
        }
    }

    /// The clauses that make it count up to `most`.
    pub fn extend(&mut self, propagation: &mut Propagation, most: i64) -> Vec<TracedClause> {
        let mut clauses = Vec::new();
        self.encode(propagation, most, &mut clauses);
        clauses
    }

    /// left ≥ a and right ≥ b ⇒ count ≥ a + b.
    fn encode(&mut self, propagation: &mut Propagation, most: i64, clauses: &mut Vec<TracedClause>) {
        let Self::Node { count, size, encoded, halves, step } = self else { return };
        let [left, right] = &mut **halves;
        if *encoded < most.min(*size) {
            left.encode(propagation, most, clauses);
            right.encode(propagation, most, clauses);
        }
        while *encoded < most.min(*size) {
            *encoded += 1;
            for on_left in (*encoded - right.size()).max(0)..=left.size().min(*encoded) {
                let shares = [(&*left, on_left), (&*right, *encoded - on_left)].into_iter();
                let fewer = shares.filter(|&(_, share)| share > 0).map(|(half, share)| !half.at_least(share));
                clauses.push(traced(propagation, fewer.chain([count.at_least(*encoded)]).collect(), *step));
            }
        }
    }

    /// Clauses that say what a counter does, with a variable for each partial count. The counter is switched off.
    ///
    /// A counter's reason names single literals, so a clause learnt from it rules out one choice of them among very
    /// many. A partial count stands for all its choices at once (Abío and Stuckey, 2012).
    pub fn in_place_of_counter(propagation: &mut Propagation, counter: u32) -> Vec<TracedClause> {
        let store = &mut propagation.store;
        let allowance = propagation.counters.switch_off(store, counter) as i64;
        let failures: Vec<Atom> =
            propagation.counters.literals_of(counter).map(|literal| store.atom(!literal)).collect();
        let mut totalizer = Self::new(propagation, &failures);
        let mut clauses = totalizer.extend(propagation, allowance + 1);
        let grounds = || vec![propagation.counters.step(counter), totalizer.steps()[0]];
        let both = propagation.store.note(|| TraceStep::Together(grounds()));
        clauses.push(traced(propagation, vec![!totalizer.at_least(allowance + 1)], both));
        clauses
    }
}

fn traced(propagation: &mut Propagation, atoms: Vec<Atom>, ground: StepId) -> TracedClause {
    let moves = || vec![TraceMove::Infer(Inference::by(ground))];
    let step = propagation.store.note(|| TraceStep::Clause { atoms: atoms.clone(), moves: moves() });
    (atoms, step)
}
