//! Counts true atoms in a tree of variables, with only the clauses that are needed so far (Martins and others, 2014).

use crate::model::Domain;
use crate::native::search::Learner;
use crate::native::store::{Atom, Inference, StepId, TraceMove, TraceStep, Var};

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
    pub fn new(learner: &mut Learner, atoms: &[Atom]) -> Self {
        if let [only] = *atoms {
            return Self::Leaf(only);
        }
        let (left, right) = atoms.split_at(atoms.len() / 2);
        let size = atoms.len() as i64;
        let halves = Box::new([left, right].map(|half| Self::new(learner, half)));
        let count = learner.propagator.add_late_var(&Domain::range(0, size));
        let step = learner.propagator.store.note(|| {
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

    /// Makes it count up to `most`. No choice may be in force.
    pub fn extend(&mut self, learner: &mut Learner, most: i64) {
        let Self::Node { count, size, encoded, halves, step } = self else { return };
        let [left, right] = &mut **halves;
        if *encoded < most.min(*size) {
            left.extend(learner, most);
            right.extend(learner, most);
        }
        while *encoded < most.min(*size) {
            *encoded += 1;
            for on_left in (*encoded - right.size()).max(0)..=left.size().min(*encoded) {
                let shares = [(&*left, on_left), (&*right, *encoded - on_left)].into_iter();
                let fewer = shares.filter(|&(_, share)| share > 0).map(|(half, share)| !half.at_least(share));
                let atoms: Vec<Atom> = fewer.chain([count.at_least(*encoded)]).collect();
                let moves = || vec![TraceMove::Infer(Inference::by(*step))];
                let clause = learner
                    .propagator
                    .store
                    .note(|| TraceStep::Clause { atoms: atoms.clone(), moves: moves() });
                learner.add_clause(&atoms, 0, clause);
            }
        }
    }
}
