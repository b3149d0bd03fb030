//! Describes what is left of a constraint within the current domains, as a part of a key.
//!
//! Invariant: where two nodes leave a constraint the same variables unfixed, with the same domains, and give it the
//! same description, the same values of those satisfy it. No description is the start of another.

use crate::model::{Constraint, Model, Operand, Relation, VarId, eval};
use crate::native::store::{Store, Var};

/// The first byte of each constraint's part of a key.
const HOLDS: u8 = 0;
const FAILS: u8 = 1;
/// What follows says how the fixed variables bear on the rest.
const OPEN: u8 = 2;
/// What follows are their values.
const SPELT_OUT: u8 = 3;

pub struct Residual {
    /// Room for a value of each variable, for `eval`.
    values: Vec<i64>,
    pub bytes: Vec<u8>,
}

impl Residual {
    pub fn new(model: &Model) -> Self {
        Self { values: vec![0; model.var_count()], bytes: Vec::new() }
    }

    /// Appends the description, and returns the constraint's truth if no choice can change that.
    pub fn describe(&mut self, store: &Store, constraint: &Constraint) -> Option<bool> {
        Writer { store, values: &mut self.values, key: &mut self.bytes }.constraint(constraint)
    }
}

/// Seven bits a byte, so that no number is the start of another.
#[inline]
pub fn push_number(key: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        key.push(number as u8 | 0x80);
        number >>= 7;
    }
    key.push(number as u8);
}

fn push_signed(key: &mut Vec<u8>, value: i64) {
    push_number(key, ((value << 1) ^ (value >> 63)).cast_unsigned());
}

pub fn push_domain(key: &mut Vec<u8>, store: &Store, var: Var) {
    let (min, max) = store.bounds(var);
    push_signed(key, min);
    if max.abs_diff(min) < 64 {
        return push_number(key, store.window(var, min));
    }
    let domain = store.domain(var);
    push_number(key, 0);
    push_number(key, domain.intervals().len() as u64);
    for &(low, high) in domain.intervals() {
        push_signed(key, low);
        push_signed(key, high);
    }
}

struct Writer<'a> {
    store: &'a Store,
    values: &'a mut [i64],
    key: &'a mut Vec<u8>,
}

impl Writer<'_> {
    fn number(&mut self, number: u64) {
        push_number(self.key, number);
    }

    fn signed(&mut self, value: i64) {
        push_signed(self.key, value);
    }

    #[inline]
    fn bounds(&self, operand: Operand) -> (i64, i64) {
        match operand {
            Operand::Constant(value) => (value, value),
            Operand::Var(var) => self.store.bounds(var.into()),
            Operand::Not(var) => (1 - self.store.max(var.into()), 1 - self.store.min(var.into())),
        }
    }

    #[inline]
    fn value(&self, operand: Operand) -> Option<i64> {
        let (min, max) = self.bounds(operand);
        (min == max).then_some(min)
    }

    fn can_be(&self, operand: Operand, value: i64) -> bool {
        match operand {
            Operand::Var(var) => self.store.contains(var.into(), value),
            _ => (self.bounds(operand).0..=self.bounds(operand).1).contains(&value),
        }
    }

    /// Which operands are fixed is in the key already, so only the values need be.
    fn fixed_values(&mut self, operands: impl IntoIterator<Item = Operand>) {
        for operand in operands {
            if let Some(value) = operand.var().and(self.value(operand)) {
                self.signed(value);
            }
        }
    }

    /// Writes a constraint's part, and returns its truth if no choice can change that.
    fn constraint(&mut self, constraint: &Constraint) -> Option<bool> {
        let start = self.key.len();
        self.key.push(OPEN);
        let truth = self.by_structure(constraint).unwrap_or_else(|| {
            self.key.truncate(start);
            self.key.push(SPELT_OUT);
            self.spell_out(constraint)
        });
        if let Some(holds) = truth {
            self.key.truncate(start);
            self.key.push(if holds { HOLDS } else { FAILS });
        }
        truth
    }

    fn spell_out(&mut self, constraint: &Constraint) -> Option<bool> {
        let mut is_fixed = true;
        constraint.for_each_var(&mut |var: VarId| match self.store.value(var.into()) {
            Some(value) => {
                self.signed(value);
                self.values[var.index()] = value;
            }
            None => is_fixed = false,
        });
        is_fixed.then(|| eval(constraint, self.values))
    }

    /// As [`Self::constraint`]. The outer `None` leaves it to [`Self::spell_out`].
    fn by_structure(&mut self, constraint: &Constraint) -> Option<Option<bool>> {
        Some(match constraint {
            &Constraint::Compare { left, relation, right, offset } => {
                let excludes = |fixed, other, shift: i128| {
                    self.value(fixed).is_some_and(|value| {
                        !i64::try_from(i128::from(value) + shift).is_ok_and(|value| self.can_be(other, value))
                    })
                };
                let offset = i128::from(offset);
                if matches!(relation, Relation::Equal | Relation::Unequal)
                    && (excludes(left, right, -offset) || excludes(right, left, offset))
                {
                    return Some(Some(relation == Relation::Unequal));
                }
                self.sum([(1, left), (-1, right)].into_iter(), relation, offset)?
            }
            Constraint::Sum { weights, terms, relation, total } => {
                let weight = |position: usize| weights.as_ref().map_or(1, |weights| weights[position]);
                let terms = terms.iter().enumerate().map(|(position, &term)| (weight(position), term));
                self.sum(terms.chain([(-1, *total)]), *relation, 0)?
            }
            &Constraint::InSet(operand, ref set) => match (self.value(operand), operand) {
                (Some(value), _) => Some(set.contains(value)),
                (_, Operand::Var(var)) if !self.store.meets(var.into(), set.intervals()) => Some(false),
                (_, Operand::Var(var)) if set.value().is_none() => {
                    self.store.domain(var.into()).difference(set).is_empty().then_some(true)
                }
                _ => None,
            },
            Constraint::AllDifferent { list, .. } => self.all_different(list)?,
            Constraint::Occurrences { list, counts, .. } if counts.len() <= 64 => {
                if list.iter().all(|&item| self.value(item).is_some())
                    && counts.iter().all(|c| self.value(c.1).is_some())
                {
                    return None;
                }
                for &(value, count) in counts {
                    self.number(list.iter().filter(|&&item| self.value(item) == Some(value)).count() as u64);
                    self.fixed_values([count]);
                }
                None
            }
            &Constraint::Element { ref list, index, result, first, .. } => {
                let position = usize::try_from(self.value(index)?.checked_sub(first.into())?).ok()?;
                let item = *list.get(position)?;
                self.number(position as u64);
                self.sum([(1, item), (-1, result)].into_iter(), Relation::Equal, 0)?
            }
            Constraint::Lex { left, right, strict } => {
                let is_tied =
                    |(&x, &y): (&Operand, &Operand)| self.value(x).is_some_and(|x| self.value(y) == Some(x));
                let tied = left.iter().zip(right).take_while(|&pair| is_tied(pair)).count();
                let (Some(&x), Some(&y)) = (left.get(tied), right.get(tied)) else {
                    return Some(Some(!strict));
                };
                if self.bounds(x).1 < self.bounds(y).0 || self.bounds(x).0 > self.bounds(y).1 {
                    return Some(Some(self.bounds(x).1 < self.bounds(y).0));
                }
                self.number(tied as u64);
                self.fixed_values(left[tied..].iter().chain(&right[tied..]).copied());
                None
            }
            Constraint::Not(inner) => self.constraint(inner).map(|holds| !holds),
            Constraint::Or(parts) => self.junction(parts, true),
            Constraint::And(parts) => self.junction(parts, false),
            &Constraint::Reify(ref inner, flag) => {
                self.fixed_values([flag]);
                self.constraint(inner).zip(self.value(flag)).map(|(holds, flag)| holds == (flag == 1))
            }
            &Constraint::Imply(_, flag) if self.value(flag) == Some(0) => Some(true),
            &Constraint::Imply(ref inner, flag) => {
                self.constraint(inner).filter(|&holds| holds || self.value(flag).is_some())
            }
            _ => return None,
        })
    }

    /// Σ `terms` relates to `bound`. Only the total of the fixed terms matters. The outer `None` is for an overflow.
    #[inline]
    fn sum(
        &mut self,
        terms: impl Iterator<Item = (i64, Operand)>,
        relation: Relation,
        bound: i128,
    ) -> Option<Option<bool>> {
        let mut rest = bound;
        let mut least = 0_i128;
        let mut greatest = 0_i128;
        for (weight, operand) in terms {
            let (min, max) = self.bounds(operand);
            let at_min = i128::from(weight) * i128::from(min);
            let at_max = i128::from(weight) * i128::from(max);
            if min == max {
                rest = rest.checked_sub(at_min)?;
            } else {
                least = least.checked_add(at_min.min(at_max))?;
                greatest = greatest.checked_add(at_min.max(at_max))?;
            }
        }
        let is_decided = match relation {
            Relation::AtMost | Relation::AtLeast => {
                relation.holds(least, rest) == relation.holds(greatest, rest)
            }
            Relation::Equal | Relation::Unequal => least == greatest || rest < least || rest > greatest,
        };
        if is_decided {
            return Some(Some(relation.holds(least, rest)));
        }
        self.signed(rest.try_into().ok()?);
        Some(None)
    }

    /// Once the fixed values differ and have left the other domains, it does not matter which they are.
    fn all_different(&mut self, list: &[Operand]) -> Option<Option<bool>> {
        let least = list.iter().map(|&item| self.bounds(item).0).min()?;
        let mut taken = 0_u128;
        let mut offered = 0_u128;
        let mut open = 0;
        for &item in list {
            let (min, max) = self.bounds(item);
            if max.abs_diff(least) >= 128 || max.abs_diff(min) >= 64 {
                return None;
            }
            let shift = min.abs_diff(least);
            match item {
                _ if min == max && taken >> shift & 1 == 1 => return Some(Some(false)),
                _ if min == max => taken |= 1 << shift,
                Operand::Var(var) => {
                    offered |= u128::from(self.store.window(var.into(), min)) << shift;
                    open += 1;
                }
                _ => return None,
            }
        }
        (taken & offered == 0).then_some((open < 2).then_some(true))
    }

    /// A disjunction is decided by a part that holds, and a conjunction by one that fails.
    fn junction(&mut self, parts: &[Constraint], deciding: bool) -> Option<bool> {
        let mut is_open = false;
        for part in parts {
            match self.constraint(part) {
                Some(truth) if truth == deciding => return Some(deciding),
                truth => is_open |= truth.is_none(),
            }
        }
        (!is_open).then_some(!deciding)
    }
}
