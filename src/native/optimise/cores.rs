//! Raises the bound by cores: OLL (Morgado, Dodaro and Marques-Silva, 2014), over integers (Gange and others, 2020).
//!
//! It assumes that every cost is at its least. A refutation names some costs of which one must be greater. The least
//! of their weights then moves into the bound, and a new cost counts how many more of them are greater. Heavy costs
//! are assumed first, and new ones only once the rest have no core (Berg and Järvisalo, 2017).

use super::Strategy;
use super::costs::{Cost, CostSum};
use crate::native::relaxation::Row;
use crate::native::search::{Event, Learner, SearchEnding, Totalizer};
use crate::native::store::{Atom, Inference, StepId, Store, TraceMove, TraceStep};
use crate::support::stop::Halt;
use crate::tuning::CORE_TRIAL_CONFLICTS;

/// A soft constraint "cost ≤ `paid`". The lower bound has all that the cost adds up to the value `paid`. At a value v from
/// `next` on, which is the least one above `paid`, the cost adds `due` + `weight`·(v − `next`) more.
struct Soft {
    cost: Cost,
    weight: i128,
    paid: i128,
    next: i128,
    due: i128,
    totalizer: Option<Totalizer>,
    is_delayed: bool,
}

impl Soft {
    fn new(store: &Store, cost: Cost, weight: i128, paid: i128) -> Self {
        let mut soft = Self { cost, weight, paid, next: paid, due: 0, totalizer: None, is_delayed: false };
        soft.move_to(store, paid);
        soft
    }

    fn move_to(&mut self, store: &Store, paid: i128) {
        self.paid = paid;
        self.next = if self.is_open(store) { self.cost.after(store, paid) } else { paid };
        self.due = self.weight * (self.next - paid);
    }

    fn is_open(&self, store: &Store) -> bool {
        self.paid < self.cost.bounds(store).1
    }

    fn assumption(&self) -> Atom {
        self.cost.at_most(self.paid)
    }
}

/// A core that is being made smaller, by leaving out each of its costs in turn.
struct Shrinking {
    needed: Vec<usize>,
    untried: Vec<usize>,
    /// The conflict at which the latest trial is given up.
    deadline: u64,
}

/// Invariant: the objective is at least `bound` and the unpaid parts of the `softs` together.
pub struct CoreGuided {
    objective: Cost,
    bound: i128,
    softs: Vec<Soft>,
    /// Only costs with this much due are assumed.
    stratum: i128,
    /// The costs of the question in hand, and what it assumes of them.
    question: Option<(Vec<usize>, Vec<Atom>)>,
    shrinking: Option<Shrinking>,
    /// The clause of the latest core.
    core_step: StepId,
    /// The multiples of rows and totals whose sum is the invariant.
    rows: Vec<(i128, StepId)>,
}

impl CoreGuided {
    /// `None` if the objective is no sum.
    pub fn new(learner: &Learner, rows: &[Row]) -> Option<Self> {
        let store = &learner.propagation.store;
        let (var, is_negated) = learner.goal.first()?;
        let objective = Cost { var, is_negated };
        let sum = CostSum::new(store, objective, rows);
        let soft = |(&cost, &weight): (&Cost, &i128)| Soft::new(store, cost, weight, cost.bounds(store).0);
        let softs: Vec<Soft> = sum.terms.iter().map(soft).collect();
        let stratum = softs.iter().map(|soft| soft.due).max()?;
        (softs.len() > 1).then(|| Self {
            objective,
            bound: sum.least(store),
            softs,
            stratum,
            question: None,
            shrinking: None,
            core_step: StepId::default(),
            rows: sum.rows,
        })
    }

    /// Adds to the bound what each cost has risen by at the root. Then raises the objective to the bound, and hardens each soft
    /// constraint whose breach would take it past its greatest value. Returns `false` if the bound itself is past that.
    fn update_bound(&mut self, learner: &mut Learner) -> bool {
        learner.backtrack(0);
        let store = &learner.propagation.store;
        for soft in &mut self.softs {
            let least = soft.cost.bounds(store).0;
            if least > soft.paid {
                self.bound += soft.due + soft.weight * (least - soft.next);
                soft.move_to(store, least);
            }
        }
        let (least, greatest) = self.objective.bounds(store);
        let mut invariant = None;
        // What follows from the invariant, or without a claim that it cannot hold.
        let mut conclude = |learner: &mut Learner, claim: Option<Atom>| {
            let store = &mut learner.propagation.store;
            if claim.is_some_and(|claim| store.entails(claim)) {
                return;
            }
            let by =
                *invariant.get_or_insert_with(|| store.note(|| TraceStep::Combination(self.rows.clone())));
            store.note(|| TraceStep::Root(Inference { by, claim }));
            if let Some(claim) = claim {
                learner.add_fact(claim);
            }
        };
        if self.bound > greatest {
            conclude(learner, None);
            return false;
        }
        if self.bound > least {
            conclude(learner, Some(!self.objective.at_most(self.bound - 1)));
        }
        learner.propagation.store.effort += 4 * self.softs.len() as u64;
        for soft in &mut self.softs {
            if let Some(totalizer) = soft.totalizer.as_mut().filter(|_| !soft.is_delayed) {
                learner.extend(totalizer, soft.paid as i64 + 1);
            }
            if self.bound + soft.due > greatest {
                conclude(learner, Some(soft.assumption()));
            }
        }
        true
    }

    fn ask(&mut self, learner: &mut Learner, indices: Vec<usize>) {
        learner.backtrack(0);
        let assumptions = indices.iter().map(|&index| self.softs[index].assumption()).collect();
        self.question = Some((indices, assumptions));
    }

    fn ask_of_stratum(&mut self, learner: &mut Learner) {
        let is_assumed = |soft: &Soft| {
            !soft.is_delayed && soft.due >= self.stratum && soft.is_open(&learner.propagation.store)
        };
        let mut indices: Vec<usize> =
            (0..self.softs.len()).filter(|&index| is_assumed(&self.softs[index])).collect();
        indices.sort_by_key(|&index| -self.softs[index].due);
        self.ask(learner, indices);
    }

    /// The assumptions have a solution. So the delayed costs are assumed next, or if there are none, the next lighter stratum.
    fn widen(&mut self, store: &Store) {
        if !self.softs.iter().any(|soft| soft.is_delayed) {
            let lighter = self.softs.iter().filter(|soft| soft.is_open(store) && soft.due < self.stratum);
            self.stratum = lighter.map(|soft| soft.due / 2 + 1).max().unwrap_or(1);
        }
        for soft in &mut self.softs {
            soft.is_delayed = false;
        }
    }

    /// Tries the core without its next cost, or takes it in if none is left to try.
    fn shrink(&mut self, learner: &mut Learner, needed: Vec<usize>, untried: Vec<usize>) {
        match untried.split_last() {
            Some((_, others)) if needed.len() + others.len() > 0 => {
                self.ask(learner, [&needed, others].concat());
                self.shrinking = Some(Shrinking {
                    needed,
                    untried,
                    deadline: learner.work.conflicts + CORE_TRIAL_CONFLICTS,
                });
            }
            _ => self.relax(learner, &[needed, untried].concat()),
        }
    }

    fn keep_last(&mut self, learner: &mut Learner) {
        let Shrinking { mut needed, mut untried, .. } = self.shrinking.take().expect("a trial has ended");
        needed.extend(untried.pop());
        self.shrink(learner, needed, untried);
    }

    fn relax(&mut self, learner: &mut Learner, core: &[usize]) {
        learner.backtrack(0);
        self.question = None;
        let excesses: Vec<Atom> = core.iter().map(|&index| !self.softs[index].assumption()).collect();
        learner.add_clause(&excesses, 0, self.core_step);
        if core.len() == 1 {
            return;
        }
        let weight = core.iter().map(|&index| self.softs[index].due).min().expect("a core is not empty");
        self.bound += weight;
        for &index in core {
            let soft = &mut self.softs[index];
            soft.due -= weight;
            if soft.due == 0 {
                soft.move_to(&learner.propagation.store, soft.next);
                soft.is_delayed = true;
            }
        }
        let totalizer = Totalizer::new(&mut learner.propagation, &excesses);
        let one = totalizer.at_least(1);
        let totals = totalizer.steps();
        // With a total of 0, no cost of the core would be greater.
        learner.propagation.store.note(|| {
            let none = excesses.iter().map(|&excess| Inference { by: totals[0], claim: Some(!excess) });
            let moves = none.chain([Inference::by(self.core_step)]).map(TraceMove::Infer).collect();
            TraceStep::Clause { atoms: vec![one], moves }
        });
        self.rows.extend(totals.into_iter().map(|total| (-weight, total)));
        let soft = Soft::new(&learner.propagation.store, Cost { var: one.var, is_negated: false }, weight, 1);
        self.softs.push(Soft { totalizer: Some(totalizer), is_delayed: true, ..soft });
        learner.add_fact(one);
    }
}

impl Strategy for CoreGuided {
    fn resume(&mut self, learner: &mut Learner, until: u64) -> Result<Event, Halt> {
        learner.heed_incumbent();
        loop {
            let Some((indices, assumptions)) = &self.question else {
                if !self.update_bound(learner) {
                    return Ok(Event::Exhausted);
                }
                self.ask_of_stratum(learner);
                continue;
            };
            learner.conflict_limit = self.shrinking.as_ref().map_or(u64::MAX, |shrinking| shrinking.deadline);
            match learner.search(assumptions, until, u64::MAX)? {
                SearchEnding::Refuted(0) => return Ok(Event::Exhausted),
                SearchEnding::Refuted(depth) => {
                    let (blamed, step) = learner.core(assumptions, depth);
                    let mut core: Vec<usize> = blamed.into_iter().map(|at| indices[at]).collect();
                    self.core_step = step;
                    let mut needed = self.shrinking.take().map_or(Vec::new(), |shrinking| shrinking.needed);
                    needed.retain(|index| core.contains(index));
                    core.retain(|index| !needed.contains(index));
                    core.sort_by_key(|&index| -self.softs[index].due);
                    self.shrink(learner, needed, core);
                }
                SearchEnding::Paused if learner.work.conflicts >= learner.conflict_limit => {
                    self.keep_last(learner)
                }
                SearchEnding::Paused => return Ok(Event::Paused),
                SearchEnding::Solution => {
                    match &mut self.shrinking {
                        Some(shrinking) => shrinking.deadline = 0,
                        None => {
                            self.widen(&learner.propagation.store);
                            self.question = None;
                        }
                    }
                    return Ok(Event::Solution);
                }
            }
        }
    }
}
