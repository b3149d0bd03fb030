//! The parameters of the native solver's searches and propagators.
//!
//! Measured on the sets of docs/performance.md, as the time without a choice over the time with it:
//! - minimising clauses 1.15, dropping their weaker atoms 1.3, target phases 1.1 and exchanging clauses 1.15, all on the modelled set;
//! - the mode with many restarts, and that in the model's order: each 1.1 there on one core, and 3 or more on several models;
//! - resting the matching and the flow: 1.1 there on one core, and 4 to 5 on two puzzles;
//! - listing small constraints: 1.1 there on one core, and 3 on killer sudoku;
//! - domains of one word: 1.1 on the modelled and the classic set, on one core;
//! - elimination when bounds creep: 1.2 on the value set. Detectable precedences added nothing to edge finding.

// Propagators.
/// Search soon finds it out if two sums over up to so many Booleans contradict each other.
pub const SEARCHED_TERMS: usize = 8;
/// The longest that a propagator rests, in revisions, is a quarter of this.
pub const LONGEST_BACKOFF: u32 = 64;

// Counting.
/// An order that is not narrow is taken only if it costs at most so many bits,
pub const DECOMPOSED_BITS: f64 = 64.0;
/// and at most this part of the bits of all variables.
pub const THIN_SHARE: f64 = 0.25;
/// It takes the place of a `VARORDER` only if it costs so many bits less.
pub const DECOMPOSITION_GAIN: f64 = 6.0;
/// For a narrow one, this many will do.
pub const NARROW_GAIN: f64 = 2.0;
/// A constraint on two variables is tried on up to so many pairs of values, to see how tight it is.
pub const TRIED_PAIRS: u64 = 64;
/// A model with more pairs of neighbours gets none. The attempts may visit so many in all,
pub const DECOMPOSITION_EDGES: usize = 2_000_000;
/// and this many for each node that the best order so far may need.
pub const DECOMPOSITION_SHARE: f64 = 0.1;
/// The most sweeps that are tried.
pub const SWEEPS: usize = 200;
/// A sum or an `alldiff` on more variables than this is taken as one state, and not as their values.
pub const LONG_CONSTRAINT: usize = 8;
/// Looking at so many variables of a component costs as much as the rest of a node.
pub const VARIABLES_PER_NODE: f64 = 20.0;
/// What a solution is taken to cost where it has not been visited.
pub const SOLUTION_EFFORT: f64 = 20.0;
/// A variable starts as if so many lookups had succeeded at it.
pub const CACHE_OPTIMISM: f64 = 32.0;
/// So many lookups are free, before they must pay or keep within
pub const CACHE_TRIALS: f64 = 500.0;
/// this part of the effort.
pub const CACHE_TRIAL_SHARE: f64 = 0.03;
/// One in so many solutions that are visited and only counted is judged by `eval`.
pub const JUDGED_AMONG_COUNTED: u64 = 256;

// Learning.
/// Learnt clauses with no more glue than this are kept for good, as Audemard and Simon found best (2009).
pub const LASTING_GLUE: u32 = 2;
/// Those with up to this much are kept while they are in use.
pub const USEFUL_GLUE: u32 = 6;
/// Once learnt clauses fill this many words, none is exempt from deletion, so that memory stays bounded.
pub const LEARNT_WORDS: usize = 1 << 24;
/// Minimisation follows reasons this deep. Beyond it, little more is removed.
pub const DEEPEST_PROOF: usize = 30;
/// A propagator's reason has to be built, so minimisation asks for one only this near to the clause.
pub const DEEPEST_PROPAGATOR: usize = 2;
/// Each conflict counts this many times as much as the one before it.
pub const ACTIVITY_GROWTH: f64 = 1.0 / 0.95;
/// A target that is not extended leads to the same dead end, so it gives way after this many steady restarts.
pub const TARGET_RESTARTS: u32 = 20;
/// The conflicts over which the recent and the usual glue are averaged.
pub const RECENT_CONFLICTS: u64 = 32;
pub const USUAL_CONFLICTS: u64 = 5000;
/// An eager search restarts once its recent glue is this many times the usual (Audemard and Simon, 2012),
pub const WORSE_GLUE: f64 = 1.1;
/// but not before this many conflicts.
pub const SHORTEST_RESTART_INTERVAL: u64 = 5;
/// The interval between thinnings grows by a tenth each time, up to this many conflicts.
pub const THINNING_GROWTH: u64 = 200;
/// The cases of constraints are chosen before wide variables, while there are at most so many for each variable.
pub const SELECTORS_PER_VARIABLE: usize = 64;
/// How many variables a dynamic order looks at for one choice. Without a bound, a model of a million easy
/// variables would take quadratic time. A free order looks this far only just after a failure,
pub const LONGEST_LOOK: usize = 4096;
/// and comes down to this while its choices succeed.
pub const SHORTEST_LOOK: usize = 32;

// Lowering and propagation.
/// `native` lists small nodes only until it has tried this many assignments in all, which takes a few milliseconds.
pub const SMALL_NODES: u64 = 100_000;
/// A pair of a negated `alldiff` has a propagator of its own, which costs about as much as this many literals.
pub const LITERALS_PER_PAIR: usize = 16;
/// A reason names up to this many missing values of a fixed variable. Past that, it names the one that is left.
pub const NAMED_HOLES: usize = 3;
/// A graph with this many edges rests as long as a matching does, and a larger one longer in proportion.
pub const LIGHT_EDGES: usize = 256;
/// An assignment is left unfinished after this much effort, so that one revision never outlasts a time limit.
pub const FLOW_EFFORT: u64 = 20_000_000;
/// Once bitsets cover this many values in all, further domains are kept as wide ones unless they fit
/// a word. A narrow domain's literals take twelve bytes a value.
pub const BITSET_VALUES: u64 = 1 << 24;
/// The effort of making a hole in a wide domain, and of filling it again.
pub const WIDE_HOLE_EFFORT: u64 = 30;
/// The effort of comparing one item of an `element` with its result, where that or the index does not fit a word.
pub const WIDE_ITEM_EFFORT: u64 = 3;
/// The stand-in narrows domains no further once it has looked at so many operands, which takes a second or so.
pub const PROBING_EFFORT: u64 = 50_000_000;
/// The bitsets of a short table may fill this many words.
pub const SHORT_TABLE_WORDS: usize = 1 << 24;

// The presolve.
/// Its passes read clauses of up to so many literals,
pub const NOTED_LITERALS: usize = 8;
/// and cases of a disjunction with up to so many differences.
pub const CASE_DIFFERENCES: usize = 32;
/// The times and durations of a machine's tasks are less than this in size, so that no sum of them overflows.
pub const LATEST_TIME: i64 = 1 << 40;
/// The search for cliques ends after so many steps beyond a few sweeps of the graph,
pub const CLIQUE_STEPS: usize = 2_000_000;
/// or after so many for each edge.
pub const CLIQUE_STEPS_PER_EDGE: usize = 256;
/// Constraints on up to so many flags are evaluated, to see whether they are an exclusive or.
pub const TRIED_FLAGS: usize = 10;
/// The equations modulo 2 are left alone if their matrix would have more cells than this.
pub const PARITY_BITS: usize = 1 << 23;

// Elimination.
/// A propagator is passed over after this many times `creep_rounds` prunings. Bounds that halve have settled by then.
pub const CREEP_PATIENCE: u32 = 16;
/// The literals that no clause holds are recycled once so many new ones speak of wide variables.
pub const WIDE_LITERALS: usize = 4000;
/// Steps that elimination may spend for each term.
pub const ELIMINATION_STEPS: u64 = 32;
/// The first pause after an elimination in vain, in effort.
pub const FIRST_ELIMINATION_PAUSE: u64 = 100;
/// The longest pause, in multiples of what the last elimination cost. So it never takes much of the time.
pub const LONGEST_ELIMINATION_PAUSE: u64 = 8;
/// The budget counts this many terms more than there are, so that a small system is always finished.
pub const SPARE_TERMS: usize = 64;

/// The proof of a count may keep this many times as much as the counter, since it holds expressions and not packed keys.
pub const PROVED_CACHE_FACTOR: usize = 4;
