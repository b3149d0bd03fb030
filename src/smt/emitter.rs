//! Encodes a script piece by piece. A piece depends on the plan alone, so any thread can take any of them.

use std::ops::Range;

use super::Encoding;
use super::boolean::{BooleanEncoder, Memo};
use super::encode::Encoder;
use super::fold::Folder;
use super::formula::Formula;
use super::plan::Plan;
use super::sink::{Heading, Sink};
use super::state::EncoderState;
use super::symbol::{Sort, Symbol};
use crate::model::VarId;
use crate::support::stop::{Halt, Stop};

/// A piece declares so many variables.
const PIECE_VARIABLES: usize = 256;

#[derive(Clone)]
pub enum Piece {
    Variables(Range<u32>),
    /// What is defined by way of variables that have been declared.
    Derived,
    Quotient(u32),
    Table {
        index: u32,
        part: u32,
    },
    Constraints(Range<usize>),
    /// The demand of `--better-than`.
    Score,
}

impl Plan<'_> {
    /// In the order of the script.
    pub fn pieces(&self) -> Vec<Piece> {
        let var_count = self.model.var_count() as u32;
        let starts = (0..var_count).step_by(PIECE_VARIABLES);
        let variables =
            starts.map(|start| Piece::Variables(start..var_count.min(start + PIECE_VARIABLES as u32)));
        let mut pieces: Vec<Piece> =
            variables.chain([Piece::Derived]).chain(self.quotient_pieces()).collect();
        for (table, index) in self.survey.tables.values().zip(0..) {
            let parts = 0..table.parts(&self.options) as u32;
            let used = parts.filter(|&part| self.usage.has_symbol(Symbol::Table { index, part }));
            pieces.extend(used.map(|part| Piece::Table { index, part }));
        }
        pieces.extend(self.constraint_pieces());
        pieces
    }

    pub fn quotient_pieces(&self) -> impl Iterator<Item = Piece> {
        let indices = 0..self.survey.quotients.len() as u32;
        indices.filter(|&index| self.usage.has_symbol(Symbol::Quotient(index))).map(Piece::Quotient)
    }

    pub fn constraint_pieces(&self) -> impl Iterator<Item = Piece> + use<> {
        self.conjunction.runs.clone().into_iter().map(Piece::Constraints).chain([Piece::Score])
    }

    /// Whether constraints share their helpers, so that one emitter must take them all, in order.
    pub fn shares_helpers(&self) -> bool {
        self.options.simplify && self.options.encoding == Encoding::Bool
    }
}

/// What one thread encodes with.
pub struct Emitter<'p> {
    plan: &'p Plan<'p>,
    folder: Folder<'p>,
    pub state: EncoderState,
    pub memo: Memo,
}

impl<'p> Emitter<'p> {
    pub fn new(plan: &'p Plan<'p>, stop: &Stop) -> Self {
        let folder = Folder::new(plan.model, &plan.options);
        Self { plan, folder, state: EncoderState::new(stop), memo: Memo::default() }
    }

    pub fn emit(&mut self, piece: &Piece, sink: &mut dyn Sink) -> Result<(), Halt> {
        self.emit_some(piece, sink, &|_| true)
    }

    /// As [`Self::emit`], but with only the constraints whose index `is_wanted`.
    pub fn emit_some(
        &mut self,
        piece: &Piece,
        sink: &mut dyn Sink,
        is_wanted: &dyn Fn(usize) -> bool,
    ) -> Result<(), Halt> {
        self.state.begin_piece()?;
        let plan = self.plan;
        match *piece {
            Piece::Variables(ref range) => {
                sink.begin(Heading::Variable);
                if range.start == 0 && plan.has_narrowing_flags() {
                    sink.declare(Symbol::AllNarrowed, Sort::Bool);
                }
                for var in range.clone().map(VarId).filter(|&var| plan.declares(var)) {
                    self.declare(var, sink);
                }
            }
            Piece::Derived => self.clauses(sink).finish_declarations(),
            Piece::Quotient(index) => {
                sink.begin(Heading::Definition);
                self.words(sink).define_quotient(index);
            }
            Piece::Table { index, part } => {
                sink.begin(Heading::Definition);
                self.words(sink).define_table(index, part);
            }
            Piece::Constraints(ref range) => {
                for index in range.clone().filter(|&index| is_wanted(index)) {
                    let Some(conjunct) = plan.conjunction.get(&mut self.folder, index) else { continue };
                    sink.begin(Heading::Constraint { index, absorbed: conjunct.absorbed });
                    self.assert(&conjunct.formula, index, sink);
                    if self.state.is_halted(sink) {
                        break;
                    }
                }
            }
            Piece::Score => {
                if let (Some(objective), Some(score)) =
                    (&plan.model.search.objective, &plan.options.better_than)
                {
                    sink.begin(Heading::Score);
                    self.assert(&Formula::Atom(&objective.beats(score)), plan.model.constraints.len(), sink);
                }
            }
        }
        self.state.end_piece(sink)
    }

    fn declare(&mut self, var: VarId, sink: &mut dyn Sink) {
        if self.plan.options.encoding == Encoding::Bool {
            self.clauses(sink).declare_variable(var);
        } else {
            self.words(sink).declare(var);
        }
    }

    fn assert(&mut self, formula: &Formula, block: usize, sink: &mut dyn Sink) {
        self.state.begin_block(block);
        if self.plan.options.encoding == Encoding::Bool {
            self.clauses(sink).assert(formula, block);
        } else {
            self.words(sink).assert(formula);
        }
    }

    /// The encoder of integers or bit-vectors.
    fn words<'a>(&'a mut self, sink: &'a mut dyn Sink) -> Encoder<'a> {
        Encoder::new(self.plan, &mut self.state, sink)
    }

    fn clauses<'a>(&'a mut self, sink: &'a mut dyn Sink) -> BooleanEncoder<'a> {
        BooleanEncoder::new(self.plan, &mut self.memo, &mut self.state, sink)
    }
}
