//! The native solver on two cores, for one solution or the best: a plain search *sprints* beside the learning one.
//!
//! On one core each takes time from the other. Where the plain search wins, it mostly does so within a
//! second, so it soon gives the second core up. The usual turns then begin.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};

use super::{Backend, Notes, Task};
use crate::model::Objective;
use crate::native::{Incumbent, Listing, Sink, Statistics, suits_plain_search};
use crate::stop::Halt;

/// A sprint is cheaper to start than Z3, so it waits only this fraction of Z3's head start.
const HEAD_START_DIVISOR: u32 = 5;

pub const NATIVE: Backend = Backend::Native(Listing::Small);

pub fn suits(task: &Task) -> bool {
    let wants_one = task.limit == Some(1) || task.model.search.objective.is_some();
    wants_one && task.native.node_limit.is_none() && suits_plain_search(task.model, &task.native.tuning)
}

/// The main search's sink. With an objective, it also passes on what the sprint has found.
struct Relay<'a> {
    sink: &'a mut dyn Sink,
    objective: Option<&'a Objective>,
    incumbent: &'a Incumbent,
    passed_on: Incumbent,
    is_sprinting: &'a AtomicBool,
    /// Why `sink` wants no more.
    refusal: Option<Halt>,
}

impl Relay<'_> {
    fn pass_on_best(&mut self, nodes: u64) -> Result<(), Halt> {
        match self.incumbent.best() {
            Some(best) => self.take(&best, nodes),
            None => Ok(()),
        }
    }
}

impl Sink for Relay<'_> {
    fn take(&mut self, values: &[i64], nodes: u64) -> Result<(), Halt> {
        if self.objective.is_some_and(|objective| !self.passed_on.offer(objective, values)) {
            return Ok(());
        }
        let taken = self.sink.take(values, nodes);
        self.refusal = taken.clone().err();
        taken
    }

    fn between_turns(&mut self, work: &Statistics) -> Result<(), Halt> {
        self.pass_on_best(work.nodes)?;
        let heard = self.sink.between_turns(work);
        self.refusal = heard.clone().err();
        heard
    }

    fn has_sprint(&self) -> bool {
        self.is_sprinting.load(Ordering::Relaxed)
    }
}

/// How a sprint has finished the job: with its solution, unless there is none or an objective.
struct Win {
    solution: Option<Vec<i64>>,
    work: Statistics,
}

fn sprint(task: &Task) -> Option<Win> {
    let (mut notes, mut solution) = (Notes::default(), None);
    let end = NATIVE.run(task, &mut notes, &mut |values: &[i64], _| {
        if task.model.search.objective.is_some() {
            return Ok(());
        }
        solution = Some(values.to_vec());
        Err(Halt::Enough)
    });
    matches!(end, Ok(()) | Err(Halt::Enough))
        .then(|| Win { solution, work: notes.statistics.unwrap_or_default() })
}

/// As [`Backend::run`] for the native solver, with a sprint if the task suits one.
pub fn run(task: &Task, notes: &mut Notes, sink: &mut dyn Sink) -> Result<(), Halt> {
    if !suits(task) {
        return NATIVE.run(task, notes, sink);
    }
    let is_over = Arc::new(AtomicBool::new(false));
    let main_task = task.sharing_bounds().stopping_on(&is_over);
    let mut sprint_task = main_task.clone();
    (sprint_task.native.is_sprint, sprint_task.native.progress) = (true, None);
    let is_sprinting = AtomicBool::new(false);
    let mut relay = Relay {
        sink,
        objective: task.model.search.objective.as_ref(),
        incumbent: main_task.native.incumbent.as_deref().expect("the task shares its bounds"),
        passed_on: Incumbent::default(),
        is_sprinting: &is_sprinting,
        refusal: None,
    };
    let (cancel_start, start) = mpsc::channel::<()>();
    let (end, win) = std::thread::scope(|scope| {
        let (sprint_task, is_sprinting, is_over) = (&sprint_task, &is_sprinting, &is_over);
        let sprinter = crate::threads::builder().spawn_scoped(scope, move || {
            if start.recv_timeout(task.native.tuning.head_start / HEAD_START_DIVISOR)
                != Err(RecvTimeoutError::Timeout)
            {
                return None;
            }
            is_sprinting.store(true, Ordering::Relaxed);
            let win = sprint(sprint_task);
            is_sprinting.store(false, Ordering::Relaxed);
            is_over.fetch_or(win.is_some(), Ordering::Relaxed);
            win
        });
        let end = NATIVE.run(&main_task, notes, &mut relay);
        is_over.store(true, Ordering::Relaxed);
        drop(cancel_start);
        (end, sprinter.ok().and_then(|sprinter| sprinter.join().ok()?))
    });
    if let Some(refusal) = relay.refusal {
        return Err(refusal);
    }
    let work = notes.statistics.get_or_insert_default();
    *work = work.plus(win.as_ref().map_or(Statistics::default(), |win| win.work));
    relay.pass_on_best(work.nodes)?;
    match win {
        Some(Win { solution: Some(values), .. }) => relay.take(&values, work.nodes).and(Err(Halt::Enough)),
        Some(_) => Ok(()),
        None => end,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;
    use crate::native::Settings;
    use crate::testing::model;
    use crate::tuning::Tuning;

    /// Holds the main search up between its turns, so that the sprint is the one to finish.
    #[derive(Default)]
    struct SlowSink(Vec<Vec<i64>>);

    impl Sink for SlowSink {
        fn take(&mut self, values: &[i64], _: u64) -> Result<(), Halt> {
            self.0.push(values.to_vec());
            Ok(())
        }

        fn between_turns(&mut self, _: &Statistics) -> Result<(), Halt> {
            std::thread::sleep(std::time::Duration::from_millis(50));
            Ok(())
        }
    }

    fn sprint_on(model: &Model) -> (Result<(), Halt>, Vec<Vec<i64>>) {
        let tuning = Tuning { head_start: Default::default(), first_turn_sweeps: 0, ..Tuning::default() };
        let native = Settings { tuning, ..Settings::default() };
        let limit = model.search.objective.is_none().then_some(1);
        let task =
            Task { model, stop: Default::default(), limit, compile: Default::default(), native, known: &[] };
        let mut sink = SlowSink::default();
        (run(&task, &mut Notes::default(), &mut sink), sink.0)
    }

    #[test]
    fn what_the_sprint_finds_is_the_answer() {
        let with =
            |more: &str| model("DISCRETE x[4] {1..5}", &format!("alldiff(x) {more} **SEARCH** VARORDER [x]"));
        assert_eq!(sprint_on(&with("")), (Err(Halt::Enough), vec![vec![1, 2, 3, 4]]));
        assert_eq!(sprint_on(&with("sumleq(x,9)")), (Ok(()), Vec::new()));
        let (end, improvements) = sprint_on(&with("**SEARCH** MAXIMISING x[0]"));
        assert!(improvements.is_sorted_by(|earlier, later| earlier[0] < later[0]));
        assert_eq!((end, improvements.last().map(|best| best[0])), (Ok(()), Some(5)));
    }
}
