//! Lists the subset-minimal sets of flags, smaller ones first, in one search that keeps what it learns.
//!
//! It is core-guided (OLL, as in RC2: Ignatiev, Morgado and Marques-Silva, 2019). Every flag is assumed to be 0. A
//! refutation names some assumptions of which one must fail, so the least size rises by 1, and a count over just those
//! takes their place. Each solution is then one of the least size. Its supersets are excluded by a clause.

use crate::model::{FlagSets, Model, Operand};
use crate::native::lower::{LoweringRequest, lower};
use crate::native::network::Network;
use crate::native::propagate::Failure;
use crate::native::search::{Goal, Learner, SearchEnding, Totalizer, values_of};
use crate::native::store::{Atom, StepId, Var};
use crate::native::{Settings, SolutionSink, Statistics};
use crate::support::stop::{Halt, Stop};

/// How far a listing has come.
#[derive(Default)]
pub struct MinimalProgress {
    /// Every minimal set of fewer flags has been sent.
    pub size: usize,
    pub statistics: Statistics,
}

/// What is assumed not to hold.
enum Excess {
    Flag(Atom),
    /// At least so many of a core's assumptions fail.
    Count(Totalizer, i64),
}

impl Excess {
    fn atom(&self) -> Atom {
        match self {
            Self::Flag(atom) => *atom,
            Self::Count(totalizer, number) => totalizer.at_least(*number),
        }
    }
}

fn is_set(flag: Operand) -> Atom {
    match flag {
        Operand::Var(var) => Var::from(var).at_least(1),
        Operand::Not(var) => Var::from(var).at_most(0),
        Operand::Constant(_) => unreachable!("no flag is a constant"),
    }
}

pub fn list_minimal(
    model: &Model,
    sets: &FlagSets,
    settings: &Settings,
    stop: &Stop,
    progress: &mut MinimalProgress,
    sink: &mut dyn SolutionSink,
) -> Result<(), Halt> {
    let request = LoweringRequest { tuning: settings.tuning, ..LoweringRequest::usual(true, stop) };
    let lowered =
        match lower(&Network::new(model, &request.tuning, stop)?, &request, &mut progress.statistics) {
            Ok(lowered) => lowered,
            Err(Failure::Conflict) => return Ok(()),
            Err(Failure::Halted(halt)) => return Err(halt),
        };
    let mut learner = Learner::new(lowered, model, Goal::new(model, Default::default()), settings.seed, 0);
    let end = search(model, sets, &mut learner, &mut progress.size, sink);
    progress.statistics = progress.statistics.plus(learner.statistics());
    end
}

/// Invariant: a solution that is left has `size` flags set and one more for each of the `excesses` that holds, at least.
fn search(
    model: &Model,
    sets: &FlagSets,
    learner: &mut Learner,
    size: &mut usize,
    sink: &mut dyn SolutionSink,
) -> Result<(), Halt> {
    let mut excesses: Vec<Excess> = sets.flags.iter().map(|&flag| Excess::Flag(is_set(flag))).collect();
    let mut values = Vec::new();
    loop {
        let assumptions: Vec<Atom> = excesses.iter().map(|excess| !excess.atom()).collect();
        let depth = loop {
            match learner.search(&assumptions, u64::MAX, u64::MAX)? {
                SearchEnding::Solution => {
                    values_of(model, &learner.propagation.store, &mut values);
                    sink.take(&values, learner.work.nodes)?;
                    learner.exclude(&sets.set_in(&values).into_iter().map(is_set).collect::<Vec<_>>());
                }
                SearchEnding::Refuted(depth) => break depth,
                SearchEnding::Paused => unreachable!("it has no limit but the stop"),
            }
        };
        *size += 1;
        if depth == 0 || *size > sets.most_size {
            return Ok(());
        }
        let (mut core, _) = learner.core(&assumptions, depth);
        core.sort_unstable();
        core.dedup();
        relax(learner, &mut excesses, &core);
    }
}

/// Lets one of the `core`'s excesses hold. They are given by rising indices.
fn relax(learner: &mut Learner, excesses: &mut Vec<Excess>, core: &[usize]) {
    learner.backtrack(0);
    let mut indices = 0..;
    let in_core = |_: &mut Excess| indices.next().is_some_and(|index| core.binary_search(&index).is_ok());
    let relaxed: Vec<Excess> = excesses.extract_if(.., in_core).collect();
    let atoms: Vec<Atom> = relaxed.iter().map(Excess::atom).collect();
    learner.add_clause(&atoms, 0, StepId::default());
    let raised = relaxed.into_iter().filter_map(|excess| match excess {
        Excess::Count(totalizer, number) => Some((totalizer, number + 1)),
        Excess::Flag(_) => None,
    });
    let counts: Vec<_> = raised.chain([(Totalizer::new(&mut learner.propagation, &atoms), 2)]).collect();
    for (mut totalizer, number) in
        counts.into_iter().filter(|(totalizer, number)| *number <= totalizer.size())
    {
        learner.extend(&mut totalizer, number);
        excesses.push(Excess::Count(totalizer, number));
    }
}
