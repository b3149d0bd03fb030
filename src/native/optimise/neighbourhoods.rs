//! Which variables of a solution are set free, and what is kept of the rest.

use fastrand::Rng;

use crate::model::{Constraint, Model, Operand};
use crate::native::network::scope_of;
use crate::native::store::Lists;
use crate::native::store::{Atom, Store, Var};

/// An order of the variables, of which the first are set free.
#[derive(Clone, Copy, Debug)]
pub enum NeighbourhoodShape {
    Random,
    /// Outwards from one variable, through the constraints.
    Connected,
    /// Neighbours in the model's order, such as the rows of a matrix.
    Adjacent,
    /// Those with values near to each other, such as a window of time or a few bins.
    SimilarValues,
}

/// What is kept of the variables that are not free.
#[derive(Clone, Copy, Debug)]
pub enum FixedPart {
    Values,
    /// The values of those that have left their least, so that the rest can take over from the free ones.
    RaisedValues,
    /// The comparisons among them that hold, such as the order of tasks (Godard, Laborie and Nuijten, 2005).
    Comparisons,
}

pub struct Neighbourhoods {
    /// The variables that the others follow from, as far as the model shows.
    decisions: Vec<Var>,
    /// By variable: its index among those.
    indices: Vec<Option<u32>>,
    scopes: Lists<Var>,
    constraints_on: Lists<u32>,
    constraint_count: usize,
    /// The flags of the reified inequalities between variables, and the constraint of each.
    comparisons: Vec<(Var, u32)>,
}

impl Neighbourhoods {
    pub fn new(model: &Model, store: &Store) -> Self {
        let mut mentions = Vec::new();
        let mut comparisons = Vec::new();
        let mut is_defined = vec![false; model.var_count()];
        for (stated, index) in model.constraints.iter().zip(0..) {
            let scope = scope_of(&stated.constraint);
            mentions.extend(scope.iter().map(|&var| (index, Var::from(var))));
            if let Some(var) = result_of(&stated.constraint).and_then(Operand::var) {
                is_defined[var.index()] = true;
            }
            if let Constraint::Reify(inner, Operand::Var(flag)) = &stated.constraint
                && matches!(**inner, Constraint::Compare { .. } | Constraint::Sum { .. })
                && scope.len() > 2
            {
                comparisons.push(((*flag).into(), index));
            }
        }
        let goals: Vec<_> = model
            .search
            .objective
            .iter()
            .flat_map(|objective| objective.goals())
            .map(|goal| goal.0)
            .collect();
        let mut decisions = Vec::new();
        let ordered = model
            .search
            .orders
            .iter()
            .map(|order| order.operands.iter().filter_map(|operand| operand.var()).collect());
        for mut vars in ordered.chain([model.vars().collect::<Vec<_>>()]) {
            vars.retain(|&var| !store.is_fixed(var.into()) && !goals.contains(&var));
            if 2 * vars.iter().filter(|var| !is_defined[var.index()]).count() > vars.len().min(4) {
                vars.retain(|var| !is_defined[var.index()]);
            }
            if vars.len() > 1 {
                decisions = vars.into_iter().map(Var::from).collect();
                break;
            }
        }
        let mut indices = vec![None; model.var_count()];
        decisions.retain(|var| indices[var.index()].replace(0).is_none());
        for (var, position) in decisions.iter().zip(0..) {
            indices[var.index()] = Some(position);
        }
        let by_var: Vec<(u32, u32)> = mentions.iter().map(|&(index, var)| (var.0, index)).collect();
        let scopes = Lists::new(&mentions);
        let constraints_on = Lists::new(&by_var);
        Self {
            decisions,
            indices,
            scopes,
            constraints_on,
            constraint_count: model.constraints.len(),
            comparisons,
        }
    }

    pub fn decision_count(&self) -> usize {
        self.decisions.len()
    }

    pub fn has_comparisons(&self) -> bool {
        !self.comparisons.is_empty()
    }

    /// So many of the decision variables.
    pub fn choose(
        &self,
        shape: NeighbourhoodShape,
        count: usize,
        values: &[i64],
        random: &mut Rng,
    ) -> Vec<Var> {
        let mut vars = self.decisions.clone();
        match shape {
            NeighbourhoodShape::Connected => return self.connected(count, random),
            NeighbourhoodShape::Random => random.shuffle(&mut vars),
            NeighbourhoodShape::Adjacent => {}
            NeighbourhoodShape::SimilarValues => {
                random.shuffle(&mut vars);
                vars.sort_by_key(|var| values[var.index()]);
            }
        }
        // One run, or two: an exchange has two ends.
        let first_run = if random.bool() { count } else { count / 2 };
        let mut chosen = Vec::new();
        for length in [first_run, count - first_run].into_iter().filter(|&length| length > 0) {
            let start = random.usize(..vars.len());
            vars.rotate_left(start);
            chosen.extend(vars.drain(..length));
        }
        chosen
    }

    /// A short constraint ties its variables more closely than a long one, so the short ones are followed first.
    fn connected(&self, count: usize, random: &mut Rng) -> Vec<Var> {
        let mut is_reached = vec![false; self.indices.len()];
        let mut is_queued = vec![false; self.constraint_count];
        let mut chosen = Vec::new();
        let mut frontier = std::collections::BinaryHeap::new();
        while chosen.len() < count {
            let (distance, mut scope) = match frontier.pop() {
                Some(std::cmp::Reverse((distance, index))) => (distance, self.scopes.get(index).to_vec()),
                None => (0, vec![self.decisions[random.usize(..self.decisions.len())]]),
            };
            random.shuffle(&mut scope);
            for var in scope.into_iter().filter(|var| !std::mem::replace(&mut is_reached[var.index()], true))
            {
                chosen.extend(self.indices[var.index()].map(|_| var));
                for &index in self.constraints_on.get(var.0) {
                    if !is_queued[index as usize] {
                        is_queued[index as usize] = true;
                        let length = 16 * self.scopes.get(index).len().isqrt();
                        frontier.push(std::cmp::Reverse((distance + random.usize(1..=length), index)));
                    }
                }
            }
        }
        chosen.truncate(count);
        chosen
    }

    /// What a neighbour of `values` must share with it.
    pub fn kept(&self, keeping: FixedPart, free: &[Var], values: &[i64], store: &Store) -> Vec<Atom> {
        let mut is_free = vec![false; self.indices.len()];
        for var in free {
            is_free[var.index()] = true;
        }
        let mut vars: Vec<Var> = match keeping {
            FixedPart::Values | FixedPart::RaisedValues => {
                self.decisions.iter().copied().filter(|var| !is_free[var.index()]).collect()
            }
            FixedPart::Comparisons => {
                let is_kept = |index: u32| self.scopes.get(index).iter().all(|var| !is_free[var.index()]);
                self.comparisons.iter().filter(|&&(_, index)| is_kept(index)).map(|&(flag, _)| flag).collect()
            }
        };
        if !matches!(keeping, FixedPart::Values) {
            vars.retain(|&var| values[var.index()] > store.root_bounds(var).0);
        }
        vars.into_iter().map(|var| var.is(values[var.index()])).collect()
    }
}

/// The operand that the others determine.
fn result_of(constraint: &Constraint) -> Option<Operand> {
    match *constraint {
        Constraint::Reify(_, result)
        | Constraint::Function(_, [_, _, result])
        | Constraint::Extreme { result, .. }
        | Constraint::Element { result, .. } => Some(result),
        _ => None,
    }
}
