//! Two searches take turns: one that learns, and a plain one in the model's order.
//!
//! Learning wins where failures repeat, often by any factor. Where they do not, as in block designs and
//! Golomb rulers, it only makes each node several times as dear. So each search has a network of its own,
//! and either can finish the job. The plain one gets more turns the sooner it is likely to finish.
//! Turns are measured in effort, not time, so every run does the same.

mod activity;
mod analysis;
mod goal;
mod learner;
mod learning;
mod order;
mod outlook;
mod pacing;
mod path;
mod plain;
mod polarity;
mod restarts;
mod sieve;

pub use self::goal::{Goal, Incumbent};
pub use self::learner::{Learner, Verdict};
use self::learning::LearningSearch;
use self::outlook::{GREATEST_SHARE, Outlook};
use self::plain::PlainSearch;
pub use self::sieve::Sieve;
use super::lower::{Lowered, Request, lower};
use super::network::Network;
use super::propagate::Failure;
use super::store::Store;
use super::{Listing, Settings, Sink, Statistics};
use crate::model::{Domain, Model, VarId};
use crate::stop::{Halt, Stop};
use crate::tuning::Tuning;

/// The effort that a first turn has for each of its sweeps, however small the network.
const LEAST_SWEEP: u64 = 10_000;
/// A later turn is this fraction of all effort so far, so switching costs little and shares are soon met.
const TURNS: u64 = 16;
/// No later turn is longer than this, a few hundredths of a second, so that news from other threads is soon heard.
const LONGEST_TURN: u64 = 5_000_000;
/// Where the learner starts, the plain search joins after this many first turns.
const LEARNER_LEAD: u64 = 4;
/// A sprint lasts this long, about a second, unless it is then near its end.
const SPRINT_EFFORT: u64 = 150_000_000;

/// Whether the plain search has an order to follow, and no declared domain that it would have to halve for long.
pub fn suits_plain_search(model: &Model, tuning: &Tuning) -> bool {
    has_order_and_narrow_domains(model, tuning, |var| model.domain(var))
}

fn has_order_and_narrow_domains<'a>(
    model: &Model,
    tuning: &Tuning,
    domain: impl Fn(VarId) -> &'a Domain,
) -> bool {
    !model.search.orders.is_empty()
        && model.vars().all(|var| domain(var).size() <= u128::from(tuning.bitset_span))
}

/// Why a search has stopped for now.
enum Event {
    Solution,
    Exhausted,
    Paused,
}

trait Search {
    /// Goes on until its effort reaches `until`, or its nodes `most_nodes`.
    fn resume(&mut self, until: u64, most_nodes: u64) -> Result<Event, Halt>;
    /// Replaces `values` by the solution that it has just found.
    fn solution(&self, values: &mut Vec<i64>);
    fn effort(&self) -> u64;
    fn work(&self) -> Statistics;
}

#[derive(Clone, Copy)]
struct Setup<'a> {
    model: &'a Model,
    settings: &'a Settings,
    incumbent: &'a Incumbent,
}

fn values_of(model: &Model, store: &Store, values: &mut Vec<i64>) {
    debug_assert!(model.vars().all(|var| store.is_fixed(var.into())));
    values.clear();
    values.extend(model.vars().map(|var| store.min(var.into())));
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Plain,
    Learning,
}

struct Turns<'a> {
    setup: Setup<'a>,
    stop: &'a Stop,
    network: Network<'a>,
    /// Each is lowered at its first turn, so an easy model pays for only one.
    plain: Option<PlainSearch<'a>>,
    learning: Option<LearningSearch<'a>>,
    /// The search that goes on alone.
    only: Option<Kind>,
    first_turn: u64,
    outlook: Outlook,
    sieve: Sieve,
    /// What lowering has counted.
    counts: Statistics,
}

/// Sends each solution to `sink`, or with an objective each improvement. `Ok` means that there are no more.
pub fn search(
    model: &Model,
    settings: &Settings,
    stop: &Stop,
    statistics: &mut Statistics,
    sink: &mut dyn Sink,
) -> Result<(), Halt> {
    let own_incumbent = Incumbent::default();
    let mut turns = Turns {
        setup: Setup { model, settings, incumbent: settings.incumbent.as_deref().unwrap_or(&own_incumbent) },
        stop,
        network: Network::new(model, &settings.tuning, stop)?,
        plain: None,
        learning: None,
        only: (settings.listing == Listing::All || settings.is_sprint).then_some(Kind::Plain),
        first_turn: 0,
        outlook: Outlook::default(),
        sieve: Sieve::new(model, settings.tuning.remembered_bytes),
        counts: Statistics::default(),
    };
    let outcome = turns.run(sink);
    *statistics = turns.work();
    match outcome {
        Ok(()) | Err(Failure::Conflict) => Ok(()),
        Err(Failure::Halted(halt)) => Err(halt),
    }
}

impl<'a> Turns<'a> {
    fn run(&mut self, sink: &mut dyn Sink) -> Result<(), Failure> {
        let node_limit = self.setup.settings.node_limit.unwrap_or(u64::MAX);
        let mut values = Vec::new();
        loop {
            let kind = self.whose_turn(sink.has_sprint());
            self.start(kind)?;
            let length = self
                .first_turn
                .max((self.effort(Kind::Plain) + self.effort(Kind::Learning)) / TURNS)
                .min(LONGEST_TURN.max(self.first_turn));
            let until = self.effort(kind) + length;
            loop {
                let nodes_left = node_limit.saturating_sub(self.work().nodes);
                if nodes_left == 0 {
                    return Err(Failure::Halted(Halt::NodeLimit));
                }
                let search = self.search(kind);
                match search
                    .resume(until, search.work().nodes.saturating_add(nodes_left))
                    .map_err(Failure::Halted)?
                {
                    Event::Exhausted => return Ok(()),
                    Event::Paused => break,
                    Event::Solution => search.solution(&mut values),
                }
                if self.is_new(kind, &values) {
                    sink.take(&values, self.work().nodes).map_err(Failure::Halted)?;
                }
            }
            let work = self.work();
            if let Some(progress) = &self.setup.settings.progress {
                progress.store(work.conflicts, std::sync::atomic::Ordering::Relaxed);
            }
            sink.between_turns(&work).map_err(Failure::Halted)?;
            if self.is_sprint_over() {
                return Err(Failure::Halted(Halt::NodeLimit));
            }
        }
    }

    fn is_new(&mut self, finder: Kind, values: &[i64]) -> bool {
        if let Some(objective) = &self.setup.model.search.objective {
            return self.setup.incumbent.offer(objective, values);
        }
        let is_new = self.sieve.admits(values);
        if self.sieve.is_full() {
            self.only = Some(finder);
        }
        is_new
    }

    fn whose_turn(&mut self, has_sprint: bool) -> Kind {
        if let Some(only) = self.only {
            return only;
        }
        match (&self.plain, &self.learning) {
            _ if has_sprint => Kind::Learning,
            (None, None) if self.plain_goes_first() => Kind::Plain,
            (Some(plain), Some(learning)) => {
                let share = self.outlook.share(plain.effort(), plain.progress());
                if (plain.effort() as f64) < learning.effort() as f64 * share {
                    Kind::Plain
                } else {
                    Kind::Learning
                }
            }
            (None, Some(learning)) if learning.effort() > LEARNER_LEAD * self.first_turn => Kind::Plain,
            _ => Kind::Learning,
        }
    }

    fn plain_goes_first(&self) -> bool {
        has_order_and_narrow_domains(self.setup.model, &self.setup.settings.tuning, |var| {
            self.network.domain(var)
        })
    }

    fn is_sprint_over(&mut self) -> bool {
        let Some(plain) = self.plain.as_ref().filter(|_| self.setup.settings.is_sprint) else { return false };
        let share = self.outlook.share(plain.effort(), plain.progress());
        plain.effort() > SPRINT_EFFORT && share < GREATEST_SHARE
    }

    fn start(&mut self, kind: Kind) -> Result<(), Failure> {
        match kind {
            Kind::Plain if self.plain.is_none() => {
                self.plain = Some(PlainSearch::new(self.lower(kind)?, &self.setup))
            }
            Kind::Learning if self.learning.is_none() => {
                self.learning = Some(LearningSearch::new(self.lower(kind)?, &self.setup))
            }
            _ => {}
        }
        Ok(())
    }

    fn lower(&mut self, kind: Kind) -> Result<Lowered<'a>, Failure> {
        let Settings { listing, tuning, .. } = *self.setup.settings;
        let request = Request { listing, learns: kind == Kind::Learning, tuning, stop: self.stop };
        let lowered = lower(&mut self.network, &request, &mut self.counts)?;
        self.first_turn = 1 + tuning.first_turn_sweeps * lowered.propagator.size().max(LEAST_SWEEP);
        Ok(lowered)
    }

    fn search(&mut self, kind: Kind) -> &mut dyn Search {
        match kind {
            Kind::Plain => self.plain.as_mut().expect("it has been started"),
            Kind::Learning => self.learning.as_mut().expect("it has been started"),
        }
    }

    fn effort(&self, kind: Kind) -> u64 {
        match kind {
            Kind::Plain => self.plain.as_ref().map_or(0, Search::effort),
            Kind::Learning => self.learning.as_ref().map_or(0, Search::effort),
        }
    }

    fn work(&self) -> Statistics {
        let each = [self.plain.as_ref().map(Search::work), self.learning.as_ref().map(Search::work)];
        each.into_iter().flatten().fold(self.counts, Statistics::plus)
    }
}
