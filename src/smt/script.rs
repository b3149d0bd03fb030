//! Runs the passes and lays out the whole script.

use std::io::{self, Write};

use super::boolean::{BooleanEncoder, Costs};
use super::choose::choose;
use super::conjunction::{Conjunct, Conjunction, Tally};
use super::encode::{Encode, Encoder};
use super::formula::is_boolean;
use super::{CompileOptions, Dialect, Encoding, Pass};
use crate::error::Error;
use crate::model::{Declaration, Model, Operand, VarId};
use crate::stop::Stop;
use crate::syntax::{Span, clipped};

const CHUNK_BYTES: usize = 1 << 16;
const COMMENT_BYTES: usize = 160;

/// How much of a model to write.
pub struct Extent<'a> {
    /// The number of leading constraints. Fewer than all serve to find which one rejects a solution.
    pub constraints: usize,
    /// Ends the writing with an error.
    pub stop: &'a Stop,
}

/// A script whose constraints have been encoded.
pub struct Script<'m> {
    pub(super) model: &'m Model,
    pub(super) encoder: Box<dyn Encode<'m> + 'm>,
    pub logic: &'static str,
    /// Why it has its encoding.
    pub(super) reason: String,
    pub(super) folded: usize,
}

impl<'m> Script<'m> {
    pub fn encode(model: &'m Model, options: &CompileOptions, extent: &Extent) -> Result<Self, Error> {
        let mut options = options.clone();
        let mut reason = "asked for".to_owned();
        if options.encoding == Encoding::Auto && !(options.runs(Pass::Unroll) && options.runs(Pass::Inline)) {
            (options.encoding, reason) =
                (Encoding::Array, "only arrays can leave sums rolled or tables stored".to_owned());
        }
        let (mut conjunction, survey) = Conjunction::new(model, extent.constraints, &options, extent.stop)?;
        let Tally { folded, totals, merged, divided } = conjunction.tally;
        let mut costs = Costs::new(model, &options, &survey);
        if options.encoding == Encoding::Auto {
            (options.encoding, reason) = choose(model, &survey, &mut conjunction, &mut costs, &options);
        }
        let mut words = Encoder::new(model, options, survey, extent.stop.clone());
        words.applied.insert(Pass::Merge, merged);
        words.applied.insert(Pass::Totals, totals);
        words.applied.insert(Pass::Gcd, divided);
        let encoder: Box<dyn Encode> = if words.options.encoding == Encoding::Bool {
            words.applied.insert(Pass::Bounds, costs.narrowed_count());
            Box::new(BooleanEncoder::new(words, costs))
        } else {
            Box::new(words)
        };
        let mut script = Self { model, encoder, logic: "", reason, folded };
        script.write_constraints(&mut conjunction, extent.stop).map_err(Error::Write)?;
        script.settle_declarations();
        Ok(script)
    }

    pub fn options(&self) -> &CompileOptions {
        &self.encoder.words().options
    }

    /// Whether the script declares `var`.
    pub fn declares(&self, var: VarId) -> bool {
        self.encoder.declares(var)
    }

    /// Whether it ends in Z3's `minimize` or `maximize` over non-linear integers, where Z3 may stop short of the optimum.
    pub fn optimises_unreliably(&self) -> bool {
        let is_non_linear =
            self.encoder.words().needs.non_linear && !self.options().encoding.has_bit_vectors();
        is_non_linear && self.options().dialect == Dialect::Z3 && self.model.search.objective.is_some()
    }

    /// Writes everything but the objective and `(check-sat)`.
    pub fn write_assertions(&mut self, out: &mut dyn Write, stop: &Stop) -> io::Result<()> {
        self.write_header();
        self.write_declarations(out, stop)?;
        let mut reader = io::BufReader::with_capacity(CHUNK_BYTES, self.encoder.words_mut().backlog.take()?);
        loop {
            stop.check().map_err(io::Error::other)?;
            let chunk = io::BufRead::fill_buf(&mut reader)?;
            if chunk.is_empty() {
                return Ok(());
            }
            let length = chunk.len();
            out.write_all(chunk)?;
            io::BufRead::consume(&mut reader, length);
        }
    }

    /// Writes the rest: Z3's objective if the dialect has it, `(check-sat)`, and the request for values if that is wanted.
    pub fn write_ending(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.write_text("\n");
        if self.optimises_unreliably() && self.options().comments {
            self.write_text(
                "; Warning: Z3 may not find the optimum over non-linear integers. Use --encoding bv.\n",
            );
        }
        if let Some(objective) =
            self.model.search.objective.as_ref().filter(|_| self.options().dialect == Dialect::Z3)
        {
            for &term in &objective.terms {
                let Some(var) = term.var() else { continue };
                self.encoder.make_numeric(var);
                self.encoder.words_mut().optimise(term, objective.maximise);
            }
        }
        self.write_text("(check-sat)\n");
        self.drain(out, 0)?;
        if self.options().get_values {
            let declared: Vec<VarId> = self.model.vars().filter(|&var| self.declares(var)).collect();
            let request = self.get_values(&declared);
            // Even with no variable to ask for, the reply must show that it is whole.
            out.write_all(if request.is_empty() { "(get-value (true))\n" } else { &request }.as_bytes())?;
        }
        Ok(())
    }

    fn write_text(&mut self, text: &str) {
        self.encoder.words_mut().write_text(text);
    }

    fn drain(&mut self, out: &mut dyn Write, above: usize) -> io::Result<()> {
        self.encoder.words_mut().drain(out, above)
    }

    fn write_constraints(&mut self, conjunction: &mut Conjunction, stop: &Stop) -> io::Result<()> {
        for (place, Conjunct { formula, index, absorbed }) in conjunction.walk().enumerate() {
            stop.check_at(place).map_err(io::Error::other)?;
            if self.options().comments {
                self.write_text("\n");
                for quoted in [index].into_iter().chain(absorbed) {
                    self.quote(self.model.constraints[quoted].span);
                }
            }
            self.encoder.assert(&formula);
            if let Some(halt) = self.encoder.words().halt.clone() {
                return Err(io::Error::other(halt));
            }
            self.encoder.words_mut().set_aside(CHUNK_BYTES);
        }
        self.encoder.words_mut().set_aside(0);
        self.encoder.words_mut().backlog.check()
    }

    fn quote(&mut self, span: Span) {
        let words = self.encoder.words_mut();
        words.write_text("; line ");
        words.write_text(itoa::Buffer::new().format(self.model.source.line(span)));
        words.write_text(": ");
        self.model.source.quote_into(span, COMMENT_BYTES, &mut words.out);
        words.write_text("\n");
    }

    /// Decides which variables are declared, and in which logic.
    fn settle_declarations(&mut self) {
        let (model, encoding, dialect) = (self.model, self.options().encoding, self.options().dialect);
        let objective = model.search.objective.iter().flat_map(|objective| &objective.terms);
        for var in objective.filter_map(|term| term.var()) {
            self.encoder.require(var);
            self.encoder.words_mut().needs.arithmetic |= dialect == Dialect::Z3;
        }
        let needs = &mut self.encoder.words_mut().needs;
        for declaration in &model.declarations {
            let cells = &mut needs.variables
                [declaration.variables.start as usize..declaration.variables.end as usize];
            if cells.contains(&true) {
                needs.arithmetic |= !is_boolean(model, VarId(declaration.variables.start));
                if encoding == Encoding::Array {
                    cells.fill(true);
                }
            }
        }
        self.logic = match encoding {
            Encoding::Array => "ALL",
            // These two take Z3 straight to its SAT solver, which QF_UF does not.
            Encoding::Bool if dialect == Dialect::Z3 => "QF_FD",
            Encoding::Bool | Encoding::Bv => "QF_BV",
            // Z3 does not know its own operators in any narrower logic.
            _ if needs.z3_extensions => "ALL",
            _ if needs.non_linear => "QF_NIA",
            // In QF_LIA, Z3 would turn those integers back into Booleans.
            _ if needs.integer_booleans => "QF_AUFLIA",
            _ if needs.arithmetic => "QF_LIA",
            _ => "QF_UF",
        };
    }

    fn write_header(&mut self) {
        if self.options().comments {
            self.write_text(&format!("; {}\n", self.model.compiled_title()));
            if let Some(objective) = &self.model.search.objective {
                let terms: Vec<String> =
                    objective.terms.iter().map(|&term| self.model.operand_name(term)).collect();
                let sense = if objective.maximise { "maximise" } else { "minimise" };
                self.write_text(&format!("; Objective: {sense} {}\n", terms.join(", then ")));
            }
        }
        if self.encoder.words().needs.z3_extensions {
            // What Z3 would choose by itself in a quantifier-free logic.
            self.write_text("(set-option :smt.relevancy 0)\n");
        }
        self.write_text(&format!("(set-option :produce-models true)\n(set-logic {})\n\n", self.logic));
    }

    fn write_declarations(&mut self, out: &mut dyn Write, stop: &Stop) -> io::Result<()> {
        let model = self.model;
        for declaration in &model.declarations {
            let Some(first) = declaration.vars().find(|&var| self.declares(var)) else { continue };
            if self.options().comments && !is_boolean(model, first) {
                self.write_text(&format!(
                    "; line {}: {}\n",
                    model.source.line(declaration.name),
                    restated(model, declaration)
                ));
            }
            if self.encoder.words().array_of(first).is_some() {
                self.encoder.words_mut().declare_array(declaration);
                continue;
            }
            for var in declaration.vars() {
                stop.check_at(var.index()).map_err(io::Error::other)?;
                if self.declares(var) {
                    self.encoder.declare(var);
                    self.drain(out, CHUNK_BYTES)?;
                }
            }
        }
        self.encoder.finish_declarations();
        if self.options().comments {
            self.list_unused(out)?;
        }
        self.drain(out, 0)
    }

    /// One line for each declaration, with runs of cells shortened to their ends.
    fn list_unused(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let model = self.model;
        for declaration in &model.declarations {
            let is_declared: Vec<bool> = declaration.vars().map(|var| self.declares(var)).collect();
            let (mut start, mut runs) = (declaration.variables.start, Vec::new());
            for run in is_declared.chunk_by(|a, b| a == b) {
                let [first, last] = [start, start + run.len() as u32 - 1].map(|var| Operand::Var(VarId(var)));
                start += run.len() as u32;
                match run {
                    [true, ..] => {}
                    [_] => runs.push(model.operand_name(first)),
                    _ => runs.push(format!("{} to {}", model.operand_name(first), model.operand_name(last))),
                }
            }
            for line in runs.chunks(8) {
                self.write_text(&format!("; Unused, so left out: {}\n", line.join(", ")));
                self.drain(out, CHUNK_BYTES)?;
            }
        }
        Ok(())
    }
}

fn restated(model: &Model, declaration: &Declaration) -> String {
    format!(
        "{} {} {}",
        declaration.kind.keyword(),
        model.name_and_shape(declaration),
        clipped(&declaration.domain.to_string())
    )
}
