//! Shows that the records of the lowering follow from the model, each when it is first needed.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::{Multiples, gcd, spelling};
use super::names::{NamedSum, ProofNames, exact};
use super::premises::Premises;
use super::script::{ProofFailure, Truth, Written};
use crate::certificate::{Expression, Integer, MOST_UNFOLDED_ITEMS, Operator, Term};
use crate::model::Relation::{AtLeast, Equal, Unequal};
use crate::model::{Constraint, Operation, VarId};
use crate::native::lower::{Meaning, Primitive, Record, RecordId, Sum, SumTerms};
use crate::native::store::{Literal, Var};

/// A clause from a constraint of up to this many bytes is first tried against that as a whole.
const SHORT_CONSTRAINT: usize = 2000;

/// How far a constraint is taken apart. Each depth costs more steps than the one before, and shows more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Depth {
    Whole,
    Opened,
    Unfolded,
    /// A list of different values is unfolded too.
    Paired,
}

/// A Boolean of the model that only names a literal.
#[derive(Default)]
struct Alias {
    clauses: Vec<usize>,
    /// The two less each other are a variable that is 0.
    difference: Option<NamedSum>,
}

pub struct ShownMachine {
    /// It says that the tasks are apart.
    pub equation: usize,
    /// By task: if it is optional, the equation of its duration, which is 0 where it does not take place.
    pub durations: Vec<Option<usize>>,
    /// By task, and then by earlier task: the equations which say that the two are apart.
    pub pairs: Vec<Vec<Vec<usize>>>,
}

/// What has been shown of a lex order.
#[derive(Default)]
pub struct ShownOrder {
    /// By position: a sum that is below 0 where the order holds from there on.
    pub tails: Vec<NamedSum>,
    /// By position, as far as they have been asked for.
    pub steps: Vec<Rc<Premises>>,
}

pub struct Records<'a> {
    pub names: ProofNames<'a>,
    /// By record: what stands for it once it has been shown.
    shown: FxHashMap<(RecordId, Depth), Rc<Premises>>,
    /// By Boolean, its index among the ledger's aliases.
    alias_indices: FxHashMap<VarId, usize>,
    aliases: FxHashMap<VarId, Alias>,
    /// By record.
    pub machines: FxHashMap<RecordId, Rc<ShownMachine>>,
    pub witnesses: FxHashMap<RecordId, Rc<[NamedSum]>>,
    pub orders: FxHashMap<RecordId, ShownOrder>,
}

impl<'a> Records<'a> {
    pub fn new(names: ProofNames<'a>) -> Self {
        let alias_indices = names.ledger.aliases.iter().map(|(flag, ..)| VarId(flag.0)).zip(0..).collect();
        Self {
            names,
            shown: FxHashMap::default(),
            alias_indices,
            aliases: FxHashMap::default(),
            machines: FxHashMap::default(),
            witnesses: FxHashMap::default(),
            orders: FxHashMap::default(),
        }
    }

    pub fn record(&self, index: RecordId) -> &'a Record<'a> {
        &self.names.ledger.records[index as usize]
    }

    /// Shows a record that later steps lean on without naming it.
    pub fn show_fact(&mut self, index: RecordId) -> Written {
        if let Primitive::Within(var, domain) = &self.record(index).primitive {
            let term = self.names.term(*var)?;
            let premises = self.grounds(index, Depth::Whole, [term.clone()])?;
            return self.names.script.confine(&term, domain, &premises);
        }
        let clauses = self.premises(index, Depth::Whole)?.clauses.clone();
        let aliases = &self.names.ledger.aliases;
        if let Some((flag, _, records)) =
            aliases.get(aliases.partition_point(|(.., records)| records.end <= index))
            && records.contains(&index)
        {
            self.aliases.entry(VarId(flag.0)).or_default().clauses.extend(clauses);
        }
        Ok(())
    }

    /// The premises for the inferences of a record's propagator.
    pub fn for_propagator(&mut self, index: RecordId) -> Written<Rc<Premises>> {
        let record = self.record(index);
        let is_plain = |var: &Var| match self.names.meaning(*var) {
            None | Some(Meaning::Constant(_)) => true,
            Some(Meaning::All(literals)) => literals.len() == 1,
            Some(_) => false,
        };
        let depth = match record.primitive {
            Primitive::AllDifferent { .. } => Depth::Opened,
            _ if self.vars_in(record).iter().all(is_plain) => Depth::Whole,
            _ => Depth::Opened,
        };
        self.premises(index, depth)
    }

    /// What stands for a record, among the premises of those that follow from it.
    pub fn premises(&mut self, index: RecordId, depth: Depth) -> Written<Rc<Premises>> {
        let record = self.record(index);
        let has_lemma = matches!(
            record.primitive,
            Primitive::Clause(_)
                | Primitive::Sum(_)
                | Primitive::Range { .. }
                | Primitive::Tallies { .. }
                | Primitive::HighPart { .. }
                | Primitive::OneTaker { .. }
                | Primitive::PairsDiffer { .. }
                | Primitive::AtMostOne { .. }
                | Primitive::Loosened { .. }
                | Primitive::ByCases { .. }
        );
        let key = (index, if has_lemma { Depth::Whole } else { depth });
        if let Some(known) = self.shown.get(&key) {
            return Ok(Rc::clone(known));
        }
        let premises = Rc::new(match &record.primitive {
            Primitive::Constraint { .. } if depth == Depth::Whole => self.show_constraint(index)?,
            Primitive::Constraint { constraint, .. } => self.take_apart(index, constraint, depth)?,
            Primitive::Clause(literals) => self.show_clause(index, literals)?,
            Primitive::Sum(sum) => self.show_sum(index, sum)?,
            Primitive::Range { .. } => self.grounds(index, Depth::Whole, [])?,
            Primitive::LexStep { .. } => return self.show_lex_step(index),
            Primitive::HighPart { whole, part, divisor } => {
                self.show_high_part(index, whole, part, *divisor)?
            }
            &Primitive::OneTaker { value } => self.show_one_taker(index, value)?,
            Primitive::PairsDiffer { vars, pairs } => self.show_pairs_differ(vars, pairs)?,
            Primitive::AtMostOne { literals, pairs } => self.show_at_most_one(literals, pairs)?,
            Primitive::ByCases { sum, weight, cases } => self.show_by_cases(index, sum, *weight, cases)?,
            Primitive::Loosened { whole, sum, weight } => self.show_loosened(index, whole, sum, *weight)?,
            Primitive::Tallies { items, tallies } => self.show_tallies(index, items, tallies)?,
            _ => {
                let mut vars = self.vars_in(record);
                // A guard may stand for the count itself.
                let is_count = |var: &Var| matches!(self.names.meaning(*var), Some(Meaning::Count { .. }));
                vars.extend(self.names.var_of(record.guard).filter(is_count));
                let terms = vars.into_iter().map(|var| self.names.term(var)).collect::<Written<Vec<_>>>()?;
                self.grounds(index, depth, terms)?
            }
        });
        self.shown.insert(key, Rc::clone(&premises));
        Ok(premises)
    }

    /// The variables of a record that has no lemma of its own.
    fn vars_in(&self, record: &Record) -> Vec<Var> {
        match &record.primitive {
            Primitive::Count { literals, .. } => {
                literals.iter().filter_map(|&literal| self.names.var_of(literal)).collect()
            }
            Primitive::Function(_, vars) => vars.to_vec(),
            Primitive::Extreme { result, .. } | Primitive::DistinctValues { count: result, .. } => {
                vec![*result]
            }
            Primitive::Element { index, result, .. } => vec![*index, *result],
            _ => Vec::new(),
        }
    }

    /// What a record follows from, with the definitions behind `terms`.
    pub fn grounds(
        &mut self,
        index: RecordId,
        depth: Depth,
        terms: impl IntoIterator<Item = Term>,
    ) -> Written<Premises> {
        let terms: Vec<Term> = terms.into_iter().collect();
        let mut premises = Premises::default();
        for &ground in &self.record(index).grounds {
            premises.include(&*self.premises(ground, depth)?);
        }
        let own = self.names.definitions_of(terms.iter().cloned());
        self.add_aliases(own.flat(), terms.iter().filter_map(Term::variable), &mut premises);
        premises.include(&own);
        premises.tidy();
        Ok(premises)
    }

    /// Where the model has a Boolean, the solver may have the literal that it names.
    pub fn add_aliases(
        &self,
        equations: impl Iterator<Item = usize>,
        vars: impl Iterator<Item = VarId>,
        premises: &mut Premises,
    ) {
        if self.aliases.is_empty() {
            return;
        }
        let mut add = |var: VarId| {
            premises.clauses.extend(self.aliases.get(&var).iter().flat_map(|alias| &alias.clauses))
        };
        vars.for_each(&mut add);
        for number in equations {
            self.names.script.equation(number).expression.for_each_variable(&mut add);
        }
    }

    /// Lets sums over such literals meet those over their Booleans.
    pub fn add_alias_sums(&mut self, premises: &mut Premises) -> Written {
        let mut flags = Vec::new();
        let mut has_atoms = false;
        for number in premises.flat() {
            let expression = &self.names.script.equation(number).expression;
            if let Expression::Apply(Operator::Sum(_), arguments) = expression {
                has_atoms |= arguments.iter().any(|argument| matches!(argument.term(), Some(Term::Atom(_))));
                expression.for_each_variable(&mut |var| {
                    flags.extend(self.aliases.contains_key(&var).then_some(var))
                });
            }
        }
        for flag in flags.into_iter().filter(|_| has_atoms) {
            if self.aliases[&flag].difference.is_none() {
                let named = self.names.literal(self.names.ledger.aliases[self.alias_indices[&flag]].1)?;
                let summands = vec![(Term::Variable(flag), Integer::ONE), (named.term(), Integer::from(-1))];
                let difference = self.names.name_terms(summands)?;
                let clauses = self.aliases[&flag].clauses.clone();
                let own = Premises {
                    clauses,
                    definitions: Vec::from_iter(difference.equation),
                    ..Premises::default()
                };
                self.names.script.lemma(&[difference.related(Equal, 0)], |script| script.refute(&own))?;
                self.aliases.entry(flag).or_default().difference = Some(difference);
            }
            premises
                .definitions
                .extend(self.aliases[&flag].difference.and_then(|difference| difference.equation));
        }
        premises.tidy();
        Ok(())
    }

    /// Shows that one of `truths` holds, from the grounds of a record.
    pub fn lemma(&mut self, index: RecordId, depth: Depth, truths: &[Truth]) -> Written<Option<usize>> {
        let is_plain = truths.iter().any(|&truth| self.names.script.decide(truth) == Some(true));
        if is_plain || matches!(*truths, [first, second] if first == !second) {
            return Ok(None);
        }
        let mut premises = self.grounds(index, depth, truths.iter().map(|truth| truth.term()))?;
        self.add_alias_sums(&mut premises)?;
        self.names.script.lemma(truths, |script| script.refute(&premises))
    }

    /// guard ⇒ the constraint's truth, and its equation as it stands.
    fn show_constraint(&mut self, index: RecordId) -> Written<Premises> {
        let record = self.record(index);
        let Primitive::Constraint { positive, .. } = record.primitive else {
            unreachable!("it is a constraint")
        };
        let part = self.names.part(index)?;
        let truths =
            [!self.names.literal(record.guard)?, Truth::that(&part.truth, AtLeast, 1).signed(positive)];
        let slot = match self.names.source_of(index).filter(|_| record.grounds.is_empty()) {
            Some(_) if truths[1] == Truth::Always => None,
            Some(source) => {
                let stated = Premises { nested: vec![self.names.opened(source)?], ..Premises::default() };
                self.names.script.lemma(&truths, |script| script.refute(&stated))?
            }
            None => self.lemma(index, Depth::Unfolded, &truths)?,
        };
        let mut premises = Premises { nested: Vec::from_iter(part.equation), ..Premises::of_clause(slot) };
        self.add_aliases(part.equation.into_iter(), part.truth.variable().into_iter(), &mut premises);
        Ok(premises)
    }

    /// A constraint that holds others is opened only as far as the parts that the solver sees as literals.
    fn take_apart(&mut self, index: RecordId, constraint: &Constraint, depth: Depth) -> Written<Premises> {
        use Constraint::{And, Imply, Not, Or, Reify};
        let mut premises = Premises::clone(&*self.premises(index, Depth::Whole)?);
        let Some(equation) = self.names.part(index)?.equation else { return Ok(premises) };
        if matches!(constraint, Not(_) | Or(_) | And(_) | Reify(..) | Imply(..)) {
            premises.nested.clear();
            for &part in &self.record(index).literal_parts {
                if let Some(inner) = self.names.part_of(index, part)?.equation {
                    premises.nested.push(inner);
                    self.add_leaf(inner, part, depth, &mut premises)?;
                }
            }
            premises.parts.push(self.names.opened(equation)?);
        } else {
            self.add_leaf(equation, constraint, depth, &mut premises)?;
        }
        let settled =
            self.record(index).settled.iter().map(|&literal| Ok(self.names.literal(literal)?.term()));
        let settled = settled.collect::<Written<Vec<_>>>()?;
        premises.include(&self.names.definitions_of(settled));
        premises.nested.retain(|number| !self.names.is_flat(*number));
        premises.tidy();
        Ok(premises)
    }

    fn add_leaf(
        &mut self,
        equation: usize,
        constraint: &Constraint,
        depth: Depth,
        premises: &mut Premises,
    ) -> Written {
        let first = premises.parts.len();
        let mut seen = FxHashSet::default();
        self.names.flatten(equation, &mut premises.parts, &mut seen)?;
        let is_extreme =
            matches!(constraint, Constraint::Extreme { .. } | Constraint::Function(Operation::Distance, _));
        for index in (first..premises.parts.len()).filter(|_| depth >= Depth::Unfolded) {
            let number = premises.parts[index];
            let Expression::Apply(operator, arguments) = &self.names.script.equation(number).expression
            else {
                continue;
            };
            let unfolds = match operator {
                Operator::Equal | Operator::Quotient | Operator::Remainder => true,
                Operator::Min | Operator::Max => is_extreme,
                Operator::Distinct => depth == Depth::Paired && arguments.len() <= MOST_UNFOLDED_ITEMS,
                _ => false,
            };
            if unfolds {
                let unfolded = self.names.unfolded(number)?;
                self.names.flatten(unfolded, &mut premises.parts, &mut seen)?;
            } else {
                premises.definitions.extend(self.in_lowest_terms(number)?);
            }
        }
        Ok(())
    }

    /// If the open terms of a sum have a common factor, the equation of a name for them without it. That it is an
    /// integer shows which values the sum lacks.
    fn in_lowest_terms(&mut self, number: usize) -> Written<Option<usize>> {
        let script = &self.names.script;
        let equation = script.equation(number);
        let mut weights: FxHashMap<Term, Integer> = FxHashMap::default();
        script.cases().for_each_summand(equation, |weight, term| {
            if let Some((term, sign)) = spelling(script.cases(), term).filter(|_| *term != equation.value) {
                let total = weights.entry(term).or_insert(Integer::ZERO);
                *total = &*total + &(weight * &sign.into());
            }
        });
        let common = weights.values().fold(Integer::ZERO, |common, weight| gcd(&common, weight));
        if common <= 1 {
            return Ok(None);
        }
        let summands = weights.into_iter().map(|(term, weight)| (term, weight.floor(&common))).collect();
        Ok(self.names.name_terms(summands)?.equation)
    }

    fn show_clause(&mut self, index: RecordId, literals: &[Literal]) -> Written<Premises> {
        let truths =
            literals.iter().map(|&literal| self.names.literal(literal)).collect::<Written<Vec<_>>>()?;
        let meanings =
            || literals.iter().filter_map(|&literal| self.names.meaning(self.names.var_of(literal)?));
        let is_short = |&source: &usize| {
            let span = self.names.model.constraints[source].span;
            span.end() - span.start() <= SHORT_CONSTRAINT
        };
        let depth = match self.list_of_different(index) {
            _ if meanings().any(|meaning| matches!(meaning, Meaning::Sum { .. })) => Depth::Paired,
            Some(vars) if vars.iter().collect::<FxHashSet<_>>().len() < vars.len() => Depth::Paired,
            _ => Depth::Unfolded,
        };
        if let Some(source) =
            self.names.source_of(index).filter(is_short).filter(|_| meanings().next().is_none())
        {
            let mut stated = Premises { nested: vec![source], ..Premises::default() };
            self.add_aliases([source].into_iter(), [].into_iter(), &mut stated);
            let at_once = self.names.script.lemma(&truths, |script| match script.close_at_once(&stated)? {
                true => Ok(()),
                false => Err(ProofFailure::Unjustified(String::new())),
            });
            if !matches!(at_once, Err(ProofFailure::Unjustified(_))) {
                return at_once.map(Premises::of_clause);
            }
        }
        self.lemma(index, depth, &truths).map(Premises::of_clause)
    }

    /// The variables that all differ, if a record follows from that.
    fn list_of_different(&self, index: RecordId) -> Option<&'a [Var]> {
        match &self.record(*self.record(index).grounds.first()?).primitive {
            Primitive::AllDifferent { vars, .. } => Some(vars),
            _ => None,
        }
    }

    /// guard ⇒ the sum's name relates to its bound.
    pub fn show_sum(&mut self, index: RecordId, sum: &Sum) -> Written<Premises> {
        let (named, truth) = self.names.statement(sum)?;
        let truths = [!self.names.literal(self.record(index).guard)?, truth];
        let is_pair = self.list_of_different(index).is_some() && sum.relation == Unequal;
        let slot = self.lemma(index, if is_pair { Depth::Paired } else { Depth::Unfolded }, &truths)?;
        let mut premises =
            Premises { definitions: Vec::from_iter(named.equation), ..Premises::of_clause(slot) };
        self.add_aliases(named.equation.into_iter(), [named.var].into_iter(), &mut premises);
        Ok(premises)
    }

    /// guard ⇒ the high part's name has its value, since the rest of the sum cannot make up for another.
    fn show_high_part(
        &mut self,
        index: RecordId,
        whole: &SumTerms,
        part: &Sum,
        divisor: i128,
    ) -> Written<Premises> {
        let mut premises = self.grounds(index, Depth::Whole, [])?;
        let (named, truth) = self.names.statement(part)?;
        let mut multiples = Multiples::from_iter(named.equation.map(|equation| (exact(-divisor), equation)));
        multiples.extend(self.names.name_sum(whole)?.equation.map(|equation| (Integer::ONE, equation)));
        let truths = [!self.names.literal(self.record(index).guard)?, truth];
        let slot = self.names.script.lemma(&truths, |script| {
            let level = script.level();
            script.close_at_once(&premises)?;
            script.if_open(level, |script| script.squeeze(&multiples, &[named.var], &[]).map(drop))
        })?;
        premises.clauses.extend(slot);
        premises.definitions.extend(named.equation);
        premises.tidy();
        Ok(premises)
    }
}
