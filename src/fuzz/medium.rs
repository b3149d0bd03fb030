//! Random models of tens of variables. They reach what small ones cannot: wide and holed domains, matrices,
//! shared tables, non-linear arithmetic, and searches of hundreds of conflicts.
//!
//! Most have a *planted* solution, a value for each variable that every constraint is made to meet, so that an
//! UNSAT is always wrong. Only a few variables tell solutions apart, so that all solutions can be compared.

use std::sync::Arc;

use fastrand::Rng;

use super::dice::Dice;
use super::draft::{Matrix, ModelDraft, Variable};
use crate::model::catalog::{self, Parameter, Spec};
use crate::model::{
    Argument, Call, Constraint, Direction, Domain, Objective, Operand, ShortTable, Table, VarId, VarOrder,
    VariableHeuristic, VariableKind, eval,
};

/// Domain sizes on both sides of each of the usual thresholds, and far beyond them.
const SIZES: [i64; 16] = [3, 5, 9, 17, 33, 64, 66, 130, 256, 258, 512, 514, 1024, 1026, 4096, 4098];
const VAST_SIZES: [i64; 3] = [1 << 16, 1 << 31, 1 << 40];
/// Solvers take too long over products of larger values.
const NON_LINEAR_VALUE: i64 = 300;
/// The decision variables have at most this many assignments.
const DECISIONS: u128 = 24;
/// A constraint is drawn again this often before it is negated to fit the planted solution.
const DRAWS: usize = 4;
/// Random clauses of three literals are hardest at about this many for each bit of the variables.
const CLAUSES_PER_BIT: f64 = 3.9;

pub struct Medium<'a> {
    random: Rng,
    focus: &'a [&'static Spec],
    draft: ModelDraft,
    planted: Vec<i64>,
    /// Tables that later constraints may use again.
    tables: Vec<Arc<Table>>,
    has_vast_domains: bool,
}

fn spec(name: &str) -> &'static Spec {
    catalog::find(name).expect("it is a constraint's name")
}

fn constants(values: impl IntoIterator<Item = i64>) -> Argument {
    Argument::List(values.into_iter().map(Operand::Constant).collect())
}

impl Dice for Medium<'_> {
    fn random(&mut self) -> &mut Rng {
        &mut self.random
    }
}

impl<'a> Medium<'a> {
    /// With an empty `focus`, it draws on every constraint.
    pub fn model(mut random: Rng, focus: &'a [&'static Spec], large_numbers: bool) -> ModelDraft {
        let has_vast_domains = large_numbers && random.u8(..100) < 30;
        let mut medium = Self {
            random,
            focus,
            draft: ModelDraft::default(),
            planted: Vec::new(),
            tables: Vec::new(),
            has_vast_domains,
        };
        let is_hard = medium.chance(15);
        if is_hard {
            medium.add_hard_clauses();
        } else {
            for _ in 0..medium.random.usize(2..5) {
                medium.add_matrix();
            }
        }
        let stray_percent = if medium.chance(65) { 0 } else { 20 };
        for _ in 0..medium.random.usize(if is_hard { 1..4 } else { 4..14 }) {
            let must_hold = !medium.chance(stray_percent);
            medium.add_constraint(must_hold);
        }
        medium.add_search();
        medium.draft
    }

    fn domain(&self, var: VarId) -> &Domain {
        &self.draft.variables[var.index()].as_ref().expect("none has been removed").domain
    }

    fn add_variable(&mut self, kind: VariableKind, domain: Domain, value: i64) -> Operand {
        let var = VarId(self.planted.len() as u32);
        self.draft.variables.push(Some(Variable { name: format!("v{}", var.0), kind, domain }));
        self.planted.push(value);
        Operand::Var(var)
    }

    fn value_in(&mut self, domain: &Domain) -> i64 {
        // Small values make equalities and indices likely.
        let near = if self.chance(60) {
            self.random.i64(-2..6)
        } else {
            self.random.i64(domain.min()..=domain.max())
        };
        domain.at_or_above(near).unwrap_or(domain.max())
    }

    fn add_matrix(&mut self) {
        let size =
            if self.has_vast_domains && self.chance(40) { self.pick(&VAST_SIZES) } else { self.pick(&SIZES) };
        let low = self.pick(&[0, 0, 1, -2, -size / 2]);
        let (kind, domain) = match self.random.u8(..10) {
            0 | 1 => (VariableKind::Bool, Domain::range(0, 1)),
            2 | 3 => (VariableKind::Discrete, Domain::range(low.max(-2), self.random.i64(2..9))),
            4 => (
                VariableKind::SparseBound,
                Domain::from_values((0..9).map(|_| self.random.i64(low..low + size)).collect::<Vec<_>>()),
            ),
            _ if size > SIZES[SIZES.len() - 1] => (VariableKind::Bound, Domain::range(low, low + size - 1)),
            _ => (VariableKind::Discrete, Domain::range(low, low + size - 1)),
        };
        let shape = [self.random.usize(1..4), self.random.usize(2..5)];
        self.draft.matrices.push(Matrix { first: self.planted.len(), shape });
        for _ in 0..shape[0] * shape[1] {
            let value = self.value_in(&domain);
            let cell = self.add_variable(kind, domain.clone(), value);
            if domain.size() > 9 && self.chance(15) {
                let holes: Vec<i64> =
                    (0..6).map(|_| self.value_in(&domain)).filter(|&hole| hole != value).collect();
                self.draft.calls.push(Call {
                    spec: spec("w-notinset"),
                    arguments: vec![Argument::Operand(cell), constants(holes)],
                });
            }
        }
    }

    /// Clauses that each allow half of three domains, near the threshold between too few and too many.
    fn add_hard_clauses(&mut self) {
        let count = self.random.usize(35..55);
        for _ in 0..count {
            let value = self.random.i64(0..4);
            self.add_variable(VariableKind::Discrete, Domain::range(0, 3), value);
        }
        let is_planted = self.random.bool();
        while (self.draft.calls.len() as f64) < CLAUSES_PER_BIT * 2.0 * count as f64 {
            let parts = [(); 3].map(|()| {
                let half = self.pick(&[[0, 1], [2, 3], [0, 2], [1, 3], [0, 3], [1, 2]]);
                let var = Operand::Var(VarId(self.random.u32(..count as u32)));
                Call { spec: spec("w-inset"), arguments: vec![Argument::Operand(var), constants(half)] }
            });
            let clause = Call { spec: spec("watched-or"), arguments: vec![Argument::Calls(parts.to_vec())] };
            if !is_planted || self.holds(&clause) {
                self.draft.calls.push(clause);
            }
        }
    }

    fn holds(&self, call: &Call) -> bool {
        eval(&call.clone().into_constraint(), &self.planted)
    }

    fn add_constraint(&mut self, must_hold: bool) {
        let mut call = self.call(0);
        for _ in 0..DRAWS {
            if must_hold && !self.holds(&call) {
                call = self.call_of(call.spec, 0);
            }
        }
        if must_hold && !self.holds(&call) {
            let flag = if self.random.bool() {
                Operand::Constant(0)
            } else {
                self.add_variable(VariableKind::Bool, Domain::range(0, 1), 0)
            };
            call =
                Call { spec: spec("reify"), arguments: vec![Argument::Call(call), Argument::Operand(flag)] };
        }
        let other_half = catalog::find(&call.spec.name.replace("sumleq", "sumgeq"))
            .map(|spec| Call { spec, ..call.clone() });
        self.draft
            .calls
            .extend(other_half.filter(|half| half.spec.name != call.spec.name && self.holds(half)));
        self.draft.calls.push(call);
    }

    fn call(&mut self, depth: usize) -> Call {
        let wants_nesting = depth < 2 && self.chance(20);
        let mut options: Vec<&Spec> =
            self.focus.iter().copied().filter(|spec| spec.nests() == wants_nesting).collect();
        if options.is_empty() {
            options.extend(catalog::specs().iter().filter(|spec| spec.nests() == wants_nesting));
        }
        let spec = self.pick(&options);
        self.call_of(spec, depth)
    }

    fn call_of(&mut self, spec: &'static Spec, depth: usize) -> Call {
        let is_non_linear =
            ["product", "div", "modulo", "pow"].iter().any(|name| spec.name.starts_with(name));
        let mut call = Call { spec, arguments: Vec::new() };
        for &parameter in spec.parameters {
            let argument = self.argument(parameter, &call.arguments, depth, is_non_linear);
            call.arguments.push(argument);
        }
        if spec.parameters.last() == Some(&Parameter::Operand) && self.chance(70) {
            self.give_right_result(&mut call);
        }
        call
    }

    /// Replaces the last operand by a new variable whose planted value makes the constraint hold, if one is found.
    fn give_right_result(&mut self, call: &mut Call) {
        let value = |operand: &Operand| operand.value(&self.planted);
        let exact = match call.clone().into_constraint() {
            Constraint::Function(operation, [x, y, _]) => operation.apply(value(&x), value(&y)),
            Constraint::Sum { weights, terms, .. } => {
                let weight = |index: usize| weights.as_ref().map_or(1, |weights| i128::from(weights[index]));
                Some(
                    terms
                        .iter()
                        .enumerate()
                        .map(|(index, term)| weight(index) * i128::from(value(term)))
                        .sum(),
                )
            }
            _ => None,
        };
        let most = if self.has_vast_domains { 1 << 50 } else { 1 << 20 };
        let exact = exact.filter(|exact| exact.abs() < most).map(|exact| exact as i64);
        let last = call.arguments.len() - 1;
        for candidate in exact.into_iter().chain(self.planted.clone()).chain(0..9) {
            let mut trial = call.clone();
            trial.arguments[last] = Argument::Operand(Operand::Constant(candidate));
            if self.holds(&trial) {
                let size = self.pick(&SIZES);
                let low = candidate - self.random.i64(0..size);
                call.arguments[last] = Argument::Operand(self.add_variable(
                    VariableKind::Discrete,
                    Domain::range(low, low + size - 1),
                    candidate,
                ));
                return;
            }
        }
    }

    fn operand(&mut self, fits: impl Fn(&Domain) -> bool) -> Operand {
        let vars: Vec<VarId> =
            (0..self.planted.len() as u32).map(VarId).filter(|&var| fits(self.domain(var))).collect();
        if vars.is_empty() || self.chance(10) {
            let constant = self.random.i64(-3..9);
            return Operand::Constant(if fits(&Domain::single(constant)) { constant } else { constant & 1 });
        }
        Operand::Var(self.pick(&vars))
    }

    /// A row, a column or the whole of a matrix, if one has that length, or else any operands.
    fn list(&mut self, length: Option<usize>) -> Vec<Operand> {
        let slices = self.draft.matrices.iter().flat_map(Matrix::slices).map(|(_, cells)| cells);
        let slices: Vec<Vec<Operand>> =
            slices.filter(|cells| length.is_none_or(|length| cells.len() == length)).collect();
        if !slices.is_empty() && self.chance(60) {
            return self.pick(&slices);
        }
        (0..length.unwrap_or_else(|| self.random.usize(2..9))).map(|_| self.operand(|_| true)).collect()
    }

    /// Mostly the planted value of `operand`, and else another that it can take.
    fn value_for(&mut self, operand: Operand, planted_percent: u8) -> i64 {
        match operand.var().filter(|_| !self.chance(planted_percent)) {
            Some(var) => self.value_in(&self.domain(var).clone()),
            None => operand.value(&self.planted),
        }
    }

    fn argument(
        &mut self,
        parameter: Parameter,
        earlier: &[Argument],
        depth: usize,
        is_non_linear: bool,
    ) -> Argument {
        use Parameter as P;
        let operands = |argument: Option<&Argument>| match argument {
            Some(Argument::List(list)) => list.clone(),
            Some(Argument::Operand(operand)) => vec![*operand],
            _ => Vec::new(),
        };
        let first = operands(earlier.first());
        let previous = operands(earlier.last());
        let constant = |medium: &mut Self| {
            if first.is_empty() || medium.chance(30) {
                return medium.random.i64(-3..6);
            }
            let item = medium.pick(&first);
            medium.value_for(item, 60)
        };
        match parameter {
            P::Operand => Argument::Operand(
                self.operand(|domain| !is_non_linear || domain.max().max(-domain.min()) < NON_LINEAR_VALUE),
            ),
            P::Flag => Argument::Operand(self.operand(|domain| domain.min() >= 0 && domain.max() <= 1)),
            P::Constant => Argument::Operand(Operand::Constant(constant(self))),
            P::BlockSize => Argument::Operand(Operand::Constant(if first.len() % 2 == 0 {
                self.random.i64(1..3)
            } else {
                1
            })),
            P::List if earlier.is_empty() => Argument::List(self.list(None)),
            P::List => Argument::List(vec![self.operand(|domain| domain.size() < 10)]),
            P::MatchingList => Argument::List(self.list(Some(previous.len()))),
            P::SquareList => {
                let length = self.pick(&[4, 9]);
                Argument::List(self.list(Some(length)))
            }
            P::MatchingConstants => constants(previous.iter().map(|&item| self.value_for(item, 60))),
            P::Constants => constants((0..self.random.usize(2..7)).map(|_| constant(self))),
            P::Range | P::Ranges => {
                let mut ends: Vec<i64> =
                    (0..if parameter == P::Range { 2 } else { 6 }).map(|_| constant(self)).collect();
                ends.sort_unstable();
                constants(ends)
            }
            P::Table => Argument::Table(self.table(&previous)),
            P::ShortTable | P::ShortTableWithChoices => {
                Argument::ShortTable(Arc::new(self.short_table(&previous)))
            }
            P::Constraint => Argument::Call(self.call(depth + 1)),
            P::Constraints => {
                Argument::Calls((0..self.random.usize(2..4)).map(|_| self.call(depth + 1)).collect())
            }
        }
    }

    fn table(&mut self, list: &[Operand]) -> Arc<Table> {
        let fitting: Vec<_> = self.tables.iter().filter(|table| table.arity == list.len()).cloned().collect();
        if !fitting.is_empty() && self.chance(70) {
            return self.pick(&fitting);
        }
        let height = self.pick(&[5, 20, 70, 150]);
        let cells = list.iter().cycle().take(height * list.len()).enumerate();
        let values = cells
            .map(|(index, &item)| self.value_for(item, if index < list.len() { 100 } else { 30 }))
            .collect();
        self.tables.push(Arc::new(Table::new(Some(String::new()), list.len(), height, values)));
        Arc::clone(&self.tables[self.tables.len() - 1])
    }

    fn short_table(&mut self, list: &[Operand]) -> ShortTable {
        let mut rows = vec![Vec::new(); self.random.usize(2..20)];
        for row in &mut rows {
            for (&item, position) in list.iter().zip(0..) {
                if self.chance(60) {
                    row.push((position, self.value_for(item, 50)));
                }
            }
        }
        ShortTable::new(String::new(), rows)
    }

    fn add_search(&mut self) {
        let mut vars: Vec<VarId> = (0..self.planted.len() as u32).map(VarId).collect();
        self.random.shuffle(&mut vars);
        if self.chance(25) {
            let terms = vars[..self.random.usize(1..3)].iter().map(|&var| Operand::Var(var)).collect();
            self.draft.search.objective = Some(Objective { maximise: self.random.bool(), terms });
            if self.random.bool() {
                return;
            }
        }
        let mut operands = Vec::new();
        let mut assignments = 1;
        for var in vars {
            if assignments * self.domain(var).size() <= DECISIONS {
                assignments *= self.domain(var).size();
                operands.push(Operand::Var(var));
            }
        }
        let directions = vec![self.pick(&[Direction::Ascending, Direction::Descending, Direction::Random])];
        let heuristic = self.pick(&VariableHeuristic::KEYWORDS).1;
        self.draft.search.orders.push(VarOrder { auxiliary: false, heuristic, operands, directions });
    }
}
