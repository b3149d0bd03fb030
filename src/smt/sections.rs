//! Writes a script out: its header, its declarations, the assertions that have waited for those, and its ending.

use std::io::Write;

use rustc_hash::FxHashMap;

use super::benchmark::Header;
use super::comments::quote_declaration;
use super::encode::Encode;
use super::formula::is_boolean;
use super::output::CHUNK_BYTES;
use super::script::Script;
use super::symbol::push_variable;
use super::{Encoding, Form};
use crate::error::Error;
use crate::model::{Declaration, Operand, VarId};
use crate::stop::Stop;

const UNUSED_RUNS_PER_LINE: usize = 8;

impl Script<'_> {
    /// Writes everything but the ending.
    pub fn write_assertions(&mut self, writer: &mut dyn Write, stop: &Stop) -> Result<(), Error> {
        self.push_header()?;
        for declaration in &self.plan.model.declarations {
            self.write_declaration(declaration, writer, stop)?;
        }
        self.with_encoder(|encoder| encoder.finish_declarations());
        if self.options().comments {
            for declaration in &self.plan.model.declarations {
                self.list_unused(declaration, writer)?;
            }
        }
        self.out.push_definitions();
        self.out.drain(writer, 0)?;
        self.out.backlog.drain(writer, stop)
    }

    /// Z3's objective if the dialect has it, `(check-sat)`, and what is to follow that.
    pub fn ending(&mut self) -> String {
        let model = self.plan.model;
        self.out.push_str("\n");
        if self.optimises_unreliably() && self.options().comments {
            self.out.push_str(
                "; Warning: Z3 may not find the optimum over non-linear integers. Use --encoding bv.\n",
            );
        }
        if let Some(objective) = model.search.objective.as_ref().filter(|_| self.states_objective()) {
            for &term in &objective.terms {
                let Some(var) = term.var() else { continue };
                self.with_encoder(|encoder| encoder.make_numeric(var));
                self.words().optimise(term, objective.maximise);
            }
        }
        let mut ending = self.out.take_text() + "(check-sat)\n";
        if self.options().get_values {
            let request = self.get_values(&self.declared());
            // Even with no variable to ask for, the reply must show that it is whole.
            ending += if request.is_empty() { "(get-value (true))\n" } else { &request };
        }
        if self.options().form == Form::Benchmark {
            ending += "(exit)\n";
        }
        ending
    }

    pub fn declared(&self) -> Vec<VarId> {
        self.plan.model.vars().filter(|&var| self.declares(var)).collect()
    }

    fn push_header(&mut self) -> Result<(), Error> {
        let model = self.plan.model;
        let options = &self.plan.options;
        if options.form == Form::Benchmark {
            self.out.push_str(&Header::new(&options.info)?.text(self.logic, &model.source.plain_file_name()));
            return Ok(());
        }
        self.out.push_str(self.plan.preamble());
        if options.comments {
            self.out.push_str(&format!("; {}\n", model.compiled_title()));
            if let Some(objective) = &model.search.objective {
                let terms: Vec<String> =
                    objective.terms.iter().map(|&term| model.operand_name(term)).collect();
                let sense = if objective.maximise { "maximise" } else { "minimise" };
                self.out.push_str(&format!("; Objective: {sense} {}\n", terms.join(", then ")));
            }
        }
        if self.out.needs.z3_extensions {
            // What Z3 would choose by itself in a quantifier-free logic.
            self.out.push_str("(set-option :smt.relevancy 0)\n");
        }
        if options.form == Form::Named {
            self.out.push_str("(set-option :produce-unsat-cores true)\n");
        }
        self.out.push_str(&format!("(set-option :produce-models true)\n(set-logic {})\n\n", self.logic));
        Ok(())
    }

    fn write_declaration(
        &mut self,
        declaration: &Declaration,
        writer: &mut dyn Write,
        stop: &Stop,
    ) -> Result<(), Error> {
        let Some(first) = declaration.vars().find(|&var| self.declares(var)) else { return Ok(()) };
        if self.options().comments && !is_boolean(self.plan.model, first) {
            quote_declaration(&self.plan, declaration, &mut self.out);
        }
        if self.options().encoding == Encoding::Array && !declaration.shape.is_empty() {
            self.words().declare_array(declaration);
            return Ok(());
        }
        let has_like_cells = self.options().encoding != Encoding::Bool && declaration.variables.len() > 1;
        let mut stencils = FxHashMap::default();
        let mut symbol = Vec::new();
        for var in declaration.vars() {
            stop.check_at(var.index())?;
            if !self.declares(var) {
                continue;
            }
            if has_like_cells {
                symbol.clear();
                push_variable(self.plan.model, var, &mut symbol);
                let stencil = stencils.entry(symbol.len()).or_insert_with(|| self.stencil(var, &symbol));
                for (place, piece) in stencil.iter().enumerate() {
                    if place > 0 {
                        self.out.text.extend_from_slice(&symbol);
                    }
                    self.out.text.extend_from_slice(piece);
                }
            } else {
                self.with_encoder(|encoder| encoder.declare(var));
            }
            self.out.drain(writer, CHUNK_BYTES)?;
        }
        Ok(())
    }

    /// A cell's declaration, cut where its `symbol` stands. It serves each cell whose symbol is as long.
    fn stencil(&mut self, var: VarId, symbol: &[u8]) -> Vec<Vec<u8>> {
        let start = self.out.text.len();
        self.words().declare(var);
        let text = self.out.text.split_off(start);
        let mut pieces = Vec::new();
        let mut from = 0;
        for at in memchr::memmem::find_iter(&text, symbol) {
            pieces.push(text[from..at].to_vec());
            from = at + symbol.len();
        }
        pieces.push(text[from..].to_vec());
        pieces
    }

    /// Runs of cells are shortened to their ends.
    fn list_unused(&mut self, declaration: &Declaration, writer: &mut dyn Write) -> Result<(), Error> {
        if declaration.vars().all(|var| self.declares(var)) {
            return Ok(());
        }
        let name = |var: u32| self.plan.model.operand_name(Operand::Var(VarId(var)));
        let is_declared: Vec<bool> = declaration.vars().map(|var| self.declares(var)).collect();
        let mut first = declaration.variables.start;
        let mut runs = Vec::new();
        for run in is_declared.chunk_by(|a, b| a == b) {
            let next = first + run.len() as u32;
            match run {
                [true, ..] => {}
                [_] => runs.push(name(first)),
                _ => runs.push(format!("{} to {}", name(first), name(next - 1))),
            }
            first = next;
        }
        for line in runs.chunks(UNUSED_RUNS_PER_LINE) {
            self.out.push_str(&format!("; Unused, so left out: {}\n", line.join(", ")));
            self.out.drain(writer, CHUNK_BYTES)?;
        }
        Ok(())
    }
}
