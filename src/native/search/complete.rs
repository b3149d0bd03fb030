//! Finds any one value for a set of variables. The search is free here, so it restarts, and solves
//! parts that share no constraint one after the other.

use rustc_hash::FxHashMap;

use super::branch::Phase;
use super::{End, Search};
use crate::native::store::Var;
use crate::stop::Halt;

impl Search<'_, '_> {
    /// Says whether `phase` can be fixed. If so it is left fixed, above the current level.
    pub(super) fn complete(&mut self, phase: &Phase) -> Result<bool, Halt> {
        let level = self.propagator.store.level();
        // Most completions are easy. Finding the parts pays only once as much has been spent as it costs.
        self.propagator.push_level();
        match self.explore(std::slice::from_ref(phase), self.size, &mut |_| Ok(true))? {
            End::AtLeaf => return Ok(true),
            End::Exhausted => return Ok(false),
            End::OutOfBudget => self.propagator.backtrack(level + 1),
        }
        for part in self.independent_parts(phase) {
            if !self.complete_with_restarts(&part)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn complete_with_restarts(&mut self, part: &Phase) -> Result<bool, Halt> {
        let level = self.propagator.store.level();
        let mut budget = 4 * self.size;
        loop {
            match self.explore(std::slice::from_ref(part), budget, &mut |_| Ok(true))? {
                End::OutOfBudget => self.propagator.backtrack(level),
                end => return Ok(end == End::AtLeaf),
            }
            budget = budget.saturating_mul(2);
        }
    }

    /// The unfixed variables of `phase`, grouped by the constraints that still join them.
    /// The part that has failed most comes first, since one failed part decides.
    fn independent_parts(&self, phase: &Phase) -> Vec<Phase> {
        let store = &self.propagator.store;
        let mut leaders: Vec<u32> = (0..store.var_count() as u32).collect();
        self.propagator.for_each_open_scope(|scope| {
            let mut open = scope.filter(|&var| !store.is_fixed(var));
            let Some(first) = open.next().map(|var| leader(&mut leaders, var)) else { return };
            for var in open {
                let other = leader(&mut leaders, var);
                leaders[other as usize] = first;
            }
        });
        let mut places = FxHashMap::default();
        let mut parts: Vec<(f32, Vec<Var>)> = Vec::new();
        for &(var, _) in phase.vars.iter().filter(|&&(var, _)| !store.is_fixed(var)) {
            let place = *places.entry(leader(&mut leaders, var)).or_insert(parts.len());
            parts.resize_with(parts.len().max(place + 1), Default::default);
            parts[place].0 = parts[place].0.max(self.brancher.weights[var.index()]);
            parts[place].1.push(var);
        }
        parts.sort_by(|a, b| b.0.total_cmp(&a.0));
        parts.into_iter().map(|(_, vars)| Phase::free(vars)).collect()
    }
}

/// Union-find, with path halving.
fn leader(leaders: &mut [u32], var: Var) -> u32 {
    let mut member = var.0;
    while leaders[member as usize] != member {
        leaders[member as usize] = leaders[leaders[member as usize] as usize];
        member = leaders[member as usize];
    }
    member
}
