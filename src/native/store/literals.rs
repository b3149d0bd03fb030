//! Atoms get numbers on demand, so a domain of 10¹⁸ values costs only the atoms that some clause holds.
//!
//! Invariant: a literal holds exactly when the domains entail its atom, and its position is that of
//! the first entry after which they did.

use std::collections::BinaryHeap;

use super::{Atom, Kind, Literal, Position, ROOT, Store, Test, Var};
use crate::model::Interval;

/// The effort of one step through a wide variable's atoms, which lie in a tree and not in an array.
const WIDE_EFFORT: u64 = 8;

/// The propositions x = v and x ≥ v for one value, each 0 until it is made.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Numbered {
    equal: u32,
    at_least: u32,
}

impl Numbered {
    #[inline]
    pub(super) fn equal(self) -> Option<Literal> {
        (self.equal != 0).then_some(Literal(self.equal))
    }

    #[inline]
    fn at_least(self) -> Option<Literal> {
        (self.at_least != 0).then_some(Literal(self.at_least))
    }

    fn of(&mut self, test: Test) -> &mut u32 {
        if test == Test::Equal { &mut self.equal } else { &mut self.at_least }
    }
}

pub(super) struct LiteralTable {
    /// By proposition: its positive atom, which is x = v or x ≥ v, and where it was decided.
    atoms: Vec<Atom>,
    positions: Vec<Position>,
    /// By literal.
    truths: Vec<bool>,
    /// The literals that have become true, in order, and how many the propagation loop has seen.
    assigned: Vec<Literal>,
    announced: usize,
    /// Those that were true before they had a number, so that they are missing from `assigned`.
    latecomers: BinaryHeap<(Position, Literal)>,
    /// Propositions whose numbers can be given out again.
    spare: Vec<Literal>,
    /// How many have been made for wide variables since the last recycling.
    new_wide: usize,
}

impl LiteralTable {
    /// Proposition 0 is [`Literal::TRUE`]. Its atom holds for any variable.
    pub(super) fn new() -> Self {
        Self {
            atoms: vec![Var(0).at_least(i64::MIN)],
            positions: vec![ROOT],
            truths: vec![true, false],
            assigned: Vec::new(),
            announced: 0,
            latecomers: BinaryHeap::new(),
            spare: Vec::new(),
            new_wide: 0,
        }
    }

    pub(super) fn add(&mut self, atom: Atom) -> Literal {
        self.atoms.push(atom);
        self.positions.push(ROOT);
        self.truths.extend([false, false]);
        Literal::of(self.atoms.len() - 1)
    }

    /// Makes `literal` true, unless it is already.
    #[inline]
    pub(super) fn set(&mut self, literal: Literal, position: Position) {
        if !self.truths[literal.index()] {
            self.truths[literal.index()] = true;
            self.positions[literal.proposition()] = position;
            self.assigned.push(literal);
        }
    }

    pub(super) fn assigned(&self) -> &[Literal] {
        &self.assigned
    }

    /// Keeps the first `count` assigned literals, and the latecomers from before `end`.
    #[inline]
    pub(super) fn undo(&mut self, count: usize, end: Position, mut freed: impl FnMut(Literal)) {
        while self.latecomers.peek().is_some_and(|&(position, _)| position >= end) {
            self.assigned.extend(self.latecomers.pop().map(|(_, literal)| literal));
        }
        for literal in self.assigned.drain(count..) {
            self.truths[literal.index()] = false;
            freed(literal);
        }
        self.announced = count;
    }
}

impl Store {
    #[inline]
    pub fn holds(&self, literal: Literal) -> bool {
        self.literals.truths[literal.index()]
    }

    #[inline]
    pub fn is_open(&self, literal: Literal) -> bool {
        !(self.holds(literal) | self.holds(!literal))
    }

    #[inline]
    pub fn atom(&self, literal: Literal) -> Atom {
        let atom = self.literals.atoms[literal.proposition()];
        // Spelt out, since only these two tests are numbered, and `!atom` costs a jump that is hard to predict.
        match (literal.is_positive(), atom.test == Test::AtLeast) {
            (true, _) => atom,
            (false, true) => atom.var.at_most(atom.value - 1),
            (false, false) => atom.var.is_not(atom.value),
        }
    }

    #[inline]
    pub fn var_of(&self, literal: Literal) -> Var {
        self.literals.atoms[literal.proposition()].var
    }

    /// Where a literal that is true or false became so.
    #[inline]
    pub fn position(&self, literal: Literal) -> Position {
        self.literals.positions[literal.proposition()]
    }

    /// The positive atom of each proposition.
    pub fn atoms(&self) -> &[Atom] {
        &self.literals.atoms
    }

    pub fn new_wide_literals(&self) -> usize {
        self.literals.new_wide
    }

    pub fn proposition_count(&self) -> usize {
        self.literals.atoms.len()
    }

    #[inline]
    pub(super) fn has_new_literals(&self) -> bool {
        self.literals.announced < self.literals.assigned.len()
    }

    /// The next literal that has become true, and that the propagation loop has not seen.
    #[inline]
    pub fn next_assigned(&mut self) -> Option<Literal> {
        let literal = *self.literals.assigned.get(self.literals.announced)?;
        self.literals.announced += 1;
        Some(literal)
    }

    /// The literal for `atom`, made if need be. What the root bounds decide is a constant.
    #[inline]
    pub fn literal(&mut self, atom: Atom) -> Literal {
        let Atom { var, test, value } = atom;
        let (min, max) = self.root_bounds(var);
        let is_settled = match test {
            Test::AtLeast | Test::AtMost => atom.allows(min) == atom.allows(max),
            Test::Equal | Test::Unequal => min == max || value < min || value > max,
        };
        if is_settled {
            return Literal::TRUE.signed(atom.allows(min));
        }
        let is_positive = matches!(test, Test::AtLeast | Test::Equal);
        let positive = if is_positive { atom } else { !atom };
        match self.slots[var.index()].kind {
            Kind::Boolean(one) => return one.signed(atom.allows(1)),
            Kind::Wide => self.effort += 2 * WIDE_EFFORT,
            Kind::Narrow(_) | Kind::Word(_) => {}
        }
        let known = *self.numbered(var, positive.value).of(positive.test);
        if known == 0 { self.number(positive) } else { Literal(known) }.signed(is_positive)
    }

    #[cold]
    fn number(&mut self, atom: Atom) -> Literal {
        debug_assert!(self.explains || self.marks.is_empty(), "a word does not say when it lost a value");
        let literal = self.literals.spare.pop().unwrap_or_else(|| self.literals.add(atom));
        self.literals.atoms[literal.proposition()] = atom;
        self.slots[atom.var.index()].has_literals = true;
        let numbered = if self.is_wide(atom.var) {
            self.literals.new_wide += 1;
            self.wide_notes(atom.var).numbered.entry(atom.value).or_default()
        } else {
            &mut self.value_notes(atom.var, atom.value).numbered
        };
        *numbered.of(atom.test) = literal.0;
        if self.entails(atom) || self.refutes(atom) {
            let true_one = literal.signed(self.entails(atom));
            let position = self.position_of(self.atom(true_one));
            self.literals.truths[true_one.index()] = true;
            self.literals.positions[literal.proposition()] = position;
            if position != ROOT {
                self.literals.latecomers.push((position, true_one));
            }
        }
        literal
    }

    /// For a value within the root bounds of a variable that is not Boolean.
    #[inline]
    pub(super) fn numbered(&self, var: Var, value: i64) -> Numbered {
        let slot = &self.slots[var.index()];
        match (slot.notes.filter(|_| slot.has_literals), slot.kind) {
            (None, _) => Numbered::default(),
            (Some(index), Kind::Wide) => {
                self.wide[index.index()].numbered.get(&value).copied().unwrap_or_default()
            }
            (Some(first), _) => self.values[first.index() + value.abs_diff(slot.base) as usize].numbered,
        }
    }

    /// Makes x = v false for each v in `low..=high`.
    #[inline]
    pub(super) fn rule_out(&mut self, var: Var, (low, high): Interval, position: Position) {
        self.for_each_numbered(var, (low, high), |literals, _, numbered| {
            if let Some(equal) = numbered.equal() {
                literals.set(!equal, position);
            }
        });
    }

    /// Decides the literals that a bound has passed, in leaving out `low..=high`.
    #[inline]
    pub(super) fn pass_over(&mut self, var: Var, (low, high): Interval, is_min: bool, position: Position) {
        let end = if is_min { high + 1 } else { high };
        self.for_each_numbered(var, (low, end), |literals, value, numbered| {
            if let Some(at_least) = numbered.at_least() {
                literals.set(at_least.signed(is_min), position);
            }
            if let Some(equal) = numbered.equal()
                && value <= high
            {
                literals.set(!equal, position);
            }
        });
    }

    #[inline]
    fn for_each_numbered(
        &mut self,
        var: Var,
        (low, high): Interval,
        mut visit: impl FnMut(&mut LiteralTable, i64, Numbered),
    ) {
        let slot = &self.slots[var.index()];
        let Some(index) = slot.notes.filter(|_| slot.has_literals) else { return };
        if matches!(slot.kind, Kind::Wide) {
            for (&value, &numbered) in self.wide[index.index()].numbered.range(low..=high) {
                self.effort += WIDE_EFFORT;
                visit(&mut self.literals, value, numbered);
            }
            self.effort += WIDE_EFFORT;
            return;
        }
        let start = index.index() + low.abs_diff(slot.base) as usize;
        for (offset, notes) in self.values[start..][..=high.abs_diff(low) as usize].iter().enumerate() {
            visit(&mut self.literals, low + offset as i64, notes.numbered);
        }
    }

    /// Takes back the numbers of wide variables' atoms, except those `in_use`, so that they do not pile up.
    /// Nothing may be pending, and no choice in force.
    pub fn recycle_literals(&mut self, in_use: impl Fn(usize) -> bool) {
        self.literals.new_wide = 0;
        debug_assert!(self.marks.is_empty() && self.literals.announced == self.literals.assigned.len());
        let LiteralTable { truths, spare, assigned, announced, .. } = &mut self.literals;
        assigned.clear();
        *announced = 0;
        for notes in &mut self.wide {
            notes.numbered.retain(|_, numbered| {
                for number in [&mut numbered.equal, &mut numbered.at_least] {
                    let literal = Literal(*number);
                    if *number != 0 && !in_use(literal.proposition()) {
                        truths[literal.index()] = false;
                        truths[(!literal).index()] = false;
                        spare.push(literal);
                        *number = 0;
                    }
                }
                *numbered != Numbered::default()
            });
        }
    }
}
