//! Which variables are narrow, and about how many clauses a constraint would take.

pub mod sum_tree;

use rustc_hash::FxHashMap;

use self::sum_tree::{Reach, cheapest_shape};
use crate::model::{Constraint, Domain, Model, Operand, Relation, VarId};
use crate::smt::conjunction::Conjunction;
use crate::smt::fold::Folder;
use crate::smt::formula::{Formula, LinearAtom};
use crate::smt::survey::Survey;
use crate::smt::{CompileOptions, Encoding, Pass};
use crate::support::threads::map_in_order;
use crate::tuning::{
    CLAUSES_PER_OPERAND, HEAVY_CLAUSES_PER_TERM, HEAVY_TERMS, NARROWED_SHARE, SCRIPT_CLAUSES, Tuning,
};

/// A sum is written in clauses only while its terms stay below this, which is far from overflow.
const LARGEST_TERM: u128 = 1 << 80;

/// Eight for the parity, and six for the carry.
const CLAUSES_PER_ADDER: u64 = 14;

pub struct Costs<'m> {
    model: &'m Model,
    tuning: Tuning,
    counts_in_clauses: bool,
    /// Whether a sum over narrow variables that is too large for a totaliser becomes adders, and not a compact term.
    has_adders: bool,
    /// Narrow domains that are smaller than the declared ones. The constraints that make them so need no clauses.
    narrowed: FxHashMap<VarId, Domain>,
    /// The index of the first constraint that comes after the script's budget of clauses has been spent.
    first_over_budget: usize,
    /// By constraint, whether it is all clauses, and only on variables in {0,1}.
    is_clausal_over_booleans: Vec<bool>,
}

/// What `auto` wants to know of a model.
#[derive(Default)]
pub struct ClauseForecast {
    pub clauses: u64,
    /// Those of them that are for heavy sums.
    pub heavy_clauses: u64,
    /// Those that are for sums and functions of integers.
    pub arithmetic_clauses: u64,
    /// How many constraints, or parts of them, would be clauses and how many would be compact.
    pub clausal: usize,
    pub compact: usize,
}

impl std::ops::AddAssign for ClauseForecast {
    fn add_assign(&mut self, other: Self) {
        self.clauses += other.clauses;
        self.heavy_clauses += other.heavy_clauses;
        self.arithmetic_clauses += other.arithmetic_clauses;
        self.clausal += other.clausal;
        self.compact += other.compact;
    }
}

impl<'m> Costs<'m> {
    pub fn new(model: &'m Model, options: &CompileOptions, survey: &Survey) -> Self {
        let tuning = options.tuning;
        let is_kept = |(_, domain): &(&VarId, &Domain)| domain.size() <= u128::from(tuning.narrow_values);
        let mut narrowed: FxHashMap<_, _> =
            survey.narrowed.iter().filter(is_kept).map(|(&var, domain)| (var, domain.clone())).collect();
        if !options.simplify && !is_worth_flags(model, &narrowed, &tuning) {
            narrowed.clear();
        }
        Self {
            model,
            tuning,
            counts_in_clauses: options.runs(Pass::Cardinality),
            has_adders: !options.simplify && options.encoding == Encoding::Auto,
            narrowed,
            first_over_budget: usize::MAX,
            is_clausal_over_booleans: Vec::new(),
        }
    }

    #[inline]
    pub fn domain(&self, var: VarId) -> &Domain {
        self.narrowed.get(&var).unwrap_or(self.model.domain(var))
    }

    pub fn narrowed_vars(&self) -> impl Iterator<Item = VarId> {
        self.narrowed.keys().copied()
    }

    pub fn is_narrowed(&self, var: VarId) -> bool {
        self.narrowed.contains_key(&var)
    }

    pub fn is_narrow(&self, var: VarId) -> bool {
        self.domain(var).size() <= u128::from(self.tuning.narrow_values)
    }

    /// What a block starts from. It does not depend on which thread has encoded what.
    pub fn spent_before(&self, block: usize) -> u64 {
        if block < self.first_over_budget { 0 } else { SCRIPT_CLAUSES }
    }

    pub fn is_clausal_over_booleans(&self, block: usize) -> bool {
        block < self.first_over_budget && self.is_clausal_over_booleans[block]
    }

    /// Whether a formula without parts is to be written in clauses, and if so how many they are.
    /// Those are added to what has been `spent`.
    pub fn admit(&self, leaf: &Formula, spent: &mut u64) -> Option<u64> {
        let mut operands = 0;
        let mut is_narrow = true;
        leaf.for_each_var(&mut |var| {
            operands += 1;
            is_narrow &= self.is_narrow(var);
        });
        let cost = is_narrow.then(|| self.cost(leaf))??;
        let allowance = match leaf {
            _ if *spent >= SCRIPT_CLAUSES => 0,
            Formula::Linear(linear) if self.adds_integers(linear) => self.tuning.integer_sum_clauses,
            _ => self.tuning.constraint_clauses,
        };
        if cost > allowance + CLAUSES_PER_OPERAND * operands {
            return None;
        }
        *spent += cost;
        Some(cost)
    }

    /// If a formula that is not admitted becomes adders: about how many clauses a solver makes of those.
    pub fn adder_clauses(&self, leaf: &Formula) -> Option<u64> {
        let Formula::Linear(linear) = leaf else { return None };
        let clauses = |(weight, var): (i128, VarId)| {
            let reach = self.reach(weight, var).filter(|_| self.has_adders && self.is_narrow(var))?;
            let digits = (reach.width() / weight.abs()).checked_ilog2().map_or(0, |highest| highest + 1);
            Some(reach.count + CLAUSES_PER_ADDER * u64::from(digits * weight.unsigned_abs().count_ones()))
        };
        linear.pairs().map(clauses).sum()
    }

    /// Whether a sum is more than a count: it has at least three terms with more than two values.
    fn adds_integers(&self, linear: &LinearAtom) -> bool {
        linear.pairs().filter(|&(_, var)| self.domain(var).size() > 2).count() >= 3
    }

    /// Stops early once it `is_too_large`. There is a folder for each thread.
    pub fn forecast(
        &mut self,
        conjunction: &Conjunction<'m>,
        mut folders: Vec<Folder<'m>>,
        is_too_large: impl Fn(&ClauseForecast) -> bool,
    ) -> ClauseForecast {
        let mut total = ClauseForecast::default();
        let mut first_over_budget = usize::MAX;
        let mut are_plain = Vec::new();
        let forecast_run = |folder: &mut Folder<'m>, run: usize| -> Vec<(ClauseForecast, bool)> {
            let formulas = conjunction.runs[run].clone().map(|index| conjunction.get(folder, index));
            formulas
                .map(|conjunct| {
                    conjunct.map_or_else(Default::default, |conjunct| self.forecast_block(&conjunct.formula))
                })
                .collect()
        };
        _ = map_in_order(&mut folders, conjunction.runs.len(), forecast_run, |blocks| {
            for (forecast, is_plain) in blocks {
                total += forecast;
                are_plain.push(is_plain);
                if total.clauses >= SCRIPT_CLAUSES {
                    first_over_budget = first_over_budget.min(are_plain.len());
                }
            }
            if is_too_large(&total) { Err(()) } else { Ok(()) }
        });
        self.first_over_budget = first_over_budget;
        self.is_clausal_over_booleans = are_plain;
        total
    }

    /// Also says whether the block is all clauses, and only on variables in {0,1}.
    fn forecast_block(&self, formula: &Formula) -> (ClauseForecast, bool) {
        let mut forecast = ClauseForecast::default();
        let mut spent = 0;
        self.add_to(&mut forecast, formula, &mut spent);
        // An equivalence is encoded twice, so a block near the budget may yet turn compact.
        let mut is_plain = forecast.compact == 0 && spent < SCRIPT_CLAUSES / 4;
        formula.for_each_var(&mut |var| is_plain &= self.model.is_zero_one(var));
        (forecast, is_plain)
    }

    fn add_to(&self, forecast: &mut ClauseForecast, formula: &Formula, spent: &mut u64) {
        if !formula.parts().is_empty() {
            for part in formula.parts() {
                self.add_to(forecast, part, spent);
            }
            return;
        }
        if let Formula::Constant(_) | Formula::Literal(..) = formula {
            forecast.clauses += 1;
            return;
        }
        let Some(cost) = self.admit(formula, spent).or_else(|| self.adder_clauses(formula)) else {
            forecast.compact += 1;
            return;
        };
        forecast.clausal += 1;
        forecast.clauses += cost;
        if let Formula::Linear(_) | Formula::Atom(Constraint::Function(..)) = formula {
            let mut integers = 0;
            formula.for_each_var(&mut |var| integers += usize::from(!self.model.is_zero_one(var)));
            forecast.arithmetic_clauses += if integers > 1 { cost } else { 0 };
        }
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
        let is_on_booleans = linear.pairs().all(|(_, var)| self.model.is_zero_one(var));
        if is_on_booleans && self.counts_in_clauses && is_clause_or_cube(linear) {
            return Some(linear.terms.len() as u64);
        }
        let reaches: Vec<Reach> =
            linear.pairs().map(|(weight, var)| self.reach(weight, var)).collect::<Option<_>>()?;
        if !self.counts_in_clauses && reaches.len() > 2 && is_on_booleans {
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
                                self.domain(var).contains(value) || self.model.is_zero_one(var)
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

/// Whether narrowing spares enough literals to make up for blocks that say their constraint twice.
fn is_worth_flags(model: &Model, narrowed: &FxHashMap<VarId, Domain>, tuning: &Tuning) -> bool {
    let literals = |domain: &Domain| {
        if domain.size() > 2 { domain.size().min(2 * u128::from(tuning.narrow_values)) } else { 0 }
    };
    let all: u128 = model
        .declarations
        .iter()
        .map(|declared| literals(&declared.domain) * declared.variables.len() as u128)
        .sum();
    let spared: u128 =
        narrowed.iter().map(|(&var, domain)| literals(model.domain(var)) - literals(domain)).sum();
    spared * NARROWED_SHARE > all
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

/// Whether a count of Booleans only says that some, none or all of its literals hold, or has just two.
pub fn is_clause_or_cube(linear: &LinearAtom) -> bool {
    let length = linear.terms.len() as i128;
    // −b is ¬b − 1.
    let bound = linear.clamped_constant() + linear.pairs().filter(|&(weight, _)| weight < 0).count() as i128;
    let is_near_end = match linear.relation {
        Relation::AtMost => bound <= 0 || bound >= length - 1,
        Relation::AtLeast => bound <= 1 || bound >= length,
        Relation::Equal | Relation::Unequal => bound <= 0 || bound >= length || length == 2,
    };
    is_near_end && linear.pairs().all(|(weight, _)| weight.abs() == 1)
}
