//! The Geq/Leq merge: (G ∨ s ≤ c) ∧ (G ∨ s ≥ c) becomes G ∨ s = c, for any guard G or none.
//!
//! Halves are paired through hashes that ignore the order of terms and of guards, so the pass is
//! near-linear. A hash only proposes a pair; the two are then compared exactly.

use std::collections::hash_map::Entry;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::formula::{Formula, Linear};
use crate::model::Relation;

#[derive(Default)]
pub struct Merges {
    /// The top-level pairs, as (kept, absorbed), in the order of the kept.
    pub pairs: Vec<(usize, usize)>,
    /// Pairs inside one `watched-and`.
    pub nested: usize,
}

/// The absorbed half of each pair becomes `true`.
pub fn merge(conjunction: &mut [Formula]) -> Merges {
    let nested = conjunction.iter_mut().map(merge_inside).sum();
    let mut pairs = merge_among(conjunction);
    pairs.sort_unstable();
    Merges { pairs, nested }
}

fn merge_inside(formula: &mut Formula) -> usize {
    let mut count = formula.parts_mut().iter_mut().map(merge_inside).sum();
    if let Formula::And(parts) = formula {
        count += merge_among(parts).len();
        *formula = Formula::and(std::mem::take(parts));
    }
    count
}

fn merge_among(conjunction: &mut [Formula]) -> Vec<(usize, usize)> {
    // Halves without a partner yet: which conjunct, and which of its alternatives.
    let mut waiting: FxHashMap<u64, (u32, u32)> = FxHashMap::default();
    let mut merged = vec![false; conjunction.len()];
    let mut pairs = Vec::new();
    let mut hashes = Vec::new();
    for index in 0..conjunction.len() {
        let clause = alternatives(&conjunction[index]);
        if !clause.iter().any(|part| inequality(part).is_some()) {
            continue;
        }
        hashes.clear();
        hashes.extend(clause.iter().map(hash));
        let whole = hashes.iter().fold(0_u64, |sum, &part| sum.wrapping_add(part));
        let partner = clause.iter().enumerate().find_map(|(place, part)| {
            let half = inequality(part)?;
            let guard = whole.wrapping_sub(hashes[place]);
            let key = |relation| mix((guard, hash_linear(half, relation)));
            if let Entry::Occupied(entry) = waiting.entry(key(half.relation.mirrored())) {
                let (other, other_place) = (entry.get().0 as usize, entry.get().1 as usize);
                if other != index
                    && !merged[other]
                    && are_halves(alternatives(&conjunction[other]), other_place, clause, place)
                {
                    entry.remove();
                    return Some((other, other_place));
                }
            }
            waiting.insert(key(half.relation), (index as u32, place as u32));
            None
        });
        if let Some((kept, place)) = partner {
            let half = match &mut conjunction[kept] {
                Formula::Or(parts) => &mut parts[place],
                unguarded => unguarded,
            };
            if let Formula::Linear(linear) = half {
                linear.relation = Relation::Equal;
            }
            conjunction[index] = Formula::Constant(true);
            (merged[kept], merged[index]) = (true, true);
            pairs.push((kept, index));
        }
    }
    pairs
}

fn alternatives<'a, 'm>(formula: &'a Formula<'m>) -> &'a [Formula<'m>] {
    match formula {
        Formula::Or(parts) => parts,
        single => std::slice::from_ref(single),
    }
}

fn inequality<'a>(formula: &'a Formula) -> Option<&'a Linear> {
    match formula {
        Formula::Linear(linear) if matches!(linear.relation, Relation::AtMost | Relation::AtLeast) => {
            Some(linear)
        }
        _ => None,
    }
}

fn are_halves<'m>(
    first: &[Formula<'m>],
    first_place: usize,
    second: &[Formula<'m>],
    second_place: usize,
) -> bool {
    fn guards<'a, 'm>(clause: &'a [Formula<'m>], place: usize) -> Vec<&'a Formula<'m>> {
        let mut guards: Vec<_> = clause[..place].iter().chain(&clause[place + 1..]).collect();
        guards.sort_by_cached_key(|guard| hash(guard));
        guards
    }
    let (Some(a), Some(b)) = (inequality(&first[first_place]), inequality(&second[second_place])) else {
        return false;
    };
    let same_guard = |(x, y): (&&Formula<'m>, &&Formula<'m>)| match (x, y) {
        (Formula::Linear(x), Formula::Linear(y)) => canonical(x, x.relation) == canonical(y, y.relation),
        _ => x == y,
    };
    let (first, second) = (guards(first, first_place), guards(second, second_place));
    let guarded_alike = first.len() == second.len() && first.iter().zip(&second).all(same_guard);
    guarded_alike && canonical(a, a.relation) == canonical(b, b.relation.mirrored())
}

/// Both sides of a relation may be negated. The canonical form has a positive first variable.
fn orientation(linear: &Linear, relation: Relation) -> (i128, Relation) {
    match linear.terms.iter().min_by_key(|(_, var)| var) {
        Some((weight, _)) if *weight < 0 => (-1, relation.mirrored()),
        _ => (1, relation),
    }
}

fn canonical(linear: &Linear, relation: Relation) -> Linear {
    let (sign, relation) = orientation(linear, relation);
    let mut terms: Box<[_]> = linear.terms.iter().map(|&(weight, var)| (sign * weight, var)).collect();
    terms.sort_unstable_by_key(|&(_, var)| var);
    Linear { terms, relation, constant: linear.constant * sign }
}

fn hash_linear(linear: &Linear, relation: Relation) -> u64 {
    let (sign, relation) = orientation(linear, relation);
    let terms =
        linear.terms.iter().fold(0_u64, |sum, &(weight, var)| sum.wrapping_add(mix((sign * weight, var))));
    mix((terms, relation, linear.constant.as_i128().wrapping_mul(sign)))
}

fn hash(formula: &Formula) -> u64 {
    let content = match formula {
        Formula::Literal(var, truth) => mix((var, truth)),
        Formula::Member(var, set) => mix((var, set)),
        Formula::Linear(linear) => hash_linear(linear, linear.relation),
        Formula::Atom(constraint) => {
            let mut vars = 0;
            constraint.for_each_var(&mut |var| vars = mix((vars, var)));
            vars
        }
        _ => formula.parts().iter().fold(0, |parts, part| mix((parts, hash(part)))),
    };
    mix((std::mem::discriminant(formula), content))
}

/// The hashes get added up, and Fx alone is too nearly linear for that.
fn mix(value: impl Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value);
    let product = u128::from(hash ^ 0x9e37_79b9_7f4a_7c15) * u128::from(hash.rotate_left(29) | 1);
    (product >> 64) as u64 ^ product as u64
}
