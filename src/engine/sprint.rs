//! The native solver on two cores: a plain search *sprints* beside the learning one.
//!
//! On one core each takes time from the other. Where the plain search wins, it mostly does so within a
//! second, so it soon gives the second core up. The usual turns then begin.
//!
//! The sprint holds its solutions back until it has finished the job, and gives up if they grow too many.
//! So the main search never depends on it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};

use super::passed_on::PassedOn;
use super::{Backend, Notes, Task};
use crate::native::{Incumbent, Listing, Sieve, Sink, Statistics, suits_plain_search};
use crate::stop::Halt;

/// A sprint is cheaper to start than Z3, so it waits only this fraction of Z3's head start.
const HEAD_START_DIVISOR: u32 = 5;
/// In a long enumeration all that is held for a sprint is waste, so it gets only this fraction of the usual memory.
const MEMORY_DIVISOR: usize = 16;

pub const NATIVE: Backend = Backend::Native(Listing::Small);

pub fn suits(task: &Task) -> bool {
    task.native.node_limit.is_none() && suits_plain_search(task.model, &task.native.tuning)
}

/// The main search's sink. It also passes on what the sprint has found, without repeats.
struct Relay<'a> {
    sink: &'a mut dyn Sink,
    incumbent: &'a Incumbent,
    passed_on: PassedOn<'a>,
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
        if !self.passed_on.admits(values) {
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

/// How a sprint has finished the job.
struct Win {
    /// Empty with an objective, where the incumbent has the best.
    solutions: Vec<Vec<i64>>,
    end: Result<(), Halt>,
    work: Statistics,
}

/// It holds no more solutions than the relay can remember. The main search has found no more than
/// that by the time of a win, so the relay knows which of them are repeats.
fn sprint(task: &Task) -> Option<Win> {
    let (mut notes, mut solutions) = (Notes::default(), Vec::new());
    let end = NATIVE.run(task, &mut notes, &mut |values: &[i64], _| {
        if task.model.search.objective.is_some() {
            return Ok(());
        }
        solutions.push(values.to_vec());
        if task.limit == Some(solutions.len() as u64) {
            Err(Halt::Enough)
        } else if Sieve::bytes_for(solutions.len(), values.len()) > task.native.tuning.remembered_bytes {
            Err(Halt::Interrupted)
        } else {
            Ok(())
        }
    });
    let work = notes.statistics.unwrap_or_default();
    matches!(end, Ok(()) | Err(Halt::Enough)).then_some(Win { solutions, end, work })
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
    sprint_task.native.tuning.remembered_bytes /= MEMORY_DIVISOR;
    let is_sprinting = AtomicBool::new(false);
    let mut relay = Relay {
        sink,
        incumbent: main_task.native.incumbent.as_deref().expect("the task shares its bounds"),
        passed_on: PassedOn::new(&sprint_task),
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
    let Some(win) = win else { return end };
    for values in &win.solutions {
        relay.take(values, work.nodes)?;
    }
    win.end
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;
    use crate::native::Settings;
    use crate::testing::{brute_force, model};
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

    fn task_for(model: &Model, limit: Option<u64>, remembered_bytes: usize) -> Task<'_> {
        let tuning = Tuning {
            head_start: Default::default(),
            first_turn_sweeps: 0,
            remembered_bytes,
            ..Tuning::default()
        };
        let native = Settings { tuning, ..Settings::default() };
        Task { model, stop: Default::default(), limit, compile: Default::default(), native, known: &[] }
    }

    fn sprint_on(
        model: &Model,
        limit: Option<u64>,
        remembered_bytes: usize,
    ) -> (Result<(), Halt>, Vec<Vec<i64>>) {
        let task = task_for(model, limit, remembered_bytes);
        let mut sink = SlowSink::default();
        (run(&task, &mut Notes::default(), &mut sink), sink.0)
    }

    fn orders(more: &str) -> Model {
        model("DISCRETE x[4] {1..5}", &format!("alldiff(x) {more} **SEARCH** VARORDER [x]"))
    }

    #[test]
    fn what_the_sprint_finds_is_the_answer() {
        assert_eq!(sprint_on(&orders(""), Some(1), 0), (Err(Halt::Enough), vec![vec![1, 2, 3, 4]]));
        assert_eq!(sprint_on(&orders("sumleq(x,9)"), Some(1), 0), (Ok(()), Vec::new()));
        let (end, improvements) = sprint_on(&orders("**SEARCH** MAXIMISING x[0]"), None, 0);
        assert!(improvements.is_sorted_by(|earlier, later| earlier[0] < later[0]));
        assert_eq!((end, improvements.last().map(|best| best[0])), (Ok(()), Some(5)));
    }

    #[test]
    fn a_sprint_wins_only_with_solutions_that_can_all_be_remembered() {
        let model = orders("");
        let wins = |limit, remembered| {
            let mut task = task_for(&model, limit, Sieve::bytes_for(remembered, 4));
            task.native.is_sprint = true;
            sprint(&task).map(|win| (win.solutions.len(), win.end))
        };
        assert_eq!(wins(None, 120), Some((120, Ok(()))));
        assert_eq!(wins(None, 119), None);
        assert_eq!(wins(Some(7), 6), Some((7, Err(Halt::Enough))));
        assert_eq!(wins(Some(7), 5), None);
    }

    #[test]
    fn each_solution_comes_once_whichever_search_finishes() {
        let model = orders("");
        let (end, mut solutions) = sprint_on(&model, None, MEMORY_DIVISOR * Sieve::bytes_for(120, 4));
        solutions.sort();
        assert_eq!((end, solutions), (Ok(()), brute_force(&model)));
    }

    #[test]
    fn a_win_does_not_repeat_what_the_main_search_has_passed_on() {
        let model = orders("");
        let (task, all) = (task_for(&model, None, Sieve::bytes_for(120, 4)), brute_force(&model));
        let win = sprint(&task).expect("it can hold them all");
        let mut sink = SlowSink::default();
        let mut relay = Relay {
            sink: &mut sink,
            incumbent: &Incumbent::default(),
            passed_on: PassedOn::new(&task),
            is_sprinting: &AtomicBool::new(false),
            refusal: None,
        };
        for values in all[50..].iter().chain(&win.solutions) {
            relay.take(values, 0).unwrap();
        }
        sink.0.sort();
        assert_eq!(sink.0, all);
    }
}
