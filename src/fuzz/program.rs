//! Random integer programs: linear rows, mostly with a sum to optimise, and a few other constraints beside them.
//! They are what the relaxation, its cuts, cores and the heuristics work on.

use fastrand::Rng;

use super::dice::Dice;
use super::draft::{ModelDraft, Variable};
use crate::model::{Argument, Call, Domain, Objective, Operand, VarId, VariableKind, catalog, eval};

/// Weights are up to 9 times one of these. The last two are beyond what floating point holds exactly.
const SCALES: [i64; 7] = [1, 1, 1, 12, 1 << 20, 1 << 50, 1 << 59];
/// Without an objective all solutions are compared, so there are only so many variables.
const COMPARED_VARS: usize = 5;

pub struct LinearProgram {
    random: Rng,
    draft: ModelDraft,
    /// Most constraints are made to hold at these values.
    planted: Vec<i64>,
    scales: &'static [i64],
    /// Whether its rows only count Booleans, as in set partitioning.
    only_counts: bool,
}

impl Dice for LinearProgram {
    fn random(&mut self) -> &mut Rng {
        &mut self.random
    }
}

fn call(name: &str, arguments: impl Into<Vec<Argument>>) -> Call {
    Call { spec: catalog::find(name).expect("it is a constraint's name"), arguments: arguments.into() }
}

fn weighted(name: &str, weights: &[i64], terms: &[Operand], total: Operand) -> Call {
    let weights = Argument::List(weights.iter().map(|&weight| Operand::Constant(weight)).collect());
    call(name, [weights, Argument::List(terms.to_vec()), Argument::Operand(total)])
}

impl LinearProgram {
    pub fn model(random: Rng, large_numbers: bool) -> ModelDraft {
        let scales = &SCALES[..if large_numbers { SCALES.len() } else { 4 }];
        let mut program =
            Self { random, draft: ModelDraft::default(), planted: Vec::new(), scales, only_counts: false };
        program.only_counts = program.chance(20);
        let has_objective = program.chance(85);
        let count = program.random.usize(3..=if has_objective { 9 } else { COMPARED_VARS });
        let widest = program.pick(if has_objective && count <= 4 { &[9, 2000] } else { &[1, 3] });
        for _ in 0..count {
            let low = program.pick(&[0, 0, 0, 1, -3]);
            let span = program.random.i64(1..=widest);
            let (low, span) = if program.only_counts { (0, 1) } else { (low, span) };
            let value = program.random.i64(low..=low + span);
            program.add_variable(low, low + span, value);
        }
        for _ in 0..program.random.usize(1..=count) {
            let calls = if program.chance(75) { program.row() } else { vec![program.side_constraint()] };
            let holds = calls.iter().all(|call| eval(&call.clone().into_constraint(), &program.planted));
            if holds || program.chance(10) {
                program.draft.calls.extend(calls);
            }
        }
        if has_objective {
            program.add_objective();
        }
        program.draft
    }

    fn add_variable(&mut self, low: i64, high: i64, value: i64) -> Operand {
        let var = VarId(self.planted.len() as u32);
        let kind = if high - low > 9 { VariableKind::Bound } else { VariableKind::Discrete };
        self.draft.variables.push(Some(Variable {
            name: format!("v{}", var.0),
            kind,
            domain: Domain::range(low, high),
        }));
        self.planted.push(value);
        Operand::Var(var)
    }

    fn domain(&self, operand: Operand) -> &Domain {
        let var = operand.var().expect("it is a variable");
        &self.draft.variables[var.index()].as_ref().expect("none has been removed").domain
    }

    fn some_vars(&mut self, least: usize) -> Vec<Operand> {
        let mut vars: Vec<Operand> =
            (0..self.planted.len() as u32).map(|var| Operand::Var(VarId(var))).collect();
        self.random.shuffle(&mut vars);
        vars.truncate(self.random.usize(least..=vars.len()));
        vars
    }

    fn weights(&mut self, count: usize, scale: i64) -> Vec<i64> {
        let (least, greatest) = self.pick(&[(1, 1), (1, 9), (1, 9), (-9, 9)]);
        (0..count)
            .map(|_| self.random.i64(least..=greatest) * scale + self.random.i64(0..scale.min(3)))
            .collect()
    }

    fn activity(&self, weights: &[i64], terms: &[Operand]) -> i128 {
        weights
            .iter()
            .zip(terms)
            .map(|(&weight, term)| i128::from(weight) * i128::from(term.value(&self.planted)))
            .sum()
    }

    /// One or both halves of a sum that is nearly tight at the planted values.
    fn row(&mut self) -> Vec<Call> {
        let terms = self.some_vars(2);
        let scale = if self.only_counts { 1 } else { self.pick(self.scales) };
        let weights = if self.only_counts {
            terms.iter().map(|_| self.pick(&[1, 1, 1, -1])).collect()
        } else {
            self.weights(terms.len(), scale)
        };
        let halves: &[(&str, i128)] = match self.random.u8(..5) {
            0 => &[("weightedsumleq", 0), ("weightedsumgeq", 0)],
            1 | 2 => &[("weightedsumleq", 1)],
            _ => &[("weightedsumgeq", -1)],
        };
        let slack = i128::from(self.random.i64(0..=3 * scale));
        let half = |&(name, side): &(&str, i128)| {
            let total =
                (self.activity(&weights, &terms) + side * slack).clamp((-i64::MAX).into(), i64::MAX.into());
            weighted(name, &weights, &terms, Operand::Constant(total as i64))
        };
        halves.iter().map(half).collect()
    }

    /// One that the relaxation has rows for.
    fn side_constraint(&mut self) -> Call {
        let vars = self.some_vars(3);
        let [x, y, z] = [0, 1, 2].map(|index| Argument::Operand(vars[index]));
        let value =
            Argument::Operand(Operand::Constant(vars[0].value(&self.planted) + self.random.i64(-1..=1)));
        let is_small = vars[..2].iter().all(|&var| self.domain(var).size() < 12);
        let inner = match self.random.u8(..10) {
            0 if is_small => return call("product", [x.clone(), if self.random.bool() { x } else { y }, z]),
            1 => return call("difference", [x, y, z]),
            2 => return call(self.pick(&["max", "min"]), [Argument::List(vars[1..].to_vec()), x]),
            3 => return call("element", [Argument::List(vars[1..].to_vec()), x, z]),
            4 => return call("alldiff", [Argument::List(vars[..3].to_vec())]),
            5 => return call("occurrence", [Argument::List(vars[1..].to_vec()), value, x]),
            6 => call("eq", [x, value]),
            7 => call("ineq", [x, value, Argument::Operand(Operand::Constant(0))]),
            8 => call(
                "watched-or",
                [Argument::Calls(vec![call("eq", [x, value.clone()]), call("diseq", [y, value])])],
            ),
            _ => self.row().remove(0),
        };
        let holds = eval(&inner.clone().into_constraint(), &self.planted);
        let flag = Argument::Operand(self.add_variable(0, 1, holds.into()));
        call(self.pick(&["reify", "reify", "reifyimply"]), [Argument::Call(inner), flag])
    }

    /// A variable that equals a sum, of which a term may be another such.
    fn add_total(&mut self, scale: i64) -> Operand {
        let terms = self.some_vars(2);
        let weights = self.weights(terms.len(), scale);
        let ends = weights.iter().zip(&terms).map(|(weight, &term)| {
            [self.domain(term).min(), self.domain(term).max()].map(|end| weight * end)
        });
        let (low, high) = ends.fold((0, 0), |(low, high), [a, b]| (low + a.min(b), high + a.max(b)));
        let total = self.add_variable(low, high, self.activity(&weights, &terms) as i64);
        self.draft
            .calls
            .extend(["weightedsumleq", "weightedsumgeq"].map(|name| weighted(name, &weights, &terms, total)));
        total
    }

    fn add_objective(&mut self) {
        if self.chance(30) {
            self.add_total(1);
        }
        let scale = self.pick(self.scales).min(1 << 30);
        let mut terms = vec![self.add_total(scale)];
        if self.chance(15) {
            terms.insert(self.random.usize(..2), Operand::Var(VarId(0)));
        }
        self.draft.search.objective = Some(Objective { maximise: self.random.bool(), terms });
    }
}
