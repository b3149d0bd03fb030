//! For each constraint, an expression that is 1 where it holds, and 0 elsewhere.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::expression::{Expression, Operator, Term};
use crate::model::Relation::{AtLeast, AtMost, Equal, Unequal};
use crate::model::{Constraint, Domain, FrameUpdate, Operand, Operation};

fn value(operand: &Operand) -> Expression {
    Term::from(*operand).into()
}

fn values(list: &[Operand]) -> impl Iterator<Item = Expression> {
    list.iter().map(value)
}

pub fn translate(constraint: &Constraint) -> Expression {
    match constraint {
        Constraint::Constant(truth) => i64::from(*truth).into(),
        Constraint::Compare { left, relation, right, offset } => {
            Expression::sum([(1, value(left)), (-1, value(right)), (-1, (*offset).into())]).test(*relation, 0)
        }
        Constraint::Opposite(x, y) => Expression::sum([(1, value(x)), (1, value(y))]).test(Equal, 0),
        Constraint::Function(operation, operands) => function(*operation, operands),
        Constraint::Sum { weights, terms, relation, total } => {
            let weight = |at: usize| weights.as_ref().map_or(1, |weights| weights[at]);
            let summands = values(terms).enumerate().map(|(at, term)| (weight(at), term));
            Expression::sum(summands.chain([(-1, value(total))])).test(*relation, 0)
        }
        Constraint::Extreme { list, .. } if list.is_empty() => 0.into(),
        Constraint::Extreme { greatest, list, result } => {
            let operator = if *greatest { Operator::Max } else { Operator::Min };
            Expression::apply(operator, values(list)).equals(value(result))
        }
        Constraint::Element { list, index, result, first, zero_outside } => {
            let first = i64::from(*first);
            let arguments = [value(index)].into_iter().chain(values(list));
            let is_item = Expression::apply(Operator::Element(first), arguments).equals(value(result));
            if *zero_outside {
                return is_item;
            }
            Expression::all([within(index, first, first + list.len() as i64 - 1), is_item])
        }
        Constraint::AllDifferent { list, .. } => all_different(list),
        Constraint::OncePerLine { cells, value: wanted } => {
            let side = cells.len().isqrt();
            let once = |start: usize, step: usize| {
                let line = (0..side).map(|at| (1, value(&cells[start + at * step]).test(Equal, *wanted)));
                Expression::sum(line).test(Equal, 1)
            };
            Expression::all((0..side).flat_map(|line| [once(line * side, 1), once(line, side)]))
        }
        Constraint::Occurrences { list, relation, counts } => {
            Expression::all(counts.iter().map(|(wanted, count)| {
                let takers = values(list).map(|item| (1, item.test(Equal, *wanted)));
                Expression::sum(takers.chain([(-1, value(count))])).test(*relation, 0)
            }))
        }
        Constraint::DistinctValues { list, relation, count } => {
            let mut seen = FxHashSet::default();
            let items = list.iter().filter(|&&item| seen.insert(item)).map(value);
            Expression::apply(Operator::Distinct, items).minus(value(count)).test(*relation, 0)
        }
        Constraint::Pairwise { left, relation, right, offset, least } => {
            let related = differences(left, right).map(|apart| (1, apart.test(*relation, (*offset).into())));
            Expression::sum(related).test(AtLeast, *least)
        }
        Constraint::Lex { left, right, strict } => {
            Expression::apply(Operator::FirstSign, differences(left, right)).test(AtMost, -i64::from(*strict))
        }
        Constraint::Table { list, table } => {
            Expression::apply(Operator::IsRow(Arc::clone(table)), values(list))
        }
        Constraint::ShortTable { list, table } => Expression::any(table.rows.iter().map(|row| {
            Expression::all(row.iter().map(|(position, allowed)| member(&list[*position as usize], allowed)))
        })),
        Constraint::InSet(operand, set) => member(operand, set),
        Constraint::FrameUpdate(frame) => frame_update(frame),
        Constraint::Not(inner) => translate(inner).test(Equal, 0),
        Constraint::Or(parts) => Expression::any(parts.iter().map(translate)),
        Constraint::And(parts) => Expression::all(parts.iter().map(translate)),
        Constraint::Reify(inner, flag) => translate(inner).equals(value(flag).test(Equal, 1)),
        Constraint::Imply(inner, flag) => Expression::any([translate(inner), value(flag).test(Unequal, 1)]),
    }
}

fn function(operation: Operation, [x, y, z]: &[Operand; 3]) -> Expression {
    let gives = |operator| Expression::apply(operator, [value(x), value(y)]).equals(value(z));
    let divides = |operator, zero_by_zero| match zero_by_zero {
        true => gives(operator),
        false => Expression::all([value(y).test(Unequal, 0), gives(operator)]),
    };
    match operation {
        // |x − y| = max(0, x − y, y − x).
        Operation::Distance => {
            Expression::apply(Operator::Max, [0.into(), value(x).minus(value(y)), value(y).minus(value(x))])
                .equals(value(z))
        }
        Operation::Product => gives(Operator::Product),
        Operation::Quotient { zero_by_zero } => divides(Operator::Quotient, zero_by_zero),
        Operation::Remainder { zero_by_zero } => divides(Operator::Remainder, zero_by_zero),
        Operation::Power => Expression::apply(Operator::IsPower, [value(x), value(y), value(z)]),
    }
}

fn differences<'a>(left: &'a [Operand], right: &'a [Operand]) -> impl Iterator<Item = Expression> + 'a {
    values(left).zip(values(right)).map(|(x, y)| x.minus(y))
}

fn within(operand: &Operand, low: i64, high: i64) -> Expression {
    if low == high {
        return value(operand).test(Equal, low);
    }
    Expression::all([value(operand).test(AtLeast, low), value(operand).test(AtMost, high)])
}

fn member(operand: &Operand, set: &Domain) -> Expression {
    match *set.intervals() {
        [(low, high)] => within(operand, low, high),
        _ => Expression::any(set.intervals().iter().map(|&(low, high)| within(operand, low, high))),
    }
}

fn all_different(list: &[Operand]) -> Expression {
    Expression::apply(Operator::Distinct, values(list)).test(AtLeast, list.len() as i64)
}

fn frame_update(frame: &FrameUpdate) -> Expression {
    let FrameUpdate { source, target, source_drops, target_drops, block } = frame;
    let are_valid = |drops: &[Operand]| {
        let in_range = drops.iter().map(|drop| within(drop, 1, source.len() as i64));
        Expression::all([all_different(drops)].into_iter().chain(in_range))
    };
    let operator = Operator::Agree { length: source.len(), block: *block, source_drops: source_drops.len() };
    let arguments = [source, target, source_drops, target_drops].into_iter().flat_map(|list| values(list));
    Expression::all([
        are_valid(source_drops),
        are_valid(target_drops),
        Expression::apply(operator, arguments),
    ])
}
