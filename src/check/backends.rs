//! Our engines, and those of users, in the form in which `check` compares them.

use std::sync::Arc;

use super::comparable::{Comparable, OpenEngine, Question, Searched};
use crate::engine::{
    Backend, Confirmer, Notes, Program, SmtSolver, Solving, Task, race, rejecting_constraint,
};
use crate::native::{self, Incumbent, Portfolio, SolutionSink};
use crate::smt::Questions;
use crate::support::stop::{EngineFailure, Halt};

impl Comparable for Backend {
    fn open<'a>(
        &'a self,
        mut task: Task<'a>,
        questions: Questions,
    ) -> Result<Box<dyn OpenEngine + 'a>, Halt> {
        Ok(match (self, questions) {
            (Self::Native(listing), _) => {
                task.native.listing = *listing;
                Box::new(BuiltIn::new(task, None))
            }
            (Self::Smt(solver), Questions::Few) => Box::new(Solving::start(solver, task, questions)?),
            (Self::Smt(solver), Questions::Many) => Box::new(Confirmer::new(solver, task)?),
            (Self::Minion(_), _) => Box::new(Listing { backend: self, task }),
        })
    }

    fn rejecting_constraint(&self, task: &Task, solution: &[i64]) -> Option<usize> {
        let Self::Smt(solver) = self else { return None };
        rejecting_constraint(solver, task, solution)
    }

    fn list(&self, task: &Task, sink: &mut dyn SolutionSink) -> Result<(), Halt> {
        self.run(task, &mut Notes::default(), sink)
    }

    fn minion(&self) -> Option<&Program> {
        if let Self::Minion(program) = self { Some(program) } else { None }
    }

    fn smt_solver(&self) -> Option<&SmtSolver> {
        if let Self::Smt(solver) = self { Some(solver) } else { None }
    }
}

/// The native solver with Z3 as one of its workers, as in `solve`. It takes only the whole space.
pub struct Racing(pub SmtSolver);

impl Comparable for Racing {
    fn open<'a>(&'a self, mut task: Task<'a>, _: Questions) -> Result<Box<dyn OpenEngine + 'a>, Halt> {
        task.native.jobs = 2;
        task.ships_text = false;
        task.compile = task.compile.for_solving();
        Ok(Box::new(BuiltIn::new(task, Some(&self.0))))
    }
}

struct BuiltIn<'a> {
    task: Task<'a>,
    incumbent: Arc<Incumbent>,
    smt_worker: Option<&'a SmtSolver>,
    /// Built for the first search, and kept with what it has learnt.
    portfolio: Option<Portfolio<'a>>,
}

impl<'a> BuiltIn<'a> {
    fn new(mut task: Task<'a>, smt_worker: Option<&'a SmtSolver>) -> Self {
        let incumbent = Arc::clone(task.native.incumbent.get_or_insert_default());
        Self { task, incumbent, smt_worker, portfolio: None }
    }

    fn run(&mut self, question: &Question, sink: &mut dyn SolutionSink) -> Result<Searched, Halt> {
        if let Some(z3) = self.smt_worker {
            return Ok(race(z3, &self.task, &mut Notes::default(), sink).1.into());
        }
        let portfolio = match &mut self.portfolio {
            Some(portfolio) => portfolio,
            None => {
                self.portfolio.insert(Portfolio::new(self.task.model, &self.task.native, &self.task.stop)?)
            }
        };
        let ending =
            portfolio.run(&question.claim.cube, question.wants_rest.then_some(question.most), None, sink);
        Ok(Searched { rest: ending.rest, ..ending.end.into() })
    }
}

impl OpenEngine for BuiltIn<'_> {
    fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        native::accepts(self.task.model, solutions, &self.task.stop)
    }

    fn search(&mut self, question: &Question, sink: &mut dyn SolutionSink) -> Searched {
        if let Some(objective) = &self.task.model.search.objective {
            for values in &question.claim.solutions {
                self.incumbent.offer(objective, values, 0);
            }
        }
        let searched = self.run(question, sink).unwrap_or_else(|halt| Err(halt).into());
        Searched { bound: self.incumbent.bound(), ..searched }
    }
}

/// For the whole space, which a solver searches best with no scope around it.
impl OpenEngine for Solving<'_> {
    fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        Solving::accepts(self, solutions)
    }

    fn search(&mut self, question: &Question, sink: &mut dyn SolutionSink) -> Searched {
        Solving::search(self, &question.claim.solutions, sink).into()
    }
}

/// For one cube after another. The first solution that a claim lacks ends the search.
impl OpenEngine for Confirmer<'_> {
    fn accepts(&mut self, solutions: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        Confirmer::accepts(self, solutions)
    }

    fn search(&mut self, question: &Question, sink: &mut dyn SolutionSink) -> Searched {
        let end = match self.search_beside(question.claim, question.patience) {
            Ok(None) => Ok(()),
            Ok(Some(values)) => sink.take(&values, 0).and(Err(Halt::Enough)),
            Err(halt) => Err(halt),
        };
        end.into()
    }
}

/// An engine that reads the user's own text, and so can be told nothing else.
struct Listing<'a> {
    backend: &'a Backend,
    task: Task<'a>,
}

impl OpenEngine for Listing<'_> {
    fn accepts(&mut self, _: &[Vec<i64>]) -> Result<Vec<bool>, Halt> {
        Err(Halt::Failed(EngineFailure::Refused("it cannot test a solution".to_owned())))
    }

    fn search(&mut self, _: &Question, sink: &mut dyn SolutionSink) -> Searched {
        let mut notes = Notes::default();
        let end = self.backend.run(&self.task, &mut notes, sink);
        Searched { misreport: notes.misreport, ..end.into() }
    }
}
