//! Linear constraints over literals and narrow variables.

use super::BooleanEncoder;
use super::scale::{Item, Scale, WeightedItem};
use crate::model::{Operand, Relation};
use crate::smt::Pass;
use crate::smt::costs::sum_tree::{Reach, cheapest_shape, window_of};
use crate::smt::formula::LinearAtom;
use crate::smt::symbol::SmtLiteral;
use crate::tuning::DIRECT_EQUATION_VALUES;

/// The sum of `terms` relates to `bound`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct WeightedSum {
    pub terms: Vec<WeightedItem>,
    pub relation: Relation,
    pub bound: i128,
}

impl WeightedSum {
    pub fn new(relation: Relation, bound: impl Into<i128>) -> Self {
        Self { terms: Vec::new(), relation, bound: bound.into() }
    }

    /// The number of true `literals` relates to `bound`.
    pub fn count(
        literals: impl IntoIterator<Item = SmtLiteral>,
        relation: Relation,
        bound: impl Into<i128>,
    ) -> Self {
        let mut sum = Self::new(relation, bound);
        for literal in literals {
            sum.add_literal(1, literal);
        }
        sum
    }

    pub fn add_literal(&mut self, weight: i128, literal: SmtLiteral) {
        // −w·p is w·¬p − w.
        self.bound -= weight.min(0);
        let literal = literal.signed(weight > 0);
        let weight = weight.abs();
        if literal == SmtLiteral::TRUE {
            self.bound -= weight;
        } else if literal != SmtLiteral::FALSE {
            self.terms.push(WeightedItem { weight, item: Item::Literal(literal) });
        }
    }

    pub fn signed(mut self, positive: bool) -> Self {
        if !positive {
            let (relation, shift) = self.relation.negated();
            (self.relation, self.bound) = (relation, self.bound + i128::from(shift));
        }
        self
    }

    fn with(&self, relation: Relation, bound: i128) -> Self {
        Self { terms: self.terms.clone(), relation, bound }
    }

    /// The terms as literals, if they all are, and all weigh the same.
    fn as_count(&self) -> Option<(Vec<SmtLiteral>, i128)> {
        let weight = self.terms.first()?.weight;
        let literal = |term: &WeightedItem| match term.item {
            Item::Literal(literal) if term.weight == weight => Some(literal),
            _ => None,
        };
        Some((self.terms.iter().map(literal).collect::<Option<_>>()?, weight))
    }
}

impl BooleanEncoder<'_> {
    pub(super) fn add_operand(&mut self, sum: &mut WeightedSum, weight: i128, operand: Operand) {
        let Some(var) = operand.var() else {
            sum.bound -= weight * i128::from(operand.value(&[]));
            return;
        };
        let domain = self.costs.domain(var);
        if domain.size() > 2 {
            return sum.terms.push(WeightedItem { weight, item: Item::Var(var) });
        }
        let (low, high) = (domain.min(), domain.max());
        sum.bound -= weight * i128::from(low);
        if high > low {
            sum.add_literal(weight * i128::from(high.abs_diff(low)), self.is(operand, high));
        }
    }

    pub(super) fn sum_of(&mut self, linear: &LinearAtom) -> WeightedSum {
        let mut sum = WeightedSum::new(linear.relation, linear.clamped_constant());
        for (weight, var) in linear.pairs() {
            self.add_operand(&mut sum, weight, Operand::Var(var));
        }
        sum
    }

    /// `left` relates to `right + offset`.
    pub(super) fn comparison(
        &mut self,
        left: Operand,
        relation: Relation,
        right: Operand,
        offset: i64,
    ) -> WeightedSum {
        let mut sum = WeightedSum::new(relation, offset);
        self.add_operand(&mut sum, 1, left);
        self.add_operand(&mut sum, -1, right);
        sum
    }

    /// The literal that a sum of at most one term is.
    pub(super) fn sum_as_literal(&mut self, sum: &WeightedSum) -> Option<SmtLiteral> {
        let WeightedItem { weight, item } = match sum.terms[..] {
            [] => return Some(SmtLiteral::truth(sum.relation.holds(0, sum.bound))),
            [only] => only,
            _ => return None,
        };
        let var = match (item, sum.relation.holds(0, sum.bound), sum.relation.holds(weight, sum.bound)) {
            (Item::Var(var), ..) => Operand::Var(var),
            (_, if_false, if_true) if if_false == if_true => return Some(SmtLiteral::truth(if_true)),
            (Item::Literal(literal), _, if_true) => return Some(literal.signed(if_true)),
        };
        let (relation, bound) =
            if weight > 0 { (sum.relation, sum.bound) } else { (sum.relation.mirrored(), -sum.bound) };
        let floor = bound.div_euclid(weight.abs());
        let is_exact = bound % weight == 0;
        Some(match relation {
            Relation::AtMost => self.at_most(var, floor),
            Relation::AtLeast => self.at_least(var, floor + i128::from(!is_exact)),
            _ if is_exact => self.is(var, floor).signed(relation == Relation::Equal),
            _ => SmtLiteral::truth(relation == Relation::Unequal),
        })
    }

    pub(super) fn post_sum(&mut self, sum: &WeightedSum, unless: &[SmtLiteral]) {
        if let Some(literal) = self.sum_as_literal(sum) {
            return self.clause(unless, &[literal]);
        }
        let is_small = |term: &WeightedItem| self.reach_of(term).count <= DIRECT_EQUATION_VALUES as u64;
        match (sum.relation, &sum.terms[..]) {
            (Relation::Unequal, &[first, second]) => self.post_pair(sum, [first, second], unless),
            (Relation::Equal, &[first, second]) if is_small(&first) && is_small(&second) => {
                self.post_pair(sum, [first, second], unless);
                if sum.as_count().is_none() {
                    self.post_pair(sum, [second, first], unless);
                }
            }
            (Relation::Unequal, _) => {
                let sides =
                    [sum.with(Relation::AtMost, sum.bound - 1), sum.with(Relation::AtLeast, sum.bound + 1)];
                let sides = sides.map(|side| self.sum_literal(&side, true));
                self.clause(unless, &sides);
            }
            (relation, _) => {
                let window = (
                    sum.bound + i128::from(relation == Relation::AtMost),
                    sum.bound + i128::from(relation != Relation::AtLeast),
                );
                for upward in [true, false] {
                    if relation != if upward { Relation::AtLeast } else { Relation::AtMost } {
                        self.post_inequality(sum, window, upward, unless);
                    }
                }
            }
        }
    }

    /// For each value of the first term, what the relation then says of the second.
    fn post_pair(&mut self, sum: &WeightedSum, [first, second]: [WeightedItem; 2], unless: &[SmtLiteral]) {
        let cases: Vec<(i128, SmtLiteral)> = match first.item {
            Item::Literal(literal) => vec![(0, !literal), (1, literal)],
            Item::Var(var) => self
                .values(Operand::Var(var))
                .iter()
                .map(|&value| (value.into(), self.is(Operand::Var(var), value)))
                .collect(),
        };
        let mut rest = WeightedSum { terms: vec![second], ..*sum };
        for (value, is_case) in cases {
            rest.bound = sum.bound - first.weight * value;
            let follows = self.sum_as_literal(&rest).expect("it has one term");
            self.clause(unless, &[!is_case, follows]);
        }
    }

    fn reach_of(&self, term: &WeightedItem) -> Reach {
        match term.item {
            Item::Literal(_) => Reach { low: 0, high: term.weight, count: 2 },
            Item::Var(var) => self.costs.reach(term.weight, var).expect("a sum with larger terms is compact"),
        }
    }

    /// With `upward`, the sum is at most its bound. Without, it is at least that.
    fn post_inequality(
        &mut self,
        sum: &WeightedSum,
        window: (i128, i128),
        upward: bool,
        unless: &[SmtLiteral],
    ) {
        if let Some((mut literals, weight)) = sum.as_count() {
            let mut most = sum.bound.div_euclid(weight);
            if !upward {
                for literal in &mut literals {
                    *literal = !*literal;
                }
                most = literals.len() as i128 + (-sum.bound).div_euclid(weight);
            }
            if literals.len() > 2 {
                self.applies(Pass::Cardinality);
            }
            if self.post_simple_count(&literals, most, unless) {
                return;
            }
        }
        let mut terms = sum.terms.clone();
        terms.sort_by_key(|term| self.reach_of(term).width());
        let reaches: Vec<Reach> = terms.iter().map(|term| self.reach_of(term)).collect();
        let (shape, _) = cheapest_shape(&reaches, window);
        let [first, second] = shape.root_cuts(&reaches);
        let mut parts = [0..first, first..second, second..terms.len()].map(|part| {
            self.scale(
                &terms[part.clone()],
                &reaches[part.clone()],
                window_of(&reaches, part, window),
                shape,
                upward,
            )
        });
        parts.sort_by_key(|part| part.0.len());
        self.post_root([&parts[0], &parts[1], &parts[2]], sum.bound, upward, unless);
    }

    /// For each pair of steps of the first two scales, bounds the third, unless a weaker pair has done as much.
    fn post_root(
        &mut self,
        [first, second, third]: [&Scale; 3],
        bound: i128,
        upward: bool,
        unless: &[SmtLiteral],
    ) {
        let consequence = |i: usize, j: usize| {
            let a = first.0.get(i)?;
            let b = second.0.get(j)?;
            Some(if upward {
                !third.at_least(bound - a.low - b.low + 1)
            } else {
                third.at_least(bound - a.high - b.high)
            })
        };
        let weaker = |k: usize| if upward { k.wrapping_sub(1) } else { k + 1 };
        let denial = |scale: &Scale, k: usize| if upward { !scale.0[k].reached } else { scale.passed(k) };
        for i in 0..first.0.len() {
            for j in 0..second.0.len() {
                let own = consequence(i, j);
                if let Some(own) =
                    own.filter(|_| own != consequence(weaker(i), j) && own != consequence(i, weaker(j)))
                {
                    self.clause(unless, &[denial(first, i), denial(second, j), own]);
                }
            }
        }
    }

    /// Posts "at most `most` of `literals` hold" if that needs no counter, and says whether it has.
    fn post_simple_count(&mut self, literals: &[SmtLiteral], most: i128, unless: &[SmtLiteral]) -> bool {
        let length = literals.len() as i128;
        let pairwise = self.options.tuning.pairwise_literals as i128;
        match most {
            _ if most >= length => {}
            ..0 => self.clause(unless, &[]),
            0 => {
                for &literal in literals {
                    self.clause(unless, &[!literal]);
                }
            }
            _ if most == length - 1 => {
                self.clause(unless, &literals.iter().map(|&literal| !literal).collect::<Vec<_>>())
            }
            1 if length <= pairwise => self.at_most_one_by_pairs(literals, unless),
            1 => self.at_most_one(literals, unless),
            _ => return false,
        }
        true
    }
}
