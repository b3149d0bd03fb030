//! The meaning of a constraint. Every engine is judged by this file, so it stays plain and unoptimised.

use std::collections::BTreeSet;

use ethnum::I256;
use smallvec::SmallVec;

use super::{Constraint, FrameUpdate, Operand, Operation};

/// Whether `constraint` holds when variable `i` is `values[i]`.
pub fn eval(constraint: &Constraint, values: &[i64]) -> bool {
    let value = |operand: &Operand| operand.value(values);
    let wide = |operand: &Operand| i128::from(value(operand));
    let sorted = |list: &[Operand]| {
        let mut taken: SmallVec<[i64; 32]> = list.iter().map(value).collect();
        taken.sort_unstable();
        taken
    };
    let distinct = |list: &[Operand]| {
        let mut taken = sorted(list);
        taken.dedup();
        taken.len()
    };
    match constraint {
        Constraint::Constant(truth) => *truth,
        Constraint::Compare { left, relation, right, offset } => {
            relation.holds(wide(left), wide(right) + i128::from(*offset))
        }
        Constraint::Opposite(x, y) => wide(x) == -wide(y),
        Constraint::Function(operation, [x, y, z]) => operation.apply(value(x), value(y)) == Some(wide(z)),
        Constraint::Sum { weights, terms, relation, total } => {
            let weight = |index: usize| weights.as_ref().map_or(1, |weights| i128::from(weights[index]));
            let sum: I256 =
                terms.iter().enumerate().map(|(index, term)| I256::from(weight(index) * wide(term))).sum();
            relation.holds(sum, I256::from(value(total)))
        }
        Constraint::Extreme { greatest, list, result } => {
            let all = list.iter().map(value);
            Some(value(result)) == if *greatest { all.max() } else { all.min() }
        }
        Constraint::Element { list, index, result, first, zero_outside } => {
            match usize::try_from(wide(index) - i128::from(*first)).ok().and_then(|index| list.get(index)) {
                Some(item) => value(item) == value(result),
                None => *zero_outside && value(result) == 0,
            }
        }
        Constraint::AllDifferent { list, .. } => distinct(list) == list.len(),
        Constraint::OncePerLine { cells, value: wanted } => {
            let side = cells.len().isqrt();
            let once = |start: usize, step: usize| {
                (0..side).filter(|at| value(&cells[start + at * step]) == *wanted).count() == 1
            };
            (0..side).all(|line| once(line * side, 1) && once(line, side))
        }
        Constraint::Occurrences { list, relation, counts } => {
            let taken = sorted(list);
            let times = |wanted: i64| {
                taken.partition_point(|&item| item <= wanted) - taken.partition_point(|&item| item < wanted)
            };
            counts.iter().all(|(wanted, count)| relation.holds(times(*wanted) as i64, value(count)))
        }
        Constraint::DistinctValues { list, relation, count } => {
            relation.holds(distinct(list) as i64, value(count))
        }
        Constraint::Pairwise { left, relation, right, offset, least } => {
            let related =
                |(x, y): &(&Operand, &Operand)| relation.holds(wide(x), wide(y) + i128::from(*offset));
            left.iter().zip(right).filter(related).count() as i64 >= *least
        }
        Constraint::Lex { left, right, strict } => {
            let order = left.iter().map(value).cmp(right.iter().map(value));
            if *strict { order.is_lt() } else { order.is_le() }
        }
        Constraint::Table { list, table } => {
            table.has_row(&list.iter().map(value).collect::<SmallVec<[i64; 16]>>())
        }
        Constraint::ShortTable { list, table } => table.rows.iter().any(|row| {
            row.iter().all(|(position, allowed)| allowed.contains(value(&list[*position as usize])))
        }),
        Constraint::InSet(operand, set) => set.contains(value(operand)),
        Constraint::FrameUpdate(frame) => frame_holds(frame, values),
        Constraint::Not(inner) => !eval(inner, values),
        Constraint::Or(parts) => parts.iter().any(|part| eval(part, values)),
        Constraint::And(parts) => parts.iter().all(|part| eval(part, values)),
        Constraint::Reify(inner, flag) => eval(inner, values) == (value(flag) == 1),
        Constraint::Imply(inner, flag) => value(flag) == 0 || eval(inner, values),
    }
}

impl Operation {
    /// The exact result. `None` where there is none, or where it is too large for any operand to equal.
    pub fn apply(self, x: i64, y: i64) -> Option<i128> {
        let x = i128::from(x);
        let y = i128::from(y);
        let floor = || if y > 0 { x.div_euclid(y) } else { (-x).div_euclid(-y) };
        match self {
            Self::Distance => Some((x - y).abs()),
            Self::Product => Some(x * y),
            Self::Quotient { zero_by_zero } | Self::Remainder { zero_by_zero } if y == 0 => {
                zero_by_zero.then_some(0)
            }
            Self::Quotient { .. } => Some(floor()),
            Self::Remainder { .. } => Some(x - y * floor()),
            Self::Power => match x {
                1 => Some(1),
                -1 => Some(if y % 2 == 0 { 1 } else { -1 }),
                0 if y > 0 => Some(0),
                _ => x.checked_pow(u32::try_from(y).ok()?),
            },
        }
    }
}

fn frame_holds(frame: &FrameUpdate, values: &[i64]) -> bool {
    let kept = |list: &[Operand], drops: &[Operand]| {
        let dropped: BTreeSet<i64> = drops.iter().map(|drop| drop.value(values)).collect();
        let in_range = dropped.iter().all(|block| (1..=list.len() as i64).contains(block));
        let blocks = list.chunks(frame.block).zip(1..).filter(|(_, number)| !dropped.contains(number));
        let rest: Vec<i64> = blocks.flat_map(|(block, _)| block).map(|item| item.value(values)).collect();
        (in_range && dropped.len() == drops.len()).then_some(rest)
    };
    match (kept(&frame.source, &frame.source_drops), kept(&frame.target, &frame.target_drops)) {
        (Some(source), Some(target)) => source.iter().zip(&target).all(|(a, b)| a == b),
        _ => false,
    }
}
