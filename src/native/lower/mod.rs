//! Gives each node of the network its filters: from its tuples if it is listed, else from its structure.
//!
//! Everything is posted as "guard ⇒ constraint", in either polarity. The variables made here need no
//! search of their own. Invariant: once the model's variables are fixed, propagation has failed unless
//! they can all be given a value.

mod counting;
mod functions;
mod globals;
mod literals;
mod logic;
mod rows;
mod sums;
mod tables;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::sums::PendingSums;
use self::tables::SharedTable;
use super::filters::Filter;
use super::network::{Budget, Network, Node};
use super::propagate::{Failure, Propagator};
use super::relaxation::{Relaxation, Row};
use super::store::{Literal, Outcome, Store, Var};
use super::{Listing, Statistics};
use crate::model::{Constraint, Domain, Model, Objective, Operand, Table};
use crate::stop::Stop;
use crate::tuning::{SMALL_NODES, Tuning};

pub struct Lowered<'m> {
    pub propagator: Propagator<'m>,
    /// Booleans of the solver's own that choose among alternatives over wide domains. Choosing them
    /// first turns a search over values into one over cases, which elimination can close.
    pub selectors: Vec<Var>,
    /// So many of the first variables mean the same in every network that learns.
    pub common_vars: usize,
    /// With [`Rows::Stated`], the linear constraints.
    pub rows: Vec<Row>,
}

/// What is done with the model's linear content, besides giving it filters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rows {
    Ignored,
    Stated,
    /// The linear relaxation is one more filter.
    Relaxed,
}

struct Lowering<'m> {
    propagator: Propagator<'m>,
    tuning: Tuning,
    /// Whether the search will learn, and so gains from clauses that a filter already implies.
    learns: bool,
    /// Whether a lex order becomes clauses over new variables, which prune more than its filter, and cost more.
    decomposes_lex: bool,
    constants: FxHashMap<i64, Var>,
    /// Booleans that stand for a literal, where a filter needs a variable.
    indicators: FxHashMap<Literal, Var>,
    /// Booleans of the model that only name a literal of another variable.
    aliases: FxHashMap<Var, Literal>,
    members: FxHashMap<(Var, Domain), Literal>,
    conjunctions: FxHashMap<Vec<Literal>, Literal>,
    /// The results that have been defined for a list, an index and the index of the first item.
    elements: FxHashMap<(Vec<Var>, Var, i64), Var>,
    /// By the address of the constraint, and of the table.
    reified: FxHashMap<*const Constraint, Literal>,
    tables: FxHashMap<*const Table, Arc<SharedTable>>,
    sums: PendingSums,
    selectors: Vec<Var>,
}

pub struct Request<'a> {
    pub listing: Listing,
    pub learns: bool,
    pub rows: Rows,
    pub tuning: Tuning,
    pub stop: &'a Stop,
}

impl<'a> Request<'a> {
    /// With the usual thresholds, and no use of the rows.
    pub fn usual(learns: bool, stop: &'a Stop) -> Self {
        Self { listing: Listing::Small, learns, rows: Rows::Ignored, tuning: Tuning::default(), stop }
    }
}

pub fn lower<'m>(
    network: &Network<'m>,
    request: &Request,
    statistics: &mut Statistics,
) -> Result<Lowered<'m>, Failure> {
    if network.is_contradictory {
        return Err(Failure::Conflict);
    }
    let model = network.model;
    let mut lowering = Lowering::new(model.vars().map(|var| network.domain(var)), model, request)?;
    for stated in &model.constraints {
        lowering.find_alias(&stated.constraint)?;
    }
    let small = Budget { steps: SMALL_NODES, values: usize::MAX };
    let mut budget = if request.listing == Listing::All { Budget::STATED } else { small };
    (statistics.hidden, statistics.listed) = (0, 0);
    for node in &network.nodes {
        lowering.spend(node.scope.len())?;
        let is_listed = match request.listing {
            Listing::All => node.is_hidden() || network.assignments(node) <= request.tuning.listed_pairs,
            Listing::Small => {
                lowering.gains_from_listing(network, node)
                    && network.assignments(node) <= request.tuning.listed_assignments.min(budget.steps)
            }
        };
        if node.is_hidden() {
            let is_table = |constraint: &Constraint| matches!(constraint, Constraint::Table { .. });
            statistics.hidden += 1;
            statistics.listed += u64::from(is_listed || network.constraints(node).all(is_table));
        }
        if is_listed {
            let tuples = network
                .list(node, &mut lowering.store().assignment, &mut budget, request.stop)
                .map_err(Failure::Halted)?;
            let vars = node.scope.iter().map(|&var| var.into()).collect();
            lowering.post_listed(vars, tuples)?;
        } else {
            for constraint in network.constraints(node) {
                lowering.post(constraint, true, Literal::TRUE)?;
            }
        }
    }
    lowering.finish(model, request.rows)
}

/// Lowers each constraint behind a Boolean of its own, so that a search can assume any set of them.
pub fn lower_with_switches<'m>(
    model: &'m Model,
    request: &Request,
) -> Result<(Lowered<'m>, Vec<Var>), Failure> {
    let mut lowering = Lowering::new(model.vars().map(|var| model.domain(var)), model, request)?;
    let mut switches = Vec::new();
    for stated in &model.constraints {
        let (switch, is_on) = lowering.fresh_boolean();
        switches.push(switch);
        lowering.spend(1)?;
        lowering.post(&stated.constraint, true, is_on)?;
    }
    Ok((lowering.finish(model, request.rows)?, switches))
}

/// Whether many lex orders lie over the same variables, as when each symmetry has one.
fn has_crowded_lex(model: &Model, tuning: &Tuning) -> bool {
    let (mut mentions, mut vars) = (0, FxHashSet::default());
    for stated in
        model.constraints.iter().filter(|stated| matches!(stated.constraint, Constraint::Lex { .. }))
    {
        stated.constraint.for_each_var(&mut |var| {
            mentions += 1;
            vars.insert(var);
        });
    }
    mentions > tuning.lex_mentions * vars.len()
}

impl<'m> Lowering<'m> {
    fn new<'a>(
        domains: impl Iterator<Item = &'a Domain>,
        model: &Model,
        request: &Request,
    ) -> Result<Self, Failure> {
        let mut lowering = Self {
            propagator: Propagator::new(
                Store::new(model.var_count(), request.learns, request.tuning),
                request.stop.clone(),
            ),
            tuning: request.tuning,
            learns: request.learns,
            decomposes_lex: !has_crowded_lex(model, &request.tuning),
            constants: FxHashMap::default(),
            elements: FxHashMap::default(),
            indicators: FxHashMap::default(),
            aliases: FxHashMap::default(),
            members: FxHashMap::default(),
            conjunctions: FxHashMap::default(),
            reified: FxHashMap::default(),
            tables: FxHashMap::default(),
            sums: PendingSums::default(),
            selectors: Vec::new(),
        };
        for domain in domains {
            lowering.store().add(domain);
            lowering.spend(0)?;
        }
        // So that the store has a variable for the atom of `Literal::TRUE` to speak of.
        lowering.constant(0);
        Ok(lowering)
    }

    /// Counts the work for so many operands, and reads the clock when that is due.
    fn spend(&mut self, operands: usize) -> Result<(), Failure> {
        const OPERAND_EFFORT: u64 = 20;
        self.store().effort += OPERAND_EFFORT * (1 + operands as u64);
        self.propagator.poll().map_err(Failure::Halted)
    }

    fn finish(mut self, model: &Model, wanted: Rows) -> Result<Lowered<'m>, Failure> {
        self.flush_sums()?;
        let common_vars = self.store().var_count();
        let rows = if wanted == Rows::Stated { self.stated_rows(model) } else { Vec::new() };
        if wanted == Rows::Relaxed {
            let rows = self.relaxed_rows(model)?;
            let goal = model.search.objective.iter().flat_map(Objective::goals).next();
            let relaxation =
                Relaxation::new(self.store(), rows, goal.map(|(var, rises)| (var.into(), rises)));
            self.propagator.add_adviser(relaxation);
        }
        self.propagator.seal();
        self.store().effort = 0;
        self.propagator.poll_soon();
        Ok(Lowered { propagator: self.propagator, selectors: self.selectors, common_vars, rows })
    }

    /// Whether the tuples would prune more than the constraints' own filters do.
    fn gains_from_listing(&self, network: &Network, node: &Node) -> bool {
        let store = &self.propagator.store;
        let open = node.scope.iter().map(|&var| Var::from(var)).filter(|&var| !store.is_fixed(var));
        if open.clone().count() < 2 || open.clone().all(|var| store.is_flag(var)) {
            return false;
        }
        let mut is_weak = node.constraints.len() > 1 && open.count() > 2;
        for constraint in network.constraints(node) {
            match constraint {
                Constraint::Function(..) | Constraint::Opposite(..) => is_weak = true,
                Constraint::Sum { .. } if node.constraints.len() > 1 && node.scope.len() == 2 => {
                    is_weak |= self.as_sum(constraint).is_some_and(|sum| !sum.is_difference())
                }
                Constraint::Sum { .. } => {}
                Constraint::Compare { .. } | Constraint::Extreme { .. } => {}
                // Too costly to evaluate so often.
                _ => return false,
            }
        }
        is_weak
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

    fn constant(&mut self, value: i64) -> Var {
        *self.constants.entry(value).or_insert_with(|| self.propagator.store.add(&Domain::single(value)))
    }

    /// A variable that stands for `operand`.
    fn var(&mut self, operand: Operand) -> Outcome<Var> {
        match operand {
            Operand::Var(var) => Ok(var.into()),
            Operand::Constant(value) => Ok(self.constant(value)),
            Operand::Not(var) => {
                let is_zero = self.literal(Var::from(var).at_most(0));
                self.indicator(is_zero)
            }
        }
    }

    fn vars(&mut self, list: &[Operand]) -> Outcome<Box<[Var]>> {
        list.iter().map(|&operand| self.var(operand)).collect()
    }

    /// Whether bounds could creep across the domain for longer than it takes to try each case.
    fn is_vast(&self, var: Var) -> bool {
        self.propagator.store.span(var) >= self.tuning.bitset_span
    }
}
