//! Justifies elimination modulo 2.
//!
//! Each equation has *witnesses*: sums with a known value, whose terms of odd weight are just its variables. Where some
//! equations add up to 1 ≡ 0, their witnesses add up to 2·h + 1 = 0 for some sum h, and h can be no integer.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::Multiples;
use super::names::NamedSum;
use super::premises::Premises;
use super::records::{Depth, Records};
use super::script::{Truth, Written};
use crate::certificate::{Expression, Integer, Operator, Term};
use crate::model::Constraint;
use crate::model::Relation::{Equal, Unequal};
use crate::native::lower::{KnownParity, ParityCause, Primitive, RecordId};
use crate::native::store::Var;

impl Records<'_> {
    /// Shows that the variables cannot have these values, by adding up `equations`. Returns the slot of the clause.
    pub fn refute_by_parity(
        &mut self,
        equations: &[RecordId],
        values: &[(Var, i64)],
    ) -> Written<Option<usize>> {
        let witnesses = self.witnesses_of_all(equations)?;
        let values = values.iter().map(|&(var, value)| Ok((self.names.term(var)?, value)));
        let values = values.collect::<Written<Vec<_>>>()?;
        self.refute_odd_total(&witnesses, &values)
    }

    fn refute_odd_total(&mut self, witnesses: &[NamedSum], values: &[(Term, i64)]) -> Written<Option<usize>> {
        let script = &self.names.script;
        let given: FxHashMap<&Term, i64> = values.iter().map(|(term, value)| (term, *value)).collect();
        let mut multiples: Multiples =
            witnesses.iter().filter_map(|witness| Some((Integer::ONE, witness.equation?))).collect();
        let mut weights: FxHashMap<Term, Integer> = FxHashMap::default();
        let mut constant = Integer::ZERO;
        for &(_, equation) in &multiples {
            script.cases().for_each_summand(script.equation(equation), |weight, term| {
                let known = script.cases().values_of(term).value().cloned();
                match known.or(given.get(term).map(|&value| value.into())) {
                    Some(value) => constant = &constant + &(weight * &value),
                    None => {
                        let total = weights.entry(term.clone()).or_insert(Integer::ZERO);
                        *total = &*total + weight;
                    }
                }
            });
        }
        let two = Integer::from(2);
        let halves = weights.into_iter().map(|(term, weight)| (term, weight.floor(&two)));
        let half = self
            .names
            .name_terms(halves.chain([(Term::Constant(constant.floor(&two)), Integer::ONE)]).collect())?;
        multiples.extend(half.equation.map(|equation| (-&two, equation)));
        let truths: Vec<Truth> =
            values.iter().map(|(term, value)| Truth::that(term, Unequal, *value)).collect();
        self.names.script.lemma(&truths, |script| script.squeeze(&multiples, &[half.var], &[]).map(drop))
    }

    fn witnesses_of_all(&mut self, equations: &[RecordId]) -> Written<Vec<NamedSum>> {
        let mut all = Vec::new();
        for &record in equations {
            if !self.witnesses.contains_key(&record) {
                let found = self.find_witnesses(record)?;
                self.witnesses.insert(record, found.into());
            }
            all.extend(Rc::clone(&self.witnesses[&record]).iter());
        }
        Ok(all)
    }

    fn find_witnesses(&mut self, record: RecordId) -> Written<Vec<NamedSum>> {
        let Primitive::Parity { vars, is_odd, cause } = &self.record(record).primitive else {
            unreachable!("it is an equation modulo 2")
        };
        match cause {
            ParityCause::Cases => {
                let terms = vars.iter().map(|&var| self.names.term(var)).collect::<Written<Vec<_>>>()?;
                let premises = self.grounds(record, Depth::Whole, [])?;
                Ok(vec![self.witness_by_cases(terms, *is_odd, premises)?])
            }
            ParityCause::Sum { sum, uniform } => {
                let (named, truth) = self.names.statement(sum)?;
                self.lemma(record, Depth::Unfolded, &[truth])?;
                let mut witnesses = vec![named];
                for &(var, is_odd) in uniform {
                    let term = self.names.term(var)?;
                    witnesses.push(self.witness_by_cases(vec![term], is_odd, Premises::default())?);
                }
                Ok(witnesses)
            }
            ParityCause::Remainder => {
                let (equation, is_result) = self.function_of(record)?;
                Ok(vec![is_result, self.witness_of_remainder(equation)?])
            }
            ParityCause::Product { known, operands } => {
                self.witnesses_of_product(record, known, operands, *is_odd)
            }
        }
    }

    /// Σ terms − 2·⌊Σ terms / 2⌋, whose value is shown for each choice of theirs that the premises allow.
    fn witness_by_cases(
        &mut self,
        terms: Vec<Term>,
        is_odd: bool,
        mut premises: Premises,
    ) -> Written<NamedSum> {
        let mut summands: Vec<_> = terms.into_iter().map(|term| (term, Integer::ONE)).collect();
        let total = self.names.name_terms(summands.clone())?;
        let (half, _) = self
            .names
            .define(Operator::Quotient, vec![Term::Variable(total.var), Term::Constant(2.into())])?;
        summands.push((Term::Variable(half), Integer::from(-2)));
        let witness = self.names.name_terms(summands)?;
        premises.include(&self.names.definitions_of([Term::Variable(witness.var)]));
        premises.tidy();
        self.names
            .script
            .lemma(&[witness.related(Equal, is_odd.into())], |script| script.refute(&premises))?;
        Ok(witness)
    }

    /// For remainder(x, m) = r, that is x − m·quotient − r.
    fn witness_of_remainder(&mut self, equation: usize) -> Written<NamedSum> {
        let unfolded = self.names.unfolded(equation)?;
        let parts = self.parts_of(unfolded)?;
        let quotient = self.with_operator(&parts, |operator| matches!(operator, Operator::Quotient))[0];
        let Term::Constant(divisor) = self.names.argument(equation, 1) else { unreachable!("it is even") };
        let value_of = |equation: usize| self.names.script.equation(equation).value.clone();
        let summands = vec![
            (self.names.argument(equation, 0), Integer::ONE),
            (value_of(quotient), -&divisor),
            (value_of(equation), Integer::from(-1)),
        ];
        let witness = self.names.name_terms(summands)?;
        let premises =
            Premises { parts, definitions: Vec::from_iter(witness.equation), ..Premises::default() };
        self.names.script.lemma(&[witness.related(Equal, 0)], |script| script.refute(&premises))?;
        Ok(witness)
    }

    /// The equation for what a record's constraint computes, and the witness that this is its third operand.
    fn function_of(&mut self, record: RecordId) -> Written<(usize, NamedSum)> {
        let ground = self.record(record).grounds[0];
        let Constraint::Function(_, [.., result]) = *self.names.constraint_of(ground) else {
            unreachable!("it is a product or a remainder")
        };
        let whole = self.names.part(ground)?.equation.expect("a function is no atom");
        let parts = self.parts_of(whole)?;
        let equation = self
            .with_operator(&parts, |operator| matches!(operator, Operator::Product | Operator::Remainder))[0];
        let name = self.names.script.equation(equation).value.clone();
        let witness =
            self.names.name_terms(vec![(name, Integer::ONE), (result.into(), Integer::from(-1))])?;
        self.lemma(record, Depth::Unfolded, &[witness.related(Equal, 0)])?;
        Ok((equation, witness))
    }

    /// The remainders of x and y multiply to that of z. Those that are `known` leave few cases of that.
    fn witnesses_of_product(
        &mut self,
        record: RecordId,
        known: &[KnownParity],
        operands: &[usize],
        is_odd: bool,
    ) -> Written<Vec<NamedSum>> {
        let (product, is_result) = self.function_of(record)?;
        let unfolded = self.names.unfolded(product)?;
        let mut parts = self.parts_of(unfolded)?;
        let equations = self.with_operator(&parts, |operator| matches!(operator, Operator::Remainder));
        parts.retain(|part| *part != product && !equations.contains(part));
        let mut premises = Premises { parts, ..Premises::default() };
        let mut remainders = Vec::new();
        let mut witnesses = vec![Vec::new(), Vec::new(), vec![is_result]];
        for (&equation, own) in equations.iter().zip(&mut witnesses) {
            remainders.push(self.names.script.equation(equation).value.clone());
            own.push(self.witness_of_remainder(equation)?);
        }
        for KnownParity { operand, is_odd, equations } in known {
            let all = [self.witnesses_of_all(equations)?, witnesses[*operand].clone()].concat();
            self.refute_odd_total(&all, &[(remainders[*operand].clone(), i64::from(!is_odd))])?;
        }
        if self.names.argument(product, 0) == self.names.argument(product, 1) {
            for value in [0, 1] {
                let apart = [(remainders[0].clone(), value), (remainders[1].clone(), 1 - value)];
                premises.clauses.extend(self.refute_odd_total(&witnesses[..2].concat(), &apart)?);
            }
        }
        let terms = operands.iter().map(|&operand| remainders[operand].clone()).collect();
        let mut all = vec![self.witness_by_cases(terms, is_odd, premises)?];
        all.extend(operands.iter().flat_map(|&operand| &witnesses[operand]));
        Ok(all)
    }

    fn parts_of(&mut self, equation: usize) -> Written<Vec<usize>> {
        let mut parts = Vec::new();
        self.names.flatten(equation, &mut parts, &mut FxHashSet::default())?;
        Ok(parts)
    }

    fn with_operator(&self, parts: &[usize], is_wanted: fn(&Operator) -> bool) -> Vec<usize> {
        let has_it = |&part: &usize| match &self.names.script.equation(part).expression {
            Expression::Apply(operator, _) => is_wanted(operator),
            Expression::Term(_) => false,
        };
        parts.iter().copied().filter(has_it).collect()
    }
}
