//! If a variable stands in one node alone, and has just one value there for any values of the others, then fixing it and
//! dropping the node keeps the count. That may leave further variables unread.
//!
//! An auxiliary variable need only have some value. A decision variable must follow from decision variables alone.

use super::inequality::Inequality;
use crate::model::{
    Constraint, Domain, Model, Operand, Operation, Relation, VarId, eval, first_assignment, next_assignment,
};
use crate::native::network::{Network, Node};
use crate::support::stop::Stop;
use crate::tuning::{SMALL_NODES, Tuning};

/// A smaller model with the same count, if there is one. Its solutions are not those of `model`.
pub fn without_unread_functions(model: &Model, tuning: &Tuning, stop: &Stop) -> Option<Model> {
    let network = Network::new(model, tuning, stop).ok().filter(|network| !network.is_contradictory)?;
    // By variable: how many nodes have it, and the sum of their indices, which names the last one.
    let mut readers = vec![(0_u32, 0_usize); model.var_count()];
    for (index, node) in network.nodes.iter().enumerate() {
        for var in &node.scope {
            readers[var.index()] = (readers[var.index()].0 + 1, readers[var.index()].1 + index);
        }
    }
    let mut finder = Finder {
        network: &network,
        decisions: model.decision_vars(),
        assignment: vec![0; model.var_count()],
        most_assignments: tuning.listed_assignments,
        steps: SMALL_NODES + 64 * network.nodes.len() as u64,
    };
    let mut waiting: Vec<usize> = readers.iter().filter(|own| own.0 == 1).map(|own| own.1).collect();
    let mut is_waiting = vec![false; network.nodes.len()];
    waiting.retain(|&index| !std::mem::replace(&mut is_waiting[index], true));
    let mut results = Vec::new();
    while let Some(index) = waiting.pop() {
        stop.check().ok()?;
        let node = &network.nodes[index];
        let unread = node.scope.iter().copied().filter(|var| readers[var.index()].0 == 1);
        let Some(result) = finder.result_of(node, unread) else {
            is_waiting[index] = false;
            continue;
        };
        results.push((result, node));
        for var in &node.scope {
            let own = &mut readers[var.index()];
            *own = (own.0 - 1, own.1 - index);
            if own.0 == 1 && !std::mem::replace(&mut is_waiting[own.1], true) {
                waiting.push(own.1);
            }
        }
    }
    let mut reduced = (!results.is_empty()).then(|| model.within(&[], None))?;
    for (var, node) in results {
        for &index in &node.constraints {
            reduced.constraints[index as usize].constraint = Constraint::Constant(true);
        }
        let fixed = Constraint::InSet(Operand::Var(var), Domain::single(network.domain(var).min()));
        reduced.constraints[node.constraints[0] as usize].constraint = fixed;
    }
    Some(reduced)
}

struct Finder<'a, 'm> {
    network: &'a Network<'m>,
    decisions: Vec<VarId>,
    assignment: Vec<i64>,
    most_assignments: u64,
    /// What trying assignments and reading long constraints may still spend.
    steps: u64,
}

impl Finder<'_, '_> {
    fn decides(&self, var: VarId) -> bool {
        self.decisions.binary_search(&var).is_ok()
    }

    /// One of the `unread` variables that the node defines.
    fn result_of(&mut self, node: &Node, mut unread: impl Iterator<Item = VarId>) -> Option<VarId> {
        let network = self.network;
        self.steps = self.steps.checked_sub(node.scope.len() as u64)?;
        let has_auxiliary =
            node.scope.iter().any(|&var| !self.decides(var) && network.domain(var).size() > 1);
        let equality = Inequality::equality_of(network, node).map(|half| (half.reach(network), half));
        let stated = self.stated_result(node);
        unread.find(|&var| {
            let domain = network.domain(var);
            let is_solved = equality
                .as_ref()
                .and_then(|(reach, half)| half.solved_for(network, var, *reach))
                .is_some_and(|(least, greatest)| {
                    least >= i128::from(domain.min()) && greatest <= i128::from(domain.max())
                });
            !(has_auxiliary && self.decides(var))
                && (is_solved || stated == Some(var) || self.is_defined_by_trial(node, var))
        })
    }

    /// The result of a node's only constraint, if that is a function whose every value the result can take.
    fn stated_result(&self, node: &Node) -> Option<VarId> {
        let network = self.network;
        let &[index] = &node.constraints[..] else { return None };
        let constraint = &network.model.constraints[index as usize].constraint;
        let bounds = |operand: Operand| match operand {
            Operand::Var(var) => {
                (i128::from(network.domain(var).min()), i128::from(network.domain(var).max()))
            }
            Operand::Not(_) => (0, 1),
            Operand::Constant(value) => (value.into(), value.into()),
        };
        let hull = |(a, b): (i128, i128), (c, d): (i128, i128)| (a.min(c), b.max(d));
        let (result, (least, greatest)) = match *constraint {
            Constraint::Reify(_, flag) => (Operand::Var(flag.var()?), (0, 1)),
            Constraint::Extreme { greatest, ref list, result } => {
                let pick = if greatest { i128::max } else { i128::min };
                (
                    result,
                    list.iter().map(|&item| bounds(item)).reduce(|a, b| (pick(a.0, b.0), pick(a.1, b.1)))?,
                )
            }
            Constraint::Element { ref list, index, result, first, .. } => {
                let (low, high) = bounds(index);
                let indices = usize::try_from(low - i128::from(first)).ok()?
                    ..=usize::try_from(high - i128::from(first)).ok()?;
                (result, list.get(indices)?.iter().map(|&item| bounds(item)).reduce(hull)?)
            }
            Constraint::Function(operation, [x, y, result]) => {
                (result, image(operation, bounds(x), bounds(y))?)
            }
            Constraint::Occurrences { ref list, relation: Relation::Equal, ref counts }
                if counts.len() == 1 =>
            {
                (counts[0].1, (0, list.len() as i128))
            }
            _ => return None,
        };
        let Operand::Var(result) = result else { return None };
        let mut mentions = 0;
        constraint.for_each_var(&mut |var| mentions += usize::from(var == result));
        let values = Domain::range(least.try_into().ok()?, greatest.try_into().ok()?);
        (mentions == 1 && values.is_subset(network.domain(result))).then_some(result)
    }

    fn is_defined_by_trial(&mut self, node: &Node, result: VarId) -> bool {
        let network = self.network;
        if network.assignments(node) > self.most_assignments {
            return false;
        }
        let inputs: Vec<VarId> = node.scope.iter().copied().filter(|&var| var != result).collect();
        let domains: Vec<&Domain> = inputs.iter().map(|&var| network.domain(var)).collect();
        let most = if self.decides(result) { 1 } else { usize::MAX };
        first_assignment(&inputs, &domains, &mut self.assignment);
        while let Some(left) = self.steps.checked_sub(network.domain(result).size() as u64) {
            self.steps = left;
            let fits = |&value: &i64| {
                self.assignment[result.index()] = value;
                network.constraints(node).all(|constraint| eval(constraint, &self.assignment))
            };
            if !(1..=most).contains(&network.domain(result).values().filter(fits).count()) {
                return false;
            }
            if !next_assignment(&inputs, &domains, &mut self.assignment) {
                return true;
            }
        }
        false
    }
}

/// Bounds on f(x, y), if it has a value for all x and y within theirs.
fn image(operation: Operation, x: (i128, i128), y: (i128, i128)) -> Option<(i128, i128)> {
    let corners = |f: fn(i128, i128) -> i128| {
        let values = [f(x.0, y.0), f(x.0, y.1), f(x.1, y.0), f(x.1, y.1)];
        values.iter().copied().min().zip(values.iter().copied().max())
    };
    match operation {
        Operation::Product => corners(|x, y| x * y),
        Operation::Distance => Some((0, (x.1 - y.0).max(y.1 - x.0))),
        Operation::Quotient { .. } if y.0 > 0 => corners(i128::div_euclid),
        Operation::Remainder { .. } if y.0 > 0 => Some((0, y.1 - 1)),
        _ => None,
    }
}
