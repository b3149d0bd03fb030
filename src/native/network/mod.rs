//! The Hidden Variable Encoding, as Dubois formalised it (WFLP 2020).
//!
//! Constraints on the same variables are joined, and unary ones go into the domains. What is left on
//! two variables is an arc. What is left on more is a hidden variable: its values are the satisfying
//! tuples, and a projection ties it to each of its variables.

mod binary;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use self::binary::{BinaryNetwork, Link};
use crate::model::{
    Constraint, Domain, Model, Operand, Table, VarId, eval, first_assignment, next_assignment,
};
use crate::support::limits::{LISTED_VALUES, LISTING_STEPS, with_commas};
use crate::support::stop::{Halt, Stop};
use crate::tuning::Tuning;

pub type Scope = SmallVec<[VarId; 4]>;

/// All the constraints on one set of variables.
pub struct Node {
    /// Sorted. It has one variable only if the domain was too wide to take the constraints in.
    pub scope: Scope,
    /// Indices into the model's constraints.
    pub constraints: SmallVec<[u32; 2]>,
}

impl Node {
    pub fn is_hidden(&self) -> bool {
        self.scope.len() > 2
    }
}

pub struct Network<'m> {
    pub model: &'m Model,
    narrowed: FxHashMap<VarId, Domain>,
    pub nodes: Vec<Node>,
    /// The constraints that are in no node, as they have gone into a domain or are false without a variable.
    pub absorbed: Vec<(Option<VarId>, u32)>,
    /// A domain is empty, or a constraint without variables is false.
    pub is_contradictory: bool,
    /// Those that a search for a proof of an optimum may leave out of inequalities. They rise.
    pub idle_vars: Vec<VarId>,
    assignment: Vec<i64>,
}

/// What listing may still spend.
pub struct Budget {
    pub steps: u64,
    pub values: usize,
}

impl Budget {
    pub const STATED: Self = Self { steps: LISTING_STEPS, values: LISTED_VALUES };
}

impl<'m> Network<'m> {
    pub fn new(model: &'m Model, tuning: &Tuning, stop: &Stop) -> Result<Self, Halt> {
        let assignment = vec![0; model.var_count()];
        let mut network = Self {
            model,
            narrowed: FxHashMap::default(),
            nodes: Vec::new(),
            absorbed: Vec::new(),
            is_contradictory: false,
            idle_vars: Vec::new(),
            assignment,
        };
        let mut by_scope: FxHashMap<Scope, usize> = FxHashMap::default();
        for (stated, index) in model.constraints.iter().zip(0_u32..) {
            if index.is_multiple_of(64) {
                stop.check()?;
            }
            let scope = scope_of(&stated.constraint);
            match scope[..] {
                [] if eval(&stated.constraint, &network.assignment) => {}
                [] => {
                    network.is_contradictory = true;
                    network.absorbed.push((None, index));
                }
                [var] if network.narrow(var, &stated.constraint, tuning.unary_values.into()) => {
                    network.absorbed.push((Some(var), index));
                }
                _ => {
                    let position = *by_scope.entry(scope).or_insert_with_key(|scope| {
                        network.nodes.push(Node { scope: scope.clone(), constraints: SmallVec::new() });
                        network.nodes.len() - 1
                    });
                    network.nodes[position].constraints.push(index);
                }
            }
        }
        Ok(network)
    }

    pub fn domain(&self, var: VarId) -> &Domain {
        self.narrowed.get(&var).unwrap_or(self.model.domain(var))
    }

    /// Takes every other value from `var`, which may drop solutions.
    pub fn fix(&mut self, var: VarId, value: i64) {
        self.narrowed.insert(var, Domain::single(value));
    }

    pub fn constraints<'a>(
        &self,
        node: &'a Node,
    ) -> impl Iterator<Item = &'m Constraint> + Clone + use<'a, 'm> {
        let model = self.model;
        node.constraints.iter().map(|&index| &model.constraints[index as usize].constraint)
    }

    /// Takes a unary constraint into the domain, if that can be done quickly.
    fn narrow(&mut self, var: VarId, constraint: &Constraint, most_values: u128) -> bool {
        let domain = self.domain(var).clone();
        let narrowed = match allowed_values(constraint)
            .filter(|_| domain.intervals().len() as u128 <= most_values)
        {
            Some(allowed) => domain.intersection(&allowed),
            None if domain.size() <= most_values => Domain::from_values(domain.values().filter(|&value| {
                self.assignment[var.index()] = value;
                eval(constraint, &self.assignment)
            })),
            None => return false,
        };
        self.is_contradictory |= narrowed.is_empty();
        self.narrowed.insert(var, narrowed);
        true
    }

    /// The number of assignments to a node's variables, which saturates.
    pub fn assignments(&self, node: &Node) -> u64 {
        let size = |&var: &VarId| u64::try_from(self.domain(var).size()).unwrap_or(u64::MAX);
        node.scope.iter().map(size).fold(1, u64::saturating_mul)
    }

    /// The satisfying tuples of a node, sorted. `assignment` is room for a value of each variable.
    pub fn list(
        &self,
        node: &Node,
        assignment: &mut [i64],
        budget: &mut Budget,
        stop: &Stop,
    ) -> Result<Table, Halt> {
        // A table among the constraints has fewer rows to try than the domains have combinations.
        let source = self.constraints(node).enumerate().find_map(|(index, constraint)| match constraint {
            Constraint::Table { list, table } => Some((index, list, table)),
            _ => None,
        });
        let steps = source.map_or(self.assignments(node), |(.., table)| table.height as u64);
        let too_many = |what: &str, limit: String| {
            let line = self.model.source.line(self.model.constraints[node.constraints[0] as usize].span);
            Halt::TooLarge(format!(
                "listing the tuples for line {line} would pass the budget of {limit} {what}"
            ))
        };
        budget.steps = budget
            .steps
            .checked_sub(steps)
            .ok_or_else(|| too_many("assignments to try", with_commas(LISTING_STEPS)))?;
        let domains: Vec<&Domain> = node.scope.iter().map(|&var| self.domain(var)).collect();
        let mut values = Vec::new();
        for step in 0..steps {
            if step.is_multiple_of(16) {
                stop.check()?;
            }
            let is_candidate = match source {
                Some((_, list, table)) => {
                    take_row(list, table.row(step as usize), assignment)
                        && node
                            .scope
                            .iter()
                            .zip(&domains)
                            .all(|(var, domain)| domain.contains(assignment[var.index()]))
                }
                None if step > 0 => next_assignment(&node.scope, &domains, assignment),
                None => {
                    first_assignment(&node.scope, &domains, assignment);
                    true
                }
            };
            let mut others = self
                .constraints(node)
                .enumerate()
                .filter(|&(index, _)| source.is_none_or(|source| source.0 != index));
            if is_candidate && others.all(|(_, constraint)| eval(constraint, assignment)) {
                budget.values = budget
                    .values
                    .checked_sub(domains.len())
                    .ok_or_else(|| too_many("values to store", with_commas(LISTED_VALUES)))?;
                values.extend(node.scope.iter().map(|var| assignment[var.index()]));
            }
        }
        if source.is_some() {
            let mut rows: Vec<&[i64]> = values.chunks(domains.len()).collect();
            rows.sort_unstable();
            rows.dedup();
            values = rows.concat();
        }
        Ok(Table::new(None, domains.len(), values.len() / domains.len(), values))
    }
}

/// Assigns `row` to `list`, and says whether its constants and repeats allow that.
fn take_row(list: &[Operand], row: &[i64], assignment: &mut [i64]) -> bool {
    for (&operand, &value) in list.iter().zip(row) {
        match operand {
            Operand::Var(var) => assignment[var.index()] = value,
            Operand::Not(var) => assignment[var.index()] = i64::from(value == 0),
            Operand::Constant(_) => {}
        }
    }
    list.iter().zip(row).all(|(operand, &value)| match operand {
        Operand::Not(var) => i128::from(value) + i128::from(assignment[var.index()]) == 1,
        _ => operand.value(assignment) == value,
    })
}

/// The values that a unary constraint of simple form allows.
pub fn allowed_values(constraint: &Constraint) -> Option<Domain> {
    use Operand::{Constant, Var};
    let (relation, bound) = match *constraint {
        Constraint::InSet(Var(_), ref set) => return Some(set.clone()),
        Constraint::Not(ref inner) => return allowed_values(inner).map(|set| set.complement()),
        Constraint::Compare { left: Var(_), relation, right: Constant(value), offset } => {
            (relation, value.checked_add(offset)?)
        }
        Constraint::Compare { left: Constant(value), relation, right: Var(_), offset } => {
            (relation.mirrored(), value.checked_sub(offset)?)
        }
        _ => return None,
    };
    Some(Domain::related(relation, bound))
}

/// The variables that a constraint depends on, sorted.
pub fn scope_of(constraint: &Constraint) -> Scope {
    let mut scope = Scope::new();
    constraint.for_each_var(&mut |var| scope.push(var));
    scope.sort_unstable();
    scope.dedup();
    scope
}
