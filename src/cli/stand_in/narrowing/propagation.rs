//! For each kind of constraint, no more than the weakest of Minion's propagators for that kind does.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::model::{Constraint, Domain, Model, Operand, Relation, Table, VarId, VariableKind, eval, item_at};
use crate::support::stop::Stop;
use crate::tuning::PROBING_EFFORT;

/// Parts of the names that keep a constraint's meaning, and have Minion propagate it less.
const WEAKENING_NAMES: [&str; 3] = ["check[", "forwardchecking", "reifyimply-quick"];

/// A domain has become empty.
pub struct Wipeout;

/// `left` relates to `right + offset`.
#[derive(Clone, Copy)]
struct Comparison {
    left: Operand,
    relation: Relation,
    right: Operand,
    offset: i128,
}

pub struct Narrower<'m> {
    model: &'m Model,
    stop: &'m Stop,
    domains: Vec<Domain>,
    /// Each variable's least value, for `eval`.
    least: Vec<i64>,
    /// The earlier domains of the variables that have changed.
    trail: Vec<(VarId, Domain)>,
    /// For each variable, the constraints on it.
    watchers: Vec<Vec<u32>>,
    is_only_checked: Vec<bool>,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    effort: u64,
}

impl<'m> Narrower<'m> {
    pub fn new(model: &'m Model, stop: &'m Stop) -> Result<Self, Wipeout> {
        let mut watchers = vec![Vec::new(); model.var_count()];
        for (stated, index) in model.constraints.iter().zip(0..) {
            stated.constraint.for_each_var(&mut |var| watchers[var.index()].push(index));
        }
        let is_weakened = |text: &str| WEAKENING_NAMES.iter().any(|name| text.contains(name));
        let texts = model.constraints.iter().map(|stated| model.source.slice(stated.span));
        let mut propagation = Self {
            model,
            stop,
            domains: model.vars().map(|var| model.domain(var).clone()).collect(),
            least: model.vars().map(|var| model.domain(var).min()).collect(),
            trail: Vec::new(),
            watchers,
            is_only_checked: texts.map(is_weakened).collect(),
            queue: (0..model.constraints.len() as u32).collect(),
            is_queued: vec![true; model.constraints.len()],
            effort: 0,
        };
        propagation.settle()?;
        Ok(propagation)
    }

    pub fn domain(&self, var: VarId) -> &Domain {
        &self.domains[var.index()]
    }

    pub fn into_domains(self) -> Vec<Domain> {
        self.domains
    }

    /// Minion keeps only the bounds of the other kinds of variable.
    pub fn has_holes(&self, var: VarId) -> bool {
        self.model.declaration(var).kind == VariableKind::Discrete
    }

    pub fn remove(&mut self, var: VarId, values: &Domain) -> Result<(), Wipeout> {
        self.restrict(Operand::Var(var), &values.complement())?;
        self.settle()
    }

    /// Whether assuming that value fails. `None` once a limit has been reached.
    pub fn refutes(&mut self, var: VarId, value: i64) -> Option<bool> {
        if self.is_exhausted() {
            return None;
        }
        self.trail.clear();
        let outcome = self.restrict(Operand::Var(var), &Domain::single(value)).and_then(|()| self.settle());
        for index in self.queue.drain(..) {
            self.is_queued[index as usize] = false;
        }
        for (var, domain) in self.trail.drain(..).rev() {
            self.least[var.index()] = domain.min();
            self.domains[var.index()] = domain;
        }
        Some(outcome.is_err())
    }

    fn is_exhausted(&self) -> bool {
        self.effort > PROBING_EFFORT || self.stop.check_time().is_err()
    }

    fn settle(&mut self) -> Result<(), Wipeout> {
        while !self.is_exhausted()
            && let Some(index) = self.queue.pop_front()
        {
            self.is_queued[index as usize] = false;
            let constraint = &self.model.constraints[index as usize].constraint;
            let is_only_checked = self.is_only_checked[index as usize];
            let mut waits = false;
            if is_only_checked {
                constraint.for_each_written_var(&mut |var| waits |= self.domain(var).size() > 1);
            }
            if !waits && self.value_when_fixed(constraint) == Some(false) {
                return Err(Wipeout);
            }
            if !is_only_checked {
                self.enforce(constraint)?;
            }
        }
        Ok(())
    }

    fn values(&self, operand: Operand) -> Domain {
        match operand {
            Operand::Constant(value) => Domain::single(value),
            Operand::Var(var) => self.domain(var).clone(),
            Operand::Not(var) => Domain::range(1 - self.domain(var).max(), 1 - self.domain(var).min()),
        }
    }

    fn bounds(&self, operand: Operand) -> (i128, i128) {
        let values = self.values(operand);
        (values.min().into(), values.max().into())
    }

    fn fixed(&self, operand: Operand) -> Option<i64> {
        self.values(operand).value()
    }

    fn restrict(&mut self, operand: Operand, allowed: &Domain) -> Result<(), Wipeout> {
        let kept = self.values(operand).intersection(allowed);
        self.effort += kept.intervals().len() as u64;
        if kept.is_empty() {
            return Err(Wipeout);
        }
        let (var, narrowed) = match operand {
            Operand::Constant(_) => return Ok(()),
            Operand::Not(var) => (var, Domain::range(1 - kept.max(), 1 - kept.min())),
            Operand::Var(var) if self.has_holes(var) => (var, kept),
            Operand::Var(var) => (var, self.domain(var).intersection(&Domain::range(kept.min(), kept.max()))),
        };
        if narrowed.size() < self.domain(var).size() {
            self.least[var.index()] = narrowed.min();
            self.trail.push((var, std::mem::replace(&mut self.domains[var.index()], narrowed)));
            for &index in &self.watchers[var.index()] {
                if !std::mem::replace(&mut self.is_queued[index as usize], true) {
                    self.queue.push_back(index);
                }
            }
        }
        Ok(())
    }

    fn restrict_bounds(&mut self, operand: Operand, low: i128, high: i128) -> Result<(), Wipeout> {
        let (least, greatest) = self.bounds(operand);
        let (low, high) = (low.max(least), high.min(greatest));
        if low > high {
            Err(Wipeout)
        } else {
            self.restrict(operand, &Domain::range(low as i64, high as i64))
        }
    }

    /// Its truth, once all its variables are fixed.
    fn value_when_fixed(&mut self, constraint: &Constraint) -> Option<bool> {
        let mut is_fixed = true;
        constraint.for_each_var(&mut |var| {
            self.effort += 1;
            is_fixed &= self.domains[var.index()].size() == 1;
        });
        is_fixed.then(|| eval(constraint, &self.least))
    }

    /// Whether the bounds show that it is false.
    fn is_refuted(&mut self, constraint: &Constraint) -> bool {
        match (constraint, Comparison::of(constraint)) {
            (_, Some(comparison)) => self.is_impossible(comparison),
            (Constraint::InSet(operand, set), _) => {
                let values = self.values(*operand);
                set.intersection(&Domain::range(values.min(), values.max())).is_empty()
            }
            (Constraint::And(parts), _) => parts.iter().any(|part| self.is_refuted(part)),
            (Constraint::Or(parts), _) => parts.iter().all(|part| self.is_refuted(part)),
            _ => self.value_when_fixed(constraint) == Some(false),
        }
    }

    fn is_impossible(&self, Comparison { left, relation, right, offset }: Comparison) -> bool {
        let (left, right) = (self.bounds(left), self.bounds(right));
        let (least, greatest) = (left.0 - right.1, left.1 - right.0);
        match relation {
            Relation::AtMost => least > offset,
            Relation::AtLeast => greatest < offset,
            Relation::Equal => least > offset || greatest < offset,
            Relation::Unequal => least == offset && greatest == offset,
        }
    }

    fn enforce(&mut self, constraint: &Constraint) -> Result<(), Wipeout> {
        if let Some(comparison) = Comparison::of(constraint) {
            return self.compare(comparison);
        }
        match constraint {
            Constraint::InSet(operand, set) => self.restrict(*operand, set),
            Constraint::Not(inner) => match &**inner {
                Constraint::InSet(operand, set) => self.restrict(*operand, &set.complement()),
                _ => Ok(()),
            },
            Constraint::Sum { weights, terms, relation, total } => {
                let sign = if *relation == Relation::AtMost { 1 } else { -1 };
                let weight = |index: usize| weights.as_ref().map_or(1, |weights| i128::from(weights[index]));
                let weighted = terms.iter().enumerate().map(|(index, &term)| (sign * weight(index), term));
                self.at_most_zero(&weighted.chain([(-sign, *total)]).collect::<Vec<_>>())
            }
            &Constraint::Element { ref list, index, result, first, zero_outside: false } => {
                self.restrict_bounds(index, first.into(), i128::from(first) + list.len() as i128 - 1)?;
                match self.fixed(index).and_then(|index| item_at(list, index, first)) {
                    Some(item) => self.compare(Comparison::equal(item, result)),
                    None => Ok(()),
                }
            }
            Constraint::AllDifferent { list, .. } => self.all_different(list),
            Constraint::Table { list, table } if !repeats_variable(list) => self.table(list, table),
            Constraint::And(parts) => parts.iter().try_for_each(|part| self.enforce(part)),
            Constraint::Or(parts) => {
                match parts.iter().filter(|part| !self.is_refuted(part)).take(2).collect::<Vec<_>>()[..] {
                    [] => Err(Wipeout),
                    [only] => self.enforce(only),
                    _ => Ok(()),
                }
            }
            Constraint::Imply(inner, flag) => self.imply(*flag, inner),
            Constraint::Reify(inner, flag) => {
                self.imply(*flag, inner)?;
                match Comparison::of(inner).map(Comparison::negated) {
                    Some(opposite) if self.fixed(*flag) == Some(0) => self.compare(opposite),
                    Some(opposite) if self.is_impossible(opposite) => self.restrict_bounds(*flag, 1, 1),
                    _ => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }

    fn imply(&mut self, flag: Operand, constraint: &Constraint) -> Result<(), Wipeout> {
        if self.is_refuted(constraint) {
            self.restrict_bounds(flag, 0, 0)?;
        }
        if self.fixed(flag) == Some(1) { self.enforce(constraint) } else { Ok(()) }
    }

    fn compare(&mut self, Comparison { left, relation, right, offset }: Comparison) -> Result<(), Wipeout> {
        let sides = [(left, relation, right, offset), (right, relation.mirrored(), left, -offset)];
        for (operand, relation, other, offset) in sides {
            let (low, high) = self.bounds(other);
            let (low, high) = (low + offset, high + offset);
            match relation {
                Relation::AtMost => self.restrict_bounds(operand, i128::MIN, high)?,
                Relation::AtLeast => self.restrict_bounds(operand, low, i128::MAX)?,
                Relation::Equal => self.restrict_bounds(operand, low, high)?,
                Relation::Unequal => {
                    if let Some(value) = i64::try_from(low).ok().filter(|_| low == high) {
                        self.restrict(operand, &Domain::single(value).complement())?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Σ weight·term ≤ 0, by bounds. A sum that would overflow is left alone.
    fn at_most_zero(&mut self, terms: &[(i128, Operand)]) -> Result<(), Wipeout> {
        let bounds: Vec<(i128, i128)> = terms.iter().map(|&(_, term)| self.bounds(term)).collect();
        let mut least =
            terms.iter().zip(&bounds).map(|((weight, _), (low, high))| (weight * low).min(weight * high));
        let Some(slack) = least.try_fold(0_i128, i128::checked_sub) else { return Ok(()) };
        if slack < 0 {
            return Err(Wipeout);
        }
        for (&(weight, term), (low, high)) in terms.iter().zip(bounds) {
            match weight {
                1.. => self.restrict_bounds(term, low, low.saturating_add(slack / weight))?,
                0 => {}
                _ => self.restrict_bounds(term, high.saturating_add(slack / weight), high)?,
            }
        }
        Ok(())
    }

    fn all_different(&mut self, list: &[Operand]) -> Result<(), Wipeout> {
        let taken: Vec<i64> = list.iter().filter_map(|&item| self.fixed(item)).collect();
        let open: Vec<Operand> = list.iter().copied().filter(|&item| self.fixed(item).is_none()).collect();
        let used = Domain::from_values(taken.iter().copied());
        if used.size() < taken.len() as u128 {
            return Err(Wipeout);
        }
        let free = used.complement();
        open.into_iter().try_for_each(|item| self.restrict(item, &free))
    }

    fn table(&mut self, list: &[Operand], table: &Table) -> Result<(), Wipeout> {
        self.effort += table.height as u64;
        let domains: Vec<Domain> = list.iter().map(|&item| self.values(item)).collect();
        let is_possible =
            |row: &&[i64]| row.iter().zip(&domains).all(|(&value, domain)| domain.contains(value));
        let rows: Vec<&[i64]> = table.rows().filter(is_possible).collect();
        for (column, &item) in list.iter().enumerate() {
            self.restrict(item, &Domain::from_values(rows.iter().map(|row| row[column])))?;
        }
        Ok(())
    }
}

fn repeats_variable(list: &[Operand]) -> bool {
    let mut seen = FxHashSet::default();
    list.iter().filter_map(|item| item.var()).any(|var| !seen.insert(var))
}

impl Comparison {
    fn of(constraint: &Constraint) -> Option<Self> {
        let &Constraint::Compare { left, relation, right, offset } = constraint else { return None };
        Some(Self { left, relation, right, offset: offset.into() })
    }

    fn equal(left: Operand, right: Operand) -> Self {
        Self { left, relation: Relation::Equal, right, offset: 0 }
    }

    fn negated(self) -> Self {
        let (relation, shift) = self.relation.negated();
        Self { relation, offset: self.offset + i128::from(shift), ..self }
    }
}
