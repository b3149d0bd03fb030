//! A narrow variable's literals: *direct* ones, `|x=3|`, and *order* ones, `|x<=3|`, as its constraints need.
//!
//! Constraints are written first, so a declaration knows what was asked for. A small domain that needs only
//! direct literals has exactly one of them true. Any other has all its order literals, each implying the next,
//! and those direct ones that are used. A variable with two values is one literal.

use std::rc::Rc;

use super::BooleanEncoder;
use super::literals::BooleanLiteral;
use crate::model::{Domain, Operand, Relation, VarId};
use crate::smt::encode::Encode;
use crate::smt::formula::{Formula, is_boolean};
use crate::smt::symbol;
use crate::smt::term::{TermArena, TermId};
use crate::smt::tokens::Value;

/// The literals of one variable that have been asked for, by the place of their value.
struct Coding {
    values: Rc<[i64]>,
    equal: Box<[Option<BooleanLiteral>]>,
    /// The last value needs none.
    at_most: Box<[Option<BooleanLiteral>]>,
}

pub struct Variables {
    is_used: Vec<bool>,
    /// By variable: its place in `codings`.
    places: Vec<Option<u32>>,
    codings: Vec<Coding>,
    /// Booleans of the model that are only names for a literal of another variable.
    aliases: std::collections::BTreeMap<VarId, BooleanLiteral>,
}

impl Variables {
    pub fn new(count: usize) -> Self {
        Self {
            is_used: vec![false; count],
            places: vec![None; count],
            codings: Vec::new(),
            aliases: Default::default(),
        }
    }

    pub fn mark_used(&mut self, var: VarId) {
        self.is_used[var.index()] = true;
    }

    pub fn is_used(&self, var: VarId) -> bool {
        self.is_used[var.index()]
    }

    fn coding(&self, var: VarId) -> Option<&Coding> {
        Some(&self.codings[self.places[var.index()]? as usize])
    }
}

impl BooleanEncoder<'_, '_> {
    fn coding(&mut self, var: VarId) -> &mut Coding {
        let Variables { is_used, places, codings, .. } = self.variables;
        let place = *places[var.index()].get_or_insert_with(|| {
            let values = self.costs.values(var);
            is_used[var.index()] = true;
            codings.push(Coding {
                equal: vec![None; values.len()].into(),
                at_most: vec![None; values.len() - 1].into(),
                values,
            });
            codings.len() as u32 - 1
        });
        &mut codings[place as usize]
    }

    /// The values of a narrow operand, sorted.
    pub(super) fn values(&mut self, operand: Operand) -> Rc<[i64]> {
        match operand.var() {
            Some(var) => Rc::clone(&self.coding(var).values),
            None => Rc::new([operand.value(&[])]),
        }
    }

    /// The literal for `operand` = `value`.
    pub(super) fn is(&mut self, operand: Operand, value: impl Into<i128>) -> BooleanLiteral {
        let (var, value) = match operand {
            Operand::Constant(constant) => {
                return BooleanLiteral::truth(i128::from(constant) == value.into());
            }
            Operand::Var(var) => (var, value.into()),
            Operand::Not(var) => (var, 1 - value.into()),
        };
        let values = &self.coding(var).values;
        match (values.binary_search_by_key(&value, |&own| own.into()), values.len()) {
            (Err(_), _) => BooleanLiteral::FALSE,
            (Ok(_), 1) => BooleanLiteral::TRUE,
            (Ok(place), 2) => self.direct(var, 1).signed(place == 1),
            (Ok(place), _) => self.direct(var, place),
        }
    }

    /// The literal for `operand` ≤ `value`.
    pub(super) fn at_most(&mut self, operand: Operand, value: impl Into<i128>) -> BooleanLiteral {
        let (var, value) = match operand {
            Operand::Constant(constant) => {
                return BooleanLiteral::truth(i128::from(constant) <= value.into());
            }
            Operand::Var(var) => (var, value.into()),
            Operand::Not(var) => return self.at_least(Operand::Var(var), 1 - value.into()),
        };
        let values = &self.coding(var).values;
        match (values.partition_point(|&own| i128::from(own) <= value), values.len()) {
            (0, _) => BooleanLiteral::FALSE,
            (below, count) if below == count => BooleanLiteral::TRUE,
            (_, 2) => !self.direct(var, 1),
            (below, _) => self.order(var, below - 1),
        }
    }

    pub(super) fn at_least(&mut self, operand: Operand, value: impl Into<i128>) -> BooleanLiteral {
        let below: i128 = value.into() - 1;
        !self.at_most(operand, below)
    }

    fn direct(&mut self, var: VarId, place: usize) -> BooleanLiteral {
        if let Some(known) = self.coding(var).equal[place] {
            return known;
        }
        let model = self.model;
        let value = self.coding(var).values[place];
        let literal = if is_boolean(model, var) {
            self.names.add(|out| symbol::push_variable(model, var, out))
        } else {
            self.name_literal(var, "=", value)
        };
        *self.coding(var).equal[place].insert(literal)
    }

    fn order(&mut self, var: VarId, place: usize) -> BooleanLiteral {
        if let Some(known) = self.coding(var).at_most[place] {
            return known;
        }
        let value = self.coding(var).values[place];
        let literal = self.name_literal(var, "<=", value);
        *self.coding(var).at_most[place].insert(literal)
    }

    fn name_literal(&mut self, var: VarId, relation: &str, value: i64) -> BooleanLiteral {
        self.names.add(|out| {
            out.push(b'|');
            symbol::push_bare_name(self.model, var, out);
            out.extend_from_slice(relation.as_bytes());
            out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
            out.push(b'|');
        })
    }

    /// Takes `b ⇔ literal` as the definition of `b`, if it is the first and the literal is an integer's.
    pub(super) fn defines_alias(&mut self, formula: &Formula) -> bool {
        let Formula::Iff(sides) = formula else { return false };
        let [Formula::Literal(flag, truth), named] = &**sides else { return false };
        if matches!(named, Formula::Literal(..)) || self.variables.aliases.contains_key(flag) {
            return false;
        }
        let Some(literal) = self.as_literal(named) else { return false };
        self.coding(*flag);
        self.variables.aliases.insert(*flag, literal.signed(*truth));
        true
    }

    pub(super) fn define_aliases(&mut self) {
        for (flag, meaning) in self.variables.aliases.clone() {
            let name = self.direct(flag, 1);
            self.define_literal(name, meaning);
        }
    }

    pub(super) fn declare_variable(&mut self, var: VarId) {
        if self.variables.aliases.contains_key(&var) {
            return;
        }
        let has_bits = self.has_bits(var) || !self.costs.is_narrow(var);
        if is_boolean(self.model, var) || !has_bits || self.variables.coding(var).is_some() {
            self.declare_literals(var);
        }
        if has_bits {
            self.declare_bits(var);
        }
    }

    fn declare_literals(&mut self, var: VarId) {
        let coding = self.coding(var);
        let count = coding.values.len();
        let uses_order = coding.at_most.iter().any(Option::is_some);
        if self.costs.is_narrowed(var) && self.options.comments {
            let name = self.model.name(var);
            let domain = self.costs.domain(var).to_string();
            self.out.push_str(&format!(
                "; Constraints on {name} alone leave {}\n",
                crate::syntax::clipped(&domain)
            ));
        }
        if count <= 2 {
            if count == 2 {
                let only = self.direct(var, 1);
                self.declare_literal(only);
            }
        } else if uses_order || count > self.options.tuning.pairwise_literals {
            self.declare_ladder(var, count);
        } else {
            let direct: Vec<BooleanLiteral> = (0..count).map(|place| self.direct(var, place)).collect();
            for &literal in &direct {
                self.declare_literal(literal);
            }
            self.clause(&[], &direct);
            self.at_most_one_by_pairs(&direct, &[]);
        }
    }

    fn declare_ladder(&mut self, var: VarId, count: usize) {
        let ladder: Vec<BooleanLiteral> = (0..count - 1).map(|place| self.order(var, place)).collect();
        for &literal in &ladder {
            self.declare_literal(literal);
        }
        for pair in ladder.windows(2) {
            self.clause(&[], &[!pair[0], pair[1]]);
        }
        let direct = self.coding(var).equal.clone();
        for (place, &equal) in direct.iter().enumerate() {
            match (equal, place.checked_sub(1).map(|below| ladder[below]), ladder.get(place).copied()) {
                (Some(equal), Some(below), Some(within)) => {
                    self.declare_literal(equal);
                    self.clause(&[!equal], &[within]);
                    self.clause(&[!equal], &[!below]);
                    self.clause(&[equal], &[below, !within]);
                }
                (Some(least), None, Some(within)) => self.define_literal(least, within),
                (Some(greatest), Some(below), None) => self.define_literal(greatest, !below),
                _ => {}
            }
        }
        if let Some(all) = direct.iter().copied().collect::<Option<Vec<BooleanLiteral>>>() {
            self.clause(&[], &all);
        }
    }

    /// Declares the variable as a bit-vector, and ties that to any literals that it has.
    pub(super) fn declare_bits(&mut self, var: VarId) {
        if is_boolean(self.model, var) {
            return;
        }
        self.words().require(var);
        self.words().declare(var);
        if self.costs.is_narrowed(var) {
            let narrowed = Formula::Member(var, self.costs.domain(var).clone());
            self.words().assert(&narrowed);
        }
        for (literal, relation, value) in self.readouts(var) {
            let sides = [
                self.term_of(literal),
                self.words().formula(&Formula::Member(var, Domain::related(relation, value))),
            ];
            let tie = self.terms.iff(sides[0], sides[1]);
            self.words().write_assertion(tie);
        }
    }

    /// The literals that together fix a declared variable, each with what it says.
    fn readouts(&self, var: VarId) -> Vec<(BooleanLiteral, Relation, i64)> {
        let Some(coding) = self.variables.coding(var) else { return Vec::new() };
        let has_ladder = coding.at_most.first().is_some_and(Option::is_some);
        let (literals, relation) =
            if has_ladder { (&coding.at_most, Relation::AtMost) } else { (&coding.equal, Relation::Equal) };
        literals
            .iter()
            .zip(coding.values.iter())
            .filter_map(|(&literal, &value)| Some((literal?, relation, value)))
            .collect()
    }

    pub(super) fn write_readouts(&mut self, var: VarId) {
        if self.has_bits(var) {
            return self.words().ask_for(var);
        }
        for (literal, ..) in self.readouts(var) {
            self.out.start_readout();
            self.names.push(literal, &mut self.out.text);
        }
    }

    pub(super) fn read_readouts(
        &mut self,
        var: VarId,
        next: &mut dyn FnMut() -> Option<Value>,
    ) -> Option<i64> {
        if self.has_bits(var) {
            return self.words().read(var, next);
        }
        let values = &self.variables.coding(var)?.values;
        let readouts = self.readouts(var);
        let mut first_true = None;
        for &(.., value) in &readouts {
            let Value::Truth(holds) = next()? else { return None };
            first_true = first_true.or(holds.then_some(value));
        }
        // With every literal false, it is the one value that has none.
        Some(first_true.unwrap_or(if values.len() == 2 { values[0] } else { values[values.len() - 1] }))
    }

    /// A query is one term, since a helper would vanish with its scope. It speaks only of variables' values.
    pub(super) fn query_term(&mut self, formula: &Formula) -> TermId {
        let parts: Vec<TermId> = formula.parts().iter().map(|part| self.query_term(part)).collect();
        match formula {
            Formula::Constant(truth) => TermArena::truth(*truth),
            Formula::Not(_) => self.terms.not(parts[0]),
            Formula::And(_) => self.terms.and(&parts),
            Formula::Or(_) => self.terms.or(&parts),
            Formula::Member(var, set) if self.variables.coding(*var).is_some() => self.membership(*var, set),
            Formula::Literal(var, truth) => {
                let literal = self.is(Operand::Var(*var), i64::from(*truth));
                self.term_of(literal)
            }
            _ => self.words().formula(formula),
        }
    }

    /// Uses only the literals that have been declared.
    fn membership(&mut self, var: VarId, set: &Domain) -> TermId {
        let operand = Operand::Var(var);
        let coding = self.coding(var);
        let values = Rc::clone(&coding.values);
        let has_ladder = coding.at_most.first().is_some_and(Option::is_some);
        let mut options = Vec::new();
        if has_ladder {
            for &(low, high) in set.intervals() {
                let ends =
                    [self.at_least(operand, low), self.at_most(operand, high)].map(|end| self.term_of(end));
                options.push(self.terms.and(&ends));
            }
        } else {
            for &value in values.iter().filter(|&&value| set.contains(value)) {
                let literal = self.is(operand, value);
                options.push(self.term_of(literal));
            }
        }
        self.terms.or(&options)
    }
}
