//! What a division by a variable y has to do with the products by y. Intervals see none of it.
//!
//! | Given | Follows, where y ≠ 0 |
//! |---|---|
//! | r = n mod y | r lies between 0 and y, and is not y |
//! | q = n div y and m = q·y | n − m does so too, and is n mod y |
//! | n = x·y + c | n mod y = c mod y, and n div y = x + c div y |
//!
//! A certificate cannot tell that two products of equal factors are equal, except by cases on y. So this pass has no
//! justification, and a search for a proof does without it.

use rustc_hash::FxHashMap;

use super::Input;
use super::equalities::equalities;
use crate::model::{Operation, Relation};
use crate::native::lower::Lowering;
use crate::native::lower::records::Meaning;
use crate::native::lower::sum::Sum;
use crate::native::propagate::Failure;
use crate::native::store::{Literal, OrConflict, Var};

const QUOTIENT: Operation = Operation::Quotient { zero_by_zero: true };

pub(super) fn relate_divisions(lowering: &mut Lowering, input: &Input) -> Result<(), Failure> {
    let functions = &input.facts.functions;
    let is_division =
        |operation| matches!(operation, Operation::Quotient { .. } | Operation::Remainder { .. });
    let divisions = functions
        .iter()
        .filter(|&&(operation, [_, y, _])| is_division(operation) && !lowering.propagation.store.is_fixed(y));
    let divisions: Vec<_> = divisions.copied().collect();
    if divisions.is_empty() || lowering.proves() {
        return Ok(());
    }
    // By one factor and the other, the product. By a product and one factor, the other. By n and y, n mod y.
    let mut products = FxHashMap::default();
    let mut cofactors = FxHashMap::default();
    let mut remainders = FxHashMap::default();
    for &(operation, [x, y, z]) in functions {
        if operation == Operation::Product {
            products.extend([([x, y], z), ([y, x], z)]);
            cofactors.extend([([z, x], y), ([z, y], x)]);
        } else if let Operation::Remainder { .. } = operation {
            remainders.insert([x, y], z);
        }
    }
    let summands = summands(lowering);
    for (operation, [n, y, result]) in divisions {
        lowering.spend(3)?;
        let zero = Sum::new(Relation::Equal, 0);
        let is_defined = lowering.literal(y.is_not(0));
        if let Operation::Remainder { .. } = operation {
            post_between(lowering, zero.plus_var(1, result), y)?;
        } else if let Some(&multiple) = products.get(&[result, y]) {
            let rest = zero.plus_var(1, n).plus_var(-1, multiple);
            match remainders.get(&[n, y]) {
                Some(&remainder) => lowering.post_sum(rest.plus_var(-1, remainder), is_defined)?,
                None => post_between(lowering, rest, y)?,
            }
        }
        let mut ways = summands.get(&n).into_iter().flatten().copied().chain([(n, Addend::Constant(0))]);
        if let Some((x, addend)) =
            ways.find_map(|(multiple, addend)| Some((*cofactors.get(&[multiple, y])?, addend)))
        {
            let c = match addend {
                Addend::Constant(value) => lowering.constant(value),
                Addend::Var(var) => var,
            };
            cancel_multiple(lowering, operation, [x, y, c], result)?;
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Addend {
    Constant(i64),
    Var(Var),
}

/// By n: each m and c of an equality n = m + c.
fn summands(lowering: &Lowering) -> FxHashMap<Var, Vec<(Var, Addend)>> {
    let mut summands: FxHashMap<Var, Vec<_>> = FxHashMap::default();
    for range in equalities(lowering).filter(|range| range.terms.len() <= 3) {
        for &(n, sign) in range.terms.iter().filter(|(_, weight)| weight.abs() == 1) {
            let others: Vec<_> = range.terms.iter().filter(|&&(var, _)| var != n).collect();
            if others.iter().any(|&&(_, weight)| weight != -sign) {
                continue;
            }
            let own = summands.entry(n).or_default();
            match (&others[..], i64::try_from(range.low * sign)) {
                (&[&(m, _)], Ok(constant)) => own.push((m, Addend::Constant(constant))),
                (&[&(m, _), &(c, _)], Ok(0)) => own.extend([(m, Addend::Var(c)), (c, Addend::Var(m))]),
                _ => {}
            }
        }
    }
    summands
}

/// y > 0 ⇒ 0 ≤ `rest` < y, and y < 0 ⇒ y < `rest` ≤ 0.
fn post_between(lowering: &mut Lowering, rest: Sum, y: Var) -> OrConflict {
    for (sign, relation) in [(1, Relation::AtLeast), (-1, Relation::AtMost)] {
        let guard = lowering.literal(y.related(relation, sign));
        lowering.post_sum(Sum { relation, ..rest.clone() }, guard)?;
        let below = Sum { relation: relation.mirrored(), bound: (-sign).into(), ..rest.clone() };
        lowering.post_sum(below.plus_var(-1, y), guard)?;
    }
    Ok(())
}

/// `result` is the quotient or the remainder of x·y + c by y.
fn cancel_multiple(
    lowering: &mut Lowering,
    operation: Operation,
    [x, y, c]: [Var; 3],
    result: Var,
) -> OrConflict {
    let zero = || Sum::new(Relation::Equal, 0);
    let is_less = lowering.sum_literal(Sum::comparing(c, Relation::AtMost, y, -1))?;
    let is_natural = lowering.literal(c.at_least(0));
    let is_digit = lowering.conjunction([is_less, is_natural])?;
    if let Operation::Remainder { .. } = operation {
        lowering.define_function(operation, [c, y, result], Literal::TRUE)?;
        return lowering.post_sum(zero().plus_var(1, result).plus_var(-1, c), is_digit);
    }
    let Some(carries) = lowering.image_of(QUOTIENT, c, y) else { return Ok(()) };
    let carry = lowering.fresh(&carries, || Meaning::Unproved);
    lowering.define_function(QUOTIENT, [c, y, carry], Literal::TRUE)?;
    lowering.require(is_digit, carry.is(0))?;
    let is_defined = lowering.literal(y.is_not(0));
    lowering.post_sum(zero().plus_var(1, result).plus_var(-1, x).plus_var(-1, carry), is_defined)
}
