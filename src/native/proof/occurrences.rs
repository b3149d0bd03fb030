//! Justifies the sums that say how often a value occurs.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::linear::Multiples;
use super::names::NamedSum;
use super::premises::{CountedValue, Premises, Tallies};
use super::records::{Depth, Records};
use super::script::{ProofScript, Truth, Written};
use crate::certificate::{Expression, Hint, Integer, Operator, Term};
use crate::model::Constraint;
use crate::model::Relation::{AtMost, Equal};
use crate::native::lower::{Meaning, Primitive, RecordId};
use crate::native::store::Var;

impl Records<'_> {
    /// For each value, the items that have it less its count are 0. The totals of the counts follow from that.
    pub fn show_tallies(
        &mut self,
        record: RecordId,
        items: &[Var],
        tallies: &[(i64, Var)],
    ) -> Written<Premises> {
        let mut premises = Premises::default();
        let mut counts: Vec<CountedValue> = Vec::new();
        let is_own =
            |&(_, count): &(i64, Var)| matches!(self.names.meaning(count), Some(Meaning::Occurrences { .. }));
        let stated =
            if tallies.iter().all(is_own) { FxHashMap::default() } else { self.stated_counts(record)? };
        for &(value, count) in tallies {
            let count = self.names.term(count)?;
            let excess = match stated.get(&(value, count.clone())) {
                Some(&stated) => stated,
                None => {
                    self.show_excess(items, value, &count, stated.iter().filter(|(key, _)| key.0 == value))?
                }
            };
            premises.definitions.extend(excess.equation);
            if let Some(equation) =
                excess.equation.filter(|_| counts.last().is_none_or(|last| last.value != value))
            {
                counts.push(CountedValue { value, count, equation });
            }
        }
        let items = items.iter().map(|&item| self.names.term(item)).collect::<Written<Vec<_>>>()?;
        for is_weighted in [false, true] {
            let weight = |counted: &CountedValue| Integer::from(if is_weighted { counted.value } else { 1 });
            let mut summands: Vec<_> =
                counts.iter().map(|counted| (counted.count.clone(), weight(counted))).collect();
            summands
                .extend(items.iter().filter(|_| is_weighted).map(|item| (item.clone(), Integer::from(-1))));
            let total = self.names.name_terms(summands)?;
            let mut multiples: Multiples =
                counts.iter().map(|counted| (weight(counted), counted.equation)).collect();
            multiples.extend(total.equation.map(|equation| (Integer::ONE, equation)));
            self.names.script.derive(|script| script.squeeze(&multiples, &[total.var], &[]).map(drop))?;
            premises.definitions.extend(total.equation);
        }
        self.add_aliases(premises.clone().flat(), [].into_iter(), &mut premises);
        premises.tallies = Some(Rc::new(Tallies { items, counts }));
        premises.tidy();
        Ok(premises)
    }

    /// By value and count: the constraint's own sum of the items with that value, less the count. It is shown to be 0.
    fn stated_counts(&mut self, record: RecordId) -> Written<FxHashMap<(i64, Term), NamedSum>> {
        let whole = self.record(record).grounds[0];
        let Constraint::Occurrences { counts, .. } = self.names.constraint_of(whole) else {
            unreachable!("it counts occurrences")
        };
        let clauses = self.premises(whole, Depth::Whole)?.clauses.clone();
        let all = self.names.part(whole)?.equation.expect("counts are no atom");
        let all = self.names.opened(all)?;
        let premises = Premises { clauses, nested: vec![all], ..Premises::default() };
        let mut stated = FxHashMap::default();
        for (&(value, count), index) in counts.iter().zip(1..) {
            let test = self.names.part_named(self.names.argument(all, index));
            let excess =
                NamedSum { var: test.truth.variable().expect("a sum has a name"), equation: test.equation };
            self.names.script.lemma(&[excess.related(Equal, 0)], |script| script.refute(&premises))?;
            stated.insert((value, Term::from(count)), excess);
        }
        Ok(stated)
    }

    /// For a count that the solver has a variable of its own for.
    fn show_excess<'s>(
        &mut self,
        items: &[Var],
        value: i64,
        count: &Term,
        stated: impl Iterator<Item = (&'s (i64, Term), &'s NamedSum)>,
    ) -> Written<NamedSum> {
        let mut summands = self.names.takers(items, value)?;
        summands.push((count.clone(), Integer::from(-1)));
        let excess = self.names.name_terms(summands)?;
        let mut premises = self.names.definitions_of([Term::Variable(excess.var)]);
        premises.parts.extend(stated.filter_map(|(_, sum)| sum.equation));
        self.add_aliases(premises.clone().flat(), [].into_iter(), &mut premises);
        self.add_alias_sums(&mut premises)?;
        self.names.script.lemma(&[excess.related(Equal, 0)], |script| script.refute(&premises))?;
        Ok(excess)
    }

    /// At most one item of an `alldiff` has `value`: where one has it, each later one lacks it.
    pub fn show_one_taker(&mut self, record: RecordId, value: i64) -> Written<Premises> {
        let Primitive::AllDifferent { vars, .. } = &self.record(self.record(record).grounds[0]).primitive
        else {
            unreachable!("it follows from an alldiff")
        };
        let different = self.grounds(record, Depth::Opened, [])?;
        let is_count = |&part: &usize| {
            matches!(self.names.script.equation(part).expression, Expression::Apply(Operator::Distinct, _))
        };
        let count = different
            .parts
            .iter()
            .copied()
            .find(is_count)
            .ok_or_else(|| "an alldiff has no count".to_owned())?;
        let taken_twice = Hint::Count(count, vec![(value, value)]);
        let takers =
            vars.iter().map(|var| self.names.truth(var.is(value))).collect::<Written<Vec<Truth>>>()?;
        self.show_exclusive(&takers, &different, |script, index| {
            script.show_each(takers[index + 1..].iter().map(|&later| !later), &taken_twice).map(drop)
        })
    }

    /// At most one of `truths` holds. Where that at an index does, `deny_later` shows that each later one fails.
    pub fn show_exclusive(
        &mut self,
        truths: &[Truth],
        given: &Premises,
        deny_later: impl Fn(&mut ProofScript, usize) -> Written,
    ) -> Written<Premises> {
        let total =
            self.names.name_terms(truths.iter().map(|truth| (truth.term(), Integer::ONE)).collect())?;
        let mut premises = Premises { definitions: Vec::from_iter(total.equation), ..Premises::default() };
        self.names.script.lemma(&[total.related(AtMost, 1)], |script| {
            let level = script.level();
            script.close_at_once(given)?;
            for (index, &truth) in truths.iter().enumerate() {
                script.if_open(level, |script| {
                    script.show(!truth, |script| {
                        let level = script.level();
                        deny_later(script, index)?;
                        script.if_open(level, |script| script.refute(&premises))
                    })
                })?;
            }
            script.if_open(level, |script| script.refute(&premises))
        })?;
        self.add_aliases(total.equation.into_iter(), [].into_iter(), &mut premises);
        Ok(premises)
    }
}
