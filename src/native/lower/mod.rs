//! Gives each node of the network its filters: from its tuples if it is listed, else from its structure.

mod globals;
mod logic;
mod sums;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::sums::PendingSums;
use super::filters::{BinaryArc, CompactTable, Filter, RowScan, Supports};
use super::network::{Budget, Network, Node};
use super::propagate::{Failure, Propagator};
use super::store::{BITSET_SPAN, Literal, Outcome, Store, Var};
use super::{Listing, Statistics};
use crate::model::{Constraint, Domain, Operand, Table};
use crate::stop::Stop;

/// `native` lists a node only if it has at most this many assignments to try,
const SMALL_NODE: u64 = 1024;
/// and only until it has tried this many in all, which takes a few milliseconds.
const SMALL_NODES: u64 = 100_000;
/// `hve` lists a binary constraint up to this many pairs. Only hidden variables must be listed.
const LISTED_PAIRS: u64 = 1 << 16;

pub struct Lowered<'m> {
    pub propagator: Propagator<'m>,
    /// Booleans of the solver's own that choose among alternatives over wide domains.
    pub selectors: Vec<Var>,
}

struct Lowering<'m> {
    propagator: Propagator<'m>,
    always: Literal,
    constants: FxHashMap<i64, Var>,
    negations: FxHashMap<Var, Var>,
    members: FxHashMap<(Var, Domain), Literal>,
    conjunctions: FxHashMap<Vec<Literal>, Literal>,
    /// By the address of the constraint.
    reified: FxHashMap<*const Constraint, Literal>,
    supports: FxHashMap<*const Table, Option<Rc<Supports>>>,
    sums: PendingSums,
    selectors: Vec<Var>,
}

pub fn lower<'m>(
    mut network: Network<'m>,
    listing: Listing,
    stop: &Stop,
    statistics: &mut Statistics,
) -> Result<Lowered<'m>, Failure> {
    if network.is_contradictory {
        return Err(Failure::Conflict);
    }
    let mut store = Store::new(network.model.var_count());
    network.model.vars().for_each(|var| _ = store.add(network.domain(var)));
    let always = Literal::new(store.add(&Domain::single(1)), true);
    let mut lowering = Lowering {
        propagator: Propagator::new(store, stop.clone()),
        always,
        constants: FxHashMap::default(),
        negations: FxHashMap::default(),
        members: FxHashMap::default(),
        conjunctions: FxHashMap::default(),
        reified: FxHashMap::default(),
        supports: FxHashMap::default(),
        sums: PendingSums::default(),
        selectors: Vec::new(),
    };
    let mut budget = if listing == Listing::All {
        Budget::STATED
    } else {
        Budget { steps: SMALL_NODES, values: usize::MAX }
    };
    for index in 0..network.nodes.len() {
        if index.is_multiple_of(16) {
            stop.check().map_err(Failure::Halted)?;
        }
        let node = &network.nodes[index];
        let is_listed = match listing {
            Listing::All => node.is_hidden() || network.assignments(node) <= LISTED_PAIRS,
            Listing::Small => {
                lowering.gains_from_listing(&network, node)
                    && network.assignments(node) <= SMALL_NODE.min(budget.steps)
            }
            #[cfg(test)]
            Listing::None => false,
        };
        if node.is_hidden() {
            statistics.hidden += 1;
            let is_table = |constraint: &Constraint| matches!(constraint, Constraint::Table { .. });
            statistics.listed += u64::from(is_listed || network.constraints(node).all(is_table));
        }
        if is_listed {
            let tuples = network.list(index, &mut budget, stop).map_err(Failure::Halted)?;
            lowering.post_listed(&network.nodes[index], tuples);
        } else {
            network.constraints(node).try_for_each(|constraint| lowering.post(constraint, true, always))?;
        }
    }
    lowering.flush_sums()?;
    lowering.propagator.seal();
    Ok(Lowered { propagator: lowering.propagator, selectors: lowering.selectors })
}

impl<'m> Lowering<'m> {
    /// Whether the tuples would prune more than the constraints' own filters do.
    fn gains_from_listing(&self, network: &Network, node: &Node) -> bool {
        let open =
            node.scope.iter().map(|var| Var(var.0)).filter(|&var| !self.propagator.store.is_fixed(var));
        if open.clone().count() < 2 || open.clone().all(|var| self.propagator.store.is_boolean(var)) {
            return false;
        }
        let mut constraints = network.constraints(node);
        let is_cheap_to_eval = |constraint: &Constraint| {
            matches!(
                constraint,
                Constraint::Compare { .. }
                    | Constraint::Opposite(..)
                    | Constraint::Function(..)
                    | Constraint::Sum { .. }
                    | Constraint::Extreme { .. }
            )
        };
        let is_weakly_filtered = |constraint: &Constraint| {
            matches!(constraint, Constraint::Function(..) | Constraint::Opposite(..))
        };
        constraints.clone().all(is_cheap_to_eval)
            && (node.constraints.len() > 1 || constraints.any(is_weakly_filtered))
    }

    fn post_listed(&mut self, node: &Node, tuples: Table) {
        let vars: Vec<Var> = node.scope.iter().map(|var| Var(var.0)).collect();
        let store = &self.propagator.store;
        match vars[..] {
            [x, y] if store.span(x).max(store.span(y)) < BITSET_SPAN => {
                self.add(BinaryArc::new(store, [x, y], &tuples), self.always)
            }
            _ => self.post_tuples(vars, Supports::new(&tuples).map(Rc::new), Arc::new(tuples), self.always),
        }
    }

    fn post_tuples(
        &mut self,
        vars: Vec<Var>,
        supports: Option<Rc<Supports>>,
        table: Arc<Table>,
        guard: Literal,
    ) {
        match supports {
            Some(supports) => self.build(guard, |store| CompactTable::new(store, &vars, supports, true)),
            None => self.build(guard, |store| RowScan::new(store, vars.into(), table)),
        }
    }

    fn store(&mut self) -> &mut Store {
        &mut self.propagator.store
    }

    fn add(&mut self, filter: impl Filter + 'm, guard: Literal) {
        self.propagator.add_filter(filter, guard);
    }

    fn build<F: Filter + 'm>(&mut self, guard: Literal, filter: impl FnOnce(&mut Store) -> F) {
        let filter = filter(self.store());
        self.add(filter, guard);
    }

    fn fresh_literal(&mut self) -> Literal {
        Literal::new(self.store().add(&Domain::range(0, 1)), true)
    }

    /// A variable that stands for `operand`.
    fn var(&mut self, operand: Operand) -> Outcome<Var> {
        match operand {
            Operand::Var(var) => Ok(Var(var.0)),
            Operand::Constant(value) => Ok(*self
                .constants
                .entry(value)
                .or_insert_with(|| self.propagator.store.add(&Domain::single(value)))),
            Operand::Not(var) => {
                let original = Literal::new(Var(var.0), true);
                if let Some(&known) = self.negations.get(&original.var()) {
                    return Ok(known);
                }
                let negation = self.fresh_literal();
                self.negations.insert(original.var(), negation.var());
                self.equate(self.always, negation, &[!original])?;
                Ok(negation.var())
            }
        }
    }

    fn vars(&mut self, list: &[Operand]) -> Outcome<Box<[Var]>> {
        list.iter().map(|&operand| self.var(operand)).collect()
    }

    /// "`operand` is 1", if it can only be 0 or 1.
    fn flag(&self, operand: Operand) -> Option<Literal> {
        match operand {
            Operand::Constant(value @ (0 | 1)) => Some(self.always.signed(value == 1)),
            Operand::Constant(_) => None,
            Operand::Var(var) | Operand::Not(var) => self
                .propagator
                .store
                .is_boolean(Var(var.0))
                .then(|| Literal::new(Var(var.0), operand == Operand::Var(var))),
        }
    }

    fn flags(&self, list: &[Operand]) -> Option<Vec<Literal>> {
        list.iter().map(|&operand| self.flag(operand)).collect()
    }
}
