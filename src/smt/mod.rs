//! A model to SMT-LIB2: fold, merge, survey, encode, lay out.

mod arithmetic;
mod backlog;
mod boolean;
mod choose;
mod conjunction;
mod encode;
mod fold;
mod formula;
mod layout;
mod merge;
mod options;
mod query;
mod script;
mod statistics;
mod survey;
mod symbol;
mod term;
pub mod tokens;
mod totals;

use std::io::Write;

pub use options::{CompileOptions, Dialect, Encoding, Pass};
pub use query::Membership;
pub use script::{Extent, Script};
pub use survey::expansion;

use crate::error::Error;
use crate::model::Model;
use crate::stop::Stop;

/// Compiles a model to an SMT-LIB2 script that ends in `(check-sat)`.
///
/// ```
/// use minion2smt::{CompileOptions, Encoding, Model, compile};
///
/// let model = Model::parse(
///     "MINION 3 **VARIABLES** DISCRETE x {0..9} DISCRETE y {0..9}
///      **CONSTRAINTS** sumleq([x,y],7) sumgeq([y,x],7) **EOF**",
/// )?;
/// let mut options = CompileOptions::default();
/// options.encoding = Encoding::Int;
/// assert!(compile(&model, &options)?.contains("(assert (= (+ x y) 7))"));
/// # Ok::<(), minion2smt::Error>(())
/// ```
pub fn compile(model: &Model, options: &CompileOptions) -> Result<String, Error> {
    let mut text = Vec::new();
    compile_to(model, options, &mut text)?;
    Ok(String::from_utf8(text).expect("a script is ASCII"))
}

/// Like [`compile`], but streams the script to `writer`, which needs no buffer of its own.
pub fn compile_to(model: &Model, options: &CompileOptions, mut writer: impl Write) -> Result<(), Error> {
    write_script(model, options, &Stop::default(), &mut writer).map(drop)
}

pub fn write_script<'m>(
    model: &'m Model,
    options: &CompileOptions,
    stop: &Stop,
    out: &mut dyn Write,
) -> Result<Script<'m>, Error> {
    let whole = Extent { constraints: model.constraints.len(), stop };
    let mut script = Script::encode(model, options, &whole)?;
    if script.optimises_unreliably()
        && options.encoding == Encoding::Auto
        && script.options().encoding == Encoding::Int
    {
        script =
            Script::encode(model, &CompileOptions { encoding: Encoding::Bv, ..options.clone() }, &whole)?;
        script.reason = "Z3 may miss the optimum over non-linear integers".to_owned();
    }
    script.write_assertions(out, stop).map_err(Error::Write)?;
    script.write_ending(out).and_then(|()| out.flush()).map_err(Error::Write)?;
    Ok(script)
}
