//! Deadlines, cancellation and the memory limit, polled by everything that can run long.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use crate::support::memory::MemoryLimit;
use crate::support::threads::lock;

/// Why work ended before its answer: it was stopped, or in the last case an engine failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error("the time limit was reached")]
    Timeout,
    #[error("interrupted")]
    Interrupted,
    #[error("the node limit was reached")]
    NodeLimit,
    #[error("out of memory: {0}")]
    OutOfMemory(String),
    /// The consumer of solutions has all that it wants.
    #[error("enough solutions were found")]
    Enough,
    /// A solver was given less time than the task has, and needed more.
    #[error("the solver took too long over one question")]
    OutOfPatience,
    /// The work would pass one of our limits of size.
    #[error("{0}")]
    TooLarge(String),
    /// It was ended because of what another worker did.
    #[error("{0}")]
    SteppedAside(String),
    #[error(transparent)]
    Failed(#[from] EngineFailure),
}

/// What is wrong with an engine. More time or memory would not have helped it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum EngineFailure {
    /// A solver ran, and gave no answer: it said "unknown", or nothing that can be read.
    #[error("{0}")]
    NoAnswer(String),
    /// The system granted no process or thread for it.
    #[error("{0}")]
    NotStarted(String),
    /// The engine does not accept this kind of model.
    #[error("{0}")]
    Refused(String),
    /// A solver died, or broke the protocol.
    #[error("{0}")]
    Crashed(String),
    /// A search came to these values, and `eval` refused them.
    #[error("a wrong solution was found")]
    WrongSolution(Vec<i64>),
}

/// What may end a piece of work before its answer, which is then undecided. By default nothing does.
///
/// Each kind of options has these as its `limits`, and dereferences to them. So `options.timeout` is `options.limits.timeout`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The longest time to spend. In a cross-check, each engine has this long.
    pub timeout: Option<Duration>,
    /// The most memory to use, in bytes: that of this whole process, and of a solver process that works for it.
    /// It is enforced on Linux only.
    pub memory: Option<u64>,
    /// Setting this flag, from any thread, ends the work.
    pub cancel: Option<Arc<AtomicBool>>,
}

impl Limits {
    /// The time starts now.
    pub(crate) fn stop(&self) -> Stop {
        Stop::default().after(self.timeout).on(self.cancel.clone()).within(self.memory)
    }

    /// With only the time that is left, if the work began at `start`.
    pub(crate) fn since(mut self, start: Instant) -> Self {
        self.timeout = self.timeout.map(|timeout| timeout.saturating_sub(start.elapsed()));
        self
    }
}

/// Lets a struct of options stand for its field `limits`.
macro_rules! deref_to_limits {
    ($options:ty) => {
        impl std::ops::Deref for $options {
            type Target = crate::support::stop::Limits;

            fn deref(&self) -> &Self::Target {
                &self.limits
            }
        }

        impl std::ops::DerefMut for $options {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.limits
            }
        }
    };
}
pub(crate) use deref_to_limits;

/// Holds work up while it is closed, so that work on another thread can take turns.
#[derive(Debug, Default)]
pub struct PauseGate {
    is_closed: Mutex<bool>,
    opened: Condvar,
}

impl PauseGate {
    pub fn set_open(&self, is_open: bool) {
        *lock(&self.is_closed) = !is_open;
        self.opened.notify_all();
    }
}

#[derive(Clone, Debug, Default)]
pub struct Stop {
    deadline: Option<Instant>,
    flags: Vec<Arc<AtomicBool>>,
    gate: Option<Arc<PauseGate>>,
    pub memory: Option<MemoryLimit>,
}

impl Stop {
    /// Also stops once `timeout` has passed from now.
    pub fn after(mut self, timeout: Option<Duration>) -> Self {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        self.deadline = self.deadline.into_iter().chain(deadline).min();
        self
    }

    /// Also stops once `flag` is set.
    pub fn on(mut self, flag: Option<Arc<AtomicBool>>) -> Self {
        self.flags.extend(flag);
        self
    }

    /// Also stops once the process uses more than so many bytes.
    pub fn within(mut self, bytes: Option<u64>) -> Self {
        self.memory = bytes.map(MemoryLimit::new);
        self
    }

    /// Also waits in each [`Self::check`] while `gate` is closed.
    pub fn behind(mut self, gate: Arc<PauseGate>) -> Self {
        self.gate = Some(gate);
        self
    }

    pub fn time_left(&self) -> Duration {
        self.deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub fn must_wait(&self) -> bool {
        self.gate.as_ref().is_some_and(|gate| *lock(&gate.is_closed))
    }

    pub fn wait_at_gate(&self) {
        if let Some(gate) = &self.gate {
            drop(gate.opened.wait_while(lock(&gate.is_closed), |is_closed| *is_closed));
        }
    }

    /// Whether the caller or the clock has called a halt, which unlike a lack of memory is final.
    pub fn check_time(&self) -> Result<(), Halt> {
        if self.flags.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Halt::Interrupted);
        }
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Halt::Timeout),
            _ => Ok(()),
        }
    }

    /// Checks for only one in so many cheap items.
    pub fn check_at(&self, item: usize) -> Result<(), Halt> {
        if item.is_multiple_of(64) { self.check() } else { Ok(()) }
    }

    pub fn check(&self) -> Result<(), Halt> {
        self.wait_at_gate();
        self.check_time()?;
        self.memory.map_or(Ok(()), |memory| memory.check(Vec::new).map_err(Halt::OutOfMemory))
    }
}
