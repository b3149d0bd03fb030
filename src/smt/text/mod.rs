//! A script as SMT-LIB text: its header, its pieces in order, and its ending.

mod comments;
mod layout;
mod printer;

use std::io::{self, Write};

pub use self::comments::FLAGS_LABEL;
pub use self::layout::LineBreaks;
pub use self::printer::SmtPrinter;
use super::benchmark::Header;
use super::emitter::{Emitter, Piece};
use super::encode::{Encoder, recursive_functions};
use super::script::Script;
use super::state::{EncoderState, PassCounts};
use super::symbol::Symbol;
use super::{Form, SolverCommand};
use crate::error::{Error, Unfinished};
use crate::model::VarId;
use crate::support::stop::Stop;
use crate::support::threads::map_in_order;

/// A thread gives up a piece whose text is longer than this. The piece is then written as it is encoded.
const HELD_BYTES: usize = 4 << 20;

/// The text of a piece that waits for its turn.
#[derive(Default)]
struct HeldText(Vec<u8>);

impl Write for HeldText {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > HELD_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Script<'_> {
    fn printer<W: Write>(&self, writer: W) -> SmtPrinter<'_, W> {
        let lines =
            if self.options().form == Form::Review { LineBreaks::OnePerArgument } else { LineBreaks::Filled };
        SmtPrinter::new(&self.plan, &self.names, lines, writer)
    }

    /// The lines of the comment at the top.
    pub fn preface(&self) -> Vec<String> {
        comments::preface(&self.plan)
    }

    pub fn spell(&self, symbol: Symbol) -> String {
        let mut text = Vec::new();
        self.names.push_symbol(symbol, &mut text);
        String::from_utf8(text).expect("a name is ASCII")
    }

    /// Writes everything but the ending.
    pub fn write_assertions(&mut self, writer: &mut dyn Write, stop: &Stop) -> Result<(), Unfinished> {
        writer.write_all(self.header()?.as_bytes()).map_err(Error::Write)?;
        self.applied = self.write_pieces(writer, stop)?;
        Ok(())
    }

    fn header(&self) -> Result<String, Error> {
        let options = self.options();
        let logic = self.plan.logic();
        if options.form == Form::Benchmark {
            let origin = format!(
                "Compiled from the MINION model {}\n{FLAGS_LABEL}{}\n",
                self.plan.model.source.plain_file_name(),
                self.plan.flags
            );
            return Ok(Header::new(&options.info)?.text(logic, &origin));
        }
        let mut text = String::new();
        if options.comments {
            text.extend(self.preface().iter().flat_map(|line| ["; ", line, "\n"]));
        }
        text += self.plan.preamble();
        if options.get_core {
            text += "(set-option :produce-unsat-cores true)\n";
        }
        text += &format!("(set-option :produce-models true)\n(set-logic {logic})\n\n");
        Ok(text + &recursive_functions(&self.plan))
    }

    fn write_pieces(&self, writer: &mut dyn Write, stop: &Stop) -> Result<PassCounts, Unfinished> {
        let pieces = self.plan.pieces();
        let mut emitter = Emitter::new(&self.plan, stop);
        let mut printer = self.printer(writer);
        let write = |emitter: &mut Emitter, printer: &mut SmtPrinter<_>, piece: &Piece| {
            let outcome = emitter.emit(piece, printer);
            printer.finish().map_err(Error::Write)?;
            Ok::<(), Unfinished>(outcome?)
        };
        if self.threads == 1 || self.plan.model.source.text().len() < self.options().tuning.piece_bytes {
            pieces.iter().try_for_each(|piece| write(&mut emitter, &mut printer, piece))?;
            return Ok(emitter.state.applied);
        }
        let new_worker = |_| (Emitter::new(&self.plan, stop), self.printer(HeldText::default()));
        let mut workers: Vec<_> = (0..self.threads.min(pieces.len())).map(new_worker).collect();
        let hold = |(emitter, printer): &mut (Emitter, SmtPrinter<HeldText>), index: usize| {
            let is_whole = emitter.emit(&pieces[index], printer).is_ok() & printer.finish().is_ok();
            let held = (std::mem::take(&mut printer.writer.0), std::mem::take(&mut emitter.state.applied));
            (index, is_whole.then_some(held))
        };
        map_in_order(&mut workers, pieces.len(), hold, |(index, held)| {
            let Some((text, applied)) = held else {
                return write(&mut emitter, &mut printer, &pieces[index]);
            };
            for (total, count) in emitter.state.applied.iter_mut().zip(applied) {
                *total += count;
            }
            Ok(printer.writer.write_all(&text).map_err(Error::Write)?)
        })?;
        Ok(emitter.state.applied)
    }

    /// The objective, `(check-sat)`, and what is to follow that.
    pub fn ending(&self) -> String {
        let options = self.options();
        let mut printer = self.printer(Vec::new());
        printer.push_str("\n");
        if let Some(objective) = self.plan.model.search.objective.as_ref().filter(|_| self.states_objective())
        {
            let state = &mut EncoderState::new(&Stop::default());
            for &operand in &objective.terms {
                let term = Encoder::new(&self.plan, state, &mut printer).objective_term(operand);
                printer.command(
                    if objective.maximise { "(maximize" } else { "(minimize" },
                    &state.terms,
                    term,
                    ")\n",
                );
            }
        }
        printer.push_str("(check-sat)\n");
        if options.get_values {
            let request = self.get_values(&self.declared());
            // Even with no variable to ask for, the reply must show that it is whole.
            printer.push_str(if request.is_empty() { "(get-value (true))\n" } else { &request });
        }
        if options.get_core {
            printer.push_str("(get-unsat-core)\n");
        }
        if options.form == Form::Benchmark {
            printer.push_str("(exit)\n");
        }
        printer.into_string()
    }

    /// Asks for the values of `vars`, which must be declared. It is empty if the script leaves them no choice.
    pub fn get_values(&self, vars: &[VarId]) -> String {
        let symbols = self.symbols_of(vars);
        let mut printer = self.printer(Vec::new());
        if !symbols.is_empty() {
            printer.list_command("get-value", symbols);
        }
        printer.into_string()
    }

    pub fn commands_text(&self, commands: &[SolverCommand]) -> String {
        let mut printer = SmtPrinter::new(&self.plan, &self.names, LineBreaks::Unbroken, Vec::new());
        let state = &mut EncoderState::new(&Stop::default());
        for command in commands {
            match command {
                SolverCommand::Push => printer.push_str("(push 1)\n"),
                SolverCommand::Pop => printer.push_str("(pop 1)\n"),
                // cvc5 refuses an empty list of assumptions.
                SolverCommand::CheckSat(assumed) if assumed.is_empty() => printer.push_str("(check-sat)\n"),
                SolverCommand::CheckSat(assumed) => {
                    printer
                        .list_command("check-sat-assuming", assumed.iter().copied().map(Symbol::Condition));
                }
                SolverCommand::Name(..) | SolverCommand::Assert(_) => {
                    self.plan.emit_command(command, state, &mut printer)
                }
            }
        }
        printer.into_string()
    }
}
