//! From the symbols of any encoding back to the model's variables. The names alone say what they mean.

use rustc_hash::FxHashMap;

use super::reading::Unreadable;
use crate::model::{Condition, Declaration, Model, Relation, VarId};
use crate::smt::ALL_NARROWED;
use crate::smt::symbol::Symbol;
use crate::smt::tokens::Value;
use crate::syntax::clipped;

pub struct Symbols<'m> {
    pub model: &'m Model,
    declarations: FxHashMap<&'m str, &'m Declaration>,
}

/// Without the bars that quote it, or the `$` that keeps it from a reserved word.
fn bare(symbol: &str) -> &str {
    symbol.trim_matches('|').trim_start_matches('$')
}

/// Whether a term that was asked for is ours, and no variable. One slip in a variable's name gives no such term.
pub fn is_helper(term: &str) -> bool {
    term == "true"
        || (term.starts_with('|') && (term.matches(' ').count() >= 2 || term.starts_with("|line ")))
}

/// Whether a symbol of a whole model is a helper of ours, or one that a solver has made up.
pub fn is_auxiliary(symbol: &str) -> bool {
    let is_numbered =
        symbol.rsplit_once('!').is_some_and(|(_, number)| number.trim_matches('|').parse::<u64>().is_ok());
    let is_described =
        symbol.split_once(' ').is_some_and(|(first, _)| !first.contains('=')) || is_helper(symbol);
    is_numbered
        || is_described
        || symbol.starts_with('@')
        || [ALL_NARROWED, "div0", "mod0", "rem0", "array-ext"].contains(&symbol)
}

fn literal_condition(var: VarId, relation: Relation, bound: i64, holds: bool) -> Condition {
    let (denial, shift) = relation.negated();
    let (relation, value) = if holds { (relation, bound) } else { (denial, bound + i64::from(shift)) };
    Condition { var, relation, value }
}

impl<'m> Symbols<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self {
            model,
            declarations: model
                .declarations
                .iter()
                .map(|declared| (model.source.slice(declared.name), declared))
                .collect(),
        }
    }

    pub fn declaration(&self, name: &str) -> Option<&'m Declaration> {
        self.declarations.get(name).copied()
    }

    pub fn matrix(&self, symbol: &str) -> Result<&'m Declaration, Unreadable> {
        let found = self.declarations.get(bare(symbol)).filter(|declared| !declared.shape.is_empty());
        found.copied().ok_or_else(|| self.unknown(symbol))
    }

    fn unknown(&self, name: &str) -> Unreadable {
        Unreadable::OtherModel(format!(
            "{} has no variable `{}`",
            self.model.source.name(),
            clipped(bare(name))
        ))
    }

    /// `x` or `m[1,2]`.
    pub fn variable(&self, name: &str) -> Option<VarId> {
        self.declaration(name.split('[').next()?)?.cell(name)
    }

    /// What it says of the model that `symbol` has `value`.
    pub fn given(&self, symbol: &str, value: Value) -> Result<Condition, Unreadable> {
        let name = bare(symbol);
        let Some((left, bound)) = name.split_once('=') else {
            return self.value_of(self.variable(name).ok_or_else(|| self.unknown(name))?, value);
        };
        let (left, relation) =
            left.strip_suffix('<').map_or((left, Relation::Equal), |left| (left, Relation::AtMost));
        let var = self.variable(left).ok_or_else(|| self.unknown(left))?;
        let low = self.model.domain(var).min();
        let high = self.model.domain(var).max();
        let is_literal =
            |&bound: &i64| (low..=high).contains(&bound) && (relation == Relation::Equal || bound < high);
        let (Some(bound), Value::Truth(holds)) = (bound.parse().ok().filter(is_literal), value) else {
            return Err(Unreadable::OtherModel(format!("`{}` is no literal of {left} here", clipped(name))));
        };
        Ok(literal_condition(var, relation, bound, holds))
    }

    /// As [`Self::given`], for a symbol of a CNF.
    pub fn meaning(&self, symbol: Symbol, value: Value) -> Result<Condition, Unreadable> {
        let holds = value == Value::Truth(true);
        match symbol {
            Symbol::Variable(var) => self.value_of(var, value),
            Symbol::Equals(var, bound) => Ok(literal_condition(var, Relation::Equal, bound, holds)),
            Symbol::AtMost(var, bound) => Ok(literal_condition(var, Relation::AtMost, bound, holds)),
            _ => unreachable!("{symbol:?} says nothing of the model"),
        }
    }

    pub fn value_of(&self, var: VarId, value: Value) -> Result<Condition, Unreadable> {
        let wrong_sort = || {
            Unreadable::OtherModel(format!(
                "the value of `{}` has a sort that its domain does not give",
                self.model.name(var)
            ))
        };
        Ok(Condition {
            var,
            relation: Relation::Equal,
            value: value.as_number(self.model.domain(var)).ok_or_else(wrong_sort)?,
        })
    }
}
