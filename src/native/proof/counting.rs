//! Proves a count, by a search that writes each of its nodes as it comes to it.
//!
//! The solver propagates, and chooses variables in the counter's order. The components and their keys are read off the
//! checker's own scope, so a count is reused only where the checker agrees.

use std::hash::{Hash, Hasher};
use std::path::Path;
use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHasher};

use super::script::{ProofFailure, ProofScript, Written};
use super::steps::Writer;
use crate::certificate::{Conclusion, CountScope, Proved};
use crate::model::{Condition, Relation, VarId};
use crate::native::Settings;
use crate::native::lower::{LoweringRequest, Traced, lower_traced};
use crate::native::network::Network;
use crate::native::propagate::{Failure, Propagation};
use crate::native::search::{CountingOrder, CountingPlan};
use crate::native::store::{Inference, Journal, Trace, Var};
use crate::support::stop::Stop;
use crate::support::union_find::root_of;
use crate::tuning::{PROVED_CACHE_FACTOR, Tuning};

const NODES_BETWEEN_REPORTS: u64 = 1024;

pub fn write_count(
    network: &Network,
    plan: &CountingPlan,
    settings: &Settings,
    scratch: &Path,
    stop: &Stop,
    out: &mut dyn std::io::Write,
) -> Written<Conclusion> {
    let model = network.model;
    let request = LoweringRequest { tuning: settings.tuning, ..LoweringRequest::usual(true, stop) };
    let journal = Journal::new(8 * settings.tuning.waiting_bytes, scratch.to_owned());
    let mut trace = Trace::new(journal);
    trace.takes_lemmas = false;
    let Traced { lowered, ledger, is_refuted } = lower_traced(network, &request, trace)?;
    let mut propagation = lowered.propagation;
    match if is_refuted { Ok(()) } else { propagation.propagate() } {
        Ok(()) => {}
        Err(Failure::Conflict) => propagation.trace_refutation(),
        Err(Failure::Halted(halt)) => return Err(halt.into()),
    }
    // Nothing can be defined within the tree, so all that an inference may need comes before it.
    let mut writer = Writer::new(ProofScript::new(model, stop, out)?, model, &ledger);
    let journal = &mut propagation.store.trace.as_mut().expect("it is traced").journal;
    journal.close()?;
    match writer.take_all(journal) {
        Err(ProofFailure::Finished) => return writer.conclude(Proved::Unsat),
        written => written?,
    }
    writer.script().begin_count()?;
    let mut counter = CountProver {
        order: plan.order(model, &propagation, settings.seed),
        propagation,
        writer,
        slots: Slots::new(&settings.tuning, stop),
        parents: vec![0; model.var_count()],
        inferences: Vec::new(),
    };
    for node in 0_u64.. {
        let script = counter.writer.script();
        if script.tree().total().is_some() {
            break;
        }
        if node.is_multiple_of(NODES_BETWEEN_REPORTS) {
            settings.progress.note_written(script.tree().share_done());
        }
        if script.tree().is_reduced(script.cases()) { counter.divide()? } else { counter.reduce()? }
    }
    counter.writer.conclude(Proved::Count)
}

/// Invariant: the solver's levels are the first atoms of the tree's path.
struct CountProver<'a, 'm> {
    propagation: Propagation<'m>,
    order: CountingOrder,
    writer: Writer<'a>,
    slots: Slots,
    /// By variable: a union-find forest.
    parents: Vec<u32>,
    inferences: Vec<Inference>,
}

impl CountProver<'_, '_> {
    /// Propagates the last atom of the path, and writes what follows from it.
    fn reduce(&mut self) -> Written {
        let propagation = &mut self.propagation;
        self.inferences.clear();
        if let Some((last, before)) = self.writer.script().tree().path().split_last() {
            propagation.backtrack(before.len(), |_| {});
            let atom = Var::from(last.var).related(last.relation, last.value);
            let (min, max) = propagation.store.bounds(atom.var);
            if !atom.allows(min) && !atom.allows(max) {
                return Err(format!("the solver has refuted {atom:?} without a reason").into());
            }
            let start = propagation.store.now();
            propagation.choose(atom);
            let outcome = propagation.propagate();
            let store = &propagation.store;
            self.inferences.extend((start..store.now()).filter_map(|position| {
                let entry = store.entry(position);
                propagation.inference_at(entry.reason, Some(entry.atom()), position)
            }));
            match outcome {
                Ok(()) => {}
                Err(Failure::Halted(halt)) => return Err(halt.into()),
                Err(Failure::Conflict) => {
                    let (claim, reason) = store.conflict();
                    self.inferences.extend(propagation.inference_at(reason, claim, store.now()));
                    self.order.note_conflict(propagation);
                }
            }
        }
        self.writer.reduce(&self.inferences)
    }

    /// Sets some components apart, reuses a count, or splits a variable.
    fn divide(&mut self) -> Written {
        let script = self.writer.script();
        let tree = script.tree();
        let side = smaller_components(tree.scope(), &mut self.parents);
        if !side.is_empty() {
            return script.part(side);
        }
        self.propagation.backtrack(tree.path().len(), |_| {});
        let var = self.order.pick(&mut self.propagation.store, &tree.scope().vars);
        let var = var.ok_or_else(|| "the solver has fixed a variable without a reason".to_owned())?;
        // Halves of one variable's range seldom come again.
        if tree.path().last().is_none_or(|last| last.var != var) {
            let sets = tree.scope().packed_sets(script.cases());
            let key = key_of(tree.scope(), &sets);
            let bytes = sets.len() + bytes_of(tree.scope());
            let slot = match self.slots.by_key.get(&key) {
                Some(&slot) if script.attempt_reuse(slot)? => return Ok(()),
                Some(&slot) => slot,
                None => self.slots.take(key, bytes),
            };
            script.keep(slot)?;
        }
        let (low, high) = script.cases().values(var).hull();
        let middle = low.wrapping_add_unsigned(high.abs_diff(low) / 2);
        script.split_count(Condition { var, relation: Relation::AtMost, value: middle })
    }
}

/// The variables of the smaller half of the components. Halving keeps the work on k components within k log k.
fn smaller_components(scope: &CountScope, parents: &mut [u32]) -> Vec<VarId> {
    for var in &scope.vars {
        parents[var.index()] = var.0;
    }
    let mut count = scope.vars.len();
    for constraint in &scope.constraints {
        let mut vars = constraint.vars.iter();
        let Some(first) = vars.next().map(|var| root_of(parents, var.0)) else { continue };
        for var in vars {
            let root = root_of(parents, var.0);
            count -= usize::from(root != first);
            parents[root as usize] = first;
        }
    }
    if count <= 1 {
        return Vec::new();
    }
    let mut members: Vec<(u32, VarId)> =
        scope.vars.iter().map(|&var| (root_of(parents, var.0), var)).collect();
    members.sort_unstable();
    let mut components: Vec<_> = members.chunk_by(|a, b| a.0 == b.0).collect();
    components.sort_by_key(|component| component.len());
    components[..count / 2].iter().flat_map(|component| component.iter().map(|&(_, var)| var)).collect()
}

/// Two scopes with one key only cost a lookup its success.
fn key_of(scope: &CountScope, sets: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    (&scope.vars, sets).hash(&mut hasher);
    for constraint in &scope.constraints {
        hasher.write_u64(constraint.hash);
    }
    hasher.finish()
}

/// About what a checker needs to keep a scope, apart from the constraints that others have too.
fn bytes_of(scope: &CountScope) -> usize {
    const ENTRY_BYTES: usize = 300;
    const BYTES_PER_MENTION: usize = 100;
    let own = scope.constraints.iter().filter(|constraint| Rc::strong_count(constraint) == 1);
    let mentions: usize = own.map(|constraint| 2 + constraint.vars.len()).sum();
    ENTRY_BYTES + size_of_val(&*scope.vars) + size_of_val(&*scope.constraints) + BYTES_PER_MENTION * mentions
}

/// Which slot has the count of which scope. Once they fill their room, a new count takes a slot that is drawn by lot.
struct Slots {
    by_key: FxHashMap<u64, usize>,
    keys: Vec<u64>,
    room: usize,
    random: Rng,
}

impl Slots {
    fn new(tuning: &Tuning, stop: &Stop) -> Self {
        let allowed = stop.memory.and_then(|memory| usize::try_from(memory.bytes / 4).ok());
        let room = (PROVED_CACHE_FACTOR * tuning.cache_bytes).min(allowed.unwrap_or(usize::MAX));
        Self { by_key: FxHashMap::default(), keys: Vec::new(), room, random: Rng::with_seed(0) }
    }

    fn take(&mut self, key: u64, bytes: usize) -> usize {
        let slot = if self.room > 0 || self.keys.is_empty() {
            self.room = self.room.saturating_sub(bytes);
            self.keys.push(key);
            self.keys.len() - 1
        } else {
            let slot = self.random.usize(..self.keys.len());
            self.by_key.remove(&std::mem::replace(&mut self.keys[slot], key));
            slot
        };
        self.by_key.insert(key, slot);
        slot
    }
}
