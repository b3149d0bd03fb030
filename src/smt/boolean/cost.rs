//! Which variables are narrow, and about how many clauses a constraint would take.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::scale::{Reach, cheapest_shape};
use crate::model::{Constraint, Domain, Model, Operand, Relation, VarId};
use crate::smt::formula::{Formula, LinearAtom, is_boolean};
use crate::smt::survey::Survey;
use crate::smt::{CompileOptions, Pass};
use crate::tuning::{CLAUSES_PER_OPERAND, HEAVY_CLAUSES_PER_TERM, HEAVY_TERMS, SCRIPT_CLAUSES, Tuning};

/// A sum is written in clauses only while its terms stay below this, which is far from overflow.
const LARGEST_TERM: u128 = 1 << 80;

pub struct Costs<'m> {
    model: &'m Model,
    tuning: Tuning,
    counts_in_clauses: bool,
    /// Narrow domains that are smaller than the declared ones. The constraints that make them so need no clauses.
    narrowed: FxHashMap<VarId, Domain>,
    /// So that variables with the same domain share one list.
    value_lists: FxHashMap<Domain, Rc<[i64]>>,
    spent: u64,
}

/// What `auto` wants to know of a model.
#[derive(Default)]
pub struct ClauseForecast {
    pub clauses: u64,
    /// Those of them that are for heavy sums.
    pub heavy_clauses: u64,
    /// How many constraints, or parts of them, would be clauses and how many would be compact.
    pub clausal: usize,
    pub compact: usize,
}

impl<'m> Costs<'m> {
    pub fn new(model: &'m Model, options: &CompileOptions, survey: &Survey) -> Self {
        let tuning = options.tuning;
        let is_kept = |&(&var, domain): &(&VarId, &Domain)| {
            options.runs(Pass::Bounds)
                && domain.size() <= u128::from(tuning.narrow_values)
                && domain != model.domain(var)
        };
        let narrowed =
            survey.narrowed.iter().filter(is_kept).map(|(&var, domain)| (var, domain.clone())).collect();
        Self {
            model,
            tuning,
            counts_in_clauses: options.runs(Pass::Cardinality),
            narrowed,
            value_lists: FxHashMap::default(),
            spent: 0,
        }
    }

    pub fn domain(&self, var: VarId) -> &Domain {
        self.narrowed.get(&var).unwrap_or(self.model.domain(var))
    }

    pub fn narrowed_count(&self) -> usize {
        self.narrowed.len()
    }

    pub fn is_narrowed(&self, var: VarId) -> bool {
        self.narrowed.contains_key(&var)
    }

    pub fn is_narrow(&self, var: VarId) -> bool {
        self.domain(var).size() <= u128::from(self.tuning.narrow_values)
    }

    pub fn values(&mut self, var: VarId) -> Rc<[i64]> {
        let domain = self.domain(var).clone();
        Rc::clone(self.value_lists.entry(domain).or_insert_with_key(|domain| domain.values().collect()))
    }

    /// Whether a formula without parts is to be written in clauses, and if so how many they are.
    pub fn admit(&mut self, leaf: &Formula) -> Option<u64> {
        let mut operands = 0;
        let mut is_narrow = true;
        leaf.for_each_var(&mut |var| {
            operands += 1;
            is_narrow &= self.is_narrow(var);
        });
        let cost = is_narrow.then(|| self.cost(leaf))??;
        let allowance = match leaf {
            _ if self.spent >= SCRIPT_CLAUSES => 0,
            Formula::Linear(linear) if self.adds_integers(linear) => self.tuning.integer_sum_clauses,
            _ => self.tuning.constraint_clauses,
        };
        if cost > allowance + CLAUSES_PER_OPERAND * operands {
            return None;
        }
        self.spent += cost;
        Some(cost)
    }

    /// Whether a sum is more than a count: it has at least three terms with more than two values.
    fn adds_integers(&self, linear: &LinearAtom) -> bool {
        linear.pairs().filter(|&(_, var)| self.domain(var).size() > 2).count() >= 3
    }

    /// Stops early once it `is_too_large`.
    pub fn forecast<'f>(
        &mut self,
        formulas: impl Iterator<Item = Formula<'f>>,
        is_too_large: impl Fn(&ClauseForecast) -> bool,
    ) -> ClauseForecast {
        let mut forecast = ClauseForecast::default();
        for formula in formulas {
            self.add_to(&mut forecast, &formula);
            if is_too_large(&forecast) {
                break;
            }
        }
        self.spent = 0;
        forecast
    }

    fn add_to(&mut self, forecast: &mut ClauseForecast, formula: &Formula) {
        if !formula.parts().is_empty() {
            for part in formula.parts() {
                self.add_to(forecast, part);
            }
            return;
        }
        if let Formula::Constant(_) | Formula::Literal(..) = formula {
            forecast.clauses += 1;
            return;
        }
        let Some(cost) = self.admit(formula) else {
            forecast.compact += 1;
            return;
        };
        forecast.clausal += 1;
        forecast.clauses += cost;
        let terms = summed_terms(formula) as u64;
        if terms > HEAVY_TERMS && cost > HEAVY_CLAUSES_PER_TERM * terms {
            forecast.heavy_clauses += cost;
        }
    }

    fn size(&self, operand: Operand) -> u64 {
        operand.var().map_or(1, |var| self.domain(var).size() as u64)
    }

    fn sizes(&self, list: &[Operand]) -> u64 {
        list.iter().map(|&item| self.size(item)).sum()
    }

    /// `None` if the numbers are too large.
    pub fn reach(&self, weight: i128, var: VarId) -> Option<Reach> {
        let domain = self.domain(var);
        let scaled =
            |value: i64| weight.checked_mul(value.into()).filter(|term| term.unsigned_abs() < LARGEST_TERM);
        let first = scaled(domain.min())?;
        let last = scaled(domain.max())?;
        Some(Reach { low: first.min(last), high: first.max(last), count: domain.size() as u64 })
    }

    fn cost(&self, leaf: &Formula) -> Option<u64> {
        match leaf {
            Formula::Member(var, _) => Some(self.domain(*var).size() as u64),
            Formula::Linear(linear) => self.linear_cost(linear),
            Formula::Atom(constraint) => Some(self.atom_cost(constraint)),
            _ => Some(1),
        }
    }

    fn linear_cost(&self, linear: &LinearAtom) -> Option<u64> {
        let reaches: Vec<Reach> =
            linear.pairs().map(|(weight, var)| self.reach(weight, var)).collect::<Option<_>>()?;
        if !self.counts_in_clauses
            && reaches.len() > 2
            && linear.pairs().all(|(_, var)| is_boolean(self.model, var))
        {
            return None;
        }
        Some(sum_cost(reaches, linear.relation, linear.clamped_constant()))
    }

    /// The count of `length` literals relates to `total`.
    fn count_cost(&self, length: usize, total: Operand) -> u64 {
        let mut reaches = vec![Reach { low: 0, high: 1, count: 2 }; length];
        reaches.extend(total.var().and_then(|var| self.reach(-1, var)));
        sum_cost(reaches, Relation::Equal, if total.var().is_some() { 0 } else { total.value(&[]).into() })
    }

    fn atom_cost(&self, constraint: &Constraint) -> u64 {
        match constraint {
            Constraint::Function(_, [x, y, z]) => self.size(*x) * self.size(*y) + self.size(*z),
            Constraint::Extreme { list, result, .. } => {
                self.sizes(list) + list.len() as u64 * self.size(*result)
            }
            Constraint::Element { list, index, result, .. } => {
                self.size(*index) + self.sizes(list) + list.len() as u64 * self.size(*result)
            }
            Constraint::AllDifferent { list, .. } => 3 * self.sizes(list),
            Constraint::OncePerLine { cells, .. } => self.sizes(cells) + 6 * cells.len() as u64,
            Constraint::Occurrences { list, counts, .. } => {
                let mut cost = self.sizes(list);
                // Past the allowance the exact figure does not matter, and takes long to work out.
                for &(value, count) in counts {
                    if cost
                        <= self.tuning.constraint_clauses
                            + CLAUSES_PER_OPERAND * (list.len() + counts.len()) as u64
                    {
                        let can_take = |item: &&Operand| {
                            item.var().is_none_or(|var| {
                                self.domain(var).contains(value) || is_boolean(self.model, var)
                            })
                        };
                        cost = cost.saturating_add(
                            list.len() as u64 / 8
                                + self.count_cost(list.iter().filter(can_take).count(), count),
                        );
                    }
                }
                cost
            }
            Constraint::DistinctValues { list, count, .. } => {
                let values =
                    crate::smt::survey::union_of(self.model, list).size().min(self.sizes(list).into());
                (2 * self.sizes(list)).saturating_add(self.count_cost(values as usize, *count))
            }
            Constraint::Pairwise { left, right, least, .. } => (self.sizes(left) + self.sizes(right))
                .saturating_add(self.count_cost(left.len(), Operand::Constant(*least))),
            Constraint::Lex { left, right, .. } => self.sizes(left) + self.sizes(right),
            Constraint::Table { list, table } => self.sizes(list) + table.values.len() as u64,
            Constraint::ShortTable { list, table } => {
                self.sizes(list) + table.rows.iter().map(|row| 1 + row.len() as u64).sum::<u64>()
            }
            Constraint::FrameUpdate(frame) => {
                let drops = (frame.source_drops.len() + frame.target_drops.len() + 1) as u64;
                let items = self.sizes(&frame.source) + self.sizes(&frame.target);
                (items + drops * drops * frame.source.len() as u64).saturating_mul(drops)
            }
            folded => unreachable!("{folded:?} is folded into a formula of its own"),
        }
    }
}

/// How many terms a formula without parts adds up. A count of matches is a sum too.
fn summed_terms(leaf: &Formula) -> usize {
    match leaf {
        Formula::Linear(linear) => linear.terms.len(),
        Formula::Atom(Constraint::Occurrences { list, .. } | Constraint::Pairwise { left: list, .. }) => {
            list.len()
        }
        _ => 0,
    }
}

fn sum_cost(mut reaches: Vec<Reach>, relation: Relation, bound: i128) -> u64 {
    let literals: u64 = reaches.iter().map(|reach| reach.count).sum();
    let directions = if matches!(relation, Relation::Equal | Relation::Unequal) { 2 } else { 1 };
    reaches.sort_by_key(Reach::width);
    let (_, clauses) = cheapest_shape(&reaches, (bound, bound + 1));
    literals.saturating_add(clauses.saturating_mul(directions))
}
