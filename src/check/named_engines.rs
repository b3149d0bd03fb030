//! Finds the engines that the options name.

use std::sync::Arc;

use super::CheckOptions;
use super::comparable::{EngineRole, NamedEngine};
use crate::engine::{Backend, Engine, SmtSolver, rejection_of_flags};
use crate::error::Error;
use crate::smt::CompileOptions;

/// In the order in which they run, with the Z3 among them if there is one.
pub fn locate(options: &CheckOptions) -> Result<(Vec<NamedEngine>, Option<SmtSolver>), Error> {
    let mut engines: Vec<Engine> = options.engines.iter().map(|&engine| engine.max(Engine::Native)).collect();
    engines.sort_unstable();
    engines.dedup();
    let mut named_engines = Vec::new();
    let mut z3 = None;
    for engine in engines {
        let backend = locate_known(engine, options)?;
        if let (Engine::Z3, Backend::Smt(solver)) = (engine, &backend) {
            z3 = Some(solver.clone());
        }
        let is_named = options.programs.iter().any(|&(named, _)| named == engine);
        named_engines.push(with_name(engine, engine.name(), backend, is_named && options.tries_programs)?);
    }
    for added in &options.added_engines {
        let is_ours = Engine::NAMED.iter().any(|engine| engine.name() == added.name);
        if is_ours || named_engines.iter().any(|other| other.name == added.name) {
            return Err(Error::unsuitable(format!("there is already an engine named {}", added.name)));
        }
        named_engines.push(with_name(
            Engine::Added,
            &added.name,
            Backend::locate_added(added)?,
            options.tries_programs,
        )?);
    }
    for named_engine in named_engines.iter().filter(|_| options.tries_programs) {
        let minion = named_engine.comparable.minion();
        if let Some(words) = minion.and_then(|program| rejection_of_flags(program, &options.minion_flags)) {
            return Err(Error::unsuitable(format!(
                "the engine {} rejects its flags: {words}",
                named_engine.name
            )));
        }
    }
    named_engines.sort_by_key(|named_engine| named_engine.role);
    Ok((named_engines, z3))
}

fn locate_known(engine: Engine, options: &CheckOptions) -> Result<Backend, Error> {
    let backend = Backend::locate(engine, &options.programs)?;
    let is_cnf = options.text.as_ref().is_some_and(CompileOptions::is_cnf);
    match &backend {
        Backend::Smt(solver) if is_cnf && solver.sat_command().is_none() && engine == Engine::Z3 => {
            // A Z3 on one of our threads reads no CNF.
            Backend::locate(engine, &[(engine, engine.name().into())])
        }
        Backend::Smt(solver) if is_cnf && solver.sat_command().is_none() => Err(Error::unsuitable(format!(
            "{engine} reads no CNF; use z3, or a SAT solver through --add-engine"
        ))),
        _ => Ok(backend),
    }
}

fn with_name(engine: Engine, name: &str, backend: Backend, is_tried: bool) -> Result<NamedEngine, Error> {
    if is_tried {
        backend
            .try_start()
            .map_err(|cause| Error::unsuitable(format!("the engine {name} does not start: {cause}")))?;
    }
    let role = match backend {
        Backend::Native(_) => EngineRole::Cuts,
        Backend::Minion(_) => EngineRole::Lists,
        Backend::Smt(_) => EngineRole::Confirms,
    };
    Ok(NamedEngine { engine, name: name.to_owned(), role, comparable: Arc::new(backend) })
}

/// For where a built-in engine is needed, though none was named.
pub fn native() -> NamedEngine {
    let comparable = Arc::new(Backend::Native(Default::default()));
    NamedEngine {
        engine: Engine::Native,
        name: Engine::Native.name().to_owned(),
        role: EngineRole::Cuts,
        comparable,
    }
}
