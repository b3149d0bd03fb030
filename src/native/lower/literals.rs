//! Literals for statements about one variable, and the clauses and counters over them.

use super::Lowering;
use super::records::{Literals, Meaning, Primitive, RecordId};
use crate::model::{Constraint, Domain, Operand};
use crate::native::network::allowed_values;
use crate::native::store::{Atom, Literal, OrConflict, Reason, Var};

impl<'m> Lowering<'m> {
    /// The literal for `atom`, seen through an alias.
    pub(super) fn literal(&mut self, atom: Atom) -> Literal {
        match self.aliases.get(&atom.var) {
            Some(&alias) if atom.allows(0) != atom.allows(1) => alias.signed(atom.allows(1)),
            _ => self.store().literal(atom),
        }
    }

    /// A literal about `var`, as it would be if `var` had no alias.
    pub(super) fn unaliased(&mut self, var: Var, literal: Literal) -> Literal {
        match self.aliases.get(&var) {
            Some(&alias) if alias.proposition() == literal.proposition() => {
                self.store().literal(var.at_least(1)).signed(alias == literal)
            }
            _ => literal,
        }
    }

    /// Notes a Boolean that only names a literal, as `reify(eq(x,3),b)` makes it. Clauses then hold that
    /// literal itself, so that what is learnt about the one is not learnt again about the other.
    pub(super) fn find_alias(&mut self, constraint: &'m Constraint) -> OrConflict {
        let Constraint::Reify(inner, Operand::Var(flag)) = constraint else { return Ok(()) };
        let flag = Var::from(*flag);
        if only_var(inner).is_none() || self.aliases.contains_key(&flag) {
            return Ok(());
        }
        let grounds = self.cite([constraint].into_iter());
        self.following_from(grounds, |lowering| {
            let Some(named) = lowering.part_as_literal(inner)? else { return Ok(()) };
            let own = lowering.store().literal(flag.at_least(1));
            let first = lowering.ledger.as_ref().map_or(0, |ledger| ledger.records.len() as RecordId);
            lowering.is_aliasing = true;
            lowering.equate(Literal::TRUE, own, &[named])?;
            lowering.is_aliasing = false;
            lowering.aliases.insert(flag, named);
            if let Some(ledger) = &mut lowering.ledger {
                ledger.aliases.push((flag, named, first..ledger.records.len() as RecordId));
            }
            Ok(())
        })
    }

    pub(super) fn fresh_boolean(&mut self, meaning: impl FnOnce() -> Meaning<'m>) -> (Var, Literal) {
        let var = self.fresh(&Domain::range(0, 1), meaning);
        (var, self.store().literal(var.at_least(1)))
    }

    pub(super) fn fresh_literal(&mut self, meaning: impl FnOnce() -> Meaning<'m>) -> Literal {
        self.fresh_boolean(meaning).1
    }

    /// For clauses that follow from the meanings of their variables alone.
    fn by_meaning<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        self.following_from(Default::default(), emit)
    }

    /// A variable that is 1 where `literal` holds, and else 0.
    pub(super) fn indicator(&mut self, literal: Literal) -> OrConflict<Var> {
        let store = &self.propagation.store;
        if !store.is_open(literal) {
            return Ok(self.constant(store.holds(literal).into()));
        }
        let atom = store.atom(literal);
        if store.is_flag(atom.var) && atom.allows(1) {
            return Ok(atom.var);
        }
        if let Some(&known) = self.indicators.get(&literal) {
            return Ok(known);
        }
        let (indicator, is_one) = self.fresh_boolean(|| Meaning::All(Literals::from_slice(&[literal])));
        self.indicators.insert(literal, indicator);
        self.by_meaning(|lowering| lowering.equate(Literal::TRUE, is_one, &[literal]))?;
        Ok(indicator)
    }

    /// "`operand` is 1", if it can only be 0 or 1.
    pub(super) fn flag(&mut self, operand: Operand) -> Option<Literal> {
        let Some(var) = operand.var().map(Var::from) else {
            let value = operand.value(&[]);
            return (0..=1).contains(&value).then(|| Literal::TRUE.signed(value == 1));
        };
        let is_plain = matches!(operand, Operand::Var(_));
        self.store().is_flag(var).then(|| self.literal(var.at_least(1)).signed(is_plain))
    }

    pub(super) fn flags(&mut self, list: &[Operand]) -> Option<Vec<Literal>> {
        list.iter().map(|&operand| self.flag(operand)).collect()
    }

    /// [`Self::as_literal`], for a part of the constraint that is being broken down.
    pub(super) fn part_as_literal(&mut self, part: &'m Constraint) -> OrConflict<Option<Literal>> {
        let literal = self.as_literal(part)?;
        let whole = self.current() as usize;
        if let Some(ledger) = self.ledger.as_mut().filter(|_| literal.is_some()) {
            ledger.records[whole].literal_parts.push(part);
        }
        Ok(literal)
    }

    /// The literal that a constraint on one variable amounts to.
    pub(super) fn as_literal(&mut self, constraint: &Constraint) -> OrConflict<Option<Literal>> {
        Ok(match constraint {
            Constraint::Constant(truth) => Some(Literal::TRUE.signed(*truth)),
            Constraint::Not(inner) => self.as_literal(inner)?.map(|literal| !literal),
            Constraint::InSet(Operand::Var(var), set) => Some(self.member((*var).into(), set)?),
            Constraint::InSet(Operand::Constant(value), set) => {
                Some(Literal::TRUE.signed(set.contains(*value)))
            }
            Constraint::InSet(Operand::Not(var), set) => {
                let flipped = Domain::from_values((0..2).filter(|value| set.contains(1 - value)));
                Some(self.member((*var).into(), &flipped)?)
            }
            Constraint::And(_) | Constraint::Or(_) => match only_var(constraint).zip(self.as_set(constraint))
            {
                Some((var, set)) => Some(self.member(var, &set)?),
                None => None,
            },
            _ => match self.as_sum(constraint) {
                Some(sum) => self.unary_literal(&sum),
                None => None,
            },
        })
    }

    /// The values that a constraint on one variable allows, so that `w-inrange` and a pair of `ineq`s come to the same.
    fn as_set(&self, constraint: &Constraint) -> Option<Domain> {
        let union = |parts: &[Constraint], of_complements: bool| {
            let mut intervals = Vec::new();
            for part in parts {
                let set = self.as_set(part)?;
                intervals.extend(if of_complements { set.complement() } else { set }.intervals());
            }
            Some(Domain::from_intervals(intervals))
        };
        match constraint {
            Constraint::Or(parts) => union(parts, false),
            Constraint::And(parts) => Some(union(parts, true)?.complement()),
            _ => allowed_values(constraint).or_else(|| {
                let sum = self.as_sum(constraint).filter(|sum| sum.terms.len() == 1)?;
                Some(Domain::related(sum.relation, sum.bound.try_into().ok()?))
            }),
        }
    }

    /// A literal for "`var` lies in `set`". It is arc consistent on a small domain, and else bounds consistent.
    pub(super) fn member(&mut self, var: Var, set: &Domain) -> OrConflict<Literal> {
        if let Some(value) = set.value() {
            return Ok(self.literal(var.is(value)));
        }
        let domain = self.store().domain(var);
        let inside = domain.intersection(set);
        let outside = domain.difference(set);
        // A set and its complement share one literal.
        let has_least = inside.contains(domain.min());
        let (first, second) = if has_least { (inside, outside) } else { (outside, inside) };
        let in_first = if second.is_empty() {
            Literal::TRUE
        } else if first.max() < second.min() {
            self.literal(var.at_most(first.max()))
        } else if let Some(value) = second.value() {
            self.literal(var.is_not(value))
        } else if let Some(&known) = self.members.get(&(var, first.clone())) {
            known
        } else {
            let in_first = self.fresh_literal(|| Meaning::Member(var, first.clone()));
            self.by_meaning(|lowering| lowering.confine(in_first, var, &first, &second))?;
            self.by_meaning(|lowering| lowering.confine(!in_first, var, &second, &first))?;
            self.members.insert((var, first), in_first);
            in_first
        };
        Ok(in_first.signed(has_least))
    }

    /// Where `guard` holds, `var` lies in `part` of its domain, and not in the `rest`.
    fn confine(&mut self, guard: Literal, var: Var, part: &Domain, rest: &Domain) -> OrConflict {
        self.require(guard, var.at_least(part.min()))?;
        self.require(guard, var.at_most(part.max()))?;
        if part.size() + rest.size() <= u128::from(self.tuning.tried_values) {
            for value in rest.values().filter(|value| (part.min()..part.max()).contains(value)) {
                self.require(guard, var.is_not(value))?;
            }
            // One bound stands for all the values beyond the rest.
            let between = part.values().filter(|value| (rest.min()..rest.max()).contains(value));
            let below = (part.min() < rest.min()).then(|| var.at_most(rest.min() - 1));
            let above = (part.max() > rest.max()).then(|| var.at_least(rest.max() + 1));
            let options = between.map(|value| var.is(value)).chain(below).chain(above);
            let options: Literals = options.map(|atom| self.literal(atom)).collect();
            return self.clause(options.into_iter().chain([!guard]));
        }
        for pair in part.intervals().windows(2) {
            let sides = [var.at_most(pair[0].1), var.at_least(pair[1].0)].map(|side| self.literal(side));
            self.clause([!guard, sides[0], sides[1]])?;
        }
        Ok(())
    }

    pub(super) fn require(&mut self, guard: Literal, atom: Atom) -> OrConflict {
        let literal = self.literal(atom);
        self.clause([!guard, literal])
    }

    /// A literal for "all of these hold".
    pub(super) fn conjunction(&mut self, literals: impl IntoIterator<Item = Literal>) -> OrConflict<Literal> {
        let open = self.without_settled(literals, true);
        let store = &self.propagation.store;
        match open[..] {
            [] => return Ok(Literal::TRUE),
            [only] => return Ok(only),
            _ if open.iter().any(|&literal| store.holds(!literal)) => return Ok(Literal::FALSE),
            _ => {}
        }
        if let Some(&known) = self.conjunctions.get(&open[..]) {
            return Ok(known);
        }
        let all = self.fresh_literal(|| Meaning::All(open.clone()));
        self.by_meaning(|lowering| lowering.equate(Literal::TRUE, all, &open))?;
        self.conjunctions.insert(open.into_vec(), all);
        Ok(all)
    }

    /// Where `guard` holds, `result` holds exactly when all of `parts` do.
    pub(super) fn equate(&mut self, guard: Literal, result: Literal, parts: &[Literal]) -> OrConflict {
        for &part in parts {
            self.clause([!guard, !result, part])?;
        }
        self.clause(parts.iter().map(|&part| !part).chain([result, !guard]))
    }

    pub(super) fn clause(&mut self, literals: impl IntoIterator<Item = Literal>) -> OrConflict {
        let open = self.without_settled(literals, false);
        let store = &mut self.propagation.store;
        store.effort += open.len() as u64;
        let is_tautology = open.windows(2).any(|pair| pair[0] == !pair[1]);
        if is_tautology || open.iter().any(|&literal| store.holds(literal)) {
            return Ok(());
        }
        self.emit(Primitive::Clause(open), Literal::TRUE)
    }

    pub(super) fn enforce_clause(&mut self, literals: &[Literal]) -> OrConflict {
        match *literals {
            [] => self.store().fail(Reason::Given),
            [unit] => self.store().make_true(unit, Reason::Given),
            _ => {
                self.note_clause(literals);
                let step = self.current_step();
                self.propagation.clauses.add(literals, 0, 0, step);
                Ok(())
            }
        }
    }

    /// Where `guard` holds, the true ones among `terms` weigh at least `needed`. Each weight is within 32 bits.
    pub(super) fn post_at_least(
        &mut self,
        mut terms: Vec<(i128, Literal)>,
        mut needed: i128,
        guard: Literal,
    ) -> OrConflict {
        let store = &self.propagation.store;
        // Each proposition once, with a positive weight: w·¬p is w − w·p.
        terms.sort_unstable_by_key(|&(_, literal)| literal);
        let mut open: Vec<(u64, Literal)> = Vec::with_capacity(terms.len() + 1);
        for same in terms.chunk_by(|a, b| a.1.proposition() == b.1.proposition()) {
            let total = |sign: bool| {
                same.iter().filter(|term| term.1.is_positive() == sign).map(|term| term.0).sum::<i128>()
            };
            let if_true = total(true);
            let if_false = total(false);
            let weight = if_true.abs_diff(if_false);
            let literal = Literal::of(same[0].1.proposition()).signed(if_true > if_false);
            needed -= if_true.min(if_false);
            if store.holds(literal) || literal == guard {
                needed -= weight as i128;
            } else if !store.holds(!literal) && literal != !guard && weight > 0 {
                open.push((weight as u64, literal));
            }
        }
        let total: u64 = open.iter().map(|&(weight, _)| weight).sum();
        if needed <= 0 || store.holds(!guard) {
            return Ok(());
        }
        if needed > i128::from(total) {
            return self.clause([!guard]);
        }
        let needed = needed as u64;
        let lightest = open.iter().map(|&(weight, _)| weight).min().unwrap_or(0);
        if needed <= lightest {
            return self.clause(open.iter().map(|&(_, literal)| literal).chain([!guard]));
        }
        if total - needed < lightest {
            for &(_, literal) in &open {
                self.clause([!guard, literal])?;
            }
            return Ok(());
        }
        // The guard's failure goes in as a term heavy enough to meet the need alone.
        let mut allowance = total - needed;
        if !store.holds(guard) {
            open.push((needed, !guard));
            allowance += needed;
        }
        let step = self.current_step();
        self.propagation.counters.add(&mut self.propagation.store, open, allowance, step)
    }
}

/// The variable of a constraint that has just one.
fn only_var(constraint: &Constraint) -> Option<Var> {
    let mut first = None;
    let mut is_alone = true;
    constraint.for_each_var(&mut |var| is_alone &= *first.get_or_insert(var) == var);
    first.filter(|_| is_alone).map(Var::from)
}
