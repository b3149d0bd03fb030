//! Runs the passes and lays out the whole script.

use std::io::{self, Seek, Write};

use tempfile::SpooledTempFile;

use super::boolean::{BooleanEncoder, Costs};
use super::choose::choose;
use super::encode::{Encode, Encoder};
use super::fold::Folder;
use super::formula::{Formula, is_boolean};
use super::merge::{Merges, merge};
use super::survey::Survey;
use super::{CompileOptions, Dialect, Encoding, Pass};
use crate::error::Error;
use crate::model::{Declaration, Model, Operand, VarId};
use crate::stop::Stop;
use crate::syntax::{InvalidModel, Span, clipped};

const CHUNK_BYTES: usize = 1 << 16;
/// Assertions wait for the header, which depends on them. Beyond this much they wait on disk.
const HELD_BYTES: usize = 8 << 20;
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
    assertions: SpooledTempFile,
}

impl<'m> Script<'m> {
    pub fn encode(model: &'m Model, options: &CompileOptions, extent: &Extent) -> Result<Self, Error> {
        let mut options = options.clone();
        let mut reason = "asked for".to_owned();
        if options.encoding == Encoding::Auto && !(options.runs(Pass::Unroll) && options.runs(Pass::Inline)) {
            (options.encoding, reason) =
                (Encoding::Array, "only arrays can leave sums rolled or tables stored".to_owned());
        }
        let mut folder = Folder::new(model, options.runs(Pass::Totals));
        let mut formulas = Vec::with_capacity(extent.constraints);
        for stated in &model.constraints[..extent.constraints] {
            poll(extent.stop, formulas.len()).map_err(Error::Write)?;
            formulas.push(folder.fold(&stated.constraint));
        }
        let merges = if options.runs(Pass::Merge) { merge(&mut formulas) } else { Merges::default() };
        let writes_tables_once =
            options.runs(Pass::Share) || (options.encoding == Encoding::Array && !options.runs(Pass::Inline));
        let survey = Survey::new(model, &formulas, writes_tables_once)
            .map_err(|fault| InvalidModel::new(&model.source, [fault]))?;
        let mut costs = Costs::new(model, &options, &survey);
        if options.encoding == Encoding::Auto {
            (options.encoding, reason) = choose(model, &formulas, &mut costs, options.dialect);
        }
        let mut words = Encoder::new(model, options, survey, extent.stop.clone());
        words.applied.insert(Pass::Merge, merges.pairs.len() + merges.nested);
        words.applied.insert(Pass::Totals, folder.totals);
        let encoder: Box<dyn Encode> = if words.options.encoding == Encoding::Bool {
            words.applied.insert(Pass::Bounds, costs.narrowed_count());
            Box::new(BooleanEncoder::new(words, costs))
        } else {
            Box::new(words)
        };
        let assertions = SpooledTempFile::new(HELD_BYTES);
        let mut script = Self { model, encoder, logic: "", reason, folded: folder.folded, assertions };
        script.write_constraints(formulas, &merges, extent.stop).map_err(Error::Write)?;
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
        self.assertions.rewind()?;
        let assertions = std::mem::replace(&mut self.assertions, SpooledTempFile::new(0));
        let mut reader = io::BufReader::with_capacity(CHUNK_BYTES, assertions);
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

    fn write_constraints(&mut self, formulas: Vec<Formula>, merges: &Merges, stop: &Stop) -> io::Result<()> {
        let mut absorbed = vec![false; formulas.len()];
        let mut pairs = merges.pairs.iter().peekable();
        for (index, formula) in formulas.into_iter().enumerate() {
            poll(stop, index)?;
            if absorbed[index] {
                continue;
            }
            let partner = pairs.next_if(|(kept, _)| *kept == index).map(|&(_, partner)| partner);
            if let Some(partner) = partner {
                absorbed[partner] = true;
            }
            if self.options().comments {
                self.write_text("\n");
                for quoted in [index].into_iter().chain(partner) {
                    self.quote(self.model.constraints[quoted].span);
                }
            }
            self.encoder.assert(&formula);
            if let Some(halt) = self.encoder.words().halt.clone() {
                return Err(io::Error::other(halt));
            }
            self.encoder.words_mut().drain(&mut self.assertions, CHUNK_BYTES)?;
        }
        self.encoder.words_mut().drain(&mut self.assertions, 0)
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
            Encoding::Bool if dialect == Dialect::Z3 && crate::knob("fd", 1) == 1 => "QF_FD",
            Encoding::Bool | Encoding::Bv => "QF_BV",
            // Z3 does not know its own operators in any narrower logic.
            _ if needs.z3_extensions => "ALL",
            _ if needs.non_linear => "QF_NIA",
            _ if needs.arithmetic => "QF_LIA",
            _ => "QF_UF",
        };
    }

    fn write_header(&mut self) {
        if self.options().comments {
            self.write_text(&format!(
                "; Compiled by minion2smt from {}\n",
                self.model.source.plain_file_name()
            ));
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
                poll(stop, var.index())?;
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

/// Looks at `stop` for every so many items.
fn poll(stop: &Stop, item: usize) -> io::Result<()> {
    if item.is_multiple_of(64) { stop.check().map_err(io::Error::other) } else { Ok(()) }
}

fn restated(model: &Model, declaration: &Declaration) -> String {
    format!(
        "{} {} {}",
        declaration.kind.keyword(),
        model.name_and_shape(declaration),
        clipped(&declaration.domain.to_string())
    )
}
