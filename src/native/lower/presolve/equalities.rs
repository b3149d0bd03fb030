//! What follows from adding equalities up, which bounds would find only value by value.
//!
//! - A chain of equalities gives x − y = c ⇒ a guard for x − y ≠ c is false, and so is an `alldiff` with both if c = 0.
//! - Two sums equal one variable ⇒ they equal each other. That is posted where it splits into digits.

use rustc_hash::FxHashMap;

use super::Input;
use super::facts::Disequality;
use crate::model::Relation;
use crate::native::lower::Lowering;
use crate::native::lower::records::{Grounds, Primitive, RecordMultiples};
use crate::native::lower::sum::Sum;
use crate::native::lower::sums::SumRange;
use crate::native::propagate::Failure;
use crate::native::store::{Literal, OrConflict, Var};

pub(super) fn equalities<'a>(lowering: &'a Lowering) -> impl Iterator<Item = &'a SumRange> {
    let ranges = lowering.sums.waiting.ranges.iter();
    ranges.filter(|range| range.low == range.high && lowering.propagation.store.holds(range.guard))
}

/// A variable in a spanning forest of the equalities. It is `offset` more than its root.
struct Member {
    root: Var,
    offset: i128,
    depth: usize,
    /// The parent, and the multiples that add up to this variable less that one.
    parent: Option<(Var, RecordMultiples)>,
}

struct Classes(FxHashMap<Var, Member>);

impl Classes {
    fn new(lowering: &Lowering) -> Self {
        let mut edges: FxHashMap<Var, Vec<(Var, i128, &SumRange)>> = FxHashMap::default();
        let mut roots = Vec::new();
        for range in equalities(lowering).filter(|range| i64::try_from(range.low).is_ok()) {
            if let [(x, 1), (y, -1)] = range.terms[..] {
                edges.entry(y).or_default().push((x, 1, range));
                edges.entry(x).or_default().push((y, -1, range));
                roots.push(x);
            }
        }
        let mut members = FxHashMap::default();
        for root in roots {
            members.entry(root).or_insert(Member { root, offset: 0, depth: 0, parent: None });
            let mut waiting = vec![root];
            while let Some(var) = waiting.pop() {
                for (other, sign, range) in edges.remove(&var).unwrap_or_default() {
                    let Member { offset, depth, .. } = members[&var];
                    members.entry(other).or_insert_with(|| {
                        waiting.push(other);
                        let parent = Some((var, range.times(sign)));
                        Member { root, offset: offset + sign * range.low.as_i128(), depth: depth + 1, parent }
                    });
                }
            }
        }
        Self(members)
    }

    fn position(&self, var: Var) -> Option<(Var, i128)> {
        self.0.get(&var).map(|member| (member.root, member.offset))
    }

    /// The multiples that add up to x − y, for two of one class.
    fn path(&self, mut ends: [Var; 2]) -> RecordMultiples {
        let mut path = RecordMultiples::new();
        while ends[0] != ends[1] {
            let deeper = usize::from(self.0[&ends[1]].depth > self.0[&ends[0]].depth);
            let (parent, multiples) = self.0[&ends[deeper]].parent.as_ref().expect("it is no root");
            path.extend(multiples.iter().map(|&(factor, record)| ([factor, -factor][deeper], record)));
            ends[deeper] = *parent;
        }
        path
    }

    fn deny(
        &self,
        lowering: &mut Lowering,
        Disequality { pair: [x, y], offset, guard, record }: Disequality,
    ) -> OrConflict {
        let equal = Sum::comparing(x, Relation::Equal, y, offset);
        let mut grounds = Grounds::from_slice(&[record]);
        if lowering.proves() {
            grounds.push(lowering.record_combination(equal, self.path([x, y])));
        }
        lowering.following_from(grounds, |lowering| lowering.clause([!guard]))
    }
}

pub(super) fn merge_equal_variables(lowering: &mut Lowering, input: &Input) -> Result<(), Failure> {
    let facts = &input.facts;
    if (facts.disequalities.is_empty() && facts.different_lists.is_empty())
        || !lowering.store().takes_lemmas()
    {
        return Ok(());
    }
    let classes = Classes::new(lowering);
    if classes.0.is_empty() {
        return Ok(());
    }
    for &disequality in &facts.disequalities {
        lowering.spend(0)?;
        let [x, y] = disequality.pair.map(|var| classes.position(var));
        if x.is_some() && x == y.map(|(root, offset)| (root, offset + i128::from(disequality.offset))) {
            classes.deny(lowering, disequality)?;
        }
    }
    for (list, whole) in &facts.different_lists {
        lowering.spend(list.len())?;
        let mut seen = FxHashMap::default();
        if let Some((x, y)) =
            list.iter().find_map(|&var| Some((seen.insert(classes.position(var)?, var)?, var)))
        {
            let pair = [x.min(y), x.max(y)];
            let differ = Primitive::Sum(Sum::comparing(pair[0], Relation::Unequal, pair[1], 0));
            let record = lowering.following_from(Grounds::from_slice(&[*whole]), |lowering| {
                lowering.record(differ, Literal::TRUE)
            });
            classes.deny(lowering, Disequality { pair, offset: 0, guard: Literal::TRUE, record })?;
        }
    }
    Ok(())
}

pub(super) fn equate_mixed_radices(lowering: &mut Lowering) -> Result<(), Failure> {
    if !lowering.store().takes_lemmas() {
        return Ok(());
    }
    // By variable: the latest sum of digits that it equals, and its own weight there.
    let mut forms: FxHashMap<Var, (&SumRange, i128)> = FxHashMap::default();
    let mut found = Vec::new();
    let has_radix = |range: &&SumRange| range.terms.iter().any(|&(_, weight)| weight.abs() > 1);
    for range in equalities(lowering).filter(has_radix) {
        let units = range.terms.iter().filter(|&&(_, weight)| weight.abs() == 1);
        let Some(&(total, weight)) = units.max_by_key(|&&(var, _)| lowering.propagation.store.span(var))
        else {
            continue;
        };
        let Some((earlier, earlier_weight)) = forms.insert(total, (range, weight)) else { continue };
        let difference = range.sum().plus_multiple(-weight * earlier_weight, &earlier.sum());
        let plain = lowering.normalised(difference.clone());
        if lowering.digits_apart(&plain.terms, plain.bound).is_some() {
            found.push((difference, [range.times(1), earlier.times(-weight * earlier_weight)].concat()));
        }
    }
    for (difference, multiples) in found {
        let grounds = Grounds::from_slice(&[lowering.record_combination(difference.clone(), multiples)]);
        lowering.following_from(grounds, |lowering| lowering.post_sum(difference, Literal::TRUE))?;
    }
    Ok(())
}
