//! The parameters of the scheduler and its workers, of the cross-check and of jobs.
//!
//! Measured on the sets of docs/performance.md, as the time without a choice over the time with it:
//! - the plain search's share by forecast 1.2 on the modelled set, and its full share at first 1.2 on the classic set;
//! - counting that share against the specialists too: 1.6 on the modelled optima;
//! - Z3's late start 1.15 on the classic set, and sending it CNF 1.1 on the modelled set;
//! - Z3's low share under an objective: 1.3 on `cyclic-rcpsp`, and within the noise on the mean;
//! - giving all cores to the faster lister: 1.1 on the census.

use std::time::Duration;

// The scheduler.
/// A turn is this fraction of all effort so far,
pub const TURNS: u64 = 16;
/// but no longer than this, a few hundredths of a second.
pub const LONGEST_TURN: u64 = 5_000_000;
/// An idle thread looks for work this often.
pub const IDLE_WAIT: Duration = Duration::from_millis(5);
/// What a second of Z3's time counts for.
pub const EFFORT_PER_SECOND: f64 = 150e6;
/// On one core, the first turn of a Z3 that cannot be paused.
pub const FIRST_UNPAUSED_TURN: Duration = Duration::from_millis(100);
/// On up to two cores, Z3 waits this many more of its delays where the plain search starts.
pub const Z3_DELAYS_BESIDE_PLAIN: u32 = 29;
/// About what one thread's networks take, for each byte of a model and for each variable.
pub const NETWORK_BYTES_PER_BYTE: u64 = 30;
pub const NETWORK_BYTES_PER_VARIABLE: u64 = 300;

// The workers' shares. A learning search has 1.
/// The most effort that the plain search has left, in multiples of what it has spent, and the share that this earns.
pub const PLAIN_SHARES: [(f64, f64); 3] = [(10.0, 8.0), (100.0, 2.0), (2000.0, 0.7)];
/// The share of a plain search that will not finish. It may still come upon a solution.
pub const LEAST_PLAIN_SHARE: f64 = 0.2;
/// With a second core, the plain search has a full share for this long, about a second.
pub const EARLY_PLAIN_EFFORT: u64 = 150_000_000;
/// Where the learner starts, the plain search joins after this much effort for each sweep of a first step.
pub const LEARNER_LEAD: u64 = 40_000;
/// The effort that a first step has for each of its sweeps, however small the network.
pub const LEAST_SWEEP: u64 = 10_000;
/// Solutions flow while this many have come in the latter half of the effort.
pub const FLOWING_SOLUTIONS: f64 = 32.0;
/// The learner leads an enumeration only if it is this many times as fast, since cubes differ in density.
pub const LEARNER_ADVANTAGE: f64 = 4.0;
/// The share of the workers that do not lead it.
pub const IDLE_SHARE: f64 = 1.0 / 48.0;
/// There are so many kinds of specialist.
pub const SPECIALISTS: usize = 6;
/// They join only if memory has room for so many more threads' networks.
pub const SPECIALIST_NETWORKS: usize = 2;
/// The least and the greatest share of a neighbourhood search and of Wedelin's heuristic,
pub const NEIGHBOURHOOD_SHARES: (f64, f64) = (0.3, 1.5);
/// of another specialist,
pub const SPECIALIST_SHARES: (f64, f64) = (0.1, 1.0);
/// of the search with the relaxation on a linear program,
pub const LINEAR_SHARES: (f64, f64) = (1.0, 1.5);
/// and of each where there is no objective.
pub const SHARES_WITHOUT_OBJECTIVE: (f64, f64) = (0.02, 0.2);
/// The relaxation then has this much until it has solved the root.
pub const ROOT_RELAXATION_SHARE: f64 = 1.0;
/// That of the one that `fuzz` favours.
pub const FAVOURITE_SHARE: f64 = 100.0;
/// Their shares halve within this much effort, unless they succeed.
pub const SPECIALIST_TRIAL: u64 = 20_000_000;
/// One that has had no success for so much effort has stalled.
pub const STALLED_EFFORT: u64 = 2 * SPECIALIST_TRIAL;
/// Closing this part of the gap is a success, and so is any better solution.
pub const SUCCESS: f64 = 0.05;
/// There is one neighbourhood search for so many threads.
pub const THREADS_PER_NEIGHBOURHOOD_SEARCH: usize = 3;
/// Z3's share where there is an objective.
pub const GUEST_SHARE_WITH_OBJECTIVE: f64 = 0.2;

// Clauses that learners exchange.
/// They have at most this glue,
pub const EXCHANGED_GLUE: u32 = 2;
/// and this length.
pub const EXCHANGED_LENGTH: usize = 12;
/// So many wait for a learner. It misses any more.
pub const EXCHANGED_CLAUSES: usize = 4096;

// The cross-check.
/// A session that confirms cubes is replaced once it has been sent this much besides twice its script, since
/// solvers slow down with every scope that they have seen.
pub const CONFIRMING_SESSION_BYTES: usize = 2 << 20;
/// A solver is waited for at least this many times as long as a new session takes to start.
pub const PATIENCE_IN_LOADS: u32 = 4;
/// A part that is compared first keeps one variable open for so many cubes that may be left of it.
pub const LEFT_OUT_PER_OPEN_VARIABLE: usize = 16;
/// One variation in so many has the native solver race against Z3, and another hands Z3 clauses.
pub const RARE_ROUTES: u64 = 16;
/// Z3 gets this long to confirm a core, or as long as it took to find if that is more.
pub const CORE_CONFIRMATION_TIME: Duration = Duration::from_secs(3);

// Jobs.
/// A part gets so many cubes, so that errors in their estimates even out,
pub const CUBES_PER_PART: usize = 64;
/// while the job has no more than this.
pub const MOST_CUBES: usize = 1 << 17;
/// A cube's work is estimated from so many random descents,
pub const DESCENTS: u32 = 48;
/// while all estimates stay within about this effort, some seconds.
pub const CUBING_EFFORT: u64 = 1_000_000_000;
/// Finished cubes are recorded at most this often.
pub const RECORD_INTERVAL: Duration = Duration::from_secs(2);
/// So is the cube in hand, with pauses of at least so many times what that takes.
pub const CHECKPOINT_SPACING: u32 = 50;
/// A forecast takes up to this long,
pub const FORECAST_TIME: Duration = Duration::from_secs(2);
/// in runs of this length.
pub const FORECAST_RUN: Duration = Duration::from_millis(20);
/// A proof in its sample may take this long.
pub const FORECAST_PROOF: Duration = Duration::from_secs(1);
/// It may end sooner once it has so many samples.
pub const FORECAST_SAMPLES: usize = 32;
/// A part shows its best solution, and looks for the others', this often.
pub const FOLDER_POLL: Duration = Duration::from_millis(500);

// Proofs.
/// The shares of the learner, of the relaxation and of cores.
pub const PROVING_SHARES: [f64; 3] = [1.0, 0.5, 0.5];
/// A traced listing turns to the learner after at least so many steps without a solution.
pub const BARREN_STEPS: u64 = 20;

/// A Minion that lists a model within this time is also run in its other modes.
pub const TRIED_RUN: Duration = Duration::from_millis(500);
/// Arc consistency is tested on so many constraints of a model, if they have no more solutions than this.
pub const CONSISTENCY_CONSTRAINTS: usize = 12;
pub const CONSISTENCY_SOLUTIONS: u64 = 5000;
/// A run is slow if it takes so long over so few assignments, in so short a text.
pub const SLOW_RUN: Duration = Duration::from_millis(1500);
pub const TINY_ASSIGNMENTS: u128 = 4000;
pub const TINY_TEXT_BYTES: usize = 20_000;

/// Each cube's proof starts from nothing, so a job with proofs has fewer cubes for each part.
pub const CERTIFIED_CUBES_PER_PART: usize = 16;
