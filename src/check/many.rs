//! The cross-check of a model with more solutions than are held at once.
//!
//! The native solver and the SMT solvers go through the space [together](super::cubes). Any other engine lists
//! its solutions by itself, and they are compared by [fingerprint](super::fingerprint).

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::checker::{Checker, Views};
use super::cubes::{Listener, Sides, Stopped};
use super::fingerprint::Fingerprint;
use super::referee::{Fault, Referee, Run};
use super::{Answer, CheckReport, Finding};
use crate::engine::{Backend, Engine, Notes, Status, Task};
use crate::model::{Cube, Judge, Model};
use crate::native::Listing;
use crate::stop::Halt;

/// Why something was not confirmed.
pub enum Dissent {
    Found(Finding),
    Halted(Halt),
}

impl Dissent {
    pub(super) fn of(model: &Model, fault: Fault) -> Self {
        let mut referee = Referee::new(model, &|_, _| None);
        referee.convict(fault);
        Self::Found(referee.findings().remove(0))
    }
}

impl Checker {
    /// Compares the solutions in `roots`, within the limits of `task`.
    pub fn compare_cubes(&self, task: &Task, roots: &[Cube], listener: &mut Listener) -> Result<(), Dissent> {
        let mut sides = self.sides(&Views::faithful(task.model));
        for own in sides.solvers.iter_mut().map(|(.., own)| own).chain([&mut sides.lister.1]) {
            own.stop = task.stop.clone();
            own.native.tuning.cube_solutions =
                own.native.tuning.cube_solutions.min(task.limit.unwrap_or(u64::MAX));
        }
        match sides.compare(roots, listener).0 {
            None => Ok(()),
            Some(Stopped::Fault(fault)) => Err(Dissent::of(task.model, fault)),
            Some(Stopped::Halted(_, halt)) => Err(Dissent::Halted(halt)),
            Some(Stopped::Enough) => Err(Dissent::Halted(Halt::Enough)),
        }
    }

    /// The engines that work on cubes. If no built-in one is among them, `native` still has to cut the space.
    fn sides<'a>(&'a self, views: &Views<'a>) -> Sides<'a> {
        let built_in = self.backends.iter().find_map(|(engine, backend)| match backend {
            Backend::Native(listing) => Some((*engine, *listing)),
            _ => None,
        });
        let (lister, listing) = built_in.unwrap_or((Engine::Native, Listing::Small));
        let mut task = self.task(views.of(lister), &[]);
        (task.native.listing, task.native.keeps_order, task.native.jobs) = (listing, false, 1);
        let solvers = self.backends.iter().filter_map(|(engine, backend)| {
            let Backend::Smt(solver) = backend else { return None };
            let mut task = self.task(views.of(*engine), &[]);
            task.compile.keep_unused = true;
            Some((*engine, solver, task))
        });
        Sides {
            model: views.model,
            lister: (lister, task),
            solvers: solvers.collect(),
            jobs: self.jobs(),
            #[cfg(test)]
            tamper: views.tamper,
        }
    }

    pub(super) fn check_many(&self, views: &Views, mut referee: Referee) -> CheckReport {
        let (sides, limit) = (self.sides(views), self.options.most_solutions());
        let is_alone = |(engine, backend): &&(Engine, Backend)| {
            *engine != sides.lister.0 && !matches!(backend, Backend::Smt(_))
        };
        let others: Vec<_> = self.backends.iter().filter(is_alone).collect();
        let blank = (!others.is_empty()).then(|| Fingerprint::new(views.model));
        let (mut count, mut searched, mut fingerprint) = (0, 0.0, blank.clone());
        let (stopped, times) = sides.compare(&[Cube::new()], &mut |confirmed| {
            (count, searched) = (count + confirmed.solutions.len() as u64, searched + confirmed.weight);
            if let Some(fingerprint) = &mut fingerprint {
                confirmed.solutions.iter().for_each(|values| fingerprint.add(values));
            }
            self.options.progress.note(0, searched, count.into());
            if count > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let end_of = |engine| match &stopped {
            None => Ok(()),
            Some(Stopped::Enough) => Err(Halt::Enough),
            Some(Stopped::Fault(_)) => {
                Err(Halt::SteppedAside("the comparison ended at the first fault".to_owned()))
            }
            Some(Stopped::Halted(_, halt @ (Halt::Timeout | Halt::Interrupted))) => Err(halt.clone()),
            Some(Stopped::Halted(culprit, halt)) if *culprit == engine => Err(halt.clone()),
            Some(Stopped::Halted(culprit, _)) => {
                Err(Halt::SteppedAside(format!("it could not go on without {culprit}")))
            }
        };
        let together = [sides.lister.0].into_iter().chain(sides.solvers.iter().map(|&(engine, ..)| engine));
        let named = together.zip(times).filter(|&(engine, _)| self.backend(engine).is_some());
        let mut answers: Vec<Answer> =
            named.map(|(engine, time)| answer(engine, count, &end_of(engine), time)).collect();
        let reference = fingerprint.filter(|_| stopped.is_none());
        if let Some(Stopped::Fault(fault)) = stopped {
            referee.convict(fault);
        }
        for (other, blank) in others.into_iter().zip(blank.iter().cycle()) {
            let (answer, own) = self.stream(views, other, blank.clone(), &mut referee);
            if let Some(bucket) =
                reference.as_ref().filter(|_| answer.complete).and_then(|all| all.first_difference(&own))
            {
                let lister = (sides.lister.0, Backend::Native(sides.lister.1.native.listing));
                self.name_difference(
                    views,
                    [&lister, other],
                    &|values| own.bucket(values) == bucket,
                    &mut referee,
                );
            }
            answers.push(answer);
        }
        CheckReport::new(answers, referee.findings(), &self.options, Some((count, searched)))
    }

    /// Has one engine list its solutions, and judges each as it comes.
    fn stream(
        &self,
        views: &Views,
        (engine, backend): &(Engine, Backend),
        mut fingerprint: Fingerprint,
        referee: &mut Referee,
    ) -> (Answer, Fingerprint) {
        let (started, mut judge, mut count) = (Instant::now(), Judge::new(views.model), 0);
        let end = backend.run(
            &self.task(views.of(*engine), &[]),
            &mut Notes::default(),
            &mut |values: &[i64], _| {
                if !judge.accepts(values) {
                    return Err(Halt::WrongSolution(values.to_vec()));
                }
                fingerprint.add(values);
                count += 1;
                if count > self.options.most_solutions() { Err(Halt::Enough) } else { Ok(()) }
            },
        );
        referee.hear_failure(*engine, &end);
        (answer(*engine, count, &end, started.elapsed()), fingerprint)
    }

    /// Two engines differ among the solutions that `is_suspect` picks. They run again, and those are compared.
    fn name_difference(
        &self,
        views: &Views,
        engines: [&(Engine, Backend); 2],
        is_suspect: &dyn Fn(&[i64]) -> bool,
        referee: &mut Referee,
    ) {
        for (engine, backend) in engines {
            let (task, mut solutions): (Task, _) = (self.task(views.of(*engine), &[]), Vec::new());
            let end = backend.run(&task, &mut Notes::default(), &mut |values: &[i64], _| {
                solutions.extend(is_suspect(values).then(|| values.to_vec()));
                Ok(())
            });
            referee.hear(Run { engine: *engine, solutions, rejected: Vec::new(), end });
        }
        referee.convict_unless_explained(Fault::Erratic(engines[1].0));
    }
}

fn answer(engine: Engine, count: u64, end: &Result<(), Halt>, time: Duration) -> Answer {
    let status = match (count, end) {
        (0, Ok(())) => Status::Unsat,
        (0, Err(_)) => Status::Unknown,
        _ => Status::Sat,
    };
    let undecided = end.as_ref().err().filter(|halt| **halt != Halt::Enough).map(Halt::to_string);
    Answer { engine, status, complete: end.is_ok(), count, objective: None, undecided, time }
}
