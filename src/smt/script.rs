//! A script whose constraints have been encoded, and wait for the header and the declarations.

use super::boolean::{BooleanEncoder, BooleanState};
use super::comments::{AssertionNames, quote};
use super::conjunction::{Conjunct, Conjunction};
use super::encode::{Encode, Encoder};
use super::formula::{Formula, is_boolean};
use super::output::{CHUNK_BYTES, Output};
use super::plan::{Plan, Request};
use super::term::Terms;
use super::{CompileOptions, Dialect, Encoding, Form, Pass};
use crate::error::Error;
use crate::model::text::joined;
use crate::model::{Model, VarId};
use crate::stop::Stop;

pub struct Script<'m> {
    pub(super) plan: Plan<'m>,
    pub(super) out: Output,
    terms: Terms,
    /// Only `bool` has one.
    boolean: Option<BooleanState<'m>>,
    pub(super) logic: &'static str,
    /// How many constraints came down to a literal or a constant.
    pub(super) folded: usize,
}

impl<'m> Script<'m> {
    pub fn new(model: &'m Model, request: &Request) -> Result<Self, Error> {
        let script = Self::encode(model, request)?;
        if !script.plan.prefers_bit_vectors(request, &script.out.needs) {
            return Ok(script);
        }
        drop(script);
        let options = CompileOptions { encoding: Encoding::Bv, ..request.options.clone() };
        let mut script = Self::encode(model, &Request { options: &options, ..*request })?;
        script.plan.reason = "Z3 may miss the optimum over non-linear integers".to_owned();
        Ok(script)
    }

    fn encode(model: &'m Model, request: &Request) -> Result<Self, Error> {
        let (plan, mut conjunction, costs) = Plan::new(model, request)?;
        let effects = conjunction.effects;
        let mut out = Output::new(model.var_count(), &plan.options, request.stop.clone());
        out.applied.insert(Pass::Merge, effects.merged);
        out.applied.insert(Pass::Totals, effects.totals);
        out.applied.insert(Pass::Gcd, effects.divided);
        let mut boolean = None;
        if plan.options.encoding == Encoding::Bool {
            out.applied.insert(Pass::Bounds, costs.narrowed_count());
            boolean = Some(BooleanState::new(model, costs));
        }
        let mut script = Self { plan, out, terms: Terms::new(), boolean, logic: "", folded: effects.folded };
        script.encode_constraints(&mut conjunction, request.stop)?;
        script.encode_demand();
        script.out.check()?;
        script.out.set_aside(0);
        script.out.backlog.check()?;
        script.settle_declarations();
        script.logic = script.plan.logic(&script.out.needs);
        Ok(script)
    }

    /// With the encoding chosen, never `Auto`.
    pub fn options(&self) -> &CompileOptions {
        &self.plan.options
    }

    pub fn declares(&self, var: VarId) -> bool {
        self.out.needs.variables[var.index()] || self.boolean.as_ref().is_some_and(|state| state.uses(var))
    }

    /// Whether it ends in Z3's `minimize` or `maximize`.
    pub fn states_objective(&self) -> bool {
        self.plan.states_objective()
    }

    /// Whether Z3 may then stop short of the optimum.
    pub fn optimises_unreliably(&self) -> bool {
        self.plan.optimises_unreliably(&self.out.needs)
    }

    /// The encoder of integers or bit-vectors.
    pub(super) fn words(&mut self) -> Encoder<'_> {
        Encoder::new(&self.plan, &mut self.terms, &mut self.out)
    }

    /// Lends the output to the encoder that the plan calls for.
    pub(super) fn with_encoder<T>(&mut self, work: impl FnOnce(&mut dyn Encode) -> T) -> T {
        match &mut self.boolean {
            Some(state) => work(&mut BooleanEncoder::new(&self.plan, state, &mut self.terms, &mut self.out)),
            None => work(&mut self.words()),
        }
    }

    fn encode_constraints(&mut self, conjunction: &mut Conjunction, stop: &Stop) -> Result<(), Error> {
        let model = self.plan.model;
        let mut names = AssertionNames::default();
        for (place, Conjunct { formula, index, absorbed }) in conjunction.walk().enumerate() {
            stop.check_at(place)?;
            if self.options().comments {
                self.out.push_str("\n");
                for quoted in [index].into_iter().chain(absorbed) {
                    quote(&self.plan, model.constraints[quoted].span, &mut self.out);
                }
            }
            self.assert(&formula, || names.next(model.source.line(model.constraints[index].span)));
            self.out.check()?;
            self.out.set_aside(CHUNK_BYTES);
        }
        Ok(())
    }

    /// Asserts that the objective beats the score of `--better-than`.
    fn encode_demand(&mut self) {
        let (Some(objective), Some(score)) = (&self.plan.model.search.objective, &self.options().better_than)
        else {
            return;
        };
        let demand = objective.beats(score);
        let name = format!("better than {}", joined(score, ","));
        if self.options().comments {
            self.out.push_str(&format!("\n; The objective is {name}\n"));
        }
        self.assert(&Formula::Atom(&demand), || name);
    }

    fn assert(&mut self, formula: &Formula, name: impl FnOnce() -> String) {
        if self.options().form == Form::Named {
            self.words().assert_named(formula, &name());
        } else {
            self.with_encoder(|encoder| encoder.assert(formula));
        }
    }

    /// Decides which variables are declared beside those that the constraints use.
    fn settle_declarations(&mut self) {
        let model = self.plan.model;
        if self.options().keep_unused {
            for var in model.vars() {
                self.with_encoder(|encoder| encoder.require(var));
            }
        }
        for (var, _) in model.search.objective.iter().flat_map(|objective| objective.goals()) {
            self.with_encoder(|encoder| encoder.require(var));
            self.out.needs.arithmetic |= self.options().dialect == Dialect::Z3;
        }
        let needs = &mut self.out.needs;
        for declaration in &model.declarations {
            let cells = &mut needs.variables
                [declaration.variables.start as usize..declaration.variables.end as usize];
            if cells.contains(&true) {
                needs.arithmetic |= !is_boolean(model, VarId(declaration.variables.start));
                if self.plan.options.encoding == Encoding::Array {
                    cells.fill(true);
                }
            }
        }
    }
}
