//! Random models with many constraints on the same few variables, each behind a flag.
//!
//! A reified constraint adds no solution, yet every solution shows its truth. The search meets the flags at random
//! depths, so each propagator is started in many states, and the others prune from the side.

use std::sync::Arc;

use super::deep::{DEEP, call, takes_bound_kinds};
use super::dice::Dice;
use super::draft::ModelDraft;
use super::generate::{Generator, Style, random_for};
use crate::model::catalog::Spec;
use crate::model::{Argument, Call, Operand, Table, VarId};

const BUNDLE: Style =
    Style { variables: 7, assignments: 110, constants_percent: 10, repeats_percent: 0, ..DEEP };
const REIFIED: u64 = 6;
/// These are only implied, and one flag at a time is set. Nothing then tests a constraint before its propagator does.
const SELECTED: u64 = 4;

impl<'a> Generator<'a> {
    pub fn bundle_model(seed: u64, case: u64, focus: &'a [&'static Spec]) -> ModelDraft {
        let mut generator = Self::new(random_for(seed.rotate_left(32), case), focus, false);
        generator.style = BUNDLE;
        let mut leaves = generator.leaves();
        generator.has_bound_kinds = generator.chance(30) && leaves.iter().any(|spec| takes_bound_kinds(spec));
        leaves.retain(|spec| !generator.has_bound_kinds || takes_bound_kinds(spec));
        generator.booleans = generator.pick(&[0, 0, 0, 20, 40, 90]);
        generator.add_shared_variables();
        let mut selectors = Vec::new();
        for index in 0..REIFIED + SELECTED {
            let spec = generator.pick(&leaves);
            let mut inner = generator.shared_call(spec);
            if generator.chance(15) {
                let wrapper = generator.pick(&["check[gsa]", "check[assign]", "forwardchecking"]);
                inner = call(wrapper, [Argument::Call(inner)]);
            }
            let flag = Operand::Var(generator.new_variable(true));
            selectors.extend((index >= REIFIED).then_some(flag));
            let name = if index < REIFIED { "reify" } else { "reifyimply-quick" };
            generator.draft.calls.push(call(name, [Argument::Call(inner), Argument::Operand(flag)]));
        }
        for half in ["sumleq", "sumgeq"] {
            let one = Argument::Operand(Operand::Constant(1));
            generator.draft.calls.push(call(half, [Argument::List(selectors.clone()), one]));
        }
        generator.add_order();
        generator.draft
    }

    fn add_shared_variables(&mut self) {
        while self.draft.assignments() * 2 <= self.style.assignments
            && self.draft.variables.len() < self.style.variables
        {
            self.new_variable(false);
        }
        // These are functions of two others, so they make lists longer and add no solution.
        for _ in 0..if self.has_bound_kinds { 0 } else { 3 } {
            let inputs =
                [self.draft.variables.len() as u32; 2].map(|count| VarId(self.random().u32(..count)));
            let scope = [inputs[0], inputs[1], self.new_variable(false)].map(Operand::Var);
            let [xs, ys, results] = scope.map(|operand| self.values_of(operand));
            let pairs = xs.iter().flat_map(|&x| ys.iter().map(move |&y| [x, y]));
            let rows: Vec<[i64; 3]> = pairs.map(|[x, y]| [x, y, self.pick(&results)]).collect();
            let table = Arc::new(Table::new(None, 3, rows.len(), rows.concat()));
            self.draft.calls.push(call("table", [Argument::List(scope.into()), Argument::Table(table)]));
        }
    }

    /// It makes no new variable, and repeats one only when it has used them all.
    fn shared_call(&mut self, spec: &'static Spec) -> Call {
        self.is_closed = true;
        let drawn = self.balanced_call(spec);
        self.is_closed = false;
        drawn
    }
}
