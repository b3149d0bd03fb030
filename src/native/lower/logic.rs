//! Nesting and negation.

use smallvec::SmallVec;

use super::Lowering;
use super::records::{Literals, Meaning, Primitive};
use crate::model::{Constraint, Operand};
use crate::native::store::{Literal, OrConflict};

impl<'m> Lowering<'m> {
    /// Where `guard` holds, `constraint` holds if `positive` and fails otherwise.
    pub(super) fn post(&mut self, constraint: &'m Constraint, positive: bool, guard: Literal) -> OrConflict {
        self.emit(Primitive::Constraint { constraint, positive }, guard)
    }

    pub(super) fn break_down(
        &mut self,
        constraint: &'m Constraint,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        match (constraint, positive) {
            (Constraint::Not(inner), _) => self.post(inner, !positive, guard),
            (Constraint::And(parts), true) | (Constraint::Or(parts), false) => {
                for part in parts {
                    self.post(part, positive, guard)?;
                }
                Ok(())
            }
            (Constraint::Or(parts), true) | (Constraint::And(parts), false) => {
                self.post_any(parts, positive, guard)
            }
            (Constraint::Imply(inner, flag), true) => {
                let flag = self.checked_flag(*flag);
                let guard = self.conjunction([guard, flag])?;
                self.post(inner, true, guard)
            }
            (Constraint::Imply(inner, flag), false) => {
                let flag = self.checked_flag(*flag);
                self.clause([!guard, flag])?;
                self.post(inner, false, guard)
            }
            (Constraint::Reify(inner, flag), _) => {
                let flag = self.checked_flag(*flag).signed(positive);
                if self.store().holds(guard) && !is_compound(inner) {
                    return self.post_both(inner, flag);
                }
                let holds = self.reified(inner)?;
                self.equate(guard, flag, &[holds])
            }
            _ => self.post_leaf(constraint, positive, guard),
        }
    }

    fn checked_flag(&mut self, operand: Operand) -> Literal {
        self.flag(operand).expect("the resolver admits only flags within 0..1")
    }

    fn post_both(&mut self, constraint: &'m Constraint, holds: Literal) -> OrConflict {
        self.post(constraint, true, holds)?;
        self.post(constraint, false, !holds)
    }

    /// A literal that is true exactly when `constraint` holds. Remembered, or nested `reify` would double at each level.
    fn reified(&mut self, constraint: &'m Constraint) -> OrConflict<Literal> {
        if let Some(known) =
            self.part_as_literal(constraint)?.or(self.reified.get(&std::ptr::from_ref(constraint)).copied())
        {
            return Ok(known);
        }
        let holds = self.selector_for(constraint, true);
        self.reified.insert(constraint, holds);
        self.post_both(constraint, holds)?;
        Ok(holds)
    }

    fn post_any(&mut self, parts: &'m [Constraint], positive: bool, guard: Literal) -> OrConflict {
        let mut literals = Literals::from_slice(&[!guard]);
        let mut others: SmallVec<[&Constraint; 2]> = SmallVec::new();
        for part in parts {
            match self.part_as_literal(part)? {
                Some(literal) => literals.push(literal.signed(positive)),
                None => others.push(part),
            }
        }
        // One constraint beside literals is guarded by their failure, so that both halves of a sum meet.
        if let [only] = others[..] {
            let guard = self.conjunction(literals.iter().map(|&literal| !literal))?;
            return self.post(only, positive, guard);
        }
        for part in others {
            let selector = self.selector_for(part, positive);
            self.post(part, positive, selector)?;
            literals.push(selector);
        }
        self.clause(literals)
    }

    fn selector_for(&mut self, part: &'m Constraint, positive: bool) -> Literal {
        let whole = self.current();
        let mut is_vast = false;
        part.for_each_var(&mut |var| is_vast |= self.is_vast(var.into()));
        self.selector(is_vast, || Meaning::Part { whole, part, positive })
    }

    /// A fresh literal for one case of a constraint. If it `is_vast`, the search chooses it early.
    pub(super) fn selector(&mut self, is_vast: bool, meaning: impl FnOnce() -> Meaning<'m>) -> Literal {
        let (var, literal) = self.fresh_boolean(meaning);
        if is_vast {
            self.selectors.push(var);
        }
        literal
    }
}

/// Whether a `reify` may lie somewhere inside.
fn is_compound(constraint: &Constraint) -> bool {
    let nests = |part: &Constraint| {
        matches!(part, Constraint::Reify(..) | Constraint::Imply(..) | Constraint::Or(_) | Constraint::And(_))
    };
    match constraint {
        Constraint::Or(parts) | Constraint::And(parts) => parts.iter().any(nests),
        _ => nests(constraint),
    }
}
