//! The Geq/Leq merge: (G ∨ s ≤ c) ∧ (G ∨ s ≥ c) becomes G ∨ s = c, for any guard G or none.
//!
//! Halves are paired through hashes that ignore the order of terms and of guards, so the pass is
//! near-linear. A hash only proposes a pair; the two are then compared exactly.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::formula::{Formula, LinearAtom, Weighted};
use crate::model::Relation;

/// An inequality in a conjunction: which conjunct, and which of its alternatives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Half {
    pub conjunct: u32,
    pub alternative: u32,
}

/// A half, with the hash of itself and its guard, and the hash that its other half would have.
pub struct HalfKey {
    half: Half,
    own: u64,
    wanted: u64,
}

impl HalfKey {
    pub fn is_of_same_conjunct(&self, other: &Self) -> bool {
        self.half.conjunct == other.half.conjunct
    }
}

/// Appends a key for each inequality among the alternatives of the conjunct with this `index`.
pub fn push_keys(conjunct: &Formula, index: usize, keys: &mut Vec<HalfKey>) {
    let clause = alternatives(conjunct);
    if !clause.iter().any(|part| inequality(part).is_some()) {
        return;
    }
    let whole = if clause.len() > 1 { clause.iter().map(hash).fold(0, u64::wrapping_add) } else { 0 };
    for (part, alternative) in clause.iter().zip(0..) {
        let Some(linear) = inequality(part) else { continue };
        let guard = if clause.len() > 1 { whole.wrapping_sub(hash(part)) } else { 0 };
        let (sides, relation) = hash_sides(linear);
        let [own, wanted] = [relation, relation.mirrored()].map(|relation| mix((guard, sides, relation)));
        keys.push(HalfKey { half: Half { conjunct: index as u32, alternative }, own, wanted });
    }
}

/// Proposes pairs among the halves of a conjunction, which it is shown one conjunct at a time.
#[derive(Default)]
pub struct Pairing {
    /// Halves without a partner yet.
    waiting: FxHashMap<u64, Half>,
    /// The conjuncts that are in a pair. None is in two.
    paired: FxHashSet<u32>,
}

impl Pairing {
    /// An earlier half and the one among `keys` that seems to complete it. The keys are those of the next conjunct.
    pub fn partner(&mut self, keys: &[HalfKey]) -> Option<[Half; 2]> {
        for key in keys {
            if let Some(&earlier) = self.waiting.get(&key.wanted)
                && earlier.conjunct != key.half.conjunct
                && self.paired.insert(earlier.conjunct)
            {
                self.waiting.remove(&key.wanted);
                self.paired.insert(key.half.conjunct);
                return Some([earlier, key.half]);
            }
            self.waiting.insert(key.own, key.half);
        }
        None
    }
}

/// Turns the inequality at `alternative` of a conjunct into an equation.
pub fn complete(conjunct: &mut Formula, alternative: u32) {
    let half = match conjunct {
        Formula::Or(parts) => &mut parts[alternative as usize],
        unguarded => unguarded,
    };
    if let Formula::Linear(linear) = half {
        linear.relation = Relation::Equal;
    }
}

/// Merges within each conjunction inside `formula`, and returns the number of pairs.
pub fn merge_inside(formula: &mut Formula) -> usize {
    let mut count = formula.parts_mut().iter_mut().map(merge_inside).sum();
    let has_inequality = |part: &&Formula| alternatives(part).iter().any(|part| inequality(part).is_some());
    // A merge further in may have left a part that can be spliced in.
    if let Formula::And(parts) = formula
        && (count > 0 || parts.iter().filter(has_inequality).nth(1).is_some())
    {
        let mut keys = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            push_keys(part, index, &mut keys);
        }
        let mut pairing = Pairing::default();
        for halves in keys.chunk_by(HalfKey::is_of_same_conjunct).filter_map(|keys| pairing.partner(keys)) {
            let [first, second] = halves.map(|half| half.conjunct as usize);
            if are_halves([&parts[first], &parts[second]], halves) {
                complete(&mut parts[first], halves[0].alternative);
                parts[second] = Formula::Constant(true);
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

/// Whether those alternatives of two conjuncts are the halves of one equation, under the same guard.
pub fn are_halves<'m>(conjuncts: [&Formula<'m>; 2], halves: [Half; 2]) -> bool {
    let [first, second] = conjuncts.map(alternatives);
    let [first_half, second_half] = halves.map(|half| half.alternative as usize);
    fn guards<'a, 'm>(clause: &'a [Formula<'m>], alternative: usize) -> Vec<&'a Formula<'m>> {
        let mut guards: Vec<_> = clause[..alternative].iter().chain(&clause[alternative + 1..]).collect();
        guards.sort_by_cached_key(|guard| hash(guard));
        guards
    }
    let (Some(a), Some(b)) = (inequality(&first[first_half]), inequality(&second[second_half])) else {
        return false;
    };
    let same_guard = |(x, y): (&&Formula<'m>, &&Formula<'m>)| match (x, y) {
        (Formula::Linear(x), Formula::Linear(y)) => canonical(x, x.relation) == canonical(y, y.relation),
        _ => x == y,
    };
    let first = guards(first, first_half);
    let second = guards(second, second_half);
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

/// The hash of its canonical form without the relation, and the relation in that form.
fn hash_sides(linear: &LinearAtom) -> (u64, Relation) {
    let (sign, relation) = orientation(linear, linear.relation);
    let terms = linear.pairs().fold(0_u64, |sum, (weight, var)| sum.wrapping_add(mix((sign * weight, var))));
    (mix((terms, linear.constant.as_i128().wrapping_mul(sign))), relation)
}

impl Hash for Formula<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(hash(self));
    }
}

fn hash(formula: &Formula) -> u64 {
    let content = match formula {
        Formula::Literal(var, truth) => mix((var, truth)),
        Formula::Member(var, set) => mix((var, set)),
        Formula::Linear(linear) => mix(hash_sides(linear)),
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
