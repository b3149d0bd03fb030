//! `eval`, lifted from values to sets. An estimate holds every value that its expression can have, and may hold more.

use std::borrow::Cow;
use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::cases::Cases;
use super::expression::{Expression, Operator, Term};
use super::integer::Integer;
use super::values::Values;
use crate::model::Table;

/// A greater exponent gives a power no upper bound, and no better lower one.
const GREATEST_EXPONENT: u32 = 64;
/// In a longer table, only the rows within the bounds of one column are read.
const SCANNED_ROWS: usize = 64;

impl Cases {
    #[inline]
    pub fn values_of(&self, term: &Term) -> Cow<'_, Values> {
        match term {
            Term::Constant(value) => Cow::Owned(Values::single(value.clone())),
            Term::Variable(var) => Cow::Borrowed(self.values(*var)),
            Term::Atom(atom) => Cow::Owned(Values::of_truth(self.decide(*atom))),
        }
    }

    #[inline]
    pub fn estimate(&self, expression: &Expression) -> Cow<'_, Values> {
        match expression {
            Expression::Term(term) => self.values_of(term),
            Expression::Apply(operator, arguments) => Cow::Owned(self.estimate_result(operator, arguments)),
        }
    }

    /// Whether it may have one of the `wanted` values. An element is judged item by item.
    pub fn may_be(&self, expression: &Expression, wanted: &Values) -> bool {
        match expression {
            Expression::Apply(Operator::Element(first), arguments) => {
                self.reachable_items(*first, arguments).any(|item| item.meets(wanted))
            }
            _ => self.estimate(expression).meets(wanted),
        }
    }

    fn estimate_result(&self, operator: &Operator, arguments: &[Expression]) -> Values {
        let argument = |index: usize| self.estimate(&arguments[index]);
        let each = arguments.iter().map(|argument| self.estimate(argument));
        match operator {
            Operator::Sum(weights) => self.sum(weights, arguments),
            Operator::Min => join(each, Integer::min, Integer::min),
            Operator::Max => join(each, Integer::max, Integer::max),
            Operator::Test(relation, value) => Values::of_truth(argument(0).decide(*relation, *value)),
            Operator::Equal
                if matches!(arguments[0], Expression::Apply(Operator::Element(_), _))
                    && !self.may_be(&arguments[0], &argument(1)) =>
            {
                Values::single(Integer::ZERO)
            }
            Operator::Equal => Values::of_truth(are_equal(&argument(0), &argument(1))),
            Operator::Element(first) => {
                join(self.reachable_items(*first, arguments), Integer::min, Integer::max)
            }
            Operator::FirstSign => first_sign(each),
            Operator::Product => corners(&argument(0), &argument(1), |x, y| x * y),
            Operator::Quotient => quotient(&argument(0), &argument(1)),
            Operator::Remainder => remainder(&argument(0), &argument(1)),
            Operator::IsPower => Values::of_truth(is_power(&argument(0), &argument(1), &argument(2))),
            Operator::Distinct => distinct(each),
            Operator::Apart => Values::of_truth(None),
            Operator::IsRow(table) => Values::of_truth(is_row(&each.collect::<SmallVec<[_; 8]>>(), table)),
            Operator::Agree { length, block, source_drops } => {
                Values::of_truth(agree(&each.collect::<Vec<_>>(), *length, *block, *source_drops))
            }
        }
    }

    fn sum(&self, weights: &[Integer], arguments: &[Expression]) -> Values {
        let mut low = Integer::ZERO;
        let mut high = Integer::ZERO;
        for (weight, argument) in weights.iter().zip(arguments) {
            let values = self.estimate(argument);
            low = &low + &(weight * if *weight < 0 { &values.high } else { &values.low });
            high = &high + &(weight * if *weight < 0 { &values.low } else { &values.high });
        }
        Values::between(low, high)
    }

    /// The items that the index may name, and 0 if it may name none.
    fn reachable_items(&self, first: i64, arguments: &[Expression]) -> impl Iterator<Item = Cow<'_, Values>> {
        let index = self.estimate(&arguments[0]);
        let items = &arguments[1..];
        let last = first + items.len() as i64 - 1;
        let outside =
            (index.low < first || index.high > last).then(|| Cow::Owned(Values::single(Integer::ZERO)));
        let start = index.low.small().map_or(first, |low| low.max(first));
        let end = index.high.small().map_or(last, |high| high.min(last));
        let named = (start..=end).filter(move |&number| index.contains(number));
        named.map(move |number| self.estimate(&items[(number - first) as usize])).chain(outside)
    }
}

/// Folds the lower bounds of at least one set, and the upper.
#[inline]
fn join<'a>(
    mut sets: impl Iterator<Item = Cow<'a, Values>>,
    of_lows: fn(Integer, Integer) -> Integer,
    of_highs: fn(Integer, Integer) -> Integer,
) -> Values {
    let first = sets.next().expect("there is a set");
    let mut low = first.low.clone();
    let mut high = first.high.clone();
    for set in sets {
        low = of_lows(low, set.low.clone());
        high = of_highs(high, set.high.clone());
    }
    Values::between(low, high)
}

fn are_equal(x: &Values, y: &Values) -> Option<bool> {
    if !x.meets(y) {
        return Some(false);
    }
    (x.value().is_some() && y.value().is_some()).then_some(true)
}

fn first_sign<'a>(arguments: impl Iterator<Item = Cow<'a, Values>>) -> Values {
    let mut may_be_negative = false;
    let mut may_be_positive = false;
    let mut may_be_zero = true;
    for argument in arguments {
        may_be_negative |= argument.low < 0;
        may_be_positive |= argument.high > 0;
        if !argument.contains(0) {
            may_be_zero = false;
            break;
        }
    }
    let low: i64 = if may_be_negative { -1 } else { (!may_be_zero).into() };
    let high: i64 = if may_be_positive { 1 } else { -i64::from(!may_be_zero) };
    Values::between(low.into(), high.into())
}

/// For a function that is monotonic in each argument while the other is fixed.
fn corners(x: &Values, y: &Values, function: fn(&Integer, &Integer) -> Integer) -> Values {
    let pairs = [(&x.low, &y.low), (&x.low, &y.high), (&x.high, &y.low), (&x.high, &y.high)];
    let results = pairs.into_iter().map(|(x, y)| Cow::Owned(Values::single(function(x, y))));
    join(results, Integer::min, Integer::max)
}

fn has_one_sign(values: &Values) -> bool {
    values.low > 0 || values.high < 0
}

fn greatest_size(values: &Values) -> Integer {
    values.low.abs().max(values.high.abs())
}

fn least_size(values: &Values) -> Integer {
    values.low.clone().max(-&values.high).max(Integer::ZERO)
}

fn quotient(x: &Values, y: &Values) -> Values {
    if has_one_sign(y) {
        return corners(x, y, Integer::floor);
    }
    let size = if y.value().is_some() { Integer::ZERO } else { greatest_size(x) };
    Values::between(-&size, size)
}

/// It lies between 0 and the divisor, and is x − y·⌊x/y⌋.
fn remainder(x: &Values, y: &Values) -> Values {
    let low = (&y.low + &Integer::ONE).min(Integer::ZERO);
    let high = (&y.high - &Integer::ONE).max(Integer::ZERO);
    if !has_one_sign(y) {
        return Values::between(low, high);
    }
    let whole = corners(y, &quotient(x, y), |y, quotient| y * quotient);
    Values::between(low.max(&x.low - &whole.high), high.min(&x.high - &whole.low))
}

/// A power must have the right size and the right sign. Of single values, that is enough.
fn is_power(x: &Values, y: &Values, z: &Values) -> Option<bool> {
    let exponent = |value: &Integer| {
        value.clone().clamp(Integer::ZERO, i64::from(GREATEST_EXPONENT).into()).small().unwrap_or(0) as u32
    };
    let least_base = least_size(x);
    let greatest_base = greatest_size(x);
    let is_capped = y.high > i64::from(GREATEST_EXPONENT) && greatest_base > 1;
    let least = if y.high <= 0 {
        Integer::ONE
    } else {
        least_base.power(exponent(&y.low).max(u32::from(least_base == 0)))
    };
    let greatest = greatest_base.power(exponent(&y.high)).max(i64::from(y.low <= 0).into());
    let is_even = y.value().map(|y| &y.floor(&2.into()) * &2.into() == *y);
    let is_impossible = (y.high < 0 && (least_base > 1 || greatest_base == 0))
        || greatest_size(z) < least
        || (!is_capped && least_size(z) > greatest)
        || (z.high < 0 && (x.low >= 0 || is_even == Some(true)))
        || (z.low > 0 && x.high < 0 && is_even == Some(false));
    if is_impossible {
        return Some(false);
    }
    ([x, y, z].iter().all(|set| set.value().is_some()) && !is_capped).then_some(true)
}

/// Only a count says more while an item is open.
fn distinct<'a>(items: impl ExactSizeIterator<Item = Cow<'a, Values>>) -> Values {
    let length = items.len() as i64;
    match items.map(|item| item.value().cloned()).collect::<Option<BTreeSet<_>>>() {
        Some(taken) => Values::single((taken.len() as i64).into()),
        None => Values::between(Integer::ZERO, length.into()),
    }
}

fn is_row(columns: &[Cow<Values>], table: &Table) -> Option<bool> {
    let fits = |row: &[i64]| columns.iter().zip(row).all(|(column, &value)| column.contains(value));
    let within = |column: usize| table.rows_within(column, columns[column].hull());
    let narrowest = (table.height > SCANNED_ROWS)
        .then(|| (0..table.arity).map(within).min_by_key(ExactSizeIterator::len));
    if !narrowest.flatten().map_or_else(|| table.rows().any(fits), |mut rows| rows.any(fits)) {
        return Some(false);
    }
    columns.iter().all(|column| column.value().is_some()).then_some(true)
}

/// Nothing is known until every drop is.
fn agree(arguments: &[Cow<Values>], length: usize, block: usize, source_drops: usize) -> Option<bool> {
    let (lists, drops) = arguments.split_at(2 * length);
    let drops: Vec<&Integer> = drops.iter().map(|drop| drop.value()).collect::<Option<_>>()?;
    let kept = |start: usize, drops: &[&Integer]| -> Vec<&Values> {
        let is_kept = |index: &usize| drops.iter().all(|&drop| *drop != (index / block + 1) as i64);
        (0..length).filter(is_kept).map(|index| &*lists[start + index]).collect()
    };
    let source = kept(0, &drops[..source_drops]);
    let target = kept(length, &drops[source_drops..]);
    let pairs = || source.iter().zip(&target).map(|(x, y)| are_equal(x, y));
    if pairs().any(|truth| truth == Some(false)) {
        return Some(false);
    }
    pairs().all(|truth| truth == Some(true)).then_some(true)
}
