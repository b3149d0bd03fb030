//! Gives the solver's variables, sums and parts of constraints their names in the certificate, when first needed.

use ethnum::I256;
use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::premises::Premises;
use super::script::{ProofScript, Truth, Written};
use crate::certificate::{Equation, Expression, Integer, Operator, Term, Values, intervals_of};
use crate::model::Relation::{self, AtLeast, AtMost, Equal};
use crate::model::{Constraint, Domain, Model, Operation, VarId};
use crate::native::lower::{Ledger, Meaning, Primitive, RecordId, Sum};
use crate::native::store::{Atom, Literal, Var};

/// A sum with a greater bound takes it in as a term, so that its atoms and their negations fit 64 bits.
const LARGEST_BOUND: i64 = 1 << 62;

/// A constraint, or a part of one.
#[derive(Clone)]
pub struct Subconstraint {
    /// It is 1 where the constraint holds.
    pub truth: Term,
    /// The equation for what is inside it, unless it is an atom on the model's variables.
    pub equation: Option<usize>,
}

/// A variable for a sum, and the equation that defines it. A variable by itself needs none.
#[derive(Clone, Copy)]
pub struct NamedSum {
    pub var: VarId,
    pub equation: Option<usize>,
}

impl NamedSum {
    pub fn related(self, relation: Relation, value: i64) -> Truth {
        Truth::that(&Term::Variable(self.var), relation, value)
    }
}

#[derive(Clone, Copy)]
struct Definition {
    equation: usize,
    /// Otherwise it is for a part of the model.
    is_own: bool,
}

pub struct ProofNames<'a> {
    pub script: ProofScript<'a>,
    pub model: &'a Model,
    pub ledger: &'a Ledger<'a>,
    /// By variable of the solver's own.
    images: Vec<Option<Term>>,
    /// By variable of the certificate's own.
    definitions: Vec<Definition>,
    sums: FxHashMap<Vec<(Term, Integer)>, NamedSum>,
    /// By the address of the constraint.
    parts: FxHashMap<*const Constraint, Subconstraint>,
    opened: FxHashMap<usize, usize>,
    unfolded: FxHashMap<usize, usize>,
}

pub fn exact(value: impl Into<I256>) -> Integer {
    let value: I256 = value.into();
    i64::try_from(value)
        .map_or_else(|_| BigInt::from_signed_bytes_le(&value.to_le_bytes()).into(), Integer::from)
}

impl<'a> ProofNames<'a> {
    pub fn new(script: ProofScript<'a>, model: &'a Model, ledger: &'a Ledger<'a>) -> Self {
        Self {
            script,
            model,
            ledger,
            images: Vec::new(),
            definitions: Vec::new(),
            sums: FxHashMap::default(),
            parts: FxHashMap::default(),
            opened: FxHashMap::default(),
            unfolded: FxHashMap::default(),
        }
    }

    pub fn meaning(&self, var: Var) -> Option<&'a Meaning<'a>> {
        self.ledger.meanings.get(var.index().checked_sub(self.model.var_count())?)
    }

    fn definition(&self, var: VarId) -> Option<Definition> {
        self.definitions.get(var.index().checked_sub(self.model.var_count())?).copied()
    }

    fn image(&self, var: Var) -> Option<Term> {
        match var.index().checked_sub(self.model.var_count()) {
            Some(index) => self.images.get(index)?.clone(),
            None => Some(Term::Variable(VarId(var.0))),
        }
    }

    pub fn set_image(&mut self, var: Var, image: Term) {
        let index = var.index() - self.model.var_count();
        self.images.resize(self.images.len().max(index + 1), None);
        self.images[index] = Some(image);
    }

    /// What `var` stands for. This and the next two may write steps, so none may be in hand.
    pub fn term(&mut self, var: Var) -> Written<Term> {
        // A chain of meanings can be as long as a list, so it is followed without recursion.
        let mut waiting = vec![var];
        while let Some(&next) = waiting.last().filter(|_| self.image(var).is_none()) {
            let meaning = self.meaning(next).ok_or_else(|| format!("{next:?} has no meaning"))?;
            let unnamed = self.vars_in(meaning).into_iter().filter(|&inner| self.image(inner).is_none());
            let count = waiting.len();
            waiting.extend(unnamed);
            if waiting.len() == count {
                waiting.pop();
                if self.image(next).is_none() {
                    let image = self.name_meaning(meaning)?;
                    self.set_image(next, image);
                }
            }
        }
        Ok(self.image(var).expect("it has been named"))
    }

    #[inline]
    pub fn truth(&mut self, atom: Atom) -> Written<Truth> {
        let condition = atom.condition();
        if atom.var.index() < self.model.var_count() {
            return Ok(Truth::If(condition));
        }
        let term = self.image(atom.var).map_or_else(|| self.term(atom.var), Ok)?;
        Ok(Truth::that(&term, condition.relation, condition.value))
    }

    pub fn literal(&mut self, literal: Literal) -> Written<Truth> {
        match self.var_of(literal) {
            Some(_) => {
                Ok(self.truth(self.ledger.atoms[literal.proposition()])?.signed(literal.is_positive()))
            }
            None => Ok(Truth::of(literal == Literal::TRUE)),
        }
    }

    pub fn var_of(&self, literal: Literal) -> Option<Var> {
        (literal.proposition() > 0).then(|| self.ledger.atoms[literal.proposition()].var)
    }

    fn vars_in(&self, meaning: &Meaning) -> Vec<Var> {
        let of_literals =
            |literals: &[Literal]| literals.iter().filter_map(|&literal| self.var_of(literal)).collect();
        match meaning {
            Meaning::All(literals) => of_literals(literals),
            Meaning::Count { literals, .. } => of_literals(literals),
            Meaning::Sum { sum, also } => {
                sum.terms.iter().map(|&(var, _)| var).chain(self.var_of(*also)).collect()
            }
            Meaning::Member(var, _) => vec![*var],
            Meaning::Either { condition, then, .. } => {
                self.var_of(*condition).into_iter().chain([*then]).collect()
            }
            Meaning::Occurrences { items, .. } => items.to_vec(),
            _ => Vec::new(),
        }
    }

    fn name_meaning(&mut self, meaning: &Meaning<'a>) -> Written<Term> {
        Ok(match meaning {
            Meaning::Constant(value) => Term::Constant((*value).into()),
            Meaning::All(literals) => {
                let truths = literals.iter().map(|&literal| self.literal(literal)).collect::<Written<_>>()?;
                self.all(truths)?
            }
            Meaning::Part { whole, part, positive } => {
                Truth::that(&self.part_of(*whole, part)?.truth, AtLeast, 1).signed(*positive).term()
            }
            Meaning::Member(var, set) => {
                let mut summands = Vec::new();
                for &(low, high) in set.intervals() {
                    summands.push((self.truth(var.at_least(low))?.term(), Integer::ONE));
                    summands.push(((!self.truth(var.at_most(high))?).term(), Integer::from(-1)));
                }
                self.name_terms(summands)?.related(AtLeast, 1).term()
            }
            Meaning::Sum { sum, also } => {
                let truths = vec![self.literal(*also)?, self.statement(sum)?.1];
                self.all(truths)?
            }
            Meaning::Count { literals, relation, bound } => {
                let summands =
                    literals.iter().map(|&literal| Ok((self.literal(literal)?.term(), Integer::ONE)));
                let summands = summands.collect::<Written<_>>()?;
                self.name_terms(summands)?.related(*relation, *bound).term()
            }
            Meaning::Result { of, domain } => self.name_result(*of, domain, false)?,
            Meaning::Quotient { of, domain } => self.name_result(*of, domain, true)?,
            Meaning::Either { condition, then, otherwise, domain } => {
                let terms = vec![
                    self.literal(*condition)?.term(),
                    Term::Constant((*otherwise).into()),
                    self.term(*then)?,
                ];
                let term = Term::Variable(self.define(Operator::Element(0), terms)?.0);
                let premises = self.definitions_of([term.clone()]);
                self.script.confine(&term, domain, &premises)?;
                term
            }
            Meaning::Occurrences { items, value } => {
                let takers = self.takers(items, *value)?;
                Term::Variable(self.name_terms(takers)?.var)
            }
            Meaning::Unproved => return Err("a variable has no meaning".to_owned().into()),
        })
    }

    pub fn takers(&mut self, items: &[Var], value: i64) -> Written<Vec<(Term, Integer)>> {
        items.iter().map(|item| Ok((self.truth(item.is(value))?.term(), Integer::ONE))).collect()
    }

    fn all(&mut self, mut truths: Vec<Truth>) -> Written<Term> {
        truths.retain(|&truth| truth != Truth::Always);
        Ok(match truths[..] {
            [] => Truth::Always.term(),
            [only] => only.term(),
            _ => Term::Variable(self.define(Operator::Min, truths.into_iter().map(Truth::term).collect())?.0),
        })
    }

    /// The variable that opening a record's constraint gives to what it computes.
    fn name_result(&mut self, of: RecordId, domain: &Domain, is_quotient: bool) -> Written<Term> {
        let constraint = self.constraint_of(of);
        let mut parts = Vec::new();
        let equation = self.part(of)?.equation.ok_or_else(|| "a result has no equation".to_owned())?;
        self.flatten(equation, &mut parts, &mut FxHashSet::default())?;
        let find = |names: &Self, parts: &[usize], is_wanted: fn(&Operator) -> bool| {
            let is_one = |&number: &usize| matches!(&names.script.equation(number).expression, Expression::Apply(operator, _) if is_wanted(operator));
            parts.iter().copied().find(is_one).ok_or_else(|| "a result has no name".to_owned())
        };
        let is_result: fn(&Operator) -> bool = match constraint {
            Constraint::Extreme { .. } | Constraint::Function(Operation::Distance, _) => {
                |operator| matches!(operator, Operator::Min | Operator::Max)
            }
            _ => |operator| {
                use Operator::{Distinct, Element, Product, Quotient, Remainder};
                matches!(operator, Product | Quotient | Remainder | Element(_) | Distinct)
            },
        };
        let mut number = find(self, &parts, is_result)?;
        if is_quotient {
            let unfolded = self.unfolded(number)?;
            self.flatten(unfolded, &mut parts, &mut FxHashSet::default())?;
            number = find(self, &parts, |operator| matches!(operator, Operator::Quotient))?;
        }
        let term = self.script.equation(number).value.clone();
        self.script.confine(&term, domain, &Premises { parts, ..Premises::default() })?;
        Ok(term)
    }

    pub fn define(&mut self, operator: Operator, terms: Vec<Term>) -> Written<(VarId, usize)> {
        let (var, equation) = self.script.define(operator, terms)?;
        self.definitions.push(Definition { equation, is_own: true });
        Ok((var, equation))
    }

    /// The same summands have the same name.
    pub fn name_terms(&mut self, mut summands: Vec<(Term, Integer)>) -> Written<NamedSum> {
        summands.retain(|(term, weight)| *weight != 0 && *term != Term::Constant(Integer::ZERO));
        if let [(Term::Variable(var), Integer::Small(1))] = summands[..] {
            return Ok(NamedSum { var, equation: None });
        }
        if let Some(&known) = self.sums.get(&summands) {
            return Ok(known);
        }
        let (terms, weights): (Vec<_>, Vec<_>) = summands.iter().cloned().unzip();
        let (var, equation) = self.define(Operator::Sum(weights.into()), terms)?;
        let named = NamedSum { var, equation: Some(equation) };
        self.sums.insert(summands, named);
        Ok(named)
    }

    pub fn summands(&mut self, terms: &[(Var, i128)]) -> Written<Vec<(Term, Integer)>> {
        terms.iter().map(|&(var, weight)| Ok((self.term(var)?, exact(weight)))).collect()
    }

    pub fn name_sum(&mut self, terms: &[(Var, i128)]) -> Written<NamedSum> {
        let summands = self.summands(terms)?;
        self.name_terms(summands)
    }

    /// The name for the terms of `sum`, and what it says of that.
    pub fn statement(&mut self, sum: &Sum) -> Written<(NamedSum, Truth)> {
        let mut summands = self.summands(&sum.terms)?;
        let bound = i64::try_from(sum.bound).ok().filter(|bound| bound.unsigned_abs() < LARGEST_BOUND as u64);
        if bound.is_none() {
            summands.push((Term::Constant(exact(sum.bound)), Integer::from(-1)));
        }
        let named = self.name_terms(summands)?;
        Ok((named, named.related(sum.relation, bound.unwrap_or(0))))
    }

    /// The equations of the solver's own variables among `terms`, and of those that these use.
    pub fn definitions_of(&self, terms: impl IntoIterator<Item = Term>) -> Premises {
        let mut premises = Premises::default();
        let mut waiting: Vec<VarId> = terms.into_iter().filter_map(|term| term.variable()).collect();
        let mut seen = FxHashSet::default();
        while let Some(var) = waiting.pop() {
            if let Some(Definition { equation, is_own: true }) = self.definition(var)
                && seen.insert(var)
            {
                premises.definitions.push(equation);
                self.script.equation(equation).expression.for_each_variable(&mut |inner| waiting.push(inner));
            }
        }
        premises.tidy();
        premises
    }

    /// From now on, [`Self::definitions_of`] stops at this conjunction. A chain of them would else be in each premise.
    pub fn seal_conjunction(&mut self, term: &Term) {
        if let Some(var) = term.variable()
            && let Some(Definition { equation, .. }) = self.definition(var)
            && matches!(self.script.equation(equation).expression, Expression::Apply(Operator::Min, _))
        {
            self.definitions[var.index() - self.model.var_count()].is_own = false;
        }
    }

    pub fn constraint_of(&self, record: RecordId) -> &'a Constraint {
        match self.ledger.records[record as usize].primitive {
            Primitive::Constraint { constraint, .. } => constraint,
            _ => unreachable!("only the record of a constraint has parts and results"),
        }
    }

    /// The index among the model's constraints of the one that a record comes from.
    pub fn source_of(&self, mut record: RecordId) -> Option<usize> {
        while let Some(&ground) = self.ledger.records[record as usize].grounds.first() {
            record = ground;
        }
        let Primitive::Constraint { constraint, .. } = self.ledger.records[record as usize].primitive else {
            return None;
        };
        let address = |constraint: &Constraint| std::ptr::from_ref(constraint);
        self.model
            .constraints
            .binary_search_by_key(&address(constraint), |stated| address(&stated.constraint))
            .ok()
    }

    /// For the record of a constraint.
    pub fn part(&mut self, record: RecordId) -> Written<Subconstraint> {
        let constraint = self.constraint_of(record);
        if let Some(&whole) = self.ledger.records[record as usize].grounds.first() {
            return self.part_of(whole, constraint);
        }
        let number = self.source_of(record).expect("it is a constraint of the model");
        Ok(match self.script.equation(number).expression {
            Expression::Term(ref term) => Subconstraint { truth: term.clone(), equation: None },
            Expression::Apply(Operator::Test(relation, value), ref arguments)
                if is_named_alone(&arguments[0]) =>
            {
                let opened = self.opened(number)?;
                self.part_named(Truth::that(&self.argument(opened, 0), relation, value).term())
            }
            Expression::Apply(..) => Subconstraint { truth: Truth::Always.term(), equation: Some(number) },
        })
    }

    /// For a constraint directly inside that of the record `whole`.
    pub fn part_of(&mut self, whole: RecordId, part: &Constraint) -> Written<Subconstraint> {
        if let Some(known) = self.parts.get(&std::ptr::from_ref(part)) {
            return Ok(known.clone());
        }
        let outer = self.part(whole)?;
        let (inner, first_argument) = match self.constraint_of(whole) {
            Constraint::Or(parts) | Constraint::And(parts) => (&parts[..], 1),
            Constraint::Imply(inner, _) => (std::slice::from_ref(&**inner), 1),
            Constraint::Not(inner) | Constraint::Reify(inner, _) => (std::slice::from_ref(&**inner), 0),
            _ => unreachable!("it has a part"),
        };
        let is_negation = matches!(self.constraint_of(whole), Constraint::Not(_));
        for (index, constraint) in inner.iter().enumerate() {
            let truth = match (&outer.truth, outer.equation) {
                (_, None) => Truth::that(&outer.truth, Equal, 0).term(),
                (Term::Atom(atom), _) if is_negation => Term::Variable(atom.var),
                (_, Some(equation)) => {
                    let opened = self.opened(equation)?;
                    self.argument(opened, first_argument + index)
                }
            };
            self.parts.insert(constraint, self.part_named(truth));
        }
        Ok(self.parts[&std::ptr::from_ref(part)].clone())
    }

    pub fn part_named(&self, truth: Term) -> Subconstraint {
        let definition = truth.variable().and_then(|var| self.definition(var));
        Subconstraint { truth, equation: definition.map(|definition| definition.equation) }
    }

    pub fn argument(&self, opened: usize, index: usize) -> Term {
        let Expression::Apply(_, arguments) = &self.script.equation(opened).expression else {
            unreachable!("it has been opened")
        };
        arguments[index].term().expect("it has been opened").clone()
    }

    pub fn is_flat(&self, number: usize) -> bool {
        match &self.script.equation(number).expression {
            Expression::Apply(_, arguments) => arguments.iter().all(|argument| argument.term().is_some()),
            Expression::Term(_) => true,
        }
    }

    /// The same equation over terms.
    pub fn opened(&mut self, number: usize) -> Written<usize> {
        if let Some(&known) = self.opened.get(&number) {
            return Ok(known);
        }
        if self.is_flat(number) {
            return Ok(number);
        }
        let first = self.script.checker.equation_count();
        let opened = self.script.open(number)?;
        self.definitions.extend((first..opened).map(|equation| Definition { equation, is_own: false }));
        self.opened.insert(number, opened);
        Ok(opened)
    }

    pub fn unfolded(&mut self, number: usize) -> Written<usize> {
        if let Some(&known) = self.unfolded.get(&number) {
            return Ok(known);
        }
        let unfolded = self.script.unfold(number)?;
        self.unfolded.insert(number, unfolded);
        Ok(unfolded)
    }

    /// Opens an equation all the way down, and lists the results from the leaves up.
    pub fn flatten(&mut self, number: usize, flat: &mut Vec<usize>, seen: &mut FxHashSet<usize>) -> Written {
        if !seen.insert(number) {
            return Ok(());
        }
        let opened = self.opened(number)?;
        let mut inner = Vec::new();
        self.script
            .equation(opened)
            .expression
            .for_each_variable(&mut |var| inner.extend(self.definition(var)));
        for definition in inner {
            self.flatten(definition.equation, flat, seen)?;
        }
        flat.push(opened);
        Ok(())
    }
}

/// Whether `open` gives it a variable, and leaves a test of it as an atom.
fn is_named_alone(argument: &Expression) -> bool {
    !matches!(argument, Expression::Term(_) | Expression::Apply(Operator::Test(..), _))
}

impl ProofScript<'_> {
    /// Shows that `term` lies in `domain`.
    pub fn confine(&mut self, term: &Term, domain: &Domain, premises: &Premises) -> Written {
        if let Term::Variable(var) = *term {
            for &equation in &premises.nested {
                let Equation { expression, value } = self.equation(equation);
                if intervals_of(expression, var).is_some() && self.cases().values_of(value).value().is_some()
                {
                    self.confine_at_once(var, equation)?;
                }
            }
        }
        if domain.is_empty() {
            return self.lemma(&[], |script| script.refute(premises)).map(drop);
        }
        for (relation, end) in [(AtLeast, domain.min()), (AtMost, domain.max())] {
            self.lemma(&[Truth::that(term, relation, end)], |script| script.refute(premises))?;
        }
        for pair in domain.intervals().windows(2) {
            let low = pair[0].1 + 1;
            let high = pair[1].0 - 1;
            if !self.cases().values_of(term).meets(&Values::between(low.into(), high.into())) {
                continue;
            }
            if let Term::Variable(var) = *term {
                self.gap(var, (low, high), |script| script.refute(premises))?;
                continue;
            }
            for value in low.max(0)..=high.min(1) {
                self.lemma(&[!Truth::that(term, Equal, value)], |script| script.refute(premises))?;
            }
            if let Term::Constant(_) = term {
                self.lemma(&[], |script| script.refute(premises))?;
            }
        }
        Ok(())
    }
}
