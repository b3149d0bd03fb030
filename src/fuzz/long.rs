//! Random constraints on long lists, past the sizes at which solvers change their data structures.
//!
//! Each list has *planted* values, and only a few items are free to differ from them. So the solutions can be listed.
//! A constraint is drawn again until those few items decide whether it holds.

use std::sync::Arc;

use fastrand::Rng;

use super::dice::Dice;
use super::draft::{ModelDraft, Variable};
use crate::model::catalog::{self, Parameter, Spec};
use crate::model::{
    Argument, Call, Domain, Operand, ShortTable, Table, VarId, VariableKind, eval, first_assignment,
    next_assignment,
};

const LENGTHS: [usize; 12] = [17, 18, 20, 24, 33, 34, 40, 65, 66, 70, 130, 260];
const SIDES: [usize; 4] = [5, 6, 9, 17];
const DRAWS: usize = 60;
const CONSTRAINTS: u64 = 2;

pub struct LongLists {
    random: Rng,
    draft: ModelDraft,
    planted: Vec<i64>,
    /// Of the constraint in hand: the length of its lists, the positions that are free, and their variables.
    length: usize,
    free_positions: Vec<usize>,
    free: Vec<VarId>,
}

fn spec(name: &str) -> &'static Spec {
    catalog::find(name).expect("it is a constraint's name")
}

fn constant(value: i64) -> Argument {
    Argument::Operand(Operand::Constant(value))
}

fn constants(values: impl IntoIterator<Item = i64>) -> Argument {
    Argument::List(values.into_iter().map(Operand::Constant).collect())
}

pub(super) fn can_be_long(spec: &Spec) -> bool {
    use Parameter::{Constants, Constraints, List, Ranges, SquareList};
    spec.parameters
        .iter()
        .any(|parameter| matches!(parameter, List | SquareList | Constants | Ranges | Constraints))
}

impl Dice for LongLists {
    fn random(&mut self) -> &mut Rng {
        &mut self.random
    }
}

impl LongLists {
    /// The constraints take turns, and `turn` says whose it is. `None` if none in the `focus` takes a list.
    pub fn model(random: Rng, turn: u64, focus: &[&'static Spec]) -> Option<ModelDraft> {
        let all = if focus.is_empty() { catalog::specs().iter().collect() } else { focus.to_vec() };
        let specs: Vec<&Spec> = all.into_iter().filter(|spec| can_be_long(spec)).collect();
        let draft = ModelDraft::default();
        let mut lists = Self {
            random,
            draft,
            planted: Vec::new(),
            length: 0,
            free_positions: Vec::new(),
            free: Vec::new(),
        };
        for index in 0..CONSTRAINTS {
            let number = turn.wrapping_mul(CONSTRAINTS).wrapping_add(index).checked_rem(specs.len() as u64)?;
            lists.add_constraint(specs[number as usize]);
        }
        Some(lists.draft)
    }

    fn add_constraint(&mut self, spec: &'static Spec) {
        let side = self.pick(&SIDES);
        self.length =
            if spec.parameters[0] == Parameter::SquareList { side * side } else { self.pick(&LENGTHS) };
        let (variables, calls) = (self.planted.len(), self.draft.calls.len());
        for _ in 0..DRAWS {
            self.free_positions = vec![
                self.length - 1 - self.random.usize(..2),
                self.random.usize(self.length / 2..self.length),
            ];
            self.free.clear();
            let call = self.call_of(spec);
            if self.is_decided_by_free_items(&call) {
                let reified =
                    self.chance(20).then(|| Argument::Operand(self.variable(Domain::range(0, 1), 1)));
                return self.draft.calls.push(match reified {
                    Some(flag) => {
                        Call { spec: self::spec("reify"), arguments: vec![Argument::Call(call), flag] }
                    }
                    None => call,
                });
            }
            self.planted.truncate(variables);
            self.draft.variables.truncate(variables);
            self.draft.calls.truncate(calls);
        }
    }

    fn is_decided_by_free_items(&self, call: &Call) -> bool {
        let constraint = call.clone().into_constraint();
        let domain =
            |var: &VarId| &self.draft.variables[var.index()].as_ref().expect("none is removed").domain;
        let domains: Vec<&Domain> = self.free.iter().map(domain).collect();
        let mut values = self.planted.clone();
        first_assignment(&self.free, &domains, &mut values);
        let first = eval(&constraint, &values);
        while next_assignment(&self.free, &domains, &mut values) {
            if eval(&constraint, &values) != first {
                return true;
            }
        }
        false
    }

    fn variable(&mut self, domain: Domain, value: i64) -> Operand {
        let var = VarId(self.planted.len() as u32);
        let kind = if domain == Domain::range(0, 1) { VariableKind::Bool } else { VariableKind::Discrete };
        self.draft.variables.push(Some(Variable { name: format!("v{}", var.0), kind, domain }));
        self.planted.push(value);
        Operand::Var(var)
    }

    fn free_variable(&mut self, domain: Domain, value: i64) -> Operand {
        self.free.push(VarId(self.planted.len() as u32));
        self.variable(domain, value)
    }

    /// Most are variables that another constraint fixes, so that the solver still sets up for them.
    fn items(&mut self, values: &[i64], has_free_items: bool) -> Vec<Operand> {
        let greatest = values.iter().copied().max().unwrap_or(0).max(1);
        let item = |(position, &value): (usize, &i64)| {
            let domain = Domain::range((value - 1).max(0), (value + 1).min(greatest));
            if has_free_items && self.free_positions.contains(&position) {
                return self.free_variable(domain, value);
            }
            if self.chance(if has_free_items { 10 } else { 60 }) {
                return Operand::Constant(value);
            }
            let item = self.variable(domain, value);
            self.draft.calls.push(Call {
                spec: spec("w-literal"),
                arguments: vec![Argument::Operand(item), constant(value)],
            });
            item
        };
        values.iter().enumerate().map(item).collect()
    }

    fn list_values(&mut self, is_boolean: bool) -> Vec<i64> {
        let mut values: Vec<i64> = (0..self.length as i64).collect();
        match self.random.u8(if is_boolean { 2..4 } else { 0..4 }) {
            0 => self.random.shuffle(&mut values),
            1 => values.fill_with(|| self.random.i64(0..4)),
            2 => values.fill_with(|| self.random.i64(0..2)),
            _ => values.fill(self.random.i64(0..2)),
        }
        values
    }

    /// A number that a constraint on `values` could turn on: a value, a position, a sum or a count.
    fn telling_number(&mut self, values: &[i64], weights: &[i64]) -> i64 {
        let position = self.pick(&self.free_positions.clone()).min(values.len().saturating_sub(1));
        let Some(&value) = values.get(position) else { return self.random.i64(0..3) };
        let weight = |index: usize| weights.get(index).copied().unwrap_or(1);
        let sum = values.iter().enumerate().map(|(index, value)| weight(index) * value).sum();
        let count = values.iter().filter(|&&other| other == value).count() as i64;
        let distinct = Domain::from_values(values.iter().copied()).size() as i64;
        let numbers = [
            value,
            value,
            position as i64 + self.random.i64(0..2),
            sum,
            sum,
            count,
            distinct,
            values.len() as i64,
            1,
        ];
        self.pick(&numbers)
    }

    /// The values with one or two changed, mostly at free positions.
    fn near(&mut self, values: &[i64]) -> Vec<i64> {
        let mut near = values.to_vec();
        for _ in 0..self.random.u8(..3) {
            let position = if self.chance(70) {
                self.pick(&self.free_positions.clone())
            } else {
                self.random.usize(..values.len())
            };
            near[position] = (near[position] - 1).abs();
        }
        near
    }

    fn call_of(&mut self, spec: &'static Spec) -> Call {
        use Parameter as P;
        let mut values = self.list_values(spec.name.starts_with("watchsum"));
        let mut weights = Vec::new();
        let mut counted = Vec::new();
        let mut has_list = false;
        let mut arguments = Vec::new();
        for &parameter in spec.parameters {
            let number = self.telling_number(&values, &weights);
            let is_first = arguments.is_empty();
            arguments.push(match parameter {
                P::Operand if is_first => {
                    let value = 3 * self.free_positions[0] as i64;
                    Argument::Operand(self.free_variable(Domain::range(value - 1, value + 2), value))
                }
                P::Operand if self.chance(30) => {
                    Argument::Operand(self.free_variable(Domain::range(number, number + 1), number))
                }
                P::Operand | P::Constant => constant(number),
                P::Flag | P::BlockSize => constant(1),
                P::Constants if is_first => {
                    weights = (0..self.length).map(|_| self.pick(&[-2, -1, 1, 2, 3])).collect();
                    constants(weights.clone())
                }
                P::Constants if has_list => {
                    counted = Domain::from_values([0, values[self.free_positions[0]]]).values().collect();
                    constants(counted.clone())
                }
                P::Constants => constants((0..self.length as i64).map(|index| 3 * index)),
                P::Range | P::Ranges => {
                    constants((0..self.length as i64).flat_map(|index| [3 * index, 3 * index + 1]))
                }
                P::SquareList => {
                    let side = self.length.isqrt();
                    values = (0..self.length).map(|cell| i64::from(cell / side == cell % side)).collect();
                    Argument::List(self.items(&values, true))
                }
                P::List | P::MatchingList if !has_list => Argument::List(self.items(&values, true)),
                P::List => constants([self.free_positions[1] as i64 + 1]),
                P::MatchingList if !counted.is_empty() => constants(
                    counted.iter().map(|value| values.iter().filter(|&other| other == value).count() as i64),
                ),
                P::MatchingList => {
                    let near = self.near(&values);
                    Argument::List(self.items(&near, false))
                }
                P::MatchingConstants => constants(self.near(&values)),
                P::Table => {
                    let height = self.pick(&[2, 5, 40]);
                    let rows = (0..height).flat_map(|_| self.near(&values)).collect();
                    Argument::Table(Arc::new(Table::new(Some(String::new()), self.length, height, rows)))
                }
                P::ShortTable | P::ShortTableWithChoices => {
                    let row = |_| (0..).zip(self.near(&values)).filter(|_| self.chance(80)).collect();
                    Argument::ShortTable(Arc::new(ShortTable::new(String::new(), (0..4).map(row).collect())))
                }
                P::Constraint | P::Constraints => {
                    let name = if spec.name == "watched-or" { "w-notliteral" } else { "w-literal" };
                    let part = |(item, &value)| Call {
                        spec: self::spec(name),
                        arguments: vec![Argument::Operand(item), constant(value)],
                    };
                    Argument::Calls(self.items(&values, true).into_iter().zip(&values).map(part).collect())
                }
            });
            has_list |= matches!(parameter, P::List | P::MatchingList);
        }
        Call { spec, arguments }
    }
}
