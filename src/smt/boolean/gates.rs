//! Logic over literals, left as one term. That is shorter than its clauses and reads as the constraint does, and a solver
//! makes clauses of it just as well.

use smallvec::SmallVec;

use super::BooleanEncoder;
use crate::model::{Constraint, Operand, Operation};
use crate::smt::Pass;
use crate::smt::costs::is_clause_or_cube;
use crate::smt::formula::Formula;
use crate::smt::term::TermId;

impl BooleanEncoder<'_> {
    /// `None` unless each leaf of `formula` is a literal or a gate.
    pub(super) fn as_gates(&mut self, formula: &Formula) -> Option<TermId> {
        let mut parts = SmallVec::<[TermId; 8]>::new();
        for part in formula.parts() {
            parts.push(self.as_gates(part)?);
        }
        let terms = &mut self.state.terms;
        match formula {
            Formula::Not(_) => Some(terms.not(parts[0])),
            Formula::Or(_) => Some(terms.or(&parts)),
            Formula::And(_) => Some(terms.and(&parts)),
            Formula::Iff(_) => Some(terms.iff(parts[0], parts[1])),
            leaf => match self.as_literal(leaf) {
                Some(literal) => Some(self.state.terms.literal(literal)),
                None => self.is_gate(leaf).then(|| self.words().formula(leaf)),
            },
        }
    }

    /// Whether it is on Booleans alone, and its term has no arithmetic and no counter.
    fn is_gate(&self, leaf: &Formula) -> bool {
        let are_boolean = |list: &[Operand]| {
            list.iter().all(|&operand| match operand.var() {
                Some(var) => self.plan.model.is_zero_one(var),
                None => matches!(operand, Operand::Constant(0 | 1)),
            })
        };
        let has_clauses = self.options.runs(Pass::Cardinality);
        match leaf {
            Formula::Linear(linear) => {
                has_clauses
                    && is_clause_or_cube(linear)
                    && linear.pairs().all(|(_, var)| self.plan.model.is_zero_one(var))
            }
            Formula::Atom(Constraint::Function(Operation::Product, operands)) => are_boolean(operands),
            Formula::Atom(Constraint::Extreme { list, result, .. }) => {
                are_boolean(list) && are_boolean(&[*result])
            }
            Formula::Atom(Constraint::Lex { left, right, .. }) => are_boolean(left) && are_boolean(right),
            Formula::Atom(Constraint::Pairwise { left, right, least: 1, .. }) => {
                has_clauses && are_boolean(left) && are_boolean(right)
            }
            _ => false,
        }
    }
}
