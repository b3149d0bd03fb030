//! Random models that make a solver search: one constraint that a fair share of assignments meet, with others that
//! prune from the side, under a random order.
//!
//! A propagator's faults mostly lie in its state, as in a watch that is not moved. They show only after backtracking.

use std::collections::BTreeSet;

use super::dice::Dice;
use super::draft::ModelDraft;
use super::generate::{Generator, Style, random_for};
use super::minion_limits::takes_bound_kinds;
use crate::model::catalog::{self, Spec};
use crate::model::{
    Argument, Call, Constraint, Direction, Domain, Objective, Operand, VarId, VarOrder, VariableHeuristic,
    eval,
};

pub(super) const DEEP: Style = Style {
    variables: 10,
    assignments: 2500,
    lengths: &[1, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 6],
    lows: &[-3, -2, -1, -1, 0, 0, 0, 0, 0, 1, 1],
    widths: &[1, 2, 2, 2, 3, 3, 3, 4, 5],
    heights: &[2, 4, 6, 9, 14, 22, 35],
    constants_percent: 6,
    repeats_percent: 5,
};
/// A constraint is drawn so often, and the best is taken: one with many variables, and neither too few solutions nor too many.
const DRAWS: usize = 4;
/// A share is estimated from so many assignments, or from more until one is a solution.
const SAMPLES: std::ops::Range<usize> = 50..400;
/// Side constraints are added until about so many solutions are left, which an SMT solver confirms quickly.
const MOST_SOLUTIONS: f64 = 100.0;
const MOST_SIDE_CONSTRAINTS: usize = 12;

pub(super) fn call(name: &str, arguments: impl Into<Vec<Argument>>) -> Call {
    Call { spec: catalog::find(name).expect("it is a constraint's name"), arguments: arguments.into() }
}

fn variable_count(call: &Call) -> usize {
    let mut vars = BTreeSet::new();
    call.clone().for_each_operand(&mut |operand| vars.extend(operand.var()));
    vars.len()
}

impl<'a> Generator<'a> {
    /// The constraints take turns, so that a short run meets them all. `turn` says whose it is.
    pub fn deep_model(seed: u64, turn: u64, focus: &'a [&'static Spec]) -> ModelDraft {
        let mut generator = Self::new(random_for(seed.rotate_left(16), turn), focus, false);
        generator.style = DEEP;
        let leaves = generator.leaves();
        let spec = leaves[(turn.wrapping_add(seed) % leaves.len() as u64) as usize];
        generator.has_bound_kinds = generator.chance(35) && takes_bound_kinds(spec);
        // These take nothing but Booleans.
        generator.booleans =
            if spec.name.starts_with("watchsum") { 100 } else { generator.pick(&[0, 0, 15, 30, 100]) };
        let constraint = generator.balanced_call(spec);
        let wrapped = generator.wrapped(constraint, &leaves);
        generator.draft.calls.push(wrapped);
        generator.add_side_constraints();
        generator.add_order();
        generator.draft
    }

    /// A constraint with more arguments has more turns, and one on a single variable has the fewest.
    pub(super) fn leaves(&self) -> Vec<&'static Spec> {
        let is_leaf = |spec: &&Spec| !spec.nests() && !spec.parameters.is_empty();
        let mut leaves: Vec<&Spec> = self.focus.iter().copied().filter(is_leaf).collect();
        if leaves.is_empty() {
            leaves.extend(catalog::specs().iter().filter(is_leaf));
            let once = leaves.clone();
            leaves.extend(once.iter().filter(|spec| !spec.name.starts_with("w-")));
            leaves.extend(once.iter().filter(|spec| spec.parameters.len() > 2));
        }
        leaves
    }

    fn share_of_solutions(&mut self, calls: &[Call]) -> f64 {
        let constraints: Vec<Constraint> = calls.iter().cloned().map(Call::into_constraint).collect();
        let domains: Vec<Vec<i64>> =
            self.variables().map(|(_, variable)| variable.domain.values().collect()).collect();
        let mut is_solution = || {
            let values: Vec<i64> = domains.iter().map(|domain| self.pick(domain)).collect();
            constraints.iter().all(|constraint| eval(constraint, &values))
        };
        let (mut solutions, mut samples) = (0, 0);
        while samples < SAMPLES.start || (solutions == 0 && samples < SAMPLES.end) {
            solutions += usize::from(is_solution());
            samples += 1;
        }
        solutions as f64 / samples as f64
    }

    pub(super) fn balanced_call(&mut self, spec: &'static Spec) -> Call {
        let before = self.draft.clone();
        let mut best: Option<(f64, Call, ModelDraft)> = None;
        for _ in 0..DRAWS {
            let drawn = self.call_of(spec, 1);
            let share = self.share_of_solutions(std::slice::from_ref(&drawn));
            // Beyond a tenth, more variables are worth more than a more even share.
            let merit = share.min(1.0 - share).min(0.1).sqrt() * (variable_count(&drawn) as f64);
            let draft = std::mem::replace(&mut self.draft, before.clone());
            if best.as_ref().is_none_or(|(most, ..)| merit > *most) {
                best = Some((merit, drawn, draft));
            }
        }
        let (_, drawn, draft) = best.expect("there has been a draw");
        self.draft = draft;
        drawn
    }

    /// Inside another constraint, a solver uses other code for it: its negation, and its search for a support.
    fn wrapped(&mut self, inner: Call, leaves: &[&'static Spec]) -> Call {
        let name = self.pick(&["", "", "", "", "", "", "reify", "reifyimply", "watched-or", "any"]);
        let nesting: Vec<&Spec> = catalog::specs().iter().filter(|spec| spec.nests()).collect();
        let name = if name == "any" { self.pick(&nesting).name } else { name };
        match name {
            "" => inner,
            "reify" | "reifyimply" | "reifyimply-quick" => {
                let flag =
                    if self.chance(15) { self.operand(true) } else { Operand::Var(self.new_variable(true)) };
                call(name, [Argument::Call(inner), Argument::Operand(flag)])
            }
            "watched-or" | "watched-and" => {
                let mut parts = vec![inner];
                for _ in 0..self.pick(&[1, 1, 2]) {
                    let spec = self.pick(leaves);
                    parts.push(if self.chance(50) {
                        self.balanced_call(spec)
                    } else {
                        self.unary_constraint()
                    });
                }
                self.random().shuffle(&mut parts);
                let junction = call(name, [Argument::Calls(parts)]);
                if self.chance(30) { self.wrapped(junction, leaves) } else { junction }
            }
            _ => call(name, [Argument::Call(inner)]),
        }
    }

    fn any_variable(&mut self) -> (Argument, Domain) {
        if self.draft.variables.is_empty() {
            self.new_variable(false);
        }
        let all: Vec<(VarId, Domain)> =
            self.variables().map(|(var, variable)| (var, variable.domain.clone())).collect();
        let (var, domain) = self.pick(&all);
        (Argument::Operand(Operand::Var(var)), domain)
    }

    /// It makes a hole, or moves a bound.
    fn unary_constraint(&mut self) -> Call {
        let (var, domain) = self.any_variable();
        let value = Argument::Operand(Operand::Constant(self.pick(&domain.values().collect::<Vec<_>>())));
        match self.random().u8(..5) {
            0 => call("watchless", [var, value]),
            1 => call("watchless", [value, var]),
            2 => call("w-literal", [var, value]),
            _ => call("w-notliteral", [var, value]),
        }
    }

    fn side_constraint(&mut self) -> Call {
        let pair = [self.any_variable().0, self.any_variable().0];
        let offset = Argument::Operand(Operand::Constant(self.pick(&[0, 0, 1, 2])));
        match self.random().u8(..10) {
            0 => self.unary_constraint(),
            1..3 => call("diseq", pair),
            3..5 => call("ineq", [&pair[..], &[offset]].concat()),
            _ => {
                call("watched-or", [Argument::Calls(vec![self.unary_constraint(), self.unary_constraint()])])
            }
        }
    }

    fn add_side_constraints(&mut self) {
        let least = self.pick(&[0, 0, 1, 2, 3]);
        let mut share = self.share_of_solutions(&self.draft.calls.clone());
        for _ in 0..MOST_SIDE_CONSTRAINTS {
            let is_enough =
                self.draft.calls.len() > least && share * self.draft.assignments() as f64 <= MOST_SOLUTIONS;
            if is_enough {
                break;
            }
            let calls = [self.draft.calls.clone(), vec![self.side_constraint()]].concat();
            let left = self.share_of_solutions(&calls);
            if left > 0.0 {
                (share, self.draft.calls) = (left, calls);
            }
        }
        let mut calls = std::mem::take(&mut self.draft.calls);
        self.random().shuffle(&mut calls);
        self.draft.calls = calls;
    }

    pub(super) fn add_order(&mut self) {
        let operands = self.some_variables(100);
        let directions = [Direction::Ascending, Direction::Descending, Direction::Random];
        let kinds = self.random().usize(2..=3);
        let directions = operands.iter().map(|_| self.pick(&directions[..kinds])).collect();
        if !operands.is_empty() && self.chance(8) {
            let terms = (0..self.pick(&[1, 1, 1, 2])).map(|_| self.pick(&operands)).collect();
            self.draft.search.objective = Some(Objective { maximise: self.chance(50), terms });
        }
        let heuristic = VariableHeuristic::Static;
        self.draft.search.orders.push(VarOrder { auxiliary: false, heuristic, operands, directions });
    }
}
