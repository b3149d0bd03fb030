//! Adds up equations that are linear, each times a multiplier, in exact integers.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::cases::Cases;
use super::expression::{Equation, Expression, Operator, Term};
use super::integer::Integer;
use super::values::Values;
use crate::model::{Condition, VarId};

/// A constant, and a function of each of some variables.
#[derive(Clone)]
pub struct LinearForm {
    pub constant: Integer,
    pub parts: FxHashMap<VarId, Contribution>,
}

/// weight·x + Σ weight·[atom on x].
#[derive(Clone)]
pub struct Contribution {
    pub weight: Integer,
    pub atoms: Vec<(Integer, Condition)>,
}

impl Default for LinearForm {
    fn default() -> Self {
        Self { constant: Integer::ZERO, parts: FxHashMap::default() }
    }
}

impl LinearForm {
    pub fn add(&mut self, weight: Integer, term: &Term) {
        let empty = || Contribution { weight: Integer::ZERO, atoms: Vec::new() };
        match term {
            Term::Constant(value) => self.constant = &self.constant + &(&weight * value),
            Term::Variable(var) => {
                let part = self.parts.entry(*var).or_insert_with(empty);
                part.weight = &part.weight + &weight;
            }
            Term::Atom(atom) => self.parts.entry(atom.var).or_insert_with(empty).atoms.push((weight, *atom)),
        }
    }
}

impl Cases {
    /// Visits weighted terms that add up to the expression less its value, which is 0.
    /// `None` if the expression is not linear in terms, in the case at hand.
    pub fn for_each_summand(
        &self,
        equation: &Equation,
        mut visit: impl FnMut(&Integer, &Term),
    ) -> Option<()> {
        let Expression::Apply(operator, arguments) = &equation.expression else { return None };
        let fixed = |place: usize| self.estimate(&arguments[place]).value().cloned();
        match operator {
            Operator::Sum(weights) => {
                for (weight, argument) in weights.iter().zip(arguments) {
                    visit(weight, argument.term()?);
                }
            }
            Operator::Product => match fixed(0) {
                Some(factor) => visit(&factor, arguments[1].term()?),
                None => visit(&fixed(1)?, arguments[0].term()?),
            },
            Operator::Element(first) => {
                let place = usize::try_from(fixed(0)?.small()?.checked_sub(*first)?).ok()?;
                visit(&Integer::ONE, arguments[1..].get(place)?.term()?);
            }
            _ => return None,
        }
        visit(&Integer::from(-1), &equation.value);
        Some(())
    }

    /// The least value of `form`. It is exact, since each variable has a part to itself.
    pub fn least(&self, form: &LinearForm) -> Integer {
        let parts = form.parts.iter().map(|(&var, part)| least_of(part, self.values(var)));
        parts.fold(form.constant.clone(), |total, least| &total + &least)
    }
}

fn least_of(part: &Contribution, values: &Values) -> Integer {
    // The values fall into pieces, on each of which the atoms weigh the same.
    let mut pieces: SmallVec<[(Values, Integer); 2]> = smallvec![(values.clone(), Integer::ZERO)];
    for (weight, atom) in &part.atoms {
        for (piece, total) in std::mem::take(&mut pieces) {
            pieces.extend(piece.those(atom.relation, atom.value, true).map(|piece| (piece, &total + weight)));
            pieces.extend(piece.those(atom.relation, atom.value, false).map(|piece| (piece, total)));
        }
    }
    let least = |(piece, total): &(Values, Integer)| {
        total + &(&part.weight * if part.weight < 0 { &piece.high } else { &piece.low })
    };
    pieces.iter().map(least).min().expect("each value lies in some piece")
}
