//! The scheduler with scripted workers. Nothing here sleeps, or reads the clock.

use std::sync::Barrier;
use std::sync::atomic::AtomicUsize;

use super::*;

const STEP: u64 = 1000;

/// Its share and its steps are functions of how many steps it has taken.
struct Scripted<'a> {
    steps: usize,
    share: Box<dyn Fn(usize) -> f64 + Send + 'a>,
    step: Box<dyn Fn(usize) -> Result<Next, Halt> + Send + 'a>,
}

impl Worker for Scripted<'_> {
    fn share(&mut self) -> f64 {
        (self.share)(self.steps)
    }

    fn step(&mut self) -> Result<(u64, Next), Halt> {
        self.steps += 1;
        Ok((STEP, (self.step)(self.steps)?))
    }
}

fn scripted<'a>(share: f64, step: impl Fn(usize) -> Result<Next, Halt> + Send + 'a) -> Scripted<'a> {
    Scripted { steps: 0, share: Box::new(move |_| share), step: Box::new(step) }
}

fn ending_at(last: usize, end: Result<Next, Halt>) -> impl Fn(usize) -> Result<Next, Halt> {
    move |step| if step == last { end.clone() } else { Ok(Next::GoOn) }
}

fn endless(_: usize) -> Result<Next, Halt> {
    Ok(Next::GoOn)
}

fn run_all(workers: &mut [Scripted], jobs: usize) -> Result<usize, Halt> {
    let workers = workers.iter_mut().map(|worker| worker as &mut dyn Worker).collect();
    run(workers, jobs, &Tuning::varied(1), &AtomicBool::new(false), &mut || Ok(()))
}

#[test]
fn effort_is_divided_as_the_shares_are() {
    let mut workers =
        [scripted(4.0, ending_at(40_000, Ok(Next::Finish))), scripted(1.0, endless), scripted(0.0, endless)];
    assert_eq!(run_all(&mut workers, 1), Ok(0));
    assert!((9000..11_000).contains(&workers[1].steps), "{}", workers[1].steps);
    assert_eq!(workers[2].steps, 0);
}

#[test]
fn a_worker_that_joins_late_has_saved_up_no_time() {
    let taken = &AtomicUsize::new(0);
    let early = scripted(1.0, |step| {
        taken.store(step, Ordering::Relaxed);
        Ok(Next::GoOn)
    });
    let mut late = scripted(0.0, ending_at(5000, Ok(Next::Finish)));
    late.share = Box::new(|_| f64::from(taken.load(Ordering::Relaxed) > 10_000));
    let mut workers = [early, late];
    assert_eq!(run_all(&mut workers, 1), Ok(1));
    assert!((13_000..17_000).contains(&workers[0].steps), "{}", workers[0].steps);
}

#[test]
fn one_that_retires_leaves_the_rest_but_one_that_fails_ends_them() {
    for jobs in [1, 2, 64] {
        let mut workers =
            [scripted(1.0, ending_at(3, Ok(Next::Retire))), scripted(1.0, ending_at(900, Ok(Next::Finish)))];
        assert_eq!(run_all(&mut workers, jobs), Ok(1));
        assert!(workers[0].steps <= 3);
        let mut workers = [scripted(1.0, endless), scripted(1.0, ending_at(9, Err(Halt::Timeout)))];
        assert_eq!(run_all(&mut workers, jobs), Err(Halt::Timeout));
    }
}

#[test]
fn exactly_as_many_run_at_once_as_there_are_jobs() {
    const JOBS: usize = 3;
    let running = &AtomicUsize::new(0);
    let most = &AtomicUsize::new(0);
    let arrivals = &AtomicUsize::new(0);
    let meeting = &Barrier::new(JOBS);
    let step = move |step| {
        most.fetch_max(running.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
        // The first steps end only once they are all under way.
        if arrivals.fetch_add(1, Ordering::SeqCst) < JOBS {
            meeting.wait();
        }
        running.fetch_sub(1, Ordering::SeqCst);
        Ok(if step == 2000 { Next::Finish } else { Next::GoOn })
    };
    assert!(run_all(&mut [(); 8].map(|()| scripted(1.0, step)), JOBS).is_ok());
    assert_eq!(most.load(Ordering::SeqCst), JOBS);
}

#[test]
fn delivery_is_on_the_calling_thread_and_can_end_the_run() {
    let mut first = scripted(1.0, endless);
    let mut second = scripted(1.0, endless);
    let caller = std::thread::current().id();
    let mut deliveries = 0;
    let mut deliver = || {
        assert_eq!(std::thread::current().id(), caller);
        deliveries += 1;
        if deliveries == 50 { Err(Halt::Enough) } else { Ok(()) }
    };
    let end =
        run(vec![&mut first, &mut second], 2, &Tuning::varied(1), &AtomicBool::new(false), &mut deliver);
    assert_eq!((end, deliveries), (Err(Halt::Enough), 50));
}
