//! Nesting and negation. Everything is posted as "guard ⇒ constraint", in either polarity.
//!
//! The literals made here need no search of their own: once the model's variables are fixed,
//! propagation has failed unless they can all be given a value.

use smallvec::SmallVec;

use super::Lowering;
use crate::model::{Constraint, Domain, Operand};
use crate::native::filters::Member;
use crate::native::store::{BITSET_SPAN, Conflict, Literal, Outcome, Var};

type Literals = SmallVec<[Literal; 8]>;

impl<'m> Lowering<'m> {
    /// Where `guard` holds, `constraint` holds if `positive` and fails otherwise.
    pub(super) fn post(&mut self, constraint: &'m Constraint, positive: bool, guard: Literal) -> Outcome {
        if self.store().holds(!guard) {
            return Ok(());
        }
        match (constraint, positive) {
            (Constraint::Not(inner), _) => self.post(inner, !positive, guard),
            (Constraint::And(parts), true) | (Constraint::Or(parts), false) => {
                parts.iter().try_for_each(|part| self.post(part, positive, guard))
            }
            (Constraint::Or(parts), true) | (Constraint::And(parts), false) => {
                self.post_any(parts, positive, guard)
            }
            (Constraint::Imply(inner, flag), true) => {
                let guard = self.conjunction(Literals::from_slice(&[guard, self.checked_flag(*flag)]))?;
                self.post(inner, true, guard)
            }
            (Constraint::Imply(inner, flag), false) => {
                self.clause([!guard, self.checked_flag(*flag)])?;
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

    fn checked_flag(&self, operand: Operand) -> Literal {
        self.flag(operand).expect("the resolver admits only flags within 0..1")
    }

    fn post_both(&mut self, constraint: &'m Constraint, holds: Literal) -> Outcome {
        self.post(constraint, true, holds)?;
        self.post(constraint, false, !holds)
    }

    /// A literal that is true exactly when `constraint` holds. Remembered, or nested `reify` would double at each level.
    fn reified(&mut self, constraint: &'m Constraint) -> Outcome<Literal> {
        if let Some(known) =
            self.as_literal(constraint).or(self.reified.get(&std::ptr::from_ref(constraint)).copied())
        {
            return Ok(known);
        }
        let holds = self.fresh_literal();
        self.reified.insert(constraint, holds);
        self.post_both(constraint, holds).map(|()| holds)
    }

    fn post_any(&mut self, parts: &'m [Constraint], positive: bool, guard: Literal) -> Outcome {
        let mut literals = Literals::from_slice(&[!guard]);
        let mut others: SmallVec<[&Constraint; 2]> = SmallVec::new();
        for part in parts {
            match self.as_literal(part) {
                Some(literal) => literals.push(literal.signed(positive)),
                None => others.push(part),
            }
        }
        // One constraint beside literals is guarded by their failure, so that both halves of a sum meet.
        if let [only] = others[..] {
            let guard = self.conjunction(literals.iter().map(|&literal| !literal).collect())?;
            return self.post(only, positive, guard);
        }
        for part in others {
            let selector = self.fresh_literal();
            let mut is_wide = false;
            part.for_each_var(&mut |var| is_wide |= self.propagator.store.span(Var(var.0)) >= BITSET_SPAN);
            self.selectors.extend(is_wide.then_some(selector.var()));
            self.post(part, positive, selector)?;
            literals.push(selector);
        }
        self.clause(literals)
    }

    /// The literal that a constraint on one variable amounts to.
    pub(super) fn as_literal(&mut self, constraint: &Constraint) -> Option<Literal> {
        match constraint {
            Constraint::Constant(truth) => Some(self.always.signed(*truth)),
            Constraint::Not(inner) => self.as_literal(inner).map(|literal| !literal),
            Constraint::InSet(Operand::Var(var), set) => Some(self.member(Var(var.0), set.clone())),
            Constraint::InSet(Operand::Constant(value), set) => {
                Some(self.always.signed(set.contains(*value)))
            }
            Constraint::InSet(Operand::Not(var), set) => Some(
                self.member(Var(var.0), Domain::from_values((0..2).filter(|value| set.contains(1 - value)))),
            ),
            _ => self.as_sum(constraint).and_then(|sum| self.unary_literal(&sum)),
        }
    }

    /// A literal for "`var` lies in `set`".
    pub(super) fn member(&mut self, var: Var, set: Domain) -> Literal {
        let store = &self.propagator.store;
        let (can, can_not) =
            (store.meets(var, set.intervals()), store.meets(var, set.complement().intervals()));
        if !can || !can_not {
            return self.always.signed(can);
        }
        if store.is_boolean(var) {
            return Literal::new(var, set.contains(1));
        }
        // A set and its complement share one literal.
        let positive = !set.contains(i64::MIN);
        let key = (var, if positive { set } else { set.complement() });
        let literal = self.members.get(&key).copied().unwrap_or_else(|| {
            let literal = self.fresh_literal();
            self.add(Member::new(var, key.1.clone(), literal), self.always);
            self.members.insert(key, literal);
            literal
        });
        literal.signed(positive)
    }

    /// A literal for "all of these hold".
    pub(super) fn conjunction(&mut self, mut literals: Literals) -> Outcome<Literal> {
        literals.retain(|&mut literal| !self.propagator.store.holds(literal));
        literals.sort_unstable();
        literals.dedup();
        match literals[..] {
            [] => return Ok(self.always),
            [only] => return Ok(only),
            _ => {}
        }
        if let Some(&known) = self.conjunctions.get(&literals[..]) {
            return Ok(known);
        }
        let all = self.fresh_literal();
        self.equate(self.always, all, &literals)?;
        self.conjunctions.insert(literals.into_vec(), all);
        Ok(all)
    }

    /// Where `guard` holds, `result` holds exactly when all of `parts` do.
    pub(super) fn equate(&mut self, guard: Literal, result: Literal, parts: &[Literal]) -> Outcome {
        parts.iter().try_for_each(|&part| self.clause([!guard, !result, part]))?;
        self.clause(parts.iter().map(|&part| !part).chain([result, !guard]))
    }

    pub(super) fn clause(&mut self, literals: impl IntoIterator<Item = Literal>) -> Outcome {
        let store = &mut self.propagator.store;
        let mut open: Literals = literals.into_iter().filter(|&literal| !store.holds(!literal)).collect();
        open.sort_unstable();
        open.dedup();
        match open[..] {
            _ if open.iter().any(|&literal| store.holds(literal))
                || open.windows(2).any(|pair| pair[0] == !pair[1]) => {}
            [] => return Err(Conflict),
            [unit] => store.make_true(unit)?,
            _ => self.propagator.booleans.add_clause(&open),
        }
        Ok(())
    }
}

/// Whether a `reify` may lie somewhere inside.
fn is_compound(constraint: &Constraint) -> bool {
    match constraint {
        Constraint::Reify(..) | Constraint::Imply(..) => true,
        Constraint::Or(parts) | Constraint::And(parts) => parts.iter().any(|part| {
            matches!(
                part,
                Constraint::Reify(..) | Constraint::Imply(..) | Constraint::Or(_) | Constraint::And(_)
            )
        }),
        _ => false,
    }
}
