//! The Geq/Leq merge: (G ∨ s ≤ c) ∧ (G ∨ s ≥ c) becomes G ∨ s = c, for any guard G or none.
//!
//! Halves are paired through hashes that ignore the order of terms and of guards, so the pass is
//! near-linear. A hash only proposes a pair; the two are then compared exactly.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::formula::{Formula, LinearAtom, Weighted};
use crate::model::Relation;

/// An inequality in a conjunction: which conjunct, and which of its alternatives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Half {
    pub conjunct: u32,
    pub place: u32,
}

/// Pairs the halves of a conjunction, which it is shown one conjunct at a time.
#[derive(Default)]
pub struct Pairing {
    /// Halves without a partner yet.
    waiting: FxHashMap<u64, Half>,
    /// For each conjunct so far. None is in two pairs.
    is_paired: Vec<bool>,
    hashes: Vec<u64>,
}

impl Pairing {
    /// The earlier half that the next conjunct completes, if there is one. `earlier` gives a conjunct by its index.
    pub fn partner<'m, F: Borrow<Formula<'m>>>(
        &mut self,
        conjunct: &Formula<'m>,
        mut earlier: impl FnMut(usize) -> F,
    ) -> Option<Half> {
        let index = self.is_paired.len();
        let clause = alternatives(conjunct);
        self.is_paired.push(false);
        if !clause.iter().any(|part| inequality(part).is_some()) {
            return None;
        }
        self.hashes.clear();
        self.hashes.extend(clause.iter().map(hash));
        let whole = self.hashes.iter().fold(0_u64, |sum, &part| sum.wrapping_add(part));
        for (place, part) in clause.iter().enumerate() {
            let Some(linear) = inequality(part) else { continue };
            let guard = whole.wrapping_sub(self.hashes[place]);
            let key = |relation| mix((guard, hash_linear(linear, relation)));
            let wanted = key(linear.relation.mirrored());
            if let Some(&half) = self.waiting.get(&wanted)
                && let other = half.conjunct as usize
                && other != index
                && !self.is_paired[other]
                && are_halves(alternatives(earlier(other).borrow()), half.place as usize, clause, place)
            {
                self.waiting.remove(&wanted);
                self.is_paired[other] = true;
                self.is_paired[index] = true;
                return Some(half);
            }
            self.waiting.insert(key(linear.relation), Half { conjunct: index as u32, place: place as u32 });
        }
        None
    }
}

/// Turns the inequality at `place` of a conjunct into an equation.
pub fn complete(conjunct: &mut Formula, place: u32) {
    let half = match conjunct {
        Formula::Or(parts) => &mut parts[place as usize],
        unguarded => unguarded,
    };
    if let Formula::Linear(linear) = half {
        linear.relation = Relation::Equal;
    }
}

/// Merges within each conjunction inside `formula`, and returns the number of pairs.
pub fn merge_inside(formula: &mut Formula) -> usize {
    let mut count = formula.parts_mut().iter_mut().map(merge_inside).sum();
    if let Formula::And(parts) = formula {
        let mut pairing = Pairing::default();
        for index in 0..parts.len() {
            if let Some(half) = pairing.partner(&parts[index], |other| &parts[other]) {
                complete(&mut parts[half.conjunct as usize], half.place);
                parts[index] = Formula::Constant(true);
                count += 1;
            }
        }
        *formula = Formula::and(std::mem::take(parts));
    }
    count
}

fn alternatives<'a, 'm>(formula: &'a Formula<'m>) -> &'a [Formula<'m>] {
    match formula {
        Formula::Or(parts) => parts,
        single => std::slice::from_ref(single),
    }
}

fn inequality<'a>(formula: &'a Formula) -> Option<&'a LinearAtom> {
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
    let first = guards(first, first_place);
    let second = guards(second, second_place);
    let guarded_alike = first.len() == second.len() && first.iter().zip(&second).all(same_guard);
    guarded_alike && canonical(a, a.relation) == canonical(b, b.relation.mirrored())
}

/// Both sides of a relation may be negated. The canonical form has a positive first variable.
fn orientation(linear: &LinearAtom, relation: Relation) -> (i128, Relation) {
    match linear.pairs().min_by_key(|&(_, var)| var) {
        Some((weight, _)) if weight < 0 => (-1, relation.mirrored()),
        _ => (1, relation),
    }
}

fn canonical(linear: &LinearAtom, relation: Relation) -> LinearAtom {
    let (sign, relation) = orientation(linear, relation);
    let mut terms: Box<[_]> =
        linear.pairs().map(|(weight, var)| Weighted { weight: sign * weight, var }).collect();
    terms.sort_unstable_by_key(|term| term.var);
    LinearAtom { terms, relation, constant: linear.constant * sign }
}

fn hash_linear(linear: &LinearAtom, relation: Relation) -> u64 {
    let (sign, relation) = orientation(linear, relation);
    let terms = linear.pairs().fold(0_u64, |sum, (weight, var)| sum.wrapping_add(mix((sign * weight, var))));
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
