//! A narrow variable's literals: *direct* ones, `x=3`, and *order* ones, `x<=3`.
//!
//! A small domain that needs only direct literals has exactly one of them true. Any other has a *ladder*: all its order
//! literals, each implying the next, and those direct ones that are used. A variable with two values is one literal.

use super::BooleanEncoder;
use crate::model::{Domain, Operand, VarId};
use crate::smt::plan::Plan;
use crate::smt::symbol::{SmtLiteral, Symbol};
use crate::smt::term::{TermArena, TermId};
use crate::smt::tokens::Value;
use crate::smt::usage::Use;

#[inline]
pub fn has_ladder(plan: &Plan, var: VarId, domain: &Domain) -> bool {
    domain.size() > 2
        && (domain.size() > plan.options.tuning.pairwise_literals as u128
            || plan.usage.has(var, Use::OrderLiteral))
}

/// The literal that says that a variable with two values has the greater.
#[inline]
fn is_high(plan: &Plan, var: VarId, domain: &Domain) -> SmtLiteral {
    SmtLiteral::of(if plan.is_bool(var) { Symbol::Variable(var) } else { Symbol::Equals(var, domain.max()) })
}

#[inline]
pub fn equals(plan: &Plan, var: VarId, value: i128) -> SmtLiteral {
    let domain = plan.costs.domain(var);
    let Some(value) = i64::try_from(value).ok().filter(|&value| domain.contains(value)) else {
        return SmtLiteral::FALSE;
    };
    match domain.size() {
        1 => SmtLiteral::TRUE,
        2 => is_high(plan, var, domain).signed(value == domain.max()),
        // At the ends of a ladder, an order literal says the same.
        _ if value == domain.min() && has_ladder(plan, var, domain) => {
            SmtLiteral::of(Symbol::AtMost(var, value))
        }
        _ if value == domain.max() && has_ladder(plan, var, domain) => {
            !at_most(plan, var, i128::from(value) - 1)
        }
        _ => SmtLiteral::of(Symbol::Equals(var, value)),
    }
}

#[inline]
pub fn at_most(plan: &Plan, var: VarId, bound: i128) -> SmtLiteral {
    let domain = plan.costs.domain(var);
    if bound < i128::from(domain.min()) || bound >= i128::from(domain.max()) {
        return SmtLiteral::truth(bound >= i128::from(domain.max()));
    }
    if domain.size() == 2 {
        return !is_high(plan, var, domain);
    }
    SmtLiteral::of(Symbol::AtMost(
        var,
        domain.at_or_below(bound as i64).expect("the least value is not above it"),
    ))
}

/// The literals that together fix a variable. The value is that of the first one that holds.
pub fn value_literals<'p>(plan: &'p Plan, var: VarId) -> impl Iterator<Item = Symbol> + 'p {
    let domain = plan.costs.domain(var);
    let has_ladder = has_ladder(plan, var, domain);
    let is_needed = move |&value: &i64| match domain.size() {
        ..=2 => value > domain.min(),
        _ => !has_ladder || value < domain.max(),
    };
    domain
        .values()
        .filter(is_needed)
        .map(move |value| if has_ladder { Symbol::AtMost(var, value) } else { Symbol::Equals(var, value) })
}

/// The value of a variable, from those of its [`value_literals`].
pub fn read_literals(
    plan: &Plan,
    var: VarId,
    value_of: &mut dyn FnMut(Symbol) -> Option<Value>,
) -> Option<i64> {
    let mut first_true = None;
    for symbol in value_literals(plan, var) {
        let (Value::Truth(holds), Symbol::AtMost(_, value) | Symbol::Equals(_, value)) =
            (value_of(symbol)?, symbol)
        else {
            return None;
        };
        first_true = first_true.or(holds.then_some(value));
    }
    // With every literal false, it is the one value that has none.
    let domain = plan.costs.domain(var);
    Some(first_true.unwrap_or(if domain.size() == 2 { domain.min() } else { domain.max() }))
}

/// Says that a variable lies in `set`, with only the literals that are sure to be declared.
pub fn membership(plan: &Plan, var: VarId, set: &Domain, terms: &mut TermArena) -> TermId {
    let domain = plan.costs.domain(var);
    let options: Vec<TermId> = if has_ladder(plan, var, domain) {
        let between = |&(low, high): &(i64, i64)| {
            let ends = [!at_most(plan, var, i128::from(low) - 1), at_most(plan, var, high.into())];
            let ends = ends.map(|end| terms.literal(end));
            terms.and(&ends)
        };
        set.intervals().iter().map(between).collect()
    } else {
        domain
            .intersection(set)
            .values()
            .map(|value| terms.literal(equals(plan, var, value.into())))
            .collect()
    };
    terms.or(&options)
}

impl BooleanEncoder<'_> {
    /// The literal for `operand` = `value`.
    #[inline]
    pub(super) fn is(&self, operand: Operand, value: impl Into<i128>) -> SmtLiteral {
        match operand {
            Operand::Constant(constant) => SmtLiteral::truth(i128::from(constant) == value.into()),
            Operand::Var(var) => equals(self.plan, var, value.into()),
            Operand::Not(var) => equals(self.plan, var, 1 - value.into()),
        }
    }

    /// The literal for `operand` ≤ `value`.
    #[inline]
    pub(super) fn at_most(&self, operand: Operand, value: impl Into<i128>) -> SmtLiteral {
        match operand {
            Operand::Constant(constant) => SmtLiteral::truth(i128::from(constant) <= value.into()),
            Operand::Var(var) => at_most(self.plan, var, value.into()),
            // 1 − b ≤ v exactly if not b ≤ −v.
            Operand::Not(var) => !at_most(self.plan, var, -value.into()),
        }
    }

    #[inline]
    pub(super) fn at_least(&self, operand: Operand, value: impl Into<i128>) -> SmtLiteral {
        let below: i128 = value.into() - 1;
        !self.at_most(operand, below)
    }
}
