//! Dual fixing (Achterberg, 2007): if lowering a variable can break no constraint and cannot worsen the objective, some
//! optimum has it at its least value. So for raising it. It keeps the optimum, and nothing else.
//!
//! A constraint *locks* a variable in each direction in which a change may break it.

use super::inequality::Inequality;
use crate::model::{Constraint, Operand, VarId};
use crate::native::network::{Network, Node, allowed_values};

const DOWN: usize = 0;
const UP: usize = 1;

/// By variable and direction: how many constraints lock it.
struct Locks(Vec<[u32; 2]>);

pub fn fix_dually(network: &mut Network) {
    for (var, value) in best_values(network) {
        network.fix(var, value);
    }
}

/// A certificate may drop no solution. But each inequality implies itself with these variables at their best values, and
/// that weaker model has the same optimum. So a search for a proof leaves them out of its sums.
pub fn mark_idle_variables(network: &mut Network) {
    network.idle_vars = best_values(network).into_iter().map(|(var, _)| var).collect();
}

/// There are none without an objective. The variables rise.
fn best_values(network: &Network) -> Vec<(VarId, i64)> {
    let model = network.model;
    let Some(objective) = model.search.objective.as_ref().filter(|_| !network.is_contradictory) else {
        return Vec::new();
    };
    let mut locks = Locks(vec![[0; 2]; model.var_count()]);
    for constraint in network.nodes.iter().flat_map(|node| network.constraints(node)) {
        locks.add(network, constraint, true);
    }
    for &term in &objective.terms {
        locks.add_operand(term, if objective.maximise { DOWN } else { UP });
    }
    let totals = locks
        .release_totals(network, objective.goals().map(|(var, rises)| (var, usize::from(rises))).collect());
    let best_value = |var: VarId| match locks.0[var.index()] {
        [0, _] => Some((var, network.domain(var).min())),
        [_, 0] => Some((var, network.domain(var).max())),
        _ => None,
    };
    model.vars().filter(|var| totals.binary_search(var).is_err()).filter_map(best_value).collect()
}

impl Locks {
    /// For a constraint that must hold if `positive`, and else fail.
    fn add(&mut self, network: &Network, constraint: &Constraint, positive: bool) {
        let signed = |direction: usize| if positive { direction } else { 1 - direction };
        match constraint {
            Constraint::Not(inner) => self.add(network, inner, !positive),
            Constraint::Or(parts) | Constraint::And(parts) => {
                for part in parts {
                    self.add(network, part, positive);
                }
            }
            Constraint::Imply(inner, flag) => {
                self.add_operand(*flag, signed(UP));
                self.add(network, inner, positive);
            }
            _ => match allowed_values(constraint) {
                Some(allowed) => constraint.for_each_var(&mut |var| {
                    let domain = network.domain(var);
                    let (inside, outside) = (domain.intersection(&allowed), domain.difference(&allowed));
                    if !inside.is_empty() && !outside.is_empty() {
                        self.0[var.index()][signed(DOWN)] += u32::from(outside.min() < inside.max());
                        self.0[var.index()][signed(UP)] += u32::from(outside.max() > inside.min());
                    }
                }),
                None => match Inequality::halves_of(constraint) {
                    Some(halves) => {
                        for &(var, weight) in halves.iter().flat_map(|half| &half.terms) {
                            self.0[var.index()][signed(usize::from(weight > 0))] += 1;
                        }
                    }
                    None => constraint.for_each_var(&mut |var| self.0[var.index()] = [u32::MAX / 2; 2]),
                },
            },
        }
    }

    fn add_operand(&mut self, operand: Operand, direction: usize) {
        match operand {
            Operand::Var(var) => self.0[var.index()][direction] += 1,
            Operand::Not(var) => self.0[var.index()][1 - direction] += 1,
            Operand::Constant(_) => {}
        }
    }

    /// Let t = Σ be all that keeps t from moving in the direction that is wanted, and let t's domain reach as far that way
    /// as Σ can. Then t can follow Σ, so the equality does not lock the terms against moving Σ that way. The same goes for
    /// each term in turn. Returns such totals, sorted, which must not be fixed themselves.
    fn release_totals(&mut self, network: &Network, mut wanted: Vec<(VarId, usize)>) -> Vec<VarId> {
        let mut nodes: Vec<&Node> = network.nodes.iter().filter(|node| node.constraints.len() <= 2).collect();
        let mut totals = Vec::new();
        for _ in 0..DEEPEST_TOTAL {
            wanted.retain(|&(var, direction)| self.0[var.index()][direction] == 1);
            wanted.sort_unstable();
            let mut next = Vec::new();
            nodes.retain(|node| {
                let mut own = node
                    .scope
                    .iter()
                    .filter_map(|&var| wanted.binary_search_by_key(&var, |&(own, _)| own).ok());
                let Some((total, direction)) = own.next().map(|index| wanted[index]) else { return true };
                let Some(half) = idle_half(network, node, total, direction) else { return true };
                for &(var, weight) in half.terms.iter().filter(|&&(var, _)| var != total) {
                    self.0[var.index()][usize::from(weight > 0)] -= 1;
                    next.push((var, usize::from(weight > 0)));
                }
                totals.push(total);
                false
            });
            wanted = next;
        }
        totals.sort_unstable();
        totals
    }
}

/// Totals of totals are followed this deep.
const DEEPEST_TOTAL: usize = 4;

/// The half of a node's equality that moving `total` in `direction` mends, if its domain always has the room for that.
fn idle_half(network: &Network, node: &Node, total: VarId, direction: usize) -> Option<Inequality> {
    let half = Inequality::equality_of(network, node)?;
    let (least, greatest) = half.solved_for(network, total, half.reach(network))?;
    let domain = network.domain(total);
    let has_room = if direction == DOWN {
        least >= i128::from(domain.min())
    } else {
        greatest <= i128::from(domain.max())
    };
    has_room.then(|| if (half.weight_of(total) > 0) == (direction == DOWN) { half } else { half.opposite() })
}
