//! A model's top-level constraints as merged formulas.
//!
//! Together the formulas would take more memory than the model, so none is kept. Each walk folds them afresh,
//! and only the pairs of the merge are remembered.

use std::ops::{AddAssign, Range};

use super::fold::Folder;
use super::formula::Formula;
use super::merge::{Half, HalfKey, Pairing, are_halves, complete, merge_inside, push_keys};
use super::request::ScriptRequest;
use super::survey::{Observations, Survey};
use super::{CompileOptions, Pass};
use crate::error::Unfinished;
use crate::model::{Model, Stated};
use crate::support::stop::Halt;
use crate::support::threads::map_in_order;
use crate::syntax::InvalidModel;

/// A thread compares so many pairs of halves at a time.
const PAIRS_AT_ONCE: usize = 64;

pub struct Conjunction<'m> {
    constraints: &'m [Stated],
    merges: bool,
    /// Each half that becomes an equation, with the constraint that it absorbs. Sorted.
    pairs: Vec<(Half, u32)>,
    is_absorbed: Vec<bool>,
    /// The indices of the constraints, in runs that each take about as long to encode.
    pub runs: Vec<Range<usize>>,
    pub effects: Effects,
}

/// What folding and merging did.
#[derive(Clone, Copy, Default)]
pub struct Effects {
    pub folded: usize,
    pub totals: usize,
    pub merged: usize,
    pub divided: usize,
}

impl AddAssign for Effects {
    fn add_assign(&mut self, other: Self) {
        self.folded += other.folded;
        self.totals += other.totals;
        self.merged += other.merged;
        self.divided += other.divided;
    }
}

/// One formula, with the index of any other constraint that was merged into it.
pub struct Conjunct<'m> {
    pub formula: Formula<'m>,
    pub absorbed: Option<usize>,
}

impl<'m> Conjunction<'m> {
    /// Pairs and surveys the constraints that `request` asks for.
    pub fn new(
        model: &'m Model,
        options: &CompileOptions,
        request: &ScriptRequest,
    ) -> Result<(Self, Survey<'m>), Unfinished> {
        let constraints = &model.constraints[..request.constraints.min(model.constraints.len())];
        let mut this = Self {
            constraints,
            merges: options.runs(Pass::Merge),
            pairs: Vec::new(),
            is_absorbed: vec![false; constraints.len()],
            runs: Vec::new(),
            effects: Effects::default(),
        };
        let runs = this.cut_into_runs(options.tuning.piece_bytes, &[]);
        let mut folders = Folder::for_threads(model, options, request.threads.min(runs.len()));
        let mut survey = Survey::default();
        let mut pairing = Pairing::default();
        let mut proposed = Vec::new();
        let mut effects = Effects::default();
        let observe =
            |folder: &mut Folder<'m>, run: usize| this.observe(folder, runs[run].clone(), model, options);
        map_in_order(&mut folders, runs.len(), observe, |(observations, keys, own)| {
            request.stop.check()?;
            effects += own;
            proposed
                .extend(keys.chunk_by(HalfKey::is_of_same_conjunct).filter_map(|keys| pairing.partner(keys)));
            survey
                .add(model, observations, options)
                .map_err(|fault| Unfinished::Failed(InvalidModel::new(&model.source, [fault]).into()))
        })?;
        drop(pairing);
        survey.finish(model);
        this.pairs = this.confirmed(&proposed, &mut folders, request)?;
        for &(_, absorbed) in &this.pairs {
            this.is_absorbed[absorbed as usize] = true;
        }
        this.runs = this.cut_into_runs(options.tuning.piece_bytes, &survey.heavy_constraints);
        this.effects = Effects { merged: effects.merged + this.pairs.len(), ..effects };
        Ok((this, survey))
    }

    fn observe(
        &self,
        folder: &mut Folder<'m>,
        run: Range<usize>,
        model: &Model,
        options: &CompileOptions,
    ) -> (Observations<'m>, Vec<HalfKey>, Effects) {
        let mut observations = Observations::default();
        let mut keys = Vec::new();
        let mut effects = Effects::default();
        for index in run {
            let (formula, own) = self.fold(folder, index);
            effects += own;
            observations.add(model, &formula, index, options);
            if self.merges {
                push_keys(&formula, index, &mut keys);
            }
        }
        (observations, keys, effects)
    }

    /// The pairs that are what their hashes have `proposed`, sorted.
    fn confirmed(
        &self,
        proposed: &[[Half; 2]],
        folders: &mut [Folder<'m>],
        request: &ScriptRequest,
    ) -> Result<Vec<(Half, u32)>, Halt> {
        let batches: Vec<&[[Half; 2]]> = proposed.chunks(PAIRS_AT_ONCE).collect();
        let confirm = |folder: &mut Folder<'m>, batch: usize| {
            let is_pair = |halves: &&[Half; 2]| {
                let [first, second] = halves.map(|half| self.fold(folder, half.conjunct as usize).0);
                are_halves([&first, &second], **halves)
            };
            batches[batch]
                .iter()
                .filter(is_pair)
                .map(|&[first, second]| (first, second.conjunct))
                .collect::<Vec<_>>()
        };
        let mut pairs = Vec::new();
        map_in_order(folders, batches.len(), confirm, |confirmed| {
            pairs.extend(confirmed);
            request.stop.check()
        })?;
        pairs.sort_unstable();
        Ok(pairs)
    }

    fn fold(&self, folder: &mut Folder<'m>, index: usize) -> (Formula<'m>, Effects) {
        folder.folded = 0;
        folder.totals = 0;
        folder.divided = 0;
        let mut formula = folder.fold(&self.constraints[index].constraint);
        let merged = if self.merges { merge_inside(&mut formula) } else { 0 };
        let Folder { folded, totals, divided, .. } = *folder;
        (formula, Effects { folded, totals, merged, divided })
    }

    /// Runs whose text is about `bytes` long. Each of the `heavy` constraints, which are sorted, ends its run.
    fn cut_into_runs(&self, bytes: usize, heavy: &[usize]) -> Vec<Range<usize>> {
        let mut runs = Vec::new();
        let mut start = 0;
        while let Some(first) = self.constraints.get(start) {
            let is_near = |stated: &Stated| stated.span.end() < first.span.start() + bytes;
            let end = start + self.constraints[start..].partition_point(is_near).max(1);
            let next_heavy = heavy.get(heavy.partition_point(|&index| index < start));
            runs.push(start..next_heavy.map_or(end, |&index| end.min(index + 1)));
            start = runs[runs.len() - 1].end;
        }
        runs
    }

    /// `None` if that constraint has been merged into an earlier one.
    pub fn get(&self, folder: &mut Folder<'m>, index: usize) -> Option<Conjunct<'m>> {
        if self.is_absorbed[index] {
            return None;
        }
        let mut conjunct = Conjunct { formula: self.fold(folder, index).0, absorbed: None };
        if let Ok(found) = self.pairs.binary_search_by_key(&index, |(half, _)| half.conjunct as usize) {
            let (half, absorbed) = self.pairs[found];
            complete(&mut conjunct.formula, half.alternative);
            conjunct.absorbed = Some(absorbed as usize);
        }
        Some(conjunct)
    }
}
