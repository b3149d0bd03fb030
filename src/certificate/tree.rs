//! The steps that count. They form a tree, which is read from its root down, left before right.
//!
//! Hints may use the whole model, so they may refute a case for the sake of another part that has no solution. A count
//! within one part is therefore sure only once the other has a solution too. Where either part has none, all counts
//! that were kept beneath them are dropped (Sang and others, 2004).

use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::cases::Cases;
use super::scope::{CountScope, OpenConstraint, VarMarks, free_count};
use super::step::Flaw;
use super::translate::translate;
use crate::model::{Condition, Model, VarId};

/// The scope whose count is due.
#[derive(Clone)]
struct Goal {
    scope: Rc<CountScope>,
    /// The length of the trail when its constraints were last reduced.
    reduced_at: Option<usize>,
}

/// Where the tree goes on once a subtree has ended.
struct Resumption {
    goal: Goal,
    trail_length: usize,
    path_length: usize,
}

/// A step that waits for the count of the steps beneath it.
enum Waiting {
    Times(BigUint),
    Left { atom: Condition, then: Resumption },
    Right { left: BigUint },
    Side { since: u64, then: Resumption },
    Rest { since: u64, side: BigUint },
    Keep { slot: usize, scope: Rc<CountScope>, sets: Box<[u8]> },
}

struct KeptCount {
    scope: Rc<CountScope>,
    sets: Box<[u8]>,
    count: BigUint,
    serial: u64,
}

pub struct CountTree {
    goal: Goal,
    waiting: Vec<Waiting>,
    /// What the splits above the goal suppose.
    path: Vec<Condition>,
    kept: FxHashMap<usize, KeptCount>,
    /// The slot of each kept count, by the order in which they came.
    slots_by_serial: BTreeMap<u64, usize>,
    next_serial: u64,
    is_decision: VarMarks,
    marks: VarMarks,
    total: Option<BigUint>,
}

impl CountTree {
    pub fn new(model: &Model) -> Self {
        let constraints =
            model.constraints.iter().map(|stated| OpenConstraint::new(translate(&stated.constraint)));
        let scope = CountScope { vars: model.vars().collect(), constraints: constraints.collect() };
        let mut is_decision = VarMarks::new(model.var_count());
        is_decision.reset_to(model.decision_vars());
        Self {
            goal: Goal { scope: Rc::new(scope), reduced_at: None },
            waiting: Vec::new(),
            path: Vec::new(),
            kept: FxHashMap::default(),
            slots_by_serial: BTreeMap::new(),
            next_serial: 0,
            is_decision,
            marks: VarMarks::new(model.var_count()),
            total: None,
        }
    }

    /// The count of the model, once the tree has ended.
    pub fn total(&self) -> Option<&BigUint> {
        self.total.as_ref()
    }

    pub fn scope(&self) -> &CountScope {
        &self.goal.scope
    }

    pub fn path(&self) -> &[Condition] {
        &self.path
    }

    pub fn is_reduced(&self, cases: &Cases) -> bool {
        self.goal.reduced_at == Some(cases.trail_length())
    }

    /// The share of the tree that has been read, if the two sides of each split were equally large.
    pub fn share_done(&self) -> f64 {
        self.waiting.iter().rev().fold(0.0, |beneath, step| match step {
            Waiting::Left { .. } => beneath / 2.0,
            Waiting::Right { .. } => 0.5 + beneath / 2.0,
            _ => beneath,
        })
    }

    /// Its hints have been followed.
    pub fn reduce(&mut self, cases: &mut Cases) {
        let Goal { scope, reduced_at } = &self.goal;
        let changed = reduced_at.map(|length| {
            self.marks.reset_to(cases.changed_since(length));
            &self.marks
        });
        let left = if cases.is_refuted() { None } else { scope.residuals(cases, changed) };
        let Some(constraints) = left else { return self.finish(BigUint::ZERO, cases) };
        self.marks.reset_to(constraints.iter().flat_map(|constraint| &constraint.vars).copied());
        let vars = scope.vars.iter().copied();
        let factor =
            free_count(cases, vars.clone().filter(|&var| !self.marks.has(var) && self.is_decision.has(var)));
        if constraints.is_empty() {
            return self.finish(factor, cases);
        }
        let scope = CountScope { vars: vars.filter(|&var| self.marks.has(var)).collect(), constraints };
        self.goal = Goal { scope: Rc::new(scope), reduced_at: Some(cases.trail_length()) };
        self.waiting.push(Waiting::Times(factor));
    }

    pub fn split(&mut self, atom: Condition, cases: &mut Cases) -> Result<(), Flaw> {
        let vars = &self.goal.scope.vars;
        if vars.binary_search(&atom.var).is_err() {
            return Err(format!("x{} is not in the scope", atom.var.0));
        }
        if !self.is_decision.has(atom.var) && vars.iter().any(|&var| self.is_decision.has(var)) {
            return Err(format!("x{} is auxiliary, and the scope still has a decision variable", atom.var.0));
        }
        if cases.decide(atom).is_some() {
            return Err("the sets decide that atom".to_owned());
        }
        self.waiting.push(Waiting::Left { atom, then: self.resumption(self.goal.clone(), cases) });
        self.suppose(atom, cases);
        Ok(())
    }

    pub fn part(&mut self, vars: Vec<VarId>, cases: &Cases) -> Result<(), Flaw> {
        self.marks.reset_to(vars);
        let (side, rest) =
            self.goal.scope.parted(&self.marks).ok_or("a constraint joins the part to the rest")?;
        let then = self.resumption(Goal { scope: Rc::new(rest), ..self.goal }, cases);
        self.waiting.push(Waiting::Side { since: self.next_serial, then });
        self.goal.scope = Rc::new(side);
        Ok(())
    }

    pub fn keep(&mut self, slot: usize, cases: &Cases) {
        let scope = Rc::clone(&self.goal.scope);
        self.waiting.push(Waiting::Keep { slot, sets: scope.packed_sets(cases), scope });
    }

    pub fn reuse(&mut self, slot: usize, cases: &mut Cases) -> Result<(), Flaw> {
        let scope = &self.goal.scope;
        let kept =
            self.kept.get(&slot).filter(|kept| kept.scope == *scope && kept.sets == scope.packed_sets(cases));
        let count = kept.ok_or_else(|| format!("slot {slot} has no count of this scope"))?.count.clone();
        self.finish(count, cases);
        Ok(())
    }

    fn resumption(&self, goal: Goal, cases: &Cases) -> Resumption {
        Resumption { goal, trail_length: cases.trail_length(), path_length: self.path.len() }
    }

    fn resume(&mut self, then: Resumption, cases: &mut Cases) {
        cases.return_to(then.trail_length);
        self.path.truncate(then.path_length);
        self.goal = then.goal;
    }

    fn suppose(&mut self, atom: Condition, cases: &mut Cases) {
        self.path.push(atom);
        cases.learn(atom, true);
    }

    /// Hands the goal's count up the tree, as far as the next step that has another subtree.
    fn finish(&mut self, mut count: BigUint, cases: &mut Cases) {
        while let Some(step) = self.waiting.pop() {
            let has_solution = count != BigUint::ZERO;
            match step {
                Waiting::Times(factor) => count *= factor,
                // One value of an auxiliary variable is as good as all.
                Waiting::Left { atom, .. } if has_solution && !self.is_decision.has(atom.var) => {}
                Waiting::Left { atom, then } => {
                    self.resume(then, cases);
                    self.suppose(atom.negated().expect("it was open"), cases);
                    return self.waiting.push(Waiting::Right { left: count });
                }
                Waiting::Right { left } => count += left,
                Waiting::Side { since, .. } | Waiting::Rest { since, .. } if !has_solution => {
                    for slot in self.slots_by_serial.split_off(&since).into_values() {
                        self.kept.remove(&slot);
                    }
                }
                Waiting::Side { since, then } => {
                    self.resume(then, cases);
                    return self.waiting.push(Waiting::Rest { since, side: count });
                }
                Waiting::Rest { side, .. } => count *= side,
                Waiting::Keep { slot, scope, sets } => {
                    let serial = self.next_serial;
                    self.next_serial += 1;
                    if let Some(old) =
                        self.kept.insert(slot, KeptCount { scope, sets, count: count.clone(), serial })
                    {
                        self.slots_by_serial.remove(&old.serial);
                    }
                    self.slots_by_serial.insert(serial, slot);
                }
            }
        }
        cases.return_to(0);
        self.total = Some(count);
    }
}
