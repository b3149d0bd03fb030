//! The rules of the calculus.
//!
//! A solution is *in question* unless its decisions have been listed, or it fails to beat the solution that has been
//! given for an objective. Invariant: each solution in question gives the new variables values with which it meets
//! every equation and every clause. So after a contradiction, no solution is in question.

use std::cell::OnceCell;

use num_bigint::BigUint;
use rustc_hash::FxHashSet;

use super::cases::Cases;
use super::expression::{Equation, Expression, Operator, Term};
use super::identities::unfold;
use super::integer::Integer;
use super::minimal::{MinimalList, SolutionTrail};
use super::step::{CountStep, Flaw, Hint, Proved, Step};
use super::sum::LinearForm;
use super::translate::translate;
use super::tree::CountTree;
use super::values::Values;
use crate::model::Relation::{AtLeast, AtMost};
use crate::model::{Condition, Model, VarId};

/// No defined variable can have a value of more bits. Else a few lines could square their way out of memory.
const MOST_BITS: u64 = 1024;

#[derive(Debug, PartialEq, Eq)]
pub struct Conclusion {
    /// `None` if it only gives solutions.
    pub proved: Option<Proved>,
    /// How many solutions were listed or counted.
    pub count: BigUint,
    pub objective: Option<Vec<i64>>,
    pub minimal: Option<MinimalList>,
}

pub struct CertificateChecker<'m> {
    model: &'m Model,
    cases: Cases,
    /// Those of the model's constraints are translated when they are first named.
    equations: Vec<OnceCell<Equation>>,
    clauses: Vec<Box<[Condition]>>,
    solutions: SolutionTrail<'m>,
    decision_vars: Vec<VarId>,
    /// Without an objective: the decisions of each solution, as [`packed`] gives them.
    listed: FxHashSet<Box<[u8]>>,
    best_score: Option<Vec<i64>>,
    tree: Option<CountTree>,
    conclusion: Option<Conclusion>,
}

impl<'m> CertificateChecker<'m> {
    pub fn new(model: &'m Model) -> Self {
        let mut cases = Cases::default();
        for declaration in &model.declarations {
            for _ in declaration.vars() {
                cases.add_variable(Values::of_domain(&declaration.domain));
            }
        }
        Self {
            model,
            cases,
            equations: vec![OnceCell::new(); model.constraints.len()],
            clauses: Vec::new(),
            solutions: SolutionTrail::new(model),
            decision_vars: model.decision_vars(),
            listed: FxHashSet::default(),
            best_score: None,
            tree: None,
            conclusion: None,
        }
    }

    pub fn cases(&self) -> &Cases {
        &self.cases
    }

    pub fn model_vars(&self) -> usize {
        self.model.var_count()
    }

    pub fn equation_count(&self) -> usize {
        self.equations.len()
    }

    pub fn equation(&self, number: usize) -> Result<&Equation, Flaw> {
        let cell = self.equations.get(number).ok_or_else(|| format!("there is no equation {number}"))?;
        Ok(cell.get_or_init(|| Equation::stating(translate(&self.model.constraints[number].constraint))))
    }

    pub fn clause(&self, slot: usize) -> Result<&[Condition], Flaw> {
        Ok(self.clauses.get(slot).ok_or_else(|| format!("there is no clause {slot}"))?)
    }

    pub fn tree(&self) -> Option<&CountTree> {
        self.tree.as_ref()
    }

    pub fn latest_solution(&self) -> &[i64] {
        self.solutions.latest()
    }

    pub fn take_conclusion(&mut self) -> Option<Conclusion> {
        self.conclusion.take()
    }

    /// A step with hints is taken in three parts: this, [`Self::follow`] for each hint, and [`Self::end`].
    pub fn begin(&mut self, step: &Step) -> Result<(), Flaw> {
        if self.cases.is_refuted() && !matches!(step, Step::Conclude(_)) {
            return Err("only the conclusion may follow a contradiction".to_owned());
        }
        match (self.tree.as_ref().map(CountTree::total), step) {
            (Some(None), Step::Count(_)) | (Some(Some(_)), Step::Conclude(Some(Proved::Count))) => {}
            (Some(None), _) => return Err("the count is not finished".to_owned()),
            (Some(Some(_)), _) => return Err("only `conclude count` may follow a count".to_owned()),
            (None, Step::Count(_)) => return Err("no count has been begun".to_owned()),
            (None, _) => {}
        }
        match *step {
            Step::Gap(var, (low, high), _) => {
                self.suppose(Condition { var, relation: AtLeast, value: low }, true)?;
                self.suppose(Condition { var, relation: AtMost, value: high }, true)
            }
            Step::Lemma(_, ref atoms, _) => atoms.iter().try_for_each(|&atom| self.suppose(atom, false)),
            _ => Ok(()),
        }
    }

    pub fn end(&mut self, step: Step) -> Result<(), Flaw> {
        match step {
            Step::Define(operator, terms) => self.define(operator, terms)?,
            Step::Open(number) => self.open(number)?,
            Step::Unfold(number) => {
                let unfolded = unfold(self.equation(number)?);
                self.add_equation(unfolded.ok_or_else(|| format!("equation {number} does not unfold"))?);
            }
            Step::Derive(_) | Step::Count(CountStep::Reduce(_)) if self.cases.depth() > 0 => {
                return Err("a case is left open".to_owned());
            }
            Step::Derive(_) => self.cases.keep(),
            Step::Gap(var, gap, _) => {
                self.discharge()?;
                self.cases.narrow_to(var, self.cases.values(var).without(gap));
            }
            Step::Confine(var, number) => {
                self.require_variable(var)?;
                let rest = self.cases.confined(self.equation(number)?, var);
                self.cases.narrow_to(
                    var,
                    rest.map_err(|cause| format!("equation {number} confines nothing: {cause}"))?,
                );
            }
            Step::Lemma(slot, atoms, _) => {
                self.discharge()?;
                if slot == self.clauses.len() {
                    self.clauses.push(atoms.into());
                } else {
                    *self.clauses.get_mut(slot).ok_or_else(|| format!("slot {slot} is not the next"))? =
                        atoms.into();
                }
            }
            Step::Solution(changes) => self.list_solution(&changes)?,
            Step::BeginCount if self.best_score.is_some() || !self.listed.is_empty() => {
                return Err("a count may not follow a solution".to_owned());
            }
            Step::BeginCount => self.tree = Some(CountTree::new(self.model)),
            Step::Count(step) => self.count(step)?,
            Step::Conclude(proved) => self.conclude(proved)?,
        }
        Ok(())
    }

    fn count(&mut self, step: CountStep) -> Result<(), Flaw> {
        let (tree, cases) = (self.tree.as_mut().ok_or("no count has been begun")?, &mut self.cases);
        match step {
            CountStep::Reduce(_) => tree.reduce(cases),
            CountStep::Split(atom) => tree.split(atom, cases)?,
            CountStep::Part(vars) => tree.part(vars, cases)?,
            CountStep::Keep(slot) => tree.keep(slot, cases),
            CountStep::Reuse(slot) => tree.reuse(slot, cases)?,
        }
        Ok(())
    }

    /// Takes back a step that has been begun.
    pub fn abandon(&mut self) {
        self.cases.forget();
    }

    fn suppose(&mut self, atom: Condition, truth: bool) -> Result<(), Flaw> {
        self.require_variable(atom.var)?;
        self.cases.learn(atom, truth);
        Ok(())
    }

    /// Takes back what a step has supposed, which must have led to a contradiction.
    fn discharge(&mut self) -> Result<(), Flaw> {
        if !self.cases.is_refuted() {
            return Err("its hints end without a contradiction".to_owned());
        }
        self.cases.forget();
        Ok(())
    }

    fn require_variable(&self, var: VarId) -> Result<(), Flaw> {
        if var.index() < self.cases.variable_count() {
            Ok(())
        } else {
            Err(format!("there is no x{}", var.0))
        }
    }

    /// Hints after the contradiction that ends a step are passed over.
    pub fn follow(&mut self, hint: &Hint) -> Result<(), Flaw> {
        match *hint {
            _ if self.cases.is_refuted() => {}
            Hint::Case(atom) => {
                self.require_variable(atom.var)?;
                self.cases.open_case(atom);
            }
            Hint::Clause(slot) => {
                let mut left =
                    self.clause(slot)?.iter().filter(|&&atom| self.cases.decide(atom) != Some(false));
                match (left.next(), left.next()) {
                    (None, _) => self.cases.contradict(),
                    (Some(&atom), None) => self.cases.learn(atom, true),
                    _ => return Err(format!("two atoms of clause {slot} can still hold")),
                }
            }
            _ if self.try_contradiction(hint)? => {}
            Hint::Equation(number) | Hint::Count(number, _) if number < self.model.constraints.len() => {
                return Err(format!("this can still hold: the model's {}", self.model.cite(number)));
            }
            Hint::Equation(number) | Hint::Count(number, _) => {
                return Err(format!("equation {number} can still hold"));
            }
            Hint::Sum(_) => return Err("the sum can be 0 or less".to_owned()),
            Hint::Listed => return Err("the decisions are not those of a listed solution".to_owned()),
        }
        Ok(())
    }

    /// Closes the case if `hint` shows a contradiction by itself, and says whether it does.
    pub fn try_contradiction(&mut self, hint: &Hint) -> Result<bool, Flaw> {
        let cases = &self.cases;
        let is_contradiction = match hint {
            Hint::Case(_) | Hint::Clause(_) => false,
            Hint::Equation(number) => {
                let equation = self.equation(*number)?;
                !cases.may_be(&equation.expression, &cases.values_of(&equation.value))
            }
            Hint::Count(number, intervals) => cases.count_refutes(self.equation(*number)?, intervals),
            Hint::Sum(multiples) => cases.least(&self.add_up(multiples)?) > 0,
            Hint::Listed => {
                let decisions = self.decision_vars.iter().map(|&var| cases.values(var).value()?.small());
                packed(decisions).is_some_and(|decisions| self.listed.contains(&decisions[..]))
            }
        };
        if is_contradiction {
            self.cases.contradict();
        }
        Ok(is_contradiction)
    }

    /// A form that is 0.
    pub fn add_up(&self, multiples: &[(Integer, usize)]) -> Result<LinearForm, Flaw> {
        let mut form = LinearForm::default();
        for (multiplier, number) in multiples {
            let add = |weight: &Integer, term: &Term| form.add(multiplier * weight, term);
            let added = self.cases.for_each_summand(self.equation(*number)?, add);
            added.ok_or_else(|| format!("equation {number} is not linear"))?;
        }
        Ok(form)
    }

    fn add_equation(&mut self, equation: Equation) {
        self.equations.push(OnceCell::from(equation));
    }

    fn define(&mut self, operator: Operator, terms: Vec<Term>) -> Result<(), Flaw> {
        for var in terms.iter().filter_map(Term::variable) {
            self.require_variable(var)?;
        }
        self.name(Expression::apply(operator, terms.into_iter().map(Expression::from))).map(drop)
    }

    /// Puts a new variable in the place of an operator. A test stays, around the name of its argument.
    fn name(&mut self, expression: Expression) -> Result<Expression, Flaw> {
        match expression {
            Expression::Term(_) => return Ok(expression),
            Expression::Apply(Operator::Test(relation, value), ref arguments) => {
                if !matches!(arguments[0], Expression::Term(_) | Expression::Apply(Operator::Test(..), _)) {
                    return Ok(self.name(arguments[0].clone())?.test(relation, value));
                }
            }
            Expression::Apply(..) => {}
        }
        let values = self.cases.estimate(&expression).into_owned();
        if [&values.low, &values.high]
            .iter()
            .any(|bound| bound.small().is_none() && bound.large().bits() > MOST_BITS)
        {
            return Err(format!("a new variable could have more than {MOST_BITS} bits"));
        }
        let value = Term::Variable(self.cases.add_variable(values));
        self.add_equation(Equation { expression, value: value.clone() });
        Ok(value.into())
    }

    fn open(&mut self, number: usize) -> Result<(), Flaw> {
        let Equation { expression, value } = self.equation(number)?.clone();
        let Expression::Apply(operator, arguments) = expression else {
            return Err(format!("equation {number} has no arguments"));
        };
        let names = arguments.into_iter().map(|argument| self.name(argument)).collect::<Result<_, _>>()?;
        self.add_equation(Equation { expression: Expression::Apply(operator, names), value });
        Ok(())
    }

    fn list_solution(&mut self, changes: &[(VarId, i64)]) -> Result<(), Flaw> {
        let values = self.solutions.advance(changes)?;
        if let Some(objective) = &self.model.search.objective {
            let score = objective.score(values);
            self.equations.push(Equation::stating(translate(&objective.beats(&score))).into());
            return match self.best_score.replace(score) {
                Some(_) => Err("a model with an objective has only its best solution given".to_owned()),
                None => Ok(()),
            };
        }
        let decisions = packed(self.decision_vars.iter().map(|var| Some(values[var.index()])));
        if !self.listed.insert(decisions.expect("each has a value").into()) {
            return Err("its decisions have been listed before".to_owned());
        }
        Ok(())
    }

    fn conclude(&mut self, proved: Option<Proved>) -> Result<(), Flaw> {
        if let Some(count) = self.tree.as_ref().and_then(CountTree::total) {
            self.conclusion =
                Some(Conclusion { proved, count: count.clone(), objective: None, minimal: None });
            return Ok(());
        }
        let count = self.listed.len() as u64 + u64::from(self.best_score.is_some());
        let shown = match self.best_score {
            _ if !self.cases.is_refuted() => None,
            Some(_) => Some(Proved::Optimal),
            // The reader sees to it that this word is used just where the model is what a list of minimal sets leaves.
            None if count == 0 && proved == Some(Proved::Minimal) => proved,
            None if count == 0 => Some(Proved::Unsat),
            None if proved == Some(Proved::Count) => proved,
            None => Some(Proved::Complete),
        };
        match (proved, shown) {
            (None, _) if count == 0 => return Err("no solution has been given".to_owned()),
            (Some(_), None) => return Err("no contradiction has been derived".to_owned()),
            (Some(claimed), Some(shown)) if claimed != shown => {
                return Err(format!("the steps show `{shown}`, and not `{claimed}`"));
            }
            _ => {
                self.conclusion = Some(Conclusion {
                    proved,
                    count: count.into(),
                    objective: self.best_score.clone(),
                    minimal: None,
                })
            }
        }
        Ok(())
    }
}

/// Different lists give different bytes, and a small value takes one. `None` if a value is missing.
fn packed(values: impl ExactSizeIterator<Item = Option<i64>>) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(values.len());
    for value in values {
        match u8::try_from(value?) {
            Ok(byte) if byte < u8::MAX => bytes.push(byte),
            _ => bytes.extend([u8::MAX].into_iter().chain(value?.to_le_bytes())),
        }
    }
    Some(bytes)
}
