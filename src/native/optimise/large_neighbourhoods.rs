//! Large neighbourhood search (Shaw, 1998): keep most of a solution by assumptions, and search the rest briefly.
//!
//! Each kind of neighbourhood grows while its searches finish and shrinks while they do not, and is tried more the
//! more it has found (Ropke and Pisinger, 2006). Some trials accept an equal solution, to cross a plateau. So this
//! learner is not held to beat the incumbent: that is one more assumption.

use std::sync::Arc;

use fastrand::Rng;

use super::Strategy;
use super::neighbourhoods::{FixedPart, NeighbourhoodShape, Neighbourhoods};
use crate::model::{Model, Objective};
use crate::native::Incumbent;
use crate::native::search::{Event, Learner, SearchEnding, values_of};
use crate::native::store::{Atom, Var};
use crate::support::stop::Halt;
use crate::tuning::{
    FIRST_FREE_SHARE, FREE_SHARES, LEAST_RESIZE, NEIGHBOURHOOD_CONFLICTS, NEIGHBOURHOOD_MEMORY,
    TRIALS_PER_BUDGET, UNEARNED_IMPROVEMENTS,
};

/// A kind of neighbourhood, and how it has fared.
struct Operator {
    shape: NeighbourhoodShape,
    keeping: FixedPart,
    /// The part of the variables that it sets free.
    free_share: f64,
    trials: f64,
    /// Recent effort, and the improvements that it brought.
    effort: f64,
    improvements: f64,
}

impl Operator {
    /// By steps that shrink, so that about half of its searches finish.
    fn resize(&mut self, has_finished: bool) {
        self.trials += 1.0;
        let factor = 1.0 + self.trials.sqrt().recip().max(LEAST_RESIZE);
        let odds =
            self.free_share / (1.0 - self.free_share) * if has_finished { factor } else { 1.0 / factor };
        self.free_share = (odds / (1.0 + odds)).clamp(FREE_SHARES.0, FREE_SHARES.1);
    }
}

struct Trial {
    operator: usize,
    /// Those on the objective come first.
    assumptions: Vec<Atom>,
    demands: usize,
    accepts_equal: bool,
    has_improved: bool,
    start_effort: u64,
}

pub struct LargeNeighbourhoods<'m> {
    model: &'m Model,
    objective: &'m Objective,
    incumbent: Arc<Incumbent>,
    neighbourhoods: Neighbourhoods,
    operators: Vec<Operator>,
    /// A solution that is as good as the incumbent. It is empty before the first.
    current: Arc<[i64]>,
    trial: Option<Trial>,
    /// How many trials there have been since the last improvement.
    stale_trials: u64,
    random: Rng,
}

impl<'m> LargeNeighbourhoods<'m> {
    /// `None` if there is no objective, or nothing to choose among.
    pub fn new(model: &'m Model, learner: &Learner, incumbent: Arc<Incumbent>, seed: u64) -> Option<Self> {
        let objective = model.search.objective.as_ref()?;
        let neighbourhoods = Neighbourhoods::new(model, &learner.propagation.store);
        objective.goals().next().filter(|_| neighbourhoods.decision_count() > 1)?;
        let mut operators = Vec::new();
        let keepings = [FixedPart::Values, FixedPart::RaisedValues].into_iter();
        for keeping in keepings.chain(neighbourhoods.has_comparisons().then_some(FixedPart::Comparisons)) {
            for shape in [
                NeighbourhoodShape::Random,
                NeighbourhoodShape::Connected,
                NeighbourhoodShape::Adjacent,
                NeighbourhoodShape::SimilarValues,
            ] {
                operators.push(Operator {
                    shape,
                    keeping,
                    free_share: FIRST_FREE_SHARE,
                    trials: 0.0,
                    effort: 0.0,
                    improvements: 0.0,
                });
            }
        }
        let random = Rng::with_seed(seed);
        Some(Self {
            model,
            objective,
            incumbent,
            neighbourhoods,
            operators,
            current: Arc::from([]),
            trial: None,
            stale_trials: 0,
            random,
        })
    }

    fn is_improvement(&self, values: &[i64]) -> bool {
        self.current.is_empty()
            || self.objective.is_better(&self.objective.score(values), &self.objective.score(&self.current))
    }

    fn move_to(&mut self, learner: &mut Learner, values: Arc<[i64]>) {
        if self.is_improvement(&values) {
            self.stale_trials = 0;
        }
        learner.guide = Some(Arc::clone(&values));
        self.current = values;
    }

    /// That the first `count` terms are as good as they are now.
    fn no_worse(&self, count: usize) -> Vec<Atom> {
        let as_good = |(var, rises): (crate::model::VarId, bool)| {
            let value = self.current[var.index()];
            if rises { Var::from(var).at_least(value) } else { Var::from(var).at_most(value) }
        };
        self.objective.goals().take(count).map(as_good).collect()
    }

    /// That the term at `index` is better, and no earlier one is worse. `None` if it is at its best.
    fn better(&self, learner: &Learner, index: usize) -> Option<Vec<Atom>> {
        let (var, rises) = self.objective.goals().nth(index)?;
        let value = self.current[var.index()];
        let no_better = if rises { Var::from(var).at_most(value) } else { Var::from(var).at_least(value) };
        (!learner.propagation.store.root().entails(no_better))
            .then(|| [self.no_worse(index), vec![!no_better]].concat())
    }

    fn start_trial(&mut self, learner: &mut Learner) -> Trial {
        learner.add_fact(self.no_worse(1)[0]);
        let promise = |index: &usize| {
            (UNEARNED_IMPROVEMENTS + self.operators[*index].improvements)
                / (1.0 + self.operators[*index].effort)
        };
        let index = (0..self.operators.len())
            .max_by(|a, b| promise(a).total_cmp(&promise(b)))
            .expect("there are some");
        let operator = &self.operators[index];
        let term_count = self.objective.goals().count();
        let count = (operator.free_share * self.neighbourhoods.decision_count() as f64).ceil() as usize;
        let free = self.neighbourhoods.choose(operator.shape, count, &self.current, &mut self.random);
        let wants_equal = self.stale_trials > self.operators.len() as u64 && self.random.bool();
        let term = self.random.usize(..term_count);
        let better = self.better(learner, term).filter(|_| !wants_equal);
        let accepts_equal = better.is_none();
        let mut assumptions = better.unwrap_or_else(|| self.no_worse(term_count));
        let demands = assumptions.len();
        assumptions.extend(self.neighbourhoods.kept(
            operator.keeping,
            &free,
            &self.current,
            &learner.propagation.store,
        ));
        if accepts_equal {
            assumptions.push(free[0].is_not(self.current[free[0].index()]));
        }
        let start_effort = learner.propagation.store.effort;
        learner.propagation.store.effort +=
            4 * self.model.var_count() as u64 + 8 * self.neighbourhoods.decision_count() as u64;
        self.stale_trials += 1;
        self.allow_conflicts(learner);
        Trial { operator: index, assumptions, demands, accepts_equal, has_improved: false, start_effort }
    }

    fn allow_conflicts(&self, learner: &mut Learner) {
        learner.conflict_limit =
            learner.work.conflicts + NEIGHBOURHOOD_CONFLICTS * (1 + self.stale_trials / TRIALS_PER_BUDGET);
    }

    fn end_trial(&mut self, learner: &Learner, trial: &Trial, has_finished: bool) {
        for operator in &mut self.operators {
            operator.effort *= NEIGHBOURHOOD_MEMORY;
            operator.improvements *= NEIGHBOURHOOD_MEMORY;
        }
        let operator = &mut self.operators[trial.operator];
        operator.effort += (learner.propagation.store.effort - trial.start_effort) as f64;
        operator.improvements += f64::from(trial.has_improved);
        if !trial.accepts_equal {
            operator.resize(has_finished);
        }
    }

    /// Moves to the solution in the store. A trial that has improved goes on, for more.
    fn accept(&mut self, learner: &mut Learner, mut trial: Trial) {
        let mut values = Vec::new();
        values_of(self.model, &learner.propagation.store, &mut values);
        trial.has_improved |= self.is_improvement(&values);
        self.move_to(learner, values.into());
        match self.better(learner, trial.demands - 1).filter(|_| !trial.accepts_equal) {
            Some(demands) => {
                trial.assumptions.splice(..trial.demands, demands);
                self.allow_conflicts(learner);
                self.trial = Some(trial);
            }
            None => self.end_trial(learner, &trial, true),
        }
    }
}

impl Strategy for LargeNeighbourhoods<'_> {
    fn resume(&mut self, learner: &mut Learner, until: u64) -> Result<Event, Halt> {
        loop {
            if self.trial.is_none()
                && let Some(best) = self.incumbent.best().filter(|best| self.is_improvement(best))
            {
                self.move_to(learner, best);
            }
            let trial = self.trial.take().unwrap_or_else(|| self.start_trial(learner));
            match learner.search(&trial.assumptions, until, u64::MAX)? {
                SearchEnding::Solution => {
                    self.accept(learner, trial);
                    return Ok(Event::Solution);
                }
                SearchEnding::Refuted(0 | 1)
                    if !trial.accepts_equal && self.objective.goals().count() == 1 =>
                {
                    return Ok(Event::Exhausted);
                }
                SearchEnding::Refuted(_) => self.end_trial(learner, &trial, true),
                SearchEnding::Paused if learner.work.conflicts >= learner.conflict_limit => {
                    self.end_trial(learner, &trial, false)
                }
                SearchEnding::Paused => {
                    self.trial = Some(trial);
                    return Ok(Event::Paused);
                }
            }
            if learner.propagation.store.effort >= until {
                return Ok(Event::Paused);
            }
        }
    }
}
