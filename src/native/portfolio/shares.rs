//! How much time each kind of search deserves.
//!
//! Learning wins where failures repeat, often by any factor. Where they do not, as in block designs and most
//! enumerations, it only makes each node several times as dear. So while solutions flow, the kind that finds them
//! faster gets nearly all the time. Otherwise the plain search gets more the sooner it will reach the end of its
//! tree, as forecast from its progress (after Kilby, Slaney, Thiébaux and Walsh, 2006).

use crate::tuning::{
    EARLY_PLAIN_EFFORT, FAVOURITE_SHARE, FLOWING_SOLUTIONS, GUEST_SHARE_WITH_OBJECTIVE, IDLE_SHARE,
    LEARNER_ADVANTAGE, LEAST_PLAIN_SHARE, LINEAR_SHARES, NEIGHBOURHOOD_SHARES, PLAIN_SHARES,
    SHARES_WITHOUT_OBJECTIVE, SPECIALIST_SHARES, SPECIALIST_TRIAL, SPECIALISTS, STALLED_EFFORT, SUCCESS,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Plain,
    Learning,
    /// A learning search with the linear relaxation. It and the rest are the specialists.
    Relaxation,
    Cores,
    Neighbourhoods,
    Jumps,
    Wedelin,
    /// Neighbourhoods that are searched with the relaxation.
    RelaxedNeighbourhoods,
}

impl Kind {
    const SPECIALISTS: [Self; SPECIALISTS] = [
        Self::Relaxation,
        Self::Cores,
        Self::Neighbourhoods,
        Self::Jumps,
        Self::Wedelin,
        Self::RelaxedNeighbourhoods,
    ];

    pub fn searches_neighbourhoods(self) -> bool {
        matches!(self, Self::Neighbourhoods | Self::RelaxedNeighbourhoods)
    }
}

/// What the model and the settings say of the shares.
#[derive(Clone, Copy, Default)]
pub struct Profile {
    /// How many searches there are of each kind, and whether they have more than one thread.
    pub workers: usize,
    pub is_parallel: bool,
    pub learns: bool,
    pub only_counts: bool,
    /// Whether it is a count that few components will settle.
    pub is_narrow_count: bool,
    pub has_objective: bool,
    /// Whether there is an objective, and no order to keep.
    pub optimises_freely: bool,
    /// Whether nearly all constraints are linear.
    pub is_linear: bool,
    /// Whether the plain search has an order to follow, and no domain that it would have to halve for long.
    pub suits_plain_search: bool,
    pub plain_search_leads: bool,
    /// Otherwise, the effort that the learner has before the plain search joins.
    pub learner_lead: u64,
    /// The effort after which the specialists join.
    pub specialist_delay: u64,
    /// See [`Tuning::favourite`](crate::tuning::Tuning::favourite).
    pub favourite: Option<usize>,
}

/// What one kind has done for the objective.
#[derive(Clone, Copy, Default)]
struct ObjectiveGains {
    effort: u64,
    /// Its effort at its latest success, and its gains since.
    effort_at_success: u64,
    gain: f64,
}

/// Totals by kind, and the part of the space that had been searched.
#[derive(Clone, Copy, Default)]
struct Sample {
    efforts: [u64; 2],
    solutions: [f64; 2],
    progress: f64,
}

impl Sample {
    fn effort(&self) -> u64 {
        self.efforts.iter().sum()
    }
}

/// What one kind is given.
#[derive(Debug, PartialEq)]
pub struct Allowance {
    /// For all its workers together.
    pub share: f64,
    pub workers: usize,
}

/// Pace is measured since `earlier`, which had at most half the effort of `later`. So a search that left its
/// first branches at once, and has been stuck since, does not look half done.
#[derive(Default)]
pub struct Shares {
    profile: Profile,
    now: Sample,
    later: Sample,
    earlier: Sample,
    /// How many learning searches there are while no solutions flow.
    learners: usize,
    /// The progress of the earlier runs, so that the pace carries over from one cube to the next.
    past_progress: f64,
    records: [ObjectiveGains; Kind::Relaxation as usize + SPECIALISTS],
}

impl Shares {
    pub fn new(profile: Profile) -> Self {
        Self { profile, ..Self::default() }
    }

    fn effort(&self, kind: Kind) -> u64 {
        self.now.efforts[kind as usize]
    }

    pub fn begin_run(&mut self, has_guest: bool) {
        let Profile { workers, learns, optimises_freely, .. } = self.profile;
        let others = if optimises_freely { workers / 2 } else { usize::from(has_guest) };
        self.learners = if learns { (workers - others).max(1) } else { 0 };
        self.past_progress = self.now.progress;
    }

    pub fn note(&mut self, kind: Kind, effort: u64, solutions: f64, progress: f64) {
        self.now.efforts[kind as usize] += effort;
        self.now.solutions[kind as usize] += solutions;
        self.now.progress = self.past_progress + progress;
        if self.now.effort() >= 2 * self.later.effort() {
            self.earlier = std::mem::replace(&mut self.later, self.now);
        }
    }

    /// A better solution is a `gain` of 1, and a better bound the part of the gap that it closes.
    pub fn note_gain(&mut self, kind: Kind, effort: u64, gain: f64) {
        let record = &mut self.records[kind as usize];
        record.effort += effort;
        record.gain += gain;
        if record.gain >= SUCCESS {
            record.effort_at_success = record.effort;
            record.gain = 0.0;
        }
    }

    /// A specialist's share fades with the part of its effort that has come since its latest success.
    pub fn for_specialist(&self, kind: Kind) -> f64 {
        let Profile { has_objective, is_linear, specialist_delay, favourite, .. } = self.profile;
        if self.now.effort() < specialist_delay {
            return 0.0;
        }
        if favourite == Some(kind as usize - Kind::Relaxation as usize) {
            return FAVOURITE_SHARE;
        }
        if kind == Kind::RelaxedNeighbourhoods && !is_linear && !self.has_stalled(Kind::Neighbourhoods) {
            return 0.0;
        }
        let ObjectiveGains { effort, effort_at_success, .. } = self.records[kind as usize];
        let freshness = (effort_at_success + SPECIALIST_TRIAL) as f64 / (effort + SPECIALIST_TRIAL) as f64;
        let (least, most) = match kind {
            _ if !has_objective => SHARES_WITHOUT_OBJECTIVE,
            Kind::Neighbourhoods | Kind::Wedelin => NEIGHBOURHOOD_SHARES,
            Kind::Relaxation if is_linear => LINEAR_SHARES,
            _ => SPECIALIST_SHARES,
        };
        least.max(most * freshness)
    }

    fn has_stalled(&self, kind: Kind) -> bool {
        let ObjectiveGains { effort, effort_at_success, .. } = self.records[kind as usize];
        effort - effort_at_success > STALLED_EFFORT
    }

    fn for_started_specialists(&self) -> f64 {
        let started = Kind::SPECIALISTS.into_iter().filter(|&kind| self.records[kind as usize].effort > 0);
        started.map(|kind| self.for_specialist(kind)).sum()
    }

    /// The kind that finds solutions faster, if they flow.
    fn leader(&self) -> Option<Kind> {
        if self.profile.is_narrow_count {
            return Some(Kind::Plain);
        }
        let [plain, learning] = [Kind::Plain, Kind::Learning].map(|kind| {
            let solutions = self.now.solutions[kind as usize] - self.earlier.solutions[kind as usize];
            (solutions, solutions / (1 + self.effort(kind) - self.earlier.efforts[kind as usize]) as f64)
        });
        let leader = if learning.1 > LEARNER_ADVANTAGE * plain.1 { Kind::Learning } else { Kind::Plain };
        (plain.0 + learning.0 >= FLOWING_SOLUTIONS).then_some(leader)
    }

    /// That of another engine.
    pub fn for_guest(&self, has_incumbent: bool) -> f64 {
        if self.profile.optimises_freely && (has_incumbent || self.profile.is_linear) {
            GUEST_SHARE_WITH_OBJECTIVE
        } else if self.leader().is_some() {
            IDLE_SHARE
        } else {
            1.0
        }
    }

    /// That of the plain or the learning search.
    pub fn for_search(&self, kind: Kind) -> Allowance {
        let all = self.profile.workers;
        match (self.leader(), kind) {
            // A plain search that met a barren cube early would never get the time to show its pace.
            (Some(Kind::Learning), _) if self.profile.only_counts => {
                Allowance { share: all as f64 / 2.0, workers: all.div_ceil(2) }
            }
            (Some(leader), _) if leader == kind => Allowance { share: all as f64, workers: all },
            (Some(_), _) => Allowance { share: IDLE_SHARE, workers: 1 },
            (None, Kind::Plain) if self.learners == 0 => {
                Allowance { share: self.forecast_share(), workers: all }
            }
            (None, Kind::Plain) => {
                // It keeps its part of all the time, however many specialists have joined.
                let forecast = self.forecast_share();
                let learners = self.learners as f64;
                let workers = ((forecast * learners / 2.0).ceil() as usize).min(all);
                Allowance { share: forecast * (learners + self.for_started_specialists()), workers }
            }
            (None, _) => Allowance { share: self.learners as f64, workers: self.learners },
        }
    }

    /// Whether the plain search has yet to wait for its start.
    pub fn learner_leads(&self) -> bool {
        let Profile { learns, plain_search_leads, learner_lead, .. } = self.profile;
        learns && !plain_search_leads && self.effort(Kind::Learning) < learner_lead
    }

    /// Where the plain search wins, it mostly does so early. So up to this effort it has a full share.
    fn early_plain_effort(&self) -> u64 {
        let Profile { suits_plain_search, optimises_freely, is_parallel, .. } = self.profile;
        match (suits_plain_search && !optimises_freely, is_parallel) {
            (true, true) => EARLY_PLAIN_EFFORT,
            (true, false) => 1,
            (false, _) => 0,
        }
    }

    fn forecast_share(&self) -> f64 {
        let effort = self.effort(Kind::Plain);
        let recent_effort = 1 + effort - self.earlier.efforts[Kind::Plain as usize];
        let pace = (self.now.progress - self.earlier.progress) / recent_effort as f64;
        let left = 1.0 + self.past_progress - self.now.progress;
        let earned = PLAIN_SHARES.iter().find(|&&(most_left, _)| left < most_left * effort as f64 * pace);
        let least = if effort < self.early_plain_effort() { 1.0 } else { LEAST_PLAIN_SHARE };
        earned.map_or(least, |&(_, share)| share.max(least))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_two_cores() -> Shares {
        let mut shares = Shares::new(Profile { workers: 2, learns: true, ..Profile::default() });
        shares.begin_run(true);
        shares
    }

    #[test]
    fn a_plain_search_that_stalls_loses_its_share() {
        let mut shares = on_two_cores();
        let mut after = |effort, progress| {
            shares.note(Kind::Plain, effort, 0.0, progress);
            shares.for_search(Kind::Plain).share
        };
        assert_eq!(after(100, 0.5), PLAIN_SHARES[0].1);
        assert_eq!(after(50, 0.5), PLAIN_SHARES[0].1);
        assert_eq!(after(50, 0.5), LEAST_PLAIN_SHARE);
        assert_eq!(after(100, 0.51), PLAIN_SHARES[1].1);
    }

    #[test]
    fn specialists_take_no_time_from_the_plain_search() {
        let mut shares = on_two_cores();
        let alone = shares.for_search(Kind::Plain).share / shares.for_search(Kind::Learning).share;
        shares.note_gain(Kind::Cores, 1000, 0.0);
        let rivals = shares.for_search(Kind::Learning).share + shares.for_specialist(Kind::Cores);
        assert!(rivals > 1.0);
        assert_eq!(shares.for_search(Kind::Plain).share, alone * rivals);
    }

    #[test]
    fn relaxed_neighbourhoods_wait_for_the_plain_ones_to_stall() {
        let mut shares = Shares::new(Profile { has_objective: true, ..Profile::default() });
        shares.note_gain(Kind::Neighbourhoods, 2 * STALLED_EFFORT, 1.0);
        assert_eq!(shares.for_specialist(Kind::RelaxedNeighbourhoods), 0.0);
        shares.note_gain(Kind::Neighbourhoods, 2 * STALLED_EFFORT, 0.0);
        assert_eq!(shares.for_specialist(Kind::RelaxedNeighbourhoods), SPECIALIST_SHARES.1);
    }

    #[test]
    fn whoever_finds_solutions_faster_gets_every_core_while_they_flow() {
        let mut shares = on_two_cores();
        let all = Allowance { share: 2.0, workers: 2 };
        shares.note(Kind::Plain, 1000, 100.0, 0.0);
        assert_eq!((&shares.for_search(Kind::Plain), shares.for_guest(false)), (&all, IDLE_SHARE));
        shares.note(Kind::Learning, 10, 100.0, 0.0);
        assert_eq!(shares.for_search(Kind::Learning), all);
        shares.note(Kind::Learning, 5000, 0.0, 0.0);
        shares.note(Kind::Learning, 20_000, 0.0, 0.0);
        assert_eq!((shares.for_search(Kind::Learning).workers, shares.for_guest(false)), (1, 1.0));
    }
}
