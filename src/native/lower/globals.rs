//! Sends each constraint that holds no other to its lowering, and lowers lex order and `frameupdate`.

use super::Lowering;
use super::records::{Literals, Meaning, Primitive};
use super::sum::Sum;
use crate::model::{self, Constraint, Domain, Operand, Operation, Relation};
use crate::native::store::{Literal, OrConflict, Var};

impl<'m> Lowering<'m> {
    #[inline(never)]
    pub(super) fn post_leaf(
        &mut self,
        constraint: &'m Constraint,
        positive: bool,
        guard: Literal,
    ) -> OrConflict {
        if let Some(sum) = self.as_sum(constraint) {
            return self.post_without_idle_terms(sum.signed(positive), guard);
        }
        if let (Constraint::InSet(Operand::Var(var), set), true) = (constraint, self.store().holds(guard)) {
            let allowed = if positive { set.clone() } else { set.complement() };
            return self.emit(Primitive::Within((*var).into(), allowed), Literal::TRUE);
        }
        if let Some(literal) = self.as_literal(constraint)? {
            return self.clause([!guard, literal.signed(positive)]);
        }
        if let Some((result, parts)) = self.as_conjunction(constraint) {
            return self.equate(guard, result.signed(positive), &parts);
        }
        match constraint {
            Constraint::Function(operation, operands) if positive => {
                self.post_function(*operation, *operands, guard)
            }
            Constraint::Function(operation, operands) => {
                self.deny_function(constraint, *operation, *operands, guard)
            }
            Constraint::Extreme { greatest, list, result } => {
                self.post_extreme(*greatest, list, *result, positive, guard)
            }
            Constraint::Element { list, index, result, first, zero_outside } => {
                self.post_element(list, [*index, *result], (*first).into(), *zero_outside, positive, guard)
            }
            Constraint::AllDifferent { list, thorough } if positive => {
                self.post_all_different(list, *thorough, guard)
            }
            Constraint::AllDifferent { list, .. } => self.deny_all_different(list, guard),
            Constraint::OncePerLine { cells, value } => {
                self.post_once_per_line(cells, *value, positive, guard)
            }
            Constraint::Occurrences { list, relation, counts } => {
                self.post_occurrences(list, *relation, counts, positive, guard)
            }
            Constraint::DistinctValues { list, relation, count } => {
                let found = self.distinct_count(list)?;
                self.post_sum(
                    Sum::new(*relation, 0).plus_var(1, found).plus(-1, *count).signed(positive),
                    guard,
                )
            }
            Constraint::Pairwise { left, relation, right, offset, least } => {
                let related =
                    |(&x, &y)| self.sum_literal(Sum::new(*relation, (*offset).into()).plus(1, x).plus(-1, y));
                let related = left.iter().zip(right).map(related).collect::<OrConflict<Vec<_>>>()?;
                self.post_count(&related, Relation::AtLeast, Operand::Constant(*least), positive, guard)
            }
            Constraint::Lex { left, right, strict } if positive => self.post_lex(left, right, *strict, guard),
            Constraint::Lex { left, right, strict } => self.post_lex(right, left, !strict, guard),
            Constraint::Table { list, table } => self.post_table(list, table, positive, guard),
            Constraint::ShortTable { list, table } => self.post_short_table(list, table, positive, guard),
            Constraint::FrameUpdate(frame) if positive => self.post_frame_update(frame, guard),
            Constraint::FrameUpdate(frame) => self.deny_frame_update(constraint, frame, guard),
            other => unreachable!("{other:?} is a sum, a literal, or holds other constraints"),
        }
    }

    /// Products, minima and maxima of Booleans, as "result ⇔ all parts".
    fn as_conjunction(&mut self, constraint: &Constraint) -> Option<(Literal, Vec<Literal>)> {
        match constraint {
            Constraint::Function(Operation::Product, [x, y, z]) => {
                Some((self.flag(*z)?, self.flags(&[*x, *y])?))
            }
            Constraint::Extreme { greatest, list, result } if !list.is_empty() => {
                let parts = self.flags(list)?.iter().map(|part| part.signed(!greatest)).collect();
                Some((self.flag(*result)?.signed(!greatest), parts))
            }
            _ => None,
        }
    }

    /// Unless it gets its propagator, a Boolean for each position says that the order is still open there. Where it is, x ≤ y, and x < y
    /// unless it is open at the next position too. This is arc consistent over distinct variables.
    fn post_lex(&mut self, left: &[Operand], right: &[Operand], strict: bool, guard: Literal) -> OrConflict {
        let pairs: Vec<(Operand, Operand)> =
            left.iter().copied().zip(right.iter().copied()).filter(|(x, y)| x != y).collect();
        if pairs.is_empty() {
            return if strict { self.clause([!guard]) } else { Ok(()) };
        }
        if !self.decomposes_lex && self.store().holds(guard) {
            let pairs = pairs
                .iter()
                .map(|&(x, y)| Ok((self.var(x)?, self.var(y)?)))
                .collect::<OrConflict<Vec<_>>>()?;
            if pairs.iter().all(|&(x, y)| x != y && !self.is_vast(x) && !self.is_vast(y)) {
                return self.emit(Primitive::Lex { pairs: pairs.into(), strict }, guard);
            }
        }
        let mut is_open = guard;
        let mut previous = None;
        for (position, &(x, y)) in pairs.iter().enumerate() {
            let sum = || Sum::new(Relation::AtLeast, 0).plus(1, x).plus(-1, y);
            let stays_open = match position + 1 < pairs.len() {
                true => self.selector_on([x, y], || Meaning::Sum { sum: sum(), also: is_open }),
                false => Literal::TRUE.signed(!strict),
            };
            let grounds =
                self.justified_by(is_open, || Primitive::LexStep { position, previous, stays_open });
            previous = grounds.first().copied();
            self.following_from(grounds, |lowering| lowering.post_lex_step([x, y], is_open, stays_open))?;
            is_open = stays_open;
        }
        Ok(())
    }

    /// `is_open` ⇒ x − y − `stays_open` ≤ −1.
    fn post_lex_step(&mut self, [x, y]: [Operand; 2], is_open: Literal, stays_open: Literal) -> OrConflict {
        if let (Some(x), Some(y)) = (self.flag(x), self.flag(y)) {
            for rest in [[!x, y], [!x, stays_open], [y, stays_open]] {
                self.clause([!is_open, rest[0], rest[1]])?;
            }
            return Ok(());
        }
        let allowance = self.indicator(stays_open)?;
        self.post_sum(Sum::new(Relation::AtMost, -1).plus(1, x).plus(-1, y).plus_var(-1, allowance), is_open)
    }

    fn post_frame_update(&mut self, frame: &model::FrameUpdate, guard: Literal) -> OrConflict {
        for drops in [&frame.source_drops, &frame.target_drops] {
            self.post_all_different(drops, false, guard)?;
            for drop in self.vars(drops)? {
                self.require(guard, drop.at_least(1))?;
                self.require(guard, drop.at_most(frame.source.len() as i64))?;
            }
        }
        let lists = [self.vars(&frame.source)?, self.vars(&frame.target)?];
        let drops = [self.vars(&frame.source_drops)?, self.vars(&frame.target_drops)?];
        self.emit(Primitive::FrameUpdate { lists, drops, block: frame.block }, guard)
    }

    /// Some drop is repeated or out of range, or two kept blocks of the same rank differ.
    fn deny_frame_update(
        &mut self,
        constraint: &'m Constraint,
        frame: &model::FrameUpdate,
        guard: Literal,
    ) -> OrConflict {
        let reach = frame.source_drops.len().max(frame.target_drops.len());
        let literals = frame.source.len().saturating_mul((2 * reach + 1) * (reach + 1));
        // A certificate cannot speak of the ranks of blocks.
        if literals > self.tuning.decomposed_literals || self.proves() {
            return self.emit(Primitive::Denied(constraint), guard);
        }
        let mut faults = Literals::from_slice(&[!guard]);
        let mut sides = Vec::new();
        for drops in [&frame.source_drops, &frame.target_drops] {
            let repeats = self.fresh_literal(|| Meaning::Unproved);
            self.deny_all_different(drops, repeats)?;
            faults.push(repeats);
            let drops = self.vars(drops)?;
            for &drop in &drops {
                faults.push(!self.member(drop, &Domain::range(1, frame.source.len() as i64))?);
            }
            let blocks = 1..=(frame.source.len() / frame.block) as i64;
            sides.push(blocks.map(|block| self.fate_of(block, &drops)).collect::<OrConflict<Vec<_>>>()?);
        }
        for (from, source) in frame.source.chunks(frame.block).enumerate() {
            let targets = frame.target.chunks(frame.block).enumerate();
            for (to, target) in
                targets.skip(from.saturating_sub(reach)).take_while(|&(to, _)| to <= from + reach)
            {
                let (source_kept, source_lost) = sides[0][from];
                let (target_kept, target_lost) = sides[1][to];
                let same_rank = self.sum_literal(Sum::comparing(
                    source_lost,
                    Relation::Equal,
                    target_lost,
                    from as i64 - to as i64,
                ))?;
                for (&x, &y) in source.iter().zip(target) {
                    faults.push(self.differing(x, y, [guard, source_kept, target_kept, same_rank])?);
                }
            }
        }
        self.clause(faults)
    }

    /// A literal that implies x ≠ y and all `conditions`. It is no mere name for x ≠ y, which the search
    /// could choose while a propagator keeps the two equal, and then refute only value by value.
    fn differing(&mut self, x: Operand, y: Operand, conditions: [Literal; 4]) -> OrConflict<Literal> {
        let differs = self.selector_on([x, y], || Meaning::Unproved);
        for condition in conditions {
            self.clause([!differs, condition])?;
        }
        self.post_sum(Sum::new(Relation::Unequal, 0).plus(1, x).plus(-1, y), differs)?;
        Ok(differs)
    }

    /// A selector for a case that compares two operands.
    fn selector_on(&mut self, sides: [Operand; 2], meaning: impl FnOnce() -> Meaning<'m>) -> Literal {
        let is_vast = sides.iter().filter_map(|side| side.var()).any(|var| self.is_vast(var.into()));
        self.selector(is_vast, meaning)
    }

    /// Whether `block` is kept, and how many drops come before it.
    fn fate_of(&mut self, block: i64, drops: &[Var]) -> OrConflict<(Literal, Var)> {
        let misses: Literals = drops.iter().map(|drop| self.literal(drop.is_not(block))).collect();
        let earlier: Vec<Literal> = drops.iter().map(|drop| self.literal(drop.at_most(block - 1))).collect();
        let lost = self.fresh(&Domain::range(0, drops.len() as i64), || Meaning::Unproved);
        self.post_total(&earlier, Sum::new(Relation::Equal, 0).plus_var(-1, lost), Literal::TRUE)?;
        Ok((self.conjunction(misses)?, lost))
    }
}
