//! A script whose constraints have been encoded, and wait for the header and the declarations.

use std::ops::Range;

use super::boolean::{BooleanEncoder, BooleanState};
use super::comments::{AssertionNames, quote_conjunct};
use super::conjunction::{Conjunct, Conjunction};
use super::drafts::{Desk, draft_each};
use super::encode::{Encode, Encoder};
use super::fold::Folder;
use super::formula::{Formula, is_boolean};
use super::output::{CHUNK_BYTES, Output};
use super::plan::{Plan, ScriptRequest};
use super::term::TermArena;
use super::{CompileOptions, Dialect, Encoding, Form, Pass};
use crate::error::Error;
use crate::model::text::joined;
use crate::model::{Model, VarId};
use crate::stop::Stop;

/// A draft ends once it is this long, and none is made of a longer constraint. That bounds their memory.
const DRAFT_BYTES: usize = 1 << 20;

pub struct Script<'m> {
    pub(super) plan: Plan<'m>,
    pub(super) out: Output,
    terms: TermArena,
    /// Only `bool` has one.
    boolean: Option<BooleanState<'m>>,
    pub(super) logic: &'static str,
    /// How many constraints came down to a literal or a constant.
    pub(super) folded: usize,
}

impl<'m> Script<'m> {
    pub fn new(model: &'m Model, request: &ScriptRequest) -> Result<Self, Error> {
        let script = Self::encode(model, request)?;
        if !script.plan.prefers_bit_vectors(request, &script.out.needs) {
            return Ok(script);
        }
        drop(script);
        let options = CompileOptions { encoding: Encoding::Bv, ..request.options.clone() };
        let mut script = Self::encode(model, &ScriptRequest { options: &options, ..*request })?;
        script.plan.reason = "Z3 may miss the optimum over non-linear integers".to_owned();
        Ok(script)
    }

    fn encode(model: &'m Model, request: &ScriptRequest) -> Result<Self, Error> {
        let (plan, conjunction, costs) = Plan::new(model, request)?;
        let effects = conjunction.effects;
        let mut out = Output::new(model.var_count(), &plan.options, request.stop.clone());
        out.threads = request.threads;
        out.applied.insert(Pass::Merge, effects.merged);
        out.applied.insert(Pass::Totals, effects.totals);
        out.applied.insert(Pass::Gcd, effects.divided);
        let mut boolean = None;
        if plan.options.encoding == Encoding::Bool {
            out.applied.insert(Pass::Bounds, costs.narrowed_count());
            boolean = Some(BooleanState::new(model, costs));
        }
        let mut script =
            Self { plan, out, terms: TermArena::new(), boolean, logic: "", folded: effects.folded };
        script.encode_constraints(&conjunction, request.stop)?;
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

    fn encode_constraints(&mut self, conjunction: &Conjunction<'m>, stop: &Stop) -> Result<(), Error> {
        let model = self.plan.model;
        let runs = conjunction.runs(self.options().tuning.drafted_bytes);
        // Literals and the names of assertions depend on all that came before.
        let is_local = self.boolean.is_none() && self.options().form != Form::Named;
        if is_local && self.out.threads > 1 && runs.len() > 1 {
            self.draft_constraints(conjunction, &runs);
            return Ok(stop.check()?);
        }
        let mut names = AssertionNames::default();
        let folder = &mut Folder::new(model, self.options());
        for (place, conjunct) in conjunction.walk(folder, conjunction.indices()).enumerate() {
            stop.check_at(place)?;
            quote_conjunct(&self.plan, &conjunct, &mut self.out);
            let Conjunct { formula, index, .. } = conjunct;
            self.assert(&formula, || names.next(model.source.line(model.constraints[index].span)));
            self.out.check()?;
            self.out.set_aside(CHUNK_BYTES);
        }
        Ok(())
    }

    /// Other threads draft the runs. What they have to leave is encoded here, in its turn.
    fn draft_constraints(&mut self, conjunction: &Conjunction<'m>, runs: &[Range<usize>]) {
        let Self { plan, out, terms, .. } = self;
        let plan = &*plan;
        let new_folder = || Folder::new(plan.model, &plan.options);
        let encode = |conjunct: Conjunct, terms: &mut TermArena, out: &mut Output| {
            quote_conjunct(plan, &conjunct, out);
            Encoder::new(plan, terms, out).assert(&conjunct.formula);
        };
        // It returns whether its draft is of use, and what is left of the run.
        let draft = |desk: &mut Desk<Folder<'m>>, number: usize| {
            let run = runs[number].clone();
            let first = plan.model.constraints[run.start].span;
            if first.end() - first.start() > DRAFT_BYTES || desk.out.check().is_err() {
                return (false, run);
            }
            for conjunct in conjunction.walk(&mut desk.state, run.clone()) {
                let next = conjunct.index + 1;
                encode(conjunct, &mut desk.terms, &mut desk.out);
                if desk.out.lacks_helper || desk.out.is_halted() {
                    return (false, run);
                }
                if desk.out.text.len() > DRAFT_BYTES {
                    return (true, next..run.end);
                }
            }
            (true, run.end..run.end)
        };
        let mut folder = new_folder();
        draft_each(plan, out, runs.len(), new_folder, draft, |out, draft, (is_of_use, left)| {
            if is_of_use {
                out.push_draft(draft);
            }
            for conjunct in conjunction.walk(&mut folder, left) {
                if out.is_halted() {
                    return;
                }
                encode(conjunct, terms, out);
                out.set_aside(CHUNK_BYTES);
            }
        });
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
