//! A model's script: planned, run dry once, and then ready for any sink.

use super::emitter::{Emitter, Piece};
use super::encode::Encoder;
use super::names::Names;
use super::plan::Plan;
use super::request::ScriptRequest;
use super::sink::Sink;
use super::state::{EncoderState, PassCounts};
use super::usage::{SymbolUsage, Use};
use super::{CompileOptions, Dialect, Encoding, Form};
use crate::error::Unfinished;
use crate::model::{Constraint, Model, Operation, VarId};
use crate::support::stop::{Halt, Stop};
use crate::support::threads::map_in_order;

pub struct Script<'m> {
    pub(super) plan: Plan<'m>,
    pub(super) names: Names,
    /// What the passes did when it was last written.
    pub(super) applied: PassCounts,
    /// How many may encode at once.
    pub(super) threads: usize,
}

impl<'m> Script<'m> {
    pub fn new(model: &'m Model, request: &ScriptRequest) -> Result<Self, Unfinished> {
        let mut plan = Plan::new(model, request)?;
        let threads = if plan.shares_helpers() { 1 } else { request.threads };
        plan.run_dry(threads, request)?;
        Ok(Self { names: Names::new(&plan), plan, applied: PassCounts::default(), threads })
    }

    pub fn model(&self) -> &'m Model {
        self.plan.model
    }

    /// With the encoding chosen, never `Auto`.
    pub fn options(&self) -> &CompileOptions {
        &self.plan.options
    }

    pub fn declares(&self, var: VarId) -> bool {
        self.plan.declares(var)
    }

    pub fn declared(&self) -> Vec<VarId> {
        self.plan.model.vars().filter(|&var| self.declares(var)).collect()
    }

    /// Whether it ends in `minimize` or `maximize`.
    pub fn states_objective(&self) -> bool {
        self.plan.states_objective
    }

    /// How many literals and terms the constraints of a simplified script have.
    pub fn size(&self) -> usize {
        self.plan.usage.size
    }

    /// Gives `sink` all declarations and assertions.
    pub fn emit(&self, sink: &mut dyn Sink, stop: &Stop) -> Result<(), Halt> {
        let mut emitter = Emitter::new(&self.plan, stop);
        self.plan.pieces().iter().try_for_each(|piece| emitter.emit(piece, sink))
    }
}

impl Plan<'_> {
    /// Finds what must be declared, by encoding the constraints into a sink that only takes notes.
    fn run_dry(&mut self, threads: usize, request: &ScriptRequest) -> Result<(), Halt> {
        let stop = request.stop;
        let pieces: Vec<Piece> = self.constraint_pieces().collect();
        let is_wanted = self.needs_dry_run();
        let new_worker = |_| {
            let mut emitter = Emitter::new(self, stop);
            emitter.state.is_rough = !self.options.simplify;
            (emitter, SymbolUsage::new(self.model.var_count()))
        };
        let mut workers: Vec<_> = (0..threads.min(pieces.len())).map(new_worker).collect();
        let work = |(emitter, usage): &mut (Emitter, SymbolUsage), index: usize| {
            emitter.emit_some(&pieces[index], usage, &is_wanted)
        };
        map_in_order(&mut workers, pieces.len(), work, |outcome| outcome)?;
        let (emitter, mut usage) = workers.swap_remove(0);
        for (_, other) in workers {
            usage.merge(other);
        }
        let aliases = emitter.memo.aliases;
        drop(is_wanted);
        self.note_beside_constraints(&mut usage, request);
        for (&flag, &meaning) in &aliases {
            usage.add(flag, Use::Required);
            usage.clause(meaning.symbol().map(|_| meaning).as_slice());
        }
        self.aliases = aliases;
        self.usage = usage;
        // The definition of a quotient has a product of its own.
        let mut usage = SymbolUsage::new(self.model.var_count());
        let mut emitter = Emitter::new(self, stop);
        self.quotient_pieces().try_for_each(|piece| emitter.emit(&piece, &mut usage))?;
        self.usage.merge(usage);
        self.declare_whole_arrays();
        Ok(())
    }

    /// Tells by its index whether a constraint could add to what is known without it.
    fn needs_dry_run(&self) -> impl Fn(usize) -> bool + Sync {
        let CompileOptions { encoding, simplify, form, dialect, .. } = self.options;
        let is_all_needed = simplify
            || (encoding == Encoding::Int
                && (form == Form::Benchmark
                    || dialect == Dialect::Z3
                    || self.shows_relaxation()
                    || self.model.vars().all(|var| self.is_bool(var))));
        let defines_tables = self.survey.tables.values().any(|table| table.parts(&self.options) > 0);
        move |index| match encoding {
            _ if is_all_needed => true,
            Encoding::Bool => !self.costs.is_clausal_over_booleans(index),
            _ => may_need_definition(&self.model.constraints[index].constraint, defines_tables),
        }
    }

    fn note_beside_constraints(&self, usage: &mut SymbolUsage, request: &ScriptRequest) {
        let objective = self.model.search.objective.as_ref();
        let goals = objective
            .iter()
            .filter(|_| request.bounds_objective || self.states_objective)
            .flat_map(|objective| objective.goals())
            .map(|(var, _)| var);
        for var in goals.chain(self.costs.narrowed_vars().filter(|_| self.options.encoding == Encoding::Bool))
        {
            usage.add(var, Use::Required);
        }
        let state = &mut EncoderState::new(request.stop);
        for &operand in
            objective.iter().filter(|_| self.states_objective).flat_map(|objective| &objective.terms)
        {
            let term = Encoder::new(self, state, usage).objective_term(operand);
            usage.note_term(&state.terms, term);
        }
    }

    fn declare_whole_arrays(&mut self) {
        for declaration in self.model.declarations.iter().filter(|_| self.options.encoding == Encoding::Array)
        {
            if declaration.vars().any(|var| self.usage.has_any(var)) {
                for var in declaration.vars() {
                    self.usage.add(var, Use::Required);
                }
            }
        }
    }
}

/// Whether its term may be non-linear, or mention a quotient or a table that is defined before the constraints.
fn may_need_definition(constraint: &Constraint, defines_tables: bool) -> bool {
    match constraint {
        Constraint::Function(operation, _) => *operation != Operation::Distance,
        Constraint::Table { .. } | Constraint::ShortTable { .. } => defines_tables,
        Constraint::Not(inner) | Constraint::Reify(inner, _) | Constraint::Imply(inner, _) => {
            may_need_definition(inner, defines_tables)
        }
        Constraint::Or(parts) | Constraint::And(parts) => {
            parts.iter().any(|part| may_need_definition(part, defines_tables))
        }
        _ => false,
    }
}
