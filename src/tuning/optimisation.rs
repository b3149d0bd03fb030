//! The parameters of optimisation and of the linear relaxation.
//!
//! Measured on the sets of docs/performance.md, as the time without a choice over the time with it:
//! - the relaxation's cuts 1.2 on the challenge set, and its pseudo-costs 1.2 to 1.5 on three integer programs;
//! - large neighbourhoods with the relaxation: 1.3 on four challenge models and 1.4 on three programs.
//!
//! Without its turns by activity, the relaxation does not prove `rel2onto`. On the modelled and the challenge set, four answers are
//! worse without probing the objective, and six without guiding by the best solution.

// Objectives.
/// After this many improvements in the model's order, a wide objective may be creeping across its range.
pub const ORDERED_IMPROVEMENTS: u32 = 32;
/// The least gain that is probed for. A restart divides the probe by as much.
pub const LEAST_PROBE: u64 = 4;
/// A cost is left out of a core if the rest are refuted within so many conflicts.
pub const CORE_TRIAL_CONFLICTS: u64 = 100;
/// The part of the variables that a neighbourhood sets free at first.
pub const FIRST_FREE_SHARE: f64 = 0.2;
/// A neighbourhood is searched for so many conflicts,
pub const NEIGHBOURHOOD_CONFLICTS: u64 = 50;
/// and for as many more with each so many trials since the last improvement.
pub const TRIALS_PER_BUDGET: u64 = 200;
/// The odds that a variable is set free change by at least this part after each trial,
pub const LEAST_RESIZE: f64 = 0.1;
/// within these shares of the variables.
pub const FREE_SHARES: (f64, f64) = (1e-4, 0.99);
/// A kind of neighbourhood is credited with so many improvements more than it has found, so that each is tried again,
pub const UNEARNED_IMPROVEMENTS: f64 = 0.2;
/// and its record fades by this factor with each trial.
pub const NEIGHBOURHOOD_MEMORY: f64 = 0.99;

// Heuristics on the rows.
/// A proposal is completed within so many conflicts, or dropped.
pub const COMPLETION_CONFLICTS: u64 = 200;
/// Feasibility Jump takes the best of so many jumps.
pub const SAMPLED_JUMPS: usize = 25;
/// Wedelin's κ grows by a step between these with each sweep,
pub const PRESSURE_STEPS: (f64, f64) = (1e-4, 1e-3);
/// and it starts again once that has come to this.
pub const GREATEST_PRESSURE: f64 = 0.7;
/// His δ, by which a row prefers its literals at the least,
pub const LEAST_PREFERENCE: f64 = 1e-3;
/// and his θ, the part of a preference that outlasts an update.
pub const PREFERENCE_MEMORY: f64 = 0.5;
/// Each start adds up to this part of the mean cost to each column, which breaks ties.
pub const COST_NOISE: f64 = 0.01;

// The linear relaxation.
/// It reads no further constraint once its rows have so many terms.
pub const RELAXED_TERMS: usize = 300_000;
/// A variable with up to so many values may get a column for each.
pub const ENCODED_VALUES: u64 = 128;
/// A table gets rows if its cells, times its columns, are no more than this,
pub const RELAXED_CELLS: usize = 10_000;
/// and then for each column of a variable with up to so many values.
pub const SUPPORTED_VALUES: u64 = 32;
/// The most rows in the basis. Each pivot reads them all.
pub const ACTIVE_ROWS: usize = 10_000;
/// So many rows stay in it though they do not bind, and at least so many may join it at once.
pub const IDLE_ROWS: usize = 50;
/// Idle rows are let go, and all values are computed afresh, after so many pivots, and one more for each row.
pub const PIVOTS_PER_INVERSION: usize = 200;
/// So many of the simplex's operations count as one step of effort.
pub const WORK_PER_EFFORT: usize = 3;
/// The simplex pauses after so many operations, about a millisecond.
pub const SIMPLEX_SLICE: usize = 1_000_000;
/// The root gets up to so many of those slices, and any other node so many.
pub const ROOT_SLICES: u32 = 2000;
pub const NODE_SLICES: u32 = 20;
/// Cuts are sought so often at the root, and so many are added each time.
pub const CUT_ROUNDS: u32 = 20;
pub const CUTS_PER_ROUND: usize = 20;
/// A cut has at most so many terms beyond a tenth of the columns, since a dense row makes every later pivot dear.
pub const CUT_TERMS: usize = 200;
