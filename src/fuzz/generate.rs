//! Random small models, built from the catalog, so that a new constraint is covered at once.

use std::sync::Arc;

use fastrand::Rng;

use super::dice::Dice;
use super::draft::{ModelDraft, Variable};
use crate::model::catalog::{self, Parameter, Spec};
use crate::model::{
    Argument, Call, Direction, Domain, Model, Objective, Operand, ShortTable, Table, VarId, VarOrder,
    VariableHeuristic, VariableKind,
};

/// How large the parts of a model are.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// No variable is added once the model has so many, or so many assignments.
    pub variables: usize,
    pub assignments: u128,
    /// To choose from: for a list, for the least value and the width of a domain, and for a table.
    pub lengths: &'static [usize],
    pub lows: &'static [i64],
    pub widths: &'static [i64],
    pub heights: &'static [usize],
    /// How many operands are constants, and how many are variables that have been used before.
    pub constants_percent: u8,
    pub repeats_percent: u8,
}

/// Every solution can be compared quickly.
const SMALL: Style = Style {
    variables: 7,
    assignments: 100,
    lengths: &[0, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 6],
    lows: &[-3, -2, -1, -1, 0, 0, 0, 1, 1, 2],
    widths: &[0, 1, 1, 2, 2, 2, 3, 3, 4, 6],
    heights: &[0, 1, 2, 3, 4, 6, 9, 14],
    constants_percent: 10,
    repeats_percent: 20,
};
/// The native solver can list them all quickly.
const LOOSE: Style = Style { variables: 16, assignments: 4000, ..SMALL };
const DEEPEST_NESTING: usize = 3;

pub struct Generator<'a> {
    random: Rng,
    /// The constraints to choose from at the leaves.
    pub(super) focus: &'a [&'static Spec],
    pub(super) draft: ModelDraft,
    pub(super) style: Style,
    /// Values lie near this.
    centre: i64,
    /// Out of 100: how many variables are BOOL, and whether some are of the BOUND kinds that Minion often refuses.
    pub(super) booleans: u8,
    pub(super) has_bound_kinds: bool,
    has_extremes: bool,
    /// Whether operands are dealt from the variables that there are, and those that the call in hand has not had yet.
    pub(super) is_closed: bool,
    undealt: Vec<VarId>,
    /// Whether the call in hand takes only Booleans in its list.
    wants_flags: bool,
}

/// The random numbers for one case of a campaign.
pub fn random_for(seed: u64, case: u64) -> Rng {
    Rng::with_seed(Rng::with_seed(seed).u64(..) ^ case.wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

/// A constraint with more lists has more ways to go wrong, and so has one that negates or guards another.
fn weight(spec: &Spec) -> usize {
    use Parameter::{Constants, List, MatchingConstants, MatchingList};
    let lists = spec
        .parameters
        .iter()
        .filter(|parameter| matches!(parameter, List | MatchingList | Constants | MatchingConstants));
    if matches!(spec.name, "reify" | "watched-or") { 2 } else { 1 << lists.count().min(3) }
}

impl Dice for Generator<'_> {
    fn random(&mut self) -> &mut Rng {
        &mut self.random
    }
}

impl<'a> Generator<'a> {
    pub(super) fn new(mut random: Rng, focus: &'a [&'static Spec], large_numbers: bool) -> Self {
        let has_extremes = random.u8(..100) < 8 && large_numbers;
        let far = [0, 0, 1 << 31, -(1 << 32), i64::MAX - 2, i64::MIN + 2];
        let centre = if has_extremes { far[random.usize(..far.len())] } else { 0 };
        let booleans = [10, 25, 25, 95][random.usize(..4)];
        let has_bound_kinds = has_extremes || random.u8(..100) < 30;
        Self {
            random,
            focus,
            draft: ModelDraft::default(),
            style: SMALL,
            centre,
            booleans,
            has_bound_kinds,
            has_extremes,
            is_closed: false,
            undealt: Vec::new(),
            wants_flags: false,
        }
    }

    /// The model for a seed and a case number. With an empty `focus`, it draws on every constraint.
    /// With `large_numbers`, some models have values up to the ends of the 64-bit range.
    pub fn model(seed: u64, case: u64, focus: &'a [&'static Spec], large_numbers: bool) -> ModelDraft {
        let mut generator = Self::new(random_for(seed, case), focus, large_numbers);
        let count = generator.pick(&[1, 1, 1, 1, 2, 2, 3, 4]);
        for _ in 0..count {
            generator.add_constraint();
        }
        if generator.chance(10) {
            generator.new_variable(false);
        }
        generator.add_search();
        generator.draft
    }

    /// A model that falls into components: each constraint has new variables, and a few of those before.
    /// It has no objective, and half the time some auxiliary variables.
    pub fn loose_model(seed: u64, case: u64, focus: &'a [&'static Spec]) -> ModelDraft {
        let mut generator = Self::new(random_for(seed, case), focus, true);
        generator.style = LOOSE;
        for _ in 0..generator.pick(&[3, 4, 5, 6, 8]) {
            generator.add_satisfiable_constraint();
        }
        if generator.chance(50) {
            let operands = generator.some_variables(60);
            let heuristic = generator.pick(&VariableHeuristic::KEYWORDS).1;
            let order = VarOrder { auxiliary: false, heuristic, operands, directions: Vec::new() };
            generator.draft.search.orders.push(order);
        }
        generator.draft
    }

    /// Most random constraints are so tight that several would leave no solution.
    fn add_satisfiable_constraint(&mut self) {
        const ATTEMPTS: usize = 6;
        for attempt in 1..=ATTEMPTS {
            let before = self.draft.clone();
            self.add_constraint();
            let model = Model::parse(&self.draft.to_string()).expect("the generator writes valid models");
            if attempt == ATTEMPTS || self.guesses_a_solution(&model) {
                return;
            }
            self.draft = before;
        }
    }

    fn guesses_a_solution(&mut self, model: &Model) -> bool {
        const GUESSES: usize = 100;
        let mut any_value = |var| {
            let domain = model.domain(var);
            domain.values().nth(self.random.usize(..domain.size() as usize)).expect("it has so many")
        };
        (0..GUESSES).any(|_| model.violation(&model.vars().map(&mut any_value).collect::<Vec<_>>()).is_none())
    }

    fn add_constraint(&mut self) {
        let call = self.call(0);
        // The other half of a sum, often under the same guard, is what the merge looks for.
        let mut other_half = call.clone();
        if self.mirror(&mut other_half) && self.chance(50) {
            self.draft.calls.push(other_half);
        }
        self.draft.calls.push(call);
    }

    fn mirror(&mut self, call: &mut Call) -> bool {
        let name = call.spec.name;
        let opposite =
            if name.ends_with("leq") { name.replace("leq", "geq") } else { name.replace("geq", "leq") };
        if let Some(spec) = catalog::find(&opposite)
            .filter(|spec| spec.name != name && spec.parameters == call.spec.parameters)
        {
            call.spec = spec;
            return true;
        }
        if let (Some(Argument::Operand(flag)), true) =
            (call.arguments.get_mut(1), call.spec.parameters.get(1) == Some(&Parameter::Flag))
            && self.chance(30)
        {
            *flag = self.operand(true);
        }
        call.inner_calls_mut().any(|inner| self.mirror(inner))
    }

    fn call(&mut self, depth: usize) -> Call {
        let wants_nesting = depth < DEEPEST_NESTING && self.chance(if depth == 0 { 40 } else { 20 });
        let fits = |spec: &&Spec| spec.nests() == wants_nesting;
        let mut options: Vec<&Spec> = self.focus.iter().copied().filter(fits).collect();
        if options.is_empty() {
            options.extend(catalog::specs().iter().filter(fits));
        }
        let mut ticket = self.random.usize(..options.iter().map(|spec| weight(spec)).sum::<usize>());
        let mut index = 0;
        while ticket >= weight(options[index]) {
            ticket -= weight(options[index]);
            index += 1;
        }
        self.call_of(options[index], depth)
    }

    pub(super) fn call_of(&mut self, spec: &'static Spec, depth: usize) -> Call {
        if self.is_closed {
            self.wants_flags = spec.name.starts_with("watchsum");
            self.undealt = self.variables().map(|(var, _)| var).collect();
        }
        let mut arguments = Vec::new();
        for &parameter in spec.parameters {
            let argument = self.argument(parameter, &arguments, depth);
            arguments.push(argument);
        }
        Call { spec, arguments }
    }

    fn argument(&mut self, parameter: Parameter, earlier: &[Argument], depth: usize) -> Argument {
        use Parameter as P;
        let list = |argument: Option<&Argument>| match argument {
            Some(Argument::List(list)) => list.clone(),
            _ => Vec::new(),
        };
        let first = list(earlier.first());
        let previous = list(earlier.last());
        let length = match parameter {
            P::MatchingList | P::MatchingConstants => previous.len(),
            P::SquareList => self.pick(&[0, 1, 4, 4, 4, 9]),
            P::Range => 2,
            P::Ranges if self.is_closed => 2,
            P::Ranges => self.pick(&[0, 2, 2, 4, 4, 6]),
            P::List | P::Constants if !first.is_empty() && self.chance(80) => {
                self.pick(&[1, 2, 2, 2, 3]).min(first.len())
            }
            P::List if !earlier.is_empty() => self.pick(&[0, 1, 1, 2]),
            _ => self.pick(self.style.lengths),
        };
        match parameter {
            P::Operand | P::Flag => Argument::Operand(self.operand(parameter == P::Flag)),
            P::Constant => Argument::Operand(Operand::Constant(self.value_among(&first))),
            P::BlockSize => {
                let sizes: Vec<i64> = (1..=3).filter(|size| first.len() as i64 % size == 0).collect();
                Argument::Operand(Operand::Constant(self.pick(&sizes)))
            }
            P::List | P::MatchingList | P::SquareList => {
                Argument::List((0..length).map(|_| self.operand(self.wants_flags)).collect())
            }
            P::Constants | P::MatchingConstants | P::Range | P::Ranges => {
                let mut values: Vec<i64> = Vec::new();
                // A repeat is mostly drawn again: it is a case to cover, not the usual one.
                while values.len() < length {
                    let value = self.value_among(&first);
                    // Weights may repeat.
                    let is_free = self.is_closed && (earlier.is_empty() || parameter == P::MatchingConstants);
                    if is_free || !values.contains(&value) || self.chance(if self.is_closed { 0 } else { 15 })
                    {
                        values.push(value);
                    }
                }
                if matches!(parameter, P::Range | P::Ranges) && (self.is_closed || self.chance(90)) {
                    values.sort_unstable();
                }
                Argument::List(values.into_iter().map(Operand::Constant).collect())
            }
            P::Table => Argument::Table(Arc::new(self.table(&previous))),
            P::ShortTable | P::ShortTableWithChoices => Argument::ShortTable(Arc::new(
                self.short_table(&previous, parameter == P::ShortTableWithChoices),
            )),
            P::Constraint => Argument::Call(self.call(depth + 1)),
            P::Constraints => Argument::Calls(
                (0..self.pick(&[0, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3, 3])).map(|_| self.call(depth + 1)).collect(),
            ),
        }
    }

    fn constant(&mut self) -> i64 {
        if !(self.has_extremes && self.chance(40)) {
            self.pick(&[-3, -2, -1, -1, 0, 0, 0, 1, 1, 1, 2, 2, 3, 4])
        } else if self.chance(50) {
            self.centre.saturating_add(self.random.i64(-3..=3))
        } else {
            self.pick(&[i64::MIN, i64::MAX, -(1 << 31), 1 << 32, 1 << 62, 63, 64, -70, 1500])
        }
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = (VarId, &Variable)> {
        self.draft.variables.iter().flatten().zip(0..).map(|(variable, number)| (VarId(number), variable))
    }

    pub(super) fn operand(&mut self, is_flag: bool) -> Operand {
        let assignments: u128 = self.variables().map(|(_, variable)| variable.domain.size()).product();
        let fits = |variable: &Variable| !is_flag || variable.domain.is_subset(&Domain::range(0, 1));
        let existing: Vec<VarId> =
            self.variables().filter(|(_, variable)| fits(variable)).map(|(var, _)| var).collect();
        let is_full =
            assignments * 2 > self.style.assignments || self.draft.variables.len() >= self.style.variables;
        let dealt = if self.is_closed { self.deal(&existing) } else { None };
        let is_full = if self.is_closed { dealt.is_none() } else { is_full };
        if (self.is_closed && existing.is_empty())
            || self.chance(if is_full { 25 } else { self.style.constants_percent })
        {
            return Operand::Constant(if is_flag { self.random.i64(0..=1) } else { self.constant() });
        }
        let var = if let Some(var) = dealt {
            var
        } else if !existing.is_empty() && (is_full || self.chance(self.style.repeats_percent)) {
            self.pick(&existing)
        } else {
            self.new_variable(is_flag)
        };
        let is_bool =
            self.variables().any(|(other, variable)| other == var && variable.kind == VariableKind::Bool);
        if is_bool && self.chance(25) { Operand::Not(var) } else { Operand::Var(var) }
    }

    /// One of `fitting` that the call in hand has not had. The first variables are preferred, since the last are flags.
    fn deal(&mut self, fitting: &[VarId]) -> Option<VarId> {
        let left: Vec<VarId> =
            self.undealt.iter().copied().filter(|var| fitting.contains(var)).take(6).collect();
        let var = self.random.choice(left)?;
        self.undealt.retain(|&other| other != var);
        Some(var)
    }

    pub(super) fn new_variable(&mut self, is_flag: bool) -> VarId {
        use VariableKind::{Bool, Bound, Discrete, SparseBound};
        let kind = if self.chance(if is_flag { 85 } else { self.booleans }) {
            Bool
        } else if self.has_bound_kinds && !is_flag {
            self.pick(&[Discrete, Bound, SparseBound])
        } else {
            Discrete
        };
        let domain = match kind {
            _ if kind == Bool || is_flag => Domain::range(0, 1),
            SparseBound => Domain::from_values(
                (0..self.random.usize(1..=4)).map(|_| self.constant()).collect::<Vec<_>>(),
            ),
            _ => {
                let low =
                    if self.chance(60) { self.centre } else { 0 }.saturating_add(self.pick(self.style.lows));
                Domain::range(low, low.saturating_add(self.pick(self.style.widths)))
            }
        };
        let number = self.draft.variables.len();
        self.draft.variables.push(Some(Variable { name: format!("v{number}"), kind, domain }));
        VarId(number as u32)
    }

    /// Mostly a value that `operand` can take, so that rows are often met.
    fn value_for(&mut self, operand: Operand) -> i64 {
        let values = self.values_of(operand);
        if self.is_closed || self.chance(85) { self.pick(&values) } else { self.constant() }
    }

    pub(super) fn values_of(&self, operand: Operand) -> Vec<i64> {
        match operand {
            Operand::Constant(value) => vec![value],
            _ => self
                .variables()
                .filter(|(var, _)| Some(*var) == operand.var())
                .flat_map(|(_, variable)| variable.domain.values())
                .collect(),
        }
    }

    /// Mostly a value that some item of `list` can take.
    fn value_among(&mut self, list: &[Operand]) -> i64 {
        if list.is_empty() || self.chance(25) {
            return self.constant();
        }
        let item = self.pick(list);
        self.value_for(item)
    }

    fn table(&mut self, list: &[Operand]) -> Table {
        let height = self.pick(self.style.heights).min(if list.is_empty() { 1 } else { usize::MAX });
        let values =
            list.iter().cycle().take(height * list.len()).map(|&operand| self.value_for(operand)).collect();
        Table::new(self.chance(60).then(String::new), list.len(), height, values)
    }

    fn short_table(&mut self, list: &[Operand], has_choices: bool) -> ShortTable {
        let rows = (0..self.random.usize(..5)).map(|_| {
            let mut row = Vec::new();
            for (&operand, position) in list.iter().zip(0..) {
                let pairs = self.pick(&[0, 1, 1, if has_choices { 2 } else { 0 }]);
                row.extend((0..pairs).map(|_| (position, self.value_for(operand))));
            }
            row
        });
        ShortTable::new(String::new(), rows.collect())
    }

    pub(super) fn some_variables(&mut self, percent: u8) -> Vec<Operand> {
        let mut chosen: Vec<Operand> = (0..self.draft.variables.len() as u32)
            .filter(|_| self.chance(percent))
            .map(|var| Operand::Var(VarId(var)))
            .collect();
        self.random.shuffle(&mut chosen);
        chosen
    }

    fn add_search(&mut self) {
        if self.chance(25) {
            for auxiliary in [false, true].into_iter().take(self.random.usize(1..=2)) {
                let operands = self.some_variables(if auxiliary { 40 } else { 70 });
                let directions = [Direction::Ascending, Direction::Descending, Direction::Random];
                let directions = (0..operands.len()).map(|_| self.pick(&directions)).collect();
                let heuristic = self.pick(&VariableHeuristic::KEYWORDS).1;
                self.draft.search.orders.push(VarOrder { auxiliary, heuristic, operands, directions });
            }
        }
        if self.chance(12) {
            let terms = (0..self.pick(&[1, 1, 2, 3])).map(|_| self.operand(false)).collect();
            self.draft.search.objective = Some(Objective { maximise: self.random.bool(), terms });
        }
        if self.chance(10) {
            self.draft.search.print = Some(vec![self.some_variables(50)]);
        }
    }
}
