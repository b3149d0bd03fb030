//! Random models with many constraints on the same few variables, each behind a flag.
//!
//! A reified constraint adds no solution, yet every solution shows its truth. The search meets the flags at random
//! depths, so each propagator is started in many states, and the others prune from the side.

use std::sync::Arc;

use super::deep::{DEEP, call};
use super::dice::Dice;
use super::draft::ModelDraft;
use super::generate::{Generator, Style, random_for};
use super::minion_limits::takes_bound_kinds;
use crate::model::catalog::Spec;
use crate::model::{Argument, Call, Operand, Table, VarId, VarOrder};

const BUNDLE: Style =
    Style { variables: 7, assignments: 80, constants_percent: 10, repeats_percent: 0, ..DEEP };
/// A draw that is not chosen for its balance brings the edge cases: empty lists, and bounds that always or never hold.
const EDGE: Style = Style { lengths: &[0, 1, 2, 3], constants_percent: 25, ..BUNDLE };
const REIFIED: u64 = 8;
/// These are only implied, and one flag at a time is set. Nothing then tests a constraint before its propagator does.
const SELECTED: u64 = 8;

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
        // A propagator that is started late is never woken, and so shows nothing of its watches.
        if generator.chance(70) {
            let mut first = generator.draft.search.orders[0].clone();
            generator.draft.search.orders[0].operands.retain(|operand| !selectors.contains(operand));
            let rest = generator.draft.search.orders[0].operands.len();
            generator.draft.search.orders[0].directions.truncate(rest);
            first.directions.truncate(selectors.len());
            generator.draft.search.orders.insert(0, VarOrder { operands: selectors, ..first });
        }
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
        let is_edge = self.chance(15);
        self.style = if is_edge { EDGE } else { BUNDLE };
        let drawn = if is_edge { self.call_of(spec, 1) } else { self.balanced_call(spec) };
        self.is_closed = false;
        drawn
    }
}
