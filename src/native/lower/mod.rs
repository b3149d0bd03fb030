//! Gives each node of the network its propagators: from its tuples if it is listed, else from its structure.
//!
//! Everything is posted as "guard ⇒ constraint", in either polarity. The variables made here need no
//! search of their own. Invariant: once the model's variables are fixed, propagation has failed unless
//! they can all be given a value.

mod counting;
mod elements;
mod functions;
mod globals;
mod linearity;
mod literals;
mod logic;
mod precedences;
mod presolve;
mod records;
mod rows;
mod sum;
mod sums;
mod tables;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::elements::Elements;
pub use self::linearity::{has_sums, is_linear};
use self::presolve::Facts;
pub use self::records::{
    Branch, Grounds, KnownParity, Ledger, Meaning, ParityCause, Primitive, Record, RecordId,
};
pub use self::sum::{Sum, SumTerms};
use self::sums::PendingSums;
use self::tables::{SharedTable, ShortTableUses, short_table_uses};
use super::network::{Budget, Network, Node, allowed_values};
use super::propagate::{Failure, Propagation};
use super::propagators::Propagator;
use super::relaxation::{Relaxation, Row};
use super::store::{Literal, OrConflict, Store, Trace, Var};
use super::{Listing, Statistics};
use crate::model::{Constraint, Domain, Model, Objective, Operand, ShortTable, Table, VarId};
use crate::support::stop::{Halt, Stop};
use crate::tuning::{SMALL_NODES, Tuning};

pub struct Lowered<'m> {
    pub propagation: Propagation<'m>,
    /// Booleans of the solver's own that choose among alternatives over wide domains. Choosing them
    /// first turns a search over values into one over cases, which elimination can close.
    pub selectors: Vec<Var>,
    /// So many of the first variables mean the same in every network that learns.
    pub common_vars: usize,
    /// With [`RowUse::Stated`], the linear constraints.
    pub rows: Vec<Row>,
}

/// What is done with the model's linear content, besides giving it propagators.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowUse {
    Ignored,
    Stated,
    /// The linear relaxation is one more propagator.
    Relaxed,
}

struct Lowering<'m> {
    propagation: Propagation<'m>,
    tuning: Tuning,
    /// Whether the search will learn, and so gains from clauses that a propagator already implies.
    learns: bool,
    has_cheap_nodes: bool,
    /// Whether a lex order becomes clauses over new variables, which prune more than its propagator, and cost more.
    decomposes_lex: bool,
    constants: FxHashMap<i64, Var>,
    /// Booleans that stand for a literal, where a propagator needs a variable.
    indicators: FxHashMap<Literal, Var>,
    /// Booleans of the model that only name a literal of another variable.
    aliases: FxHashMap<Var, Literal>,
    members: FxHashMap<(Var, Domain), Literal>,
    conjunctions: FxHashMap<Vec<Literal>, Literal>,
    elements: Elements,
    /// By the address of the constraint, and of the table.
    reified: FxHashMap<*const Constraint, Literal>,
    tables: FxHashMap<*const Table, Arc<SharedTable>>,
    short_tables: FxHashMap<(*const ShortTable, usize), ShortTableUses>,
    sums: PendingSums,
    facts: Facts,
    rows: RowUse,
    idle_vars: Vec<VarId>,
    selectors: Vec<Var>,
    /// `Some` if the records will be read again.
    ledger: Option<Ledger<'m>>,
    /// What the next record follows from.
    grounds: Grounds,
    /// Whether the next clauses tie a Boolean to the literal that it names.
    is_aliasing: bool,
    /// The constraints whose tuples were listed, and which were therefore not broken down.
    listed: Vec<&'m Constraint>,
}

pub struct LoweringRequest<'a> {
    pub listing: Listing,
    pub learns: bool,
    /// Whether the search gains more from cheap nodes than from the last removal, as one that learns does.
    pub has_cheap_nodes: bool,
    pub rows: RowUse,
    pub tuning: Tuning,
    pub stop: &'a Stop,
}

impl<'a> LoweringRequest<'a> {
    /// With the usual thresholds, and no use of the rows.
    pub fn usual(learns: bool, stop: &'a Stop) -> Self {
        Self {
            listing: Listing::Small,
            learns,
            has_cheap_nodes: learns,
            rows: RowUse::Ignored,
            tuning: Tuning::default(),
            stop,
        }
    }
}

pub fn lower<'m>(
    network: &Network<'m>,
    request: &LoweringRequest,
    statistics: &mut Statistics,
) -> Result<Lowered<'m>, Failure> {
    if network.is_contradictory {
        return Err(Failure::Conflict);
    }
    let model = network.model;
    let mut lowering = Lowering::new(model.vars().map(|var| network.domain(var)), model, request, None)?;
    lowering.post_network(network, request, statistics)?;
    let (common_vars, rows) = lowering.complete(model)?;
    Ok(lowering.seal(common_vars, rows))
}

/// A network whose search is traced.
pub struct Traced<'m> {
    pub lowered: Lowered<'m>,
    pub ledger: Ledger<'m>,
    /// If so, the trace is complete, and the network must not be searched.
    pub is_refuted: bool,
}

pub fn lower_traced<'m>(
    network: &Network<'m>,
    request: &LoweringRequest,
    trace: Trace,
) -> Result<Traced<'m>, Halt> {
    let model = network.model;
    let domain = |var| if network.is_contradictory { model.domain(var) } else { network.domain(var) };
    let mut lowering = Lowering::new(model.vars().map(domain), model, request, Some(trace))?;
    lowering.idle_vars.clone_from(&network.idle_vars);
    lowering.record_absorbed(network);
    let completed = match network.is_contradictory {
        true => Err(Failure::Conflict),
        false => lowering
            .post_network(network, request, &mut Statistics::default())
            .and_then(|()| lowering.complete(model)),
    };
    let is_refuted = completed.is_err();
    let (common_vars, rows) = match completed {
        Ok(completed) => completed,
        Err(Failure::Halted(halt)) => return Err(halt),
        Err(Failure::Conflict) => (0, Vec::new()),
    };
    lowering.propagation.trace_root();
    let ledger =
        Ledger { atoms: lowering.store().atoms().to_vec(), ..lowering.ledger.take().unwrap_or_default() };
    if is_refuted {
        lowering.propagation.trace_refutation();
        let lowered = Lowered { propagation: lowering.propagation, selectors: Vec::new(), common_vars, rows };
        return Ok(Traced { lowered, ledger, is_refuted });
    }
    Ok(Traced { lowered: lowering.seal(common_vars, rows), ledger, is_refuted })
}

/// Lowers each constraint behind a Boolean of its own, so that a search can assume any set of them.
pub fn lower_with_switches<'m>(
    model: &'m Model,
    request: &LoweringRequest,
) -> Result<(Lowered<'m>, Vec<Var>), Failure> {
    let mut lowering = Lowering::new(model.vars().map(|var| model.domain(var)), model, request, None)?;
    let mut switches = Vec::new();
    for stated in &model.constraints {
        let (switch, is_on) = lowering.fresh_boolean(|| Meaning::Unproved);
        switches.push(switch);
        lowering.spend(1)?;
        lowering.post(&stated.constraint, true, is_on)?;
    }
    let (common_vars, rows) = lowering.complete(model)?;
    Ok((lowering.seal(common_vars, rows), switches))
}

/// Whether many lex orders lie over the same variables, as when each symmetry has one.
fn has_crowded_lex(model: &Model, tuning: &Tuning) -> bool {
    let mut mentions = 0;
    let mut vars = FxHashSet::default();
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
        request: &LoweringRequest,
        trace: Option<Trace>,
    ) -> Result<Self, Halt> {
        let mut lowering = Self {
            propagation: Propagation::new(
                Store::new(model.var_count(), request.learns, request.tuning),
                request.stop.clone(),
            ),
            tuning: request.tuning,
            learns: request.learns,
            has_cheap_nodes: request.has_cheap_nodes,
            decomposes_lex: !has_crowded_lex(model, &request.tuning),
            constants: FxHashMap::default(),
            elements: Elements::default(),
            indicators: FxHashMap::default(),
            aliases: FxHashMap::default(),
            members: FxHashMap::default(),
            conjunctions: FxHashMap::default(),
            reified: FxHashMap::default(),
            tables: FxHashMap::default(),
            short_tables: short_table_uses(model),
            sums: PendingSums::default(),
            facts: Facts::default(),
            rows: request.rows,
            idle_vars: Vec::new(),
            selectors: Vec::new(),
            ledger: (trace.is_some() || request.rows != RowUse::Ignored).then(Ledger::default),
            grounds: Grounds::new(),
            is_aliasing: false,
            listed: Vec::new(),
        };
        lowering.store().trace = trace.map(Box::new);
        for domain in domains {
            lowering.store().add(domain);
            lowering.spend(0)?;
        }
        // So that the store has a variable for the atom of `Literal::TRUE` to speak of.
        lowering.constant(0);
        Ok(lowering)
    }

    /// Counts the work for so many operands, and reads the clock when that is due.
    fn spend(&mut self, operands: usize) -> Result<(), Halt> {
        const OPERAND_EFFORT: u64 = 20;
        self.store().effort += OPERAND_EFFORT * (1 + operands as u64);
        self.propagation.poll()
    }

    /// Says which constraints the narrower domains follow from.
    fn record_absorbed(&mut self, network: &Network<'m>) {
        let mut absorbed = network.absorbed.clone();
        absorbed.sort_unstable();
        for same in absorbed.chunk_by(|a, b| a.0.is_some() && a.0 == b.0) {
            let mut together = Vec::new();
            for &(var, index) in same {
                let constraint = &network.model.constraints[index as usize].constraint;
                // Shown all at once, many constraints on one variable could take a case for each combination.
                let Some((var, allowed)) = var.zip(allowed_values(constraint)).filter(|_| same.len() > 1)
                else {
                    together.push(constraint);
                    continue;
                };
                let declared = network.model.domain(var);
                let allowed = allowed.intersection(&Domain::range(declared.min(), declared.max()));
                let grounds = self.cite([constraint].into_iter());
                self.following_from(grounds, |lowering| {
                    lowering.record(Primitive::Within(var.into(), allowed), Literal::TRUE)
                });
            }
            let grounds = self.cite(together.into_iter());
            let primitive = match same[0].0 {
                Some(var) => Primitive::Within(var.into(), network.domain(var).clone()),
                None => Primitive::Clause(Default::default()),
            };
            self.following_from(grounds, |lowering| lowering.record(primitive, Literal::TRUE));
        }
    }

    /// Records some of the model's constraints, without breaking them down.
    fn cite(&mut self, constraints: impl Iterator<Item = &'m Constraint>) -> Grounds {
        let primitives = constraints.map(|constraint| Primitive::Constraint { constraint, positive: true });
        primitives.map(|primitive| self.record(primitive, Literal::TRUE)).collect()
    }

    fn post_network(
        &mut self,
        network: &Network<'m>,
        request: &LoweringRequest,
        statistics: &mut Statistics,
    ) -> Result<(), Failure> {
        // `hve` is the plain reference.
        let seeks_structure = request.listing != Listing::All;
        self.facts =
            Facts::new(seeks_structure && network.model.vars().any(|var| network.domain(var).size() > 2));
        for stated in &network.model.constraints {
            self.find_alias(&stated.constraint)?;
        }
        let small = Budget { steps: SMALL_NODES, values: usize::MAX };
        let mut budget = if request.listing == Listing::All { Budget::STATED } else { small };
        *statistics = Statistics::default();
        for node in &network.nodes {
            self.spend(node.scope.len())?;
            let is_listed = match request.listing {
                Listing::All => node.is_hidden() || network.assignments(node) <= request.tuning.listed_pairs,
                Listing::Small => {
                    self.gains_from_listing(network, node)
                        && network.assignments(node) <= request.tuning.listed_assignments.min(budget.steps)
                }
            };
            if node.is_hidden() {
                let is_table = |constraint: &Constraint| matches!(constraint, Constraint::Table { .. });
                statistics.hidden += 1;
                statistics.listed += u64::from(is_listed || network.constraints(node).all(is_table));
            }
            if !is_listed {
                for constraint in network.constraints(node) {
                    self.post(constraint, true, Literal::TRUE)?;
                }
                continue;
            }
            let tuples =
                Arc::new(network.list(node, &mut self.store().assignment, &mut budget, request.stop)?);
            let listed =
                Primitive::Listed { vars: node.scope.iter().map(|&var| var.into()).collect(), tuples };
            let grounds = self.cite(network.constraints(node));
            self.following_from(grounds, |lowering| lowering.emit(listed, Literal::TRUE))?;
            if self.rows != RowUse::Ignored {
                self.listed.extend(network.constraints(node));
            }
        }
        if seeks_structure { presolve::run(self, network) } else { Ok(()) }
    }

    /// Returns how many variables there were before any was made for the rows, and the stated rows.
    fn complete(&mut self, model: &Model) -> Result<(usize, Vec<Row>), Failure> {
        self.flush_sums()?;
        let common_vars = self.store().var_count();
        if self.rows == RowUse::Stated {
            return Ok((common_vars, self.stated_rows()?));
        }
        if self.rows == RowUse::Relaxed {
            let rows = self.relaxed_rows(model)?;
            let goal = model.search.objective.iter().flat_map(Objective::goals).next();
            let relaxation =
                Relaxation::new(self.store(), rows, goal.map(|(var, rises)| (var.into(), rises)));
            self.propagation.add_adviser(relaxation);
        }
        Ok((common_vars, Vec::new()))
    }

    fn seal(mut self, common_vars: usize, rows: Vec<Row>) -> Lowered<'m> {
        self.propagation.seal();
        self.store().effort = 0;
        self.propagation.poll_soon();
        Lowered { propagation: self.propagation, selectors: self.selectors, common_vars, rows }
    }

    /// Whether the tuples would prune more than the constraints' own propagators do.
    fn gains_from_listing(&self, network: &Network, node: &Node) -> bool {
        let store = &self.propagation.store;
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
        &mut self.propagation.store
    }

    fn add(&mut self, propagator: impl Propagator + 'm, guard: Literal) {
        let step = self.current_step();
        self.propagation.add_propagator(propagator, guard, step);
    }

    fn build<F: Propagator + 'm>(&mut self, guard: Literal, propagator: impl FnOnce(&mut Store) -> F) {
        let propagator = propagator(self.store());
        self.add(propagator, guard);
    }

    fn constant(&mut self, value: i64) -> Var {
        if let Some(&known) = self.constants.get(&value) {
            return known;
        }
        let constant = self.fresh(&Domain::single(value), || Meaning::Constant(value));
        self.constants.insert(value, constant);
        constant
    }

    /// A variable that stands for `operand`.
    fn var(&mut self, operand: Operand) -> OrConflict<Var> {
        match operand {
            Operand::Var(var) => Ok(var.into()),
            Operand::Constant(value) => Ok(self.constant(value)),
            Operand::Not(var) => {
                let is_zero = self.literal(Var::from(var).at_most(0));
                self.indicator(is_zero)
            }
        }
    }

    fn vars(&mut self, list: &[Operand]) -> OrConflict<Box<[Var]>> {
        list.iter().map(|&operand| self.var(operand)).collect()
    }

    /// Whether bounds could creep across the domain for longer than it takes to try each case.
    fn is_vast(&self, var: Var) -> bool {
        self.propagation.store.span(var) >= self.tuning.bitset_span
    }
}
