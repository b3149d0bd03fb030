//! Depth-first search that counts. It keeps its own stack, so it can pause anywhere.

use std::sync::Arc;

use num_bigint::BigUint;

use super::CountingPlan;
use super::cache::{Solved, TentativeCache};
use super::components::{Component, Splitter};
use super::payback::Payback;
use super::product::{Branching, Descent, Product};
use crate::model::{Model, eval};
use crate::native::Statistics;
use crate::native::lower::Lowered;
use crate::native::propagate::{Failure, Propagation};
use crate::native::search::depth_first::{self, DepthFirst, Reached};
use crate::native::search::order::{Cursor, Order, Phase};
use crate::native::search::pacing::EliminationPace;
use crate::native::search::path::Path;
use crate::native::search::{Event, Setup, TreeSearch};
use crate::native::store::{Atom, Var};
use crate::support::stop::Halt;
use crate::tuning::{JUDGED_AMONG_COUNTED, SOLUTION_EFFORT};

pub struct CountingSearch<'a> {
    model: &'a Model,
    propagation: Propagation<'a>,
    plan: Arc<CountingPlan>,
    order: Order,
    /// The phases before this one tell solutions apart.
    first_auxiliary_phase: usize,
    splitter: Splitter<'a>,
    tentative: TentativeCache,
    payback: Payback,
    /// That of the cube, and then of each side within the one before. Invariant: the store's levels are the steps of
    /// their paths, up to some position in the last.
    descents: Vec<Descent>,
    /// What the trunks of all their products take.
    held_bytes: usize,
    /// The solutions in this cube that have been reported.
    taken: BigUint,
    elimination: EliminationPace,
    /// Whether propagation has failed before any choice, so that no cube has a solution.
    is_refuted: bool,
    last_choice: Option<Cursor>,
    values: Vec<i64>,
    leaves: u64,
    nodes: u64,
    conflicts: u64,
}

impl<'a> CountingSearch<'a> {
    pub fn new(lowered: Lowered<'a>, setup: &Setup<'_, 'a>, plan: &Arc<CountingPlan>) -> Self {
        let Lowered { propagation, selectors, .. } = lowered;
        let model = setup.model;
        let mut phases = plan.decision_phases(model);
        let first_auxiliary_phase = phases.len();
        phases.extend([Phase::free(selectors), Phase::for_the_rest(model, &phases)]);
        let order = Order::new(phases, &propagation, setup.settings.seed);
        let splitter = Splitter::new(model, &propagation.store, &order, first_auxiliary_phase);
        let whole = Product::root(None, Component { scope: splitter.whole_scope(), key: Vec::new() }, 0.0);
        Self {
            model,
            propagation,
            plan: Arc::clone(plan),
            order,
            first_auxiliary_phase,
            splitter,
            tentative: TentativeCache::default(),
            payback: Payback::new(model.var_count()),
            descents: vec![Descent::new(Path::default(), 0, whole)],
            held_bytes: 0,
            taken: BigUint::ZERO,
            elimination: EliminationPace::default(),
            is_refuted: false,
            last_choice: None,
            values: Vec::new(),
            leaves: 0,
            nodes: 0,
            conflicts: 0,
        }
    }

    fn descent(&mut self) -> &mut Descent {
        self.descents.last_mut().expect("the cube has one")
    }

    fn is_worth_a_split(&self, var: Var) -> bool {
        let product = self.descents.last().expect("the cube has one").product();
        let has_room = self.held_bytes <= self.plan.cache.most_bytes().max(1 << 20);
        let may_pay =
            || self.payback.is_worth_a_lookup(&self.propagation.store, var, product.trunk.scope.effort);
        product.depth.is_none() || (has_room && (self.plan.decomposition.splits_everywhere() || may_pay()))
    }

    /// Looks up each component of the node. The largest that is not known becomes the trunk.
    fn split(&mut self, var: Var, depth: usize) -> Reached {
        let store = &mut self.propagation.store;
        let descent = self.descents.last_mut().expect("the cube has one");
        let parent = descent.product();
        let cost = parent.trunk.scope.effort;
        let decisions = self.splitter.decisions();
        let Some(split) = self.splitter.split(store, &parent.trunk.scope, parent.depth.is_none()) else {
            self.payback.note_lookup(store, var, cost, true);
            return Reached::ClosedNode;
        };
        let mut factor = split.factor;
        let mut unknown = Vec::new();
        let mut spared = SOLUTION_EFFORT;
        for component in split.components {
            match self.plan.cache.get(&component.key).or_else(|| self.tentative.get(&component.key)) {
                Some(known) => {
                    spared = (spared * roughly(&known.count)).max(known.effort * roughly(&factor));
                    factor *= known.count;
                }
                None => unknown.push(component),
            }
        }
        self.payback.note_lookup(store, var, cost, !split.is_in_one_piece || unknown.is_empty());
        unknown.sort_by_key(|component| (component.scope.ranks[0] < decisions, component.scope.ranks.len()));
        let Some(trunk) = unknown.pop().filter(|_| factor != BigUint::ZERO) else {
            self.payback.note_spared(spared.max(SOLUTION_EFFORT * roughly(&factor)));
            if factor != BigUint::ZERO {
                descent.product_mut().count += factor;
                self.note_solutions();
            }
            return Reached::ClosedNode;
        };
        self.held_bytes += trunk.bytes();
        let product = Product {
            is_whole: parent.is_whole && split.is_in_one_piece,
            mark: (!unknown.is_empty()).then(|| self.tentative.mark()),
            // The smallest comes first, as the cheapest way to find that there is no solution.
            sides: unknown.into_iter().rev().cloned().collect(),
            factor,
            ..Product::root(Some(depth), trunk.clone(), self.payback.clock(store))
        };
        descent.push_product(product);
        Reached::OpenNode
    }

    fn begin_side(&mut self) {
        let side = self.descent().product_mut().sides.pop().expect("a side waits");
        let store = &self.propagation.store;
        let root = Product::root(Some(0), side, self.payback.clock(store));
        self.descents.push(Descent::new(
            Path::new(Vec::new(), self.first_auxiliary_phase),
            store.level(),
            root,
        ));
    }

    /// Returns to the descent that the finished one is a side of. Says whether the side has a solution.
    fn end_side(&mut self) -> bool {
        let mut side = self.descents.pop().expect("it is a side");
        self.propagation.backtrack(side.floor, |_| {});
        let root = side.product_mut();
        let store = &self.propagation.store;
        let solved =
            Solved { count: std::mem::take(&mut root.count), effort: self.payback.since(store, root.start) };
        let start = self.payback.clock(store);
        let product = self.descent().product_mut();
        product.factor *= &solved.count;
        product.start = start;
        let has_solution = solved.count != BigUint::ZERO;
        self.tentative.insert(std::mem::take(&mut root.trunk.key), solved, &self.plan.cache);
        has_solution
    }

    /// The node has had solutions, and they have been added to the count.
    fn note_solutions(&mut self) {
        self.descent().path.note_solution();
        if self.descents.len() == 1 {
            self.tentative.confirm(&self.plan.cache);
        }
    }

    /// Takes the nodes from `depth` down off the path. If they have been searched to their end, they are cached,
    /// apart from those of which a branch has been given away.
    fn close_from(&mut self, depth: usize, is_searched: bool) {
        let store = &self.propagation.store;
        let is_side = self.descents.len() > 1;
        let descent = self.descents.last_mut().expect("the cube has one");
        let base = descent.path.base();
        while let Some(product) = descent.pop_product(depth) {
            self.held_bytes -= product.trunk.bytes();
            if let Some(mark) = product.mark.filter(|_| product.count == BigUint::ZERO) {
                self.tentative.retract(mark);
            }
            if !is_searched || product.depth < Some(base) || product.factor == BigUint::ZERO {
                continue;
            }
            let solved = Solved { count: product.count, effort: self.payback.since(store, product.start) };
            self.payback.note_spared(solved.effort * (roughly(&product.factor) - 1.0));
            if is_side {
                self.tentative.insert(product.trunk.key, solved, &self.plan.cache);
            } else {
                self.plan.cache.insert(product.trunk.key.into(), solved);
            }
        }
        while let Some(branching) = descent.branchings.pop_if(|branching| branching.depth >= depth) {
            if is_searched && branching.depth >= base {
                self.payback.note_subtree(branching.var, self.payback.since(store, branching.start));
            }
        }
    }
}

/// Enough of a count to weigh efforts by.
fn roughly(count: &BigUint) -> f64 {
    u32::try_from(count).map_or(1e12, f64::from)
}

impl DepthFirst for CountingSearch<'_> {
    /// Propagates, and then takes the next step of the path, begins a side, splits, or makes a new choice.
    fn advance(&mut self) -> Result<Reached, Failure> {
        self.propagation.propagate()?;
        self.last_choice = None;
        let descent = self.descents.last_mut().expect("the cube has one");
        let depth = self.propagation.store.level() - descent.floor;
        if depth < descent.path.len() {
            let is_taken = descent.path.retake(&mut self.propagation, depth);
            return Ok(if is_taken { Reached::OpenNode } else { Reached::ClosedNode });
        }
        if !descent.product().sides.is_empty() {
            self.begin_side();
            return Ok(Reached::OpenNode);
        }
        let store = &mut self.propagation.store;
        let product = descent.product();
        let mut cursor = descent.path.cursor();
        let picked = if product.is_whole {
            self.order.pick(store, &mut cursor)
        } else {
            self.order.pick_among(store, self.splitter.cursors_in(&product.trunk.scope, cursor), &mut cursor)
        };
        let Some(at) = picked else { return Ok(Reached::Solution) };
        let Some(atom) =
            descent.path.prepare(&mut self.order, &mut self.propagation, &mut self.elimination, at)?
        else {
            return Ok(Reached::OpenNode);
        };
        let var = atom.var;
        let is_new_var = descent.path.atoms[descent.path.base()..].last().is_none_or(|last| last.var != var);
        // Only a whole model's search chooses selectors, and no key could tell of them.
        let has_key = at.phase < self.first_auxiliary_phase || !product.is_whole;
        if is_new_var && has_key {
            if descent.branchings.last().is_none_or(|last| last.depth < depth) {
                let start = self.payback.clock(&self.propagation.store);
                descent.branchings.push(Branching { depth, var, start });
            }
            if descent.product().depth != Some(depth) && self.is_worth_a_split(var) {
                return Ok(self.split(var, depth));
            }
        }
        self.nodes += 1;
        self.last_choice = Some(at);
        self.descents.last_mut().expect("the cube has one").path.push(&self.propagation.store, atom, cursor);
        self.propagation.choose(atom);
        Ok(Reached::OpenNode)
    }

    /// Leaves the current branch, and with it each side that is then finished without a solution.
    fn retreat(&mut self) {
        loop {
            let retreat = self.descent().path.retreat();
            self.close_from(retreat.map_or(0, |retreat| retreat.refuted + 1), true);
            self.close_from(retreat.map_or(0, |retreat| retreat.kept + 1), false);
            if let Some(retreat) = retreat {
                let level = self.descent().floor + retreat.kept;
                return self.propagation.backtrack(level, |_| {});
            }
            if self.descents.len() == 1 || self.end_side() {
                return;
            }
        }
    }

    /// A sample is returned, for `eval` to judge.
    fn leave_solution(&mut self) -> bool {
        let mut is_returned = self.leaves.is_multiple_of(JUDGED_AMONG_COUNTED);
        self.leaves += 1;
        if is_returned {
            self.values.clear();
            self.values.extend(self.propagation.store.minima().take(self.model.var_count()));
            // A component's values are no solution of the model, so they are returned only to show a fault.
            let product = self.descents.last().expect("the cube has one").product();
            let holds = |&index: &u32| eval(&self.model.constraints[index as usize].constraint, &self.values);
            is_returned = product.is_whole || !product.trunk.scope.constraints.iter().all(holds);
        }
        self.descent().latest += 1;
        self.note_solutions();
        self.retreat();
        is_returned
    }

    fn leave_conflict(&mut self) {
        self.conflicts += 1;
        self.order.note_conflict(&self.propagation, self.last_choice);
        let level = self.propagation.store.level();
        // The conflict may have come while the path was being taken again, well before its end.
        let descent = self.descent();
        descent.path.truncate(level - descent.floor);
        self.is_refuted = level == 0;
        self.retreat();
    }
}

impl TreeSearch for CountingSearch<'_> {
    fn start(&mut self, cube: Vec<Atom>) {
        self.propagation.backtrack(0, |_| {});
        self.tentative = TentativeCache::default();
        self.held_bytes = 0;
        self.taken = BigUint::ZERO;
        let whole = self.descents.swap_remove(0).products.swap_remove(0).trunk;
        let path = Path::new(cube, self.first_auxiliary_phase);
        self.descents = vec![Descent::new(path, 0, Product::root(None, whole, 0.0))];
        if self.is_refuted {
            self.retreat();
        }
    }

    fn resume(&mut self, until: u64, most_nodes: u64) -> Result<Event, Halt> {
        depth_first::resume(self, until, most_nodes)
    }

    fn solution(&self) -> &[i64] {
        &self.values
    }

    fn take_count(&mut self) -> BigUint {
        let total = self.descents[0].total();
        let new = &total - &self.taken;
        self.taken = total;
        new
    }

    fn path(&mut self) -> &mut Path {
        &mut self.descents[0].path
    }

    fn effort(&self) -> u64 {
        self.propagation.store.effort
    }

    fn work(&self) -> Statistics {
        let revisions = self.propagation.revisions;
        Statistics { nodes: self.nodes, conflicts: self.conflicts, revisions, ..Statistics::default() }
    }
}
