//! Whether linear equations have a solution in the integers, whatever the bounds: z = 2x and z = 2y + 1 have none.
//!
//! This is the method of Knuth (TAOCP 4.5.2). An equation with a weight of ±1 defines that variable, which is
//! substituted away. In any other, the variable of least weight is replaced by itself less multiples of the
//! rest, which leaves only remainders as weights. That maps integer points one to one, so nothing is lost.

use std::collections::BTreeMap;

use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::origins::{Origin, Origins, Parts};
use super::row::{Derived, widened};
use crate::native::store::{RowSource, Var};

struct Equation {
    terms: BTreeMap<Var, i128>,
    value: i128,
    origin: Origin,
    /// For a trace: its terms as they would be if no variable had been replaced.
    unreplaced: Vec<(Var, i128)>,
}

impl Equation {
    /// For a trace: notes that it is now the sum of `parts` over `divisor`. `None` on overflow.
    fn derive(
        &mut self,
        parts: impl FnOnce(&Self) -> Parts,
        divisor: i128,
        origins: &mut Origins,
    ) -> Option<()> {
        if !origins.is_traced {
            return Some(());
        }
        let parts = parts(self);
        let mut sum: BTreeMap<Var, i128> = BTreeMap::new();
        for (factor, terms) in &parts {
            for &(var, weight) in terms {
                let total = sum.entry(var).or_default();
                *total = total.checked_add(factor.checked_mul(weight)?)?;
            }
        }
        sum.retain(|_, weight| *weight != 0);
        self.unreplaced = sum.into_iter().map(|(var, weight)| (var, weight / divisor)).collect();
        let row = origins.row(self.unreplaced.clone(), RowSource::Sum { divisor, parts });
        self.origin = origins.union(self.origin, row);
        i64::try_from(self.value).ok().map(drop)
    }
}

struct System {
    equations: Vec<Equation>,
    /// Every equation that has a variable is listed for it, and perhaps some that no longer do.
    mentions: FxHashMap<Var, Vec<usize>>,
}

/// The origin of a contradiction among `equalities`, if one is found within `budget` steps.
pub fn contradiction(equalities: &[&Derived], origins: &mut Origins, mut budget: i64) -> Option<Origin> {
    let mut system = System { equations: Vec::new(), mentions: FxHashMap::default() };
    for (index, row) in equalities.iter().enumerate() {
        for &(var, _) in &row.terms {
            system.mentions.entry(var).or_default().push(index);
        }
        let terms = row.terms.iter().map(|&(var, weight)| (var, weight.into())).collect();
        let unreplaced = if origins.is_traced { widened(&row.terms) } else { Vec::new() };
        let origin = row.ends.origin(origins);
        system.equations.push(Equation { terms, value: row.ends.value()?, origin, unreplaced });
    }
    let mut index = 0;
    while let Some(equation) = system.equations.get_mut(index).filter(|_| budget > 0) {
        let common = equation.terms.values().fold(0, |common, weight| weight.gcd(&common));
        if !Integer::is_multiple_of(&equation.value, &common) {
            equation.derive(|own| vec![(1, own.unreplaced.clone())], common.max(1), origins)?;
            return Some(equation.origin);
        }
        let Some((&pivot, _)) = equation.terms.iter().min_by_key(|(_, weight)| weight.abs()) else {
            index += 1;
            continue;
        };
        let divisor = common * equation.terms[&pivot].signum();
        for weight in equation.terms.values_mut() {
            *weight /= divisor;
        }
        equation.value /= divisor;
        equation.derive(|own| vec![(1, own.unreplaced.clone())], divisor, origins)?;
        let least = equation.terms[&pivot];
        let mut multiples = equation.terms.clone();
        let part = if least == 1 {
            index += 1;
            Equation { terms: multiples, unreplaced: equation.unreplaced.clone(), ..*equation }
        } else {
            for weight in multiples.values_mut() {
                *weight /= least;
            }
            multiples.remove(&pivot);
            Equation { terms: multiples, value: 0, origin: Origin::NONE, unreplaced: Vec::new() }
        };
        budget -= system.subtract(&part, pivot, index, origins)?;
    }
    None
}

impl System {
    /// From each equation from `first` on, takes `part` times its weight of `pivot`.
    /// Returns the steps taken; `None` on overflow.
    fn subtract(&mut self, part: &Equation, pivot: Var, first: usize, origins: &mut Origins) -> Option<i64> {
        let mut targets = self.mentions[&pivot].clone();
        targets.sort_unstable();
        targets.dedup();
        for &target in targets.iter().filter(|&&target| target >= first) {
            let equation = &mut self.equations[target];
            let Some(&factor) = equation.terms.get(&pivot) else { continue };
            let less = |from: i128, amount: i128| {
                from.checked_sub(factor.checked_mul(amount)?).filter(|&rest| rest != i128::MIN)
            };
            for (&var, &weight) in &part.terms {
                let old = equation.terms.remove(&var).unwrap_or(0);
                if old == 0 {
                    self.mentions.entry(var).or_default().push(target);
                }
                let new = less(old, weight)?;
                if new != 0 {
                    equation.terms.insert(var, new);
                }
            }
            equation.value = less(equation.value, part.value)?;
            equation.origin = origins.union(equation.origin, part.origin);
            if !part.unreplaced.is_empty() {
                let parts =
                    |own: &Equation| vec![(1, own.unreplaced.clone()), (-factor, part.unreplaced.clone())];
                equation.derive(parts, 1, origins)?;
            }
        }
        Some((targets.len() * (1 + part.terms.len())) as i64)
    }
}
