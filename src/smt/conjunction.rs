//! A model's top-level constraints as merged formulas.
//!
//! Together the formulas would take more memory than the model, so none is kept. Each walk folds them afresh,
//! and only the pairs of the merge are remembered.

use std::ops::Range;

use super::fold::Folder;
use super::formula::Formula;
use super::merge::{Half, Pairing, complete, merge_inside};
use super::survey::Survey;
use super::{CompileOptions, Encoding, Pass};
use crate::error::Error;
use crate::model::{Model, Stated};
use crate::stop::Stop;
use crate::syntax::InvalidModel;

pub struct Conjunction<'m> {
    constraints: &'m [Stated],
    merges: bool,
    /// Each half that becomes an equation, with the constraint that it absorbs. Sorted.
    pairs: Vec<(Half, u32)>,
    is_absorbed: Vec<bool>,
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

/// One formula, with the index of its constraint and of any other that was merged into it.
pub struct Conjunct<'m> {
    pub formula: Formula<'m>,
    pub index: usize,
    pub absorbed: Option<usize>,
}

impl<'m> Conjunction<'m> {
    /// Pairs and surveys the first `count` constraints, in one walk.
    pub fn new(
        model: &'m Model,
        count: usize,
        options: &CompileOptions,
        stop: &Stop,
    ) -> Result<(Self, Survey), Error> {
        let writes_tables_once =
            options.runs(Pass::Share) || (options.encoding == Encoding::Array && !options.runs(Pass::Inline));
        let mut this = Self {
            constraints: &model.constraints[..count],
            merges: options.runs(Pass::Merge),
            pairs: Vec::new(),
            is_absorbed: vec![false; count],
            effects: Effects::default(),
        };
        let folder = &mut Folder::new(model, options);
        let mut survey = Survey::default();
        let mut pairing = Pairing::default();
        let mut effects = Effects::default();
        for (index, stated) in this.constraints.iter().enumerate() {
            stop.check_at(index)?;
            let (formula, own) = this.fold(folder, index);
            effects.folded += own.folded;
            effects.totals += own.totals;
            effects.merged += own.merged;
            effects.divided += own.divided;
            let mut surveyed = formula;
            if this.merges
                && let Some(half) = pairing.partner(&surveyed, |other| this.fold(folder, other).0)
            {
                this.pairs.push((half, index as u32));
                this.is_absorbed[index] = true;
                // The guards have been surveyed with the other half.
                if let Formula::Or(_) = surveyed {
                    surveyed = Formula::Constant(true);
                }
            }
            survey
                .add(model, &surveyed, stated.span, writes_tables_once)
                .map_err(|fault| InvalidModel::new(&model.source, [fault]))?;
        }
        this.pairs.sort_unstable();
        this.effects = Effects { merged: effects.merged + this.pairs.len(), ..effects };
        Ok((this, survey))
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

    /// The indices of all its constraints.
    pub fn indices(&self) -> Range<usize> {
        0..self.constraints.len()
    }

    /// Those indices, in runs whose text is about `bytes` long.
    pub fn runs(&self, bytes: usize) -> Vec<Range<usize>> {
        let mut runs = Vec::new();
        let mut start = 0;
        while let Some(first) = self.constraints.get(start) {
            let is_near = |stated: &Stated| stated.span.end() < first.span.start() + bytes;
            let length = self.constraints[start..].partition_point(is_near).max(1);
            runs.push(start..start + length);
            start += length;
        }
        runs
    }

    pub fn walk(&self, folder: &mut Folder<'m>, indices: Range<usize>) -> impl Iterator<Item = Conjunct<'m>> {
        let mut next_pair = self.pairs.partition_point(|(half, _)| (half.conjunct as usize) < indices.start);
        indices.filter_map(move |index| {
            if self.is_absorbed[index] {
                return None;
            }
            let mut conjunct = Conjunct { formula: self.fold(folder, index).0, index, absorbed: None };
            if let Some(&(half, absorbed)) = self.pairs.get(next_pair)
                && half.conjunct as usize == index
            {
                complete(&mut conjunct.formula, half.place);
                conjunct.absorbed = Some(absorbed as usize);
                next_pair += 1;
            }
            Some(conjunct)
        })
    }
}
