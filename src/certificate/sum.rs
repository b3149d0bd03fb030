//! Adds up equations that are linear, each times a multiplier, in exact integers.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cases::Cases;
use super::expression::{Equation, Expression, Operator, Term};
use super::integer::Integer;
use super::values::Values;
use crate::model::{Condition, Relation, VarId};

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

impl Contribution {
    pub fn at(&self, value: i64) -> Integer {
        let holding = self.atoms.iter().filter(|(_, atom)| atom.relation.holds(value, atom.value));
        holding.fold(&self.weight * &value.into(), |total, (weight, _)| &total + weight)
    }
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
        let fixed = |index: usize| self.estimate(&arguments[index]).value().cloned();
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
                let index = usize::try_from(fixed(0)?.small()?.checked_sub(*first)?).ok()?;
                visit(&Integer::ONE, arguments[1..].get(index)?.term()?);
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

/// Goes up through the values. Between two that an atom names, all atoms keep their truth.
fn least_of(part: &Contribution, values: &Values) -> Integer {
    let at = |value: &Integer, atoms: &Integer| atoms + &(&part.weight * value);
    let at_better_end =
        |piece: &Values, atoms: &Integer| at(if part.weight < 0 { &piece.high } else { &piece.low }, atoms);
    let mut sorted: SmallVec<[&(Integer, Condition); 4]> = part.atoms.iter().collect();
    sorted.sort_unstable_by_key(|(_, atom)| atom.value);
    // The weight of those atoms that hold for a value below their own, at it, or above it.
    let weight_of = |atoms: &[&(Integer, Condition)], side: i64| {
        let holding = atoms.iter().filter(|(_, atom)| atom.relation.holds(side, 0));
        holding.fold(Integer::ZERO, |total, (weight, _)| &total + weight)
    };
    let mut atoms = weight_of(&sorted, -1);
    let mut rest = Some(values.clone());
    let mut least: Option<Integer> = None;
    let mut offer =
        |total: Integer| least = Some(least.take().map_or(total.clone(), |least| least.min(total)));
    for same in sorted.chunk_by(|a, b| a.1.value == b.1.value) {
        let Some(values) = rest.take() else { break };
        let value = same[0].1.value;
        if let Some(below) = values.those(Relation::AtLeast, value, false) {
            offer(at_better_end(&below, &atoms));
        }
        let others = &atoms - &weight_of(same, -1);
        if values.contains(value) {
            offer(at(&value.into(), &(&others + &weight_of(same, 0))));
        }
        atoms = &others + &weight_of(same, 1);
        rest = values.those(Relation::AtMost, value, false);
    }
    if let Some(above) = rest {
        offer(at_better_end(&above, &atoms));
    }
    least.expect("each value lies in some piece")
}
