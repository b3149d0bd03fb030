//! Runs the passes and lays out the whole script.

use std::io::{self, Seek, Write};

use tempfile::SpooledTempFile;

use super::choose::choose;
use super::encode::Encoder;
use super::fold::Folder;
use super::formula::{Formula, is_boolean};
use super::merge::{Merges, merge};
use super::survey::Survey;
use super::{CompileOptions, Dialect, Encoding, Pass};
use crate::model::{Declaration, Model, Operand, VarId};
use crate::stop::Stop;
use crate::syntax::{InvalidModel, Span, clipped};
use crate::{Error, value_name};

const CHUNK_BYTES: usize = 1 << 16;
/// Assertions wait for the header, which depends on them. Beyond this much they wait on disk.
const HELD_BYTES: usize = 16 << 20;
const COMMENT_BYTES: usize = 160;

/// How much of a model to write.
pub struct Extent<'a> {
    /// The number of leading constraints. Fewer than all serve to find which one rejects a solution.
    pub constraints: usize,
    /// Ends the writing with an error.
    pub stop: &'a Stop,
}

/// A script that has been written up to its last assertion.
pub struct Script<'m> {
    pub(super) model: &'m Model,
    pub(super) encoder: Encoder<'m>,
    pub logic: &'static str,
    reason: String,
    folded: usize,
}

impl<'m> Script<'m> {
    /// Writes everything but the objective and `(check-sat)`.
    pub fn write_assertions(
        model: &'m Model,
        options: &CompileOptions,
        extent: &Extent,
        out: &mut dyn Write,
    ) -> Result<Self, Error> {
        let mut options = options.clone();
        let mut reason = "asked for".to_owned();
        if options.encoding == Encoding::Auto {
            (options.encoding, reason) = match options.runs(Pass::Unroll) && options.runs(Pass::Inline) {
                true => choose(model, options.dialect),
                false => (Encoding::Array, "only arrays can leave sums rolled or tables stored".to_owned()),
            };
        }
        let mut folder = Folder::new(model);
        let mut formulas: Vec<Formula> = model.constraints[..extent.constraints]
            .iter()
            .map(|stated| folder.fold(&stated.constraint))
            .collect();
        let merges = if options.runs(Pass::Merge) { merge(&mut formulas) } else { Merges::default() };
        let writes_tables_once =
            options.runs(Pass::Share) || (options.encoding == Encoding::Array && !options.runs(Pass::Inline));
        let survey = Survey::new(model, &formulas, writes_tables_once)
            .map_err(|fault| InvalidModel::new(&model.source, [fault]))?;
        let mut encoder = Encoder::new(model, options, survey);
        encoder.applied.insert(Pass::Merge, merges.pairs.len() + merges.nested);
        let mut script = Self { model, encoder, logic: "", reason, folded: folder.folded };
        script.write(formulas, &merges, extent.stop, out).map_err(Error::Write)?;
        Ok(script)
    }

    /// Writes the rest: Z3's objective if the dialect has it, and `(check-sat)`.
    pub fn write_ending(&mut self, out: &mut dyn Write) -> Result<(), Error> {
        self.encoder.write_text("\n");
        if let Some(objective) =
            self.model.search.objective.as_ref().filter(|_| self.encoder.options.dialect == Dialect::Z3)
        {
            let variable_terms = objective.terms.iter().filter(|term| term.var().is_some());
            variable_terms.for_each(|&term| self.encoder.optimise(term, objective.maximise));
        }
        self.encoder.write_text("(check-sat)\n");
        self.drain(out, 0).map_err(Error::Write)
    }

    /// Whether the script declares `var`.
    pub fn declares(&self, var: VarId) -> bool {
        self.encoder.needs.variables[var.index()]
    }

    /// What each pass did, as names and values.
    pub fn statistics(&self) -> Vec<(String, String)> {
        use clap::ValueEnum;
        let options = &self.encoder.options;
        let unused = self.model.vars().filter(|&var| !self.declares(var)).count();
        let mut lines = vec![
            ("encoding".to_owned(), format!("{} ({})", value_name(&options.encoding), self.reason)),
            ("logic".to_owned(), self.logic.to_owned()),
            (
                "variables".to_owned(),
                format!("{} declared, {unused} unused", self.model.var_count() - unused),
            ),
            ("constraints".to_owned(), self.model.constraints.len().to_string()),
            ("fold".to_owned(), format!("{} constraints became a literal or a constant", self.folded)),
        ];
        for &pass in Pass::value_variants() {
            let count = self.encoder.applied.get(&pass).copied().unwrap_or(0);
            let effect = match pass {
                _ if !options.runs(pass) => "off".to_owned(),
                Pass::Unroll | Pass::Inline => "on".to_owned(),
                Pass::Merge => format!("{count} pairs merged"),
                Pass::Bounds => format!("{count} factors narrowed"),
                Pass::Cardinality => format!("{count} Boolean sums written without arithmetic"),
                Pass::PerValue => format!("{count} alldiffs strengthened"),
                Pass::Compress => format!("{count} tables factored"),
                Pass::Share => format!("{count} uses of tables that are defined once"),
            };
            lines.push((value_name(&pass), effect));
        }
        lines
    }

    fn write(
        &mut self,
        formulas: Vec<Formula>,
        merges: &Merges,
        stop: &Stop,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut assertions = SpooledTempFile::new(HELD_BYTES);
        self.write_constraints(formulas, merges, stop, &mut assertions)?;
        self.settle_declarations();
        self.write_header();
        self.write_declarations(out)?;
        assertions.rewind()?;
        match assertions.into_inner() {
            tempfile::SpooledData::InMemory(held) => out.write_all(held.get_ref()),
            tempfile::SpooledData::OnDisk(file) => {
                io::copy(&mut io::BufReader::with_capacity(CHUNK_BYTES, file), out).map(drop)
            }
        }
    }

    fn drain(&mut self, out: &mut dyn Write, above: usize) -> io::Result<()> {
        if self.encoder.out.len() > above {
            out.write_all(&self.encoder.out)?;
            self.encoder.out.clear();
        }
        Ok(())
    }

    fn write_constraints(
        &mut self,
        formulas: Vec<Formula>,
        merges: &Merges,
        stop: &Stop,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut absorbed = vec![false; formulas.len()];
        let mut pairs = merges.pairs.iter().peekable();
        for (index, formula) in formulas.into_iter().enumerate() {
            if index.is_multiple_of(64) {
                stop.check().map_err(io::Error::other)?;
            }
            if absorbed[index] {
                continue;
            }
            let partner = pairs.next_if(|(kept, _)| *kept == index).map(|&(_, partner)| partner);
            partner.inspect(|&partner| absorbed[partner] = true);
            if self.encoder.options.comments {
                self.encoder.write_text("\n");
                [index]
                    .into_iter()
                    .chain(partner)
                    .for_each(|index| self.quote(self.model.constraints[index].span));
            }
            self.encoder.assert(&formula);
            self.drain(out, CHUNK_BYTES)?;
        }
        self.drain(out, 0)
    }

    fn quote(&mut self, span: Span) {
        self.encoder.write_text("; line ");
        self.encoder.write_text(itoa::Buffer::new().format(self.model.source.line(span)));
        self.encoder.write_text(": ");
        self.model.source.quote_into(span, COMMENT_BYTES, &mut self.encoder.out);
        self.encoder.write_text("\n");
    }

    /// Decides which variables are declared, and in which logic.
    fn settle_declarations(&mut self) {
        let (model, encoding) = (self.model, self.encoder.options.encoding);
        let needs = &mut self.encoder.needs;
        let objective = model.search.objective.iter().flat_map(|objective| &objective.terms);
        for var in objective.filter_map(|term| term.var()) {
            needs.variables[var.index()] = true;
            needs.arithmetic |= self.encoder.options.dialect == Dialect::Z3;
        }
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
            // Z3 does not know its own operators in any narrower logic.
            _ if needs.z3_extensions => "ALL",
            Encoding::Bv => "QF_BV",
            _ if needs.non_linear => "QF_NIA",
            _ if needs.arithmetic => "QF_LIA",
            _ => "QF_UF",
        };
    }

    fn write_header(&mut self) {
        if self.encoder.options.comments {
            // Only the last part of the path, so that a stored encoding does not depend on where it was made.
            let name = self.model.source.name().rsplit(std::path::is_separator).next().unwrap_or_default();
            let name: String = name.chars().map(|c| if c.is_ascii() { c } else { '?' }).collect();
            self.encoder.write_text(&format!("; Compiled by minion2smt from {name}\n"));
            if let Some(objective) = &self.model.search.objective {
                let terms: Vec<String> =
                    objective.terms.iter().map(|&term| self.model.operand_name(term)).collect();
                let sense = if objective.maximise { "maximise" } else { "minimise" };
                self.encoder.write_text(&format!("; Objective: {sense} {}\n", terms.join(", then ")));
            }
        }
        if self.encoder.needs.z3_extensions {
            // What Z3 would choose by itself in a quantifier-free logic.
            self.encoder.write_text("(set-option :smt.relevancy 0)\n");
        }
        self.encoder
            .write_text(&format!("(set-option :produce-models true)\n(set-logic {})\n\n", self.logic));
    }

    fn write_declarations(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let model = self.model;
        for declaration in &model.declarations {
            let Some(first) = declaration.vars().find(|&var| self.declares(var)) else { continue };
            if self.encoder.options.comments && !is_boolean(model, first) {
                self.encoder.write_text(&format!(
                    "; line {}: {}\n",
                    model.source.line(declaration.name),
                    restated(model, declaration)
                ));
            }
            if self.encoder.array_of(first).is_some() {
                self.encoder.declare_array(declaration);
                continue;
            }
            for var in declaration.vars() {
                if self.declares(var) {
                    self.encoder.declare(var);
                    self.drain(out, CHUNK_BYTES)?;
                }
            }
        }
        if self.encoder.options.comments {
            self.list_unused(out)?;
        }
        self.drain(out, 0)
    }

    /// One line for each declaration, with runs of cells shortened to their ends.
    fn list_unused(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let model = self.model;
        for declaration in &model.declarations {
            let (mut start, mut runs) = (declaration.variables.start, Vec::new());
            for run in declaration.cells(&self.encoder.needs.variables).chunk_by(|a, b| a == b) {
                let [first, last] = [start, start + run.len() as u32 - 1].map(|var| Operand::Var(VarId(var)));
                start += run.len() as u32;
                match run {
                    [true, ..] => {}
                    [_] => runs.push(model.operand_name(first)),
                    _ => runs.push(format!("{} to {}", model.operand_name(first), model.operand_name(last))),
                }
            }
            for line in runs.chunks(8) {
                self.encoder.write_text(&format!("; Unused, so left out: {}\n", line.join(", ")));
                self.drain(out, CHUNK_BYTES)?;
            }
        }
        Ok(())
    }
}

fn restated(model: &Model, declaration: &Declaration) -> String {
    let sizes: Vec<String> = declaration.shape.iter().map(usize::to_string).collect();
    let shape = if sizes.is_empty() { String::new() } else { format!("[{}]", sizes.join(",")) };
    let values = clipped(&declaration.domain.to_string());
    format!("{} {}{shape} {values}", declaration.kind.keyword(), model.source.slice(declaration.name))
}
