//! `compile`: a model as SMT-LIB2 or as CNF.

use std::io::Write;

use crate::cnf::Cnf;
use crate::error::{Error, Unfinished};
use crate::model::Model;
use crate::smt::{CompileOptions, Script, ScriptRequest};
use crate::support::stop::Stop;

/// Compiles a model to an SMT-LIB2 script with one `(check-sat)`, or to a CNF.
///
/// By default the script is the model: it declares every variable under its own name, each block says what its
/// constraint says, and an objective becomes `minimize` or `maximize`. A form that cannot hold the objective is an
/// error, unless [`CompileOptions::no_objective`] or [`CompileOptions::better_than`] is set.
///
/// ```
/// use minion2smt::{CompileOptions, Model, compile};
///
/// let model = Model::parse(
///     "MINION 3 **VARIABLES** DISCRETE x {0..9} DISCRETE y {0..9}
///      **CONSTRAINTS** sumleq([x,y],7) sumgeq([y,x],7) **EOF**",
/// )?;
/// assert!(compile(&model, &CompileOptions::default())?.contains("(assert (= (+ x y) 7))"));
/// # Ok::<(), minion2smt::Error>(())
/// ```
pub fn compile(model: &Model, options: &CompileOptions) -> Result<String, Error> {
    let mut text = Vec::new();
    compile_to(model, options, &mut text)?;
    Ok(String::from_utf8(text).expect("it is made of strings and ASCII"))
}

/// Like [`compile`], but streams the text to `writer`, which needs no buffer of its own.
pub fn compile_to(model: &Model, options: &CompileOptions, mut writer: impl Write) -> Result<(), Error> {
    let written = write_compiled(model, &ScriptRequest::shipping(options, &Stop::default()), &mut writer);
    written.map(drop).map_err(Unfinished::without_limits)
}

/// What has been written.
pub enum Compiled<'m> {
    Script(Box<Script<'m>>),
    Cnf(Cnf),
}

pub fn write_compiled<'m>(
    model: &'m Model,
    request: &ScriptRequest,
    writer: &mut dyn Write,
) -> Result<Compiled<'m>, Unfinished> {
    let ScriptRequest { options, stop, .. } = *request;
    options.require_room_for_objective(model)?;
    options.require_license()?;
    if options.is_cnf() {
        let cnf = Cnf::new(model, options, stop)?;
        cnf.write(writer).map_err(Error::Write)?;
        return Ok(Compiled::Cnf(cnf));
    }
    let mut script = Script::new(model, request)?;
    script.write_assertions(writer, stop)?;
    writer.write_all(script.ending().as_bytes()).map_err(Error::Write)?;
    writer.flush().map_err(Error::Write)?;
    Ok(Compiled::Script(Box::new(script)))
}

impl Compiled<'_> {
    /// As names and values.
    pub fn statistics(&self) -> Vec<(&'static str, String)> {
        match self {
            Self::Script(script) => script.statistics(),
            Self::Cnf(cnf) => {
                vec![
                    ("variables", cnf.variable_count.to_string()),
                    ("clauses", cnf.clauses().count().to_string()),
                ]
            }
        }
    }
}
