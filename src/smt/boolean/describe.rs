//! Formulas in words, from which helpers get their names.

use super::BooleanEncoder;
use super::literals::BooleanLiteral;
use super::scale::{Item, WeightedItem};
use super::sums::WeightedSum;
use crate::model::{Constraint, Relation};
use crate::smt::formula::Formula;

fn sign(relation: Relation) -> &'static str {
    match relation {
        Relation::AtMost => "<=",
        Relation::AtLeast => ">=",
        Relation::Equal => "=",
        Relation::Unequal => "!=",
    }
}

/// As `x + 2*y - z`.
fn weighted(terms: impl Iterator<Item = (i128, String)>) -> String {
    let mut text = String::new();
    for (weight, name) in terms {
        text += match (text.is_empty(), weight < 0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        if weight.abs() != 1 {
            text += &format!("{}*", weight.abs());
        }
        text += &name;
    }
    text
}

impl BooleanEncoder<'_, '_> {
    pub(super) fn describe_list(&self, opening: &str, literals: &[BooleanLiteral]) -> String {
        format!(
            "{opening} {}",
            literals.iter().map(|&literal| self.names.inner(literal)).collect::<Vec<_>>().join(",")
        )
    }

    pub(super) fn describe_terms(&self, terms: &[WeightedItem]) -> String {
        weighted(terms.iter().map(|term| match term.item {
            Item::Literal(literal) => (term.weight, self.names.inner(literal)),
            Item::Var(var) => (term.weight, self.model.name(var)),
        }))
    }

    pub(super) fn describe_sum(&self, sum: &WeightedSum) -> String {
        format!("({}) {} {}", self.describe_terms(&sum.terms), sign(sum.relation), sum.bound)
    }

    /// Says all that the formula means, unless it holds a global constraint. That is given by its kind and its variables.
    pub(super) fn describe(&self, formula: &Formula) -> String {
        let model = self.model;
        let joined = |word: &str| {
            let nested = |part: &Formula| {
                if part.parts().len() > 1 {
                    format!("({})", self.describe(part))
                } else {
                    self.describe(part)
                }
            };
            formula.parts().iter().map(nested).collect::<Vec<_>>().join(word)
        };
        match formula {
            Formula::Constant(truth) => format!("({truth})"),
            Formula::Literal(var, truth) => format!("{}{}", if *truth { "" } else { "!" }, model.name(*var)),
            Formula::Member(var, set) => match set.value() {
                Some(value) => format!("{} = {value}", model.name(*var)),
                None => format!("{} in {set}", model.name(*var)),
            },
            Formula::Linear(linear) => {
                let terms = weighted(linear.pairs().map(|(weight, var)| (weight, model.name(var))));
                format!("{terms} {} {}", sign(linear.relation), linear.constant)
            }
            Formula::Atom(constraint) => self.describe_atom(constraint),
            Formula::Not(inner) => format!("!({})", self.describe(inner)),
            Formula::Or(_) => joined(" or "),
            Formula::And(_) => joined(" and "),
            Formula::Iff(_) => joined(" iff "),
        }
    }

    pub(super) fn describe_atom(&self, constraint: &Constraint) -> String {
        let kind = match constraint {
            Constraint::Function(..) => "function",
            Constraint::Extreme { greatest: true, .. } => "max",
            Constraint::Extreme { .. } => "min",
            Constraint::Element { .. } => "element",
            Constraint::AllDifferent { .. } => "alldiff",
            Constraint::Lex { .. } => "lex",
            Constraint::Table { .. } | Constraint::ShortTable { .. } => "table",
            Constraint::FrameUpdate(_) => "frameupdate",
            _ => "count",
        };
        let mut names = Vec::new();
        constraint.for_each_var(&mut |var| names.push(self.model.name(var)));
        format!("{kind} on {}", names.join(","))
    }
}
