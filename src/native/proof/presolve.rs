//! Writes the justifications that the passes of the presolve hand over. Machines and parities have files of their own.

use rustc_hash::FxHashSet;

use super::linear::Multiples;
use super::names::exact;
use super::premises::Premises;
use super::records::{Depth, Records};
use super::script::{Truth, Written};
use crate::certificate::{Hint, Operator, Term};
use crate::model::Relation::AtLeast;
use crate::native::lower::{Branch, Primitive, RecordId, Sum};
use crate::native::store::{Literal, Var};

impl Records<'_> {
    /// The variables have as many values as they are many, since each pair differs.
    pub fn show_pairs_differ(&mut self, vars: &[Var], pairs: &[Vec<RecordId>]) -> Written<Premises> {
        let terms = vars.iter().map(|&var| self.names.term(var)).collect::<Written<_>>()?;
        let (count, equation) = self.names.define(Operator::Distinct, terms)?;
        let unfolded = self.names.unfolded(equation)?;
        let identity = self.names.opened(unfolded)?;
        let all = self.names.part_named(self.names.argument(identity, 0));
        let each_pair = self.names.opened(all.equation.expect("a conjunction has a name"))?;
        let indices =
            (0..vars.len()).flat_map(|first| (first + 1..vars.len()).map(move |last| (first, last)));
        for ((first, last), argument) in indices.zip(1..) {
            let pair = self.names.part_named(self.names.argument(each_pair, argument));
            let mut premises = Premises::clone(&*self.premises(pairs[last][first], Depth::Whole)?);
            if let Some(difference) = pair.equation {
                self.names.flatten(difference, &mut premises.parts, &mut FxHashSet::default())?;
            }
            self.names
                .script
                .lemma(&[Truth::that(&pair.truth, AtLeast, 1)], |script| script.refute(&premises))?;
        }
        let enough = Truth::that(&Term::Variable(count), AtLeast, vars.len() as i64);
        for (truth, equation) in [(Truth::that(&all.truth, AtLeast, 1), each_pair), (enough, identity)] {
            self.names.script.lemma(&[truth], |script| script.follow(&Hint::Equation(equation)))?;
        }
        Ok(Premises { parts: vec![equation], ..Premises::default() })
    }

    pub fn show_at_most_one(&mut self, literals: &[Literal], pairs: &[Vec<RecordId>]) -> Written<Premises> {
        let truths =
            literals.iter().map(|&literal| self.names.literal(literal)).collect::<Written<Vec<_>>>()?;
        let mut clauses = vec![Premises::default(); pairs.len()];
        for (first, &record) in pairs.iter().flat_map(|earlier| earlier.iter().enumerate()) {
            clauses[first].include(&*self.premises(record, Depth::Whole)?);
        }
        self.show_exclusive(&truths, &Premises::default(), |script, index| {
            script.close_at_once(&clauses[index]).map(drop)
        })
    }

    pub fn show_loosened(
        &mut self,
        record: RecordId,
        whole: &Sum,
        sum: &Sum,
        weight: i128,
    ) -> Written<Premises> {
        self.show_sum(record, whole)?;
        let (total, truth) = self.names.statement(sum)?;
        let factors = [(1, self.names.statement(whole)?.0), (-weight, total)];
        let equations =
            factors.iter().filter_map(|(factor, named)| Some((exact(*factor), named.equation?))).collect();
        self.names
            .script
            .lemma(&[truth], |script| script.squeeze(&equations, &[total.var], &[]).map(drop))?;
        Ok(Premises::default())
    }

    /// In each case, one sum of equations carries the bounds of some named sums over to that of `sum`.
    pub fn show_by_cases(
        &mut self,
        record: RecordId,
        sum: &Sum,
        weight: i128,
        cases: &[Branch],
    ) -> Written<Premises> {
        let (total, truth) = self.names.statement(sum)?;
        let mut choice = self.grounds(record, Depth::Whole, [])?;
        for Branch { literal, multiples } in cases {
            let mut premises = Premises::default();
            let mut equations =
                Multiples::from_iter(total.equation.map(|equation| (exact(-weight), equation)));
            for &(factor, part) in multiples {
                let Primitive::Sum(own) = &self.record(part).primitive else {
                    unreachable!("a difference is a sum")
                };
                premises.include(&*self.premises(part, Depth::Whole)?);
                equations
                    .extend(self.names.statement(own)?.0.equation.map(|equation| (exact(factor), equation)));
            }
            let truths = [!self.names.literal(*literal)?, truth];
            choice.clauses.extend(self.names.script.lemma(&truths, |script| {
                let level = script.level();
                script.close_at_once(&premises)?;
                script.if_open(level, |script| script.squeeze(&equations, &[total.var], &[]).map(drop))
            })?);
        }
        self.names.script.lemma(&[truth], |script| script.close_at_once(&choice).map(drop))?;
        Ok(Premises { definitions: Vec::from_iter(total.equation), ..Premises::default() })
    }
}
