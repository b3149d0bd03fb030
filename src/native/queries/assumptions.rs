//! Questions that are asked of one network many times over, under different assumptions.

use crate::model::{Condition, Model};
use crate::native::Statistics;
use crate::native::lower::{LoweringRequest, lower, lower_with_switches};
use crate::native::network::Network;
use crate::native::propagate::Failure;
use crate::native::search::{Goal, Learner, SearchEnding};
use crate::native::store::{Atom, Var};
use crate::support::stop::{Halt, Stop};

/// Extends partial assignments to solutions.
pub struct Completer<'m> {
    model: &'m Model,
    /// `None` if lowering has shown that there is no solution.
    learner: Option<Learner<'m>>,
}

impl<'m> Completer<'m> {
    pub fn new(model: &'m Model, stop: &Stop) -> Result<Self, Halt> {
        let request = LoweringRequest::usual(true, stop);
        let learner =
            match lower(&Network::new(model, &request.tuning, stop)?, &request, &mut Statistics::default()) {
                Ok(lowered) => Some(Learner::new(lowered, model, Goal::new(model, Default::default()), 0, 0)),
                Err(Failure::Conflict) => None,
                Err(Failure::Halted(halt)) => return Err(halt),
            };
        Ok(Self { model, learner })
    }

    /// A solution in which `partial` holds, if there is one.
    pub fn complete(&mut self, partial: &[Condition]) -> Result<Option<Vec<i64>>, Halt> {
        let Some(learner) = &mut self.learner else { return Ok(None) };
        let assumptions: Vec<Atom> = partial.iter().map(|&condition| condition.into()).collect();
        learner.backtrack(0);
        let is_solved = matches!(learner.search(&assumptions, u64::MAX, u64::MAX)?, SearchEnding::Solution);
        Ok(is_solved.then(|| learner.propagation.store.minima().take(self.model.var_count()).collect()))
    }
}

/// Whether the propagators let each of these full assignments through.
pub fn accepts(model: &Model, solutions: &[Vec<i64>], stop: &Stop) -> Result<Vec<bool>, Halt> {
    let mut completer = Completer::new(model, stop)?;
    let accepts = |values: &Vec<i64>| {
        let conditions: Vec<Condition> = model.vars().map(|var| Condition::as_in(values, var)).collect();
        Ok(completer.complete(&conditions)?.is_some())
    };
    solutions.iter().map(accepts).collect()
}

/// Constraints that have no solution together.
pub struct Core {
    /// Indices into the model's constraints, sorted.
    pub constraints: Vec<usize>,
    /// What ended the search before each of them was shown to be needed.
    pub halt: Option<Halt>,
}

/// A minimal set of constraints that have no solution in which `givens` hold. `None` if all together have one.
///
/// Each constraint is behind a switch. A refutation under assumed switches names the ones that it used. Each of
/// those is then left off in turn: if the rest have a solution it is needed, and if not, their refutation names
/// a smaller set still. A verdict on a constraint is final, so it becomes a fact, and simplifies what is learnt.
pub fn minimal_core(model: &Model, givens: &[Condition], stop: &Stop) -> Result<Option<Core>, Halt> {
    let (lowered, switches) =
        lower_with_switches(model, &LoweringRequest::usual(true, stop)).map_err(|failure| match failure {
            Failure::Halted(halt) => halt,
            Failure::Conflict => unreachable!("with every switch off, anything is a solution"),
        })?;
    let mut learner = Learner::new(lowered, model, Goal::new(model, Default::default()), 0, 0);
    for &given in givens {
        learner.add_fact(given.into());
    }
    let mut search = CoreSearch {
        learner,
        switches,
        needed: Vec::new(),
        undecided: (0..model.constraints.len()).collect(),
    };
    if !search.refutes(None)? {
        return Ok(None);
    }
    let halt = search.minimise().err();
    let mut constraints = [search.needed, search.undecided].concat();
    constraints.sort_unstable();
    Ok(Some(Core { constraints, halt }))
}

/// Invariant: once the whole model is refuted, `needed` and `undecided` together have no solution.
struct CoreSearch<'a> {
    learner: Learner<'a>,
    switches: Vec<Var>,
    needed: Vec<usize>,
    undecided: Vec<usize>,
}

impl CoreSearch<'_> {
    fn minimise(&mut self) -> Result<(), Halt> {
        while let Some(&last) = self.undecided.last() {
            if !self.refutes(Some(last))? {
                self.learner.add_fact(self.switches[last].at_least(1));
                self.needed.push(last);
                self.undecided.pop();
            }
        }
        Ok(())
    }

    /// Whether the constraints have no solution even without the one `left_out`. If so, only those that the proof used are kept.
    fn refutes(&mut self, left_out: Option<usize>) -> Result<bool, Halt> {
        let tried: Vec<usize> =
            self.undecided.iter().copied().filter(|&index| Some(index) != left_out).collect();
        let assumptions: Vec<Atom> = tried.iter().map(|&index| self.switches[index].at_least(1)).collect();
        self.learner.backtrack(0);
        let SearchEnding::Refuted(depth) = self.learner.search(&assumptions, u64::MAX, u64::MAX)? else {
            return Ok(false);
        };
        let mut used: Vec<usize> =
            self.learner.core(&assumptions, depth).0.into_iter().map(|position| tried[position]).collect();
        used.sort_unstable();
        for index in std::mem::replace(&mut self.undecided, used) {
            if self.undecided.binary_search(&index).is_err() {
                self.learner.add_fact(self.switches[index].at_most(0));
            }
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fuzz::Generator;
    use crate::testing::{brute_force, seeded};

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn a_core_has_no_solution_and_needs_each_of_its_constraints(seed: u64) {
            let text = Generator::model(seed, 0, &[], true).to_string();
            let has_solution = |kept: &dyn Fn(usize) -> bool| {
                let mut model = Model::parse(&text).unwrap();
                let mut indices = 0..;
                model.constraints.retain(|_| indices.next().is_some_and(kept));
                !brute_force(&model).is_empty()
            };
            let core = minimal_core(&Model::parse(&text).unwrap(), &[], &Stop::default()).unwrap();
            prop_assert_eq!(core.is_none(), has_solution(&|_| true), "{}", text);
            if let Some(Core { constraints, halt }) = core {
                prop_assert!(halt.is_none() && !has_solution(&|index| constraints.contains(&index)), "{}", text);
                for &left_out in &constraints {
                    prop_assert!(has_solution(&|index| index != left_out && constraints.contains(&index)), "{}", text);
                }
            }
        }
    }
}
