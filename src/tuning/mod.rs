//! Every threshold at which the solver or an encoding changes its method. None changes an answer.
//!
//! Those in [`Tuning`] are shrunk by `fuzz`, which sends small models down the paths of large ones. The rest are
//! constants. *Effort* is counted in steps of a few nanoseconds.

mod native;
mod optimisation;
mod smt;
mod workers;

use std::time::Duration;

use fastrand::Rng;

pub use self::native::*;
pub use self::optimisation::*;
pub use self::smt::*;
pub use self::workers::*;

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    // The native solver's domains and network.
    /// A domain that spans fewer values is a bitset. A wider one must not cost memory for each value.
    pub bitset_span: u64,
    /// A unary constraint of no simple form is tried value by value on a domain up to this size.
    pub unary_values: u64,
    /// `native` lists a node only if it has at most this many assignments to try.
    pub listed_assignments: u64,
    /// `hve` lists a binary constraint up to this many pairs. Only hidden variables must be listed.
    pub listed_pairs: u64,

    // Its propagators.
    /// A propagator removes values one by one only from a domain up to this size.
    pub tried_values: u64,
    /// A column's bitsets may fill this many words. Past that, the table's rows are looked up instead.
    pub support_words: usize,
    /// The most rows of such a table that one revision reads.
    pub scanned_rows: usize,
    /// Removing each fixed value from the rest of an `alldiff` is quadratic, so it stops at this length. So does
    /// revising an `element` for each change of an item.
    pub eager_items: usize,
    /// The matching numbers values by their distance from the least while they span no more than this.
    pub dense_span: u64,
    /// A constraint is broken into at most this many literals. A larger one gets a propagator instead.
    pub decomposed_literals: usize,
    /// Lex orders are clauses while they mention each of their variables at most this often on average.
    pub lex_mentions: usize,
    /// A longer `min` or `max` becomes a tree, so that one change is not paid for by the whole list.
    pub extreme_items: usize,
    /// So many equations modulo 2, of three or more variables, get a propagator.
    pub parity_equations: usize,
    /// So many variables that differ in pairs may get a matching. For fewer, learning soon finds all that it would.
    pub different_items: usize,
    /// A variable in so many guarded differences has them revised together.
    pub bundled_precedences: usize,
    /// Bounds that creep are cheaper than their cure on domains that span no more than this.
    pub creep_span: u64,
    /// A propagator that prunes this often in one propagation is taken to be creeping round a cycle.
    pub creep_rounds: u32,

    // Its search.
    /// A domain with more values than this is halved after a value fails, not walked value by value.
    pub walked_values: u64,
    /// The unit of the intervals between restarts.
    pub restart_conflicts: u64,
    /// Learnt clauses are first thinned out after this many conflicts.
    pub thinning_conflicts: u64,
    /// A bound on a count is long if it has more than so many literals for each one that it allows.
    pub long_count: u64,
    /// It gives way to a totalizer after so many reasons for each one that it allows.
    pub count_reasons: u64,
    /// A count is narrow if its order costs at most so many bits. It then looks for components at every variable.
    pub narrow_bits: f64,
    /// Otherwise a component is looked up if that is expected to spare this many times its cost.
    pub cache_payback: f64,
    /// The counts of components may fill this.
    pub cache_bytes: usize,
    /// Where nothing falls apart, a count up to this is proved by listing, which trims its proof and can learn.
    pub listed_count: u64,

    // Workers.
    /// A search reports after this much effort, a few tenths of a millisecond.
    pub step_effort: u64,
    /// The first step lasts this many sweeps over the network: enough for one easy descent.
    pub first_sweeps: u64,
    /// Specialists join after this much effort for each byte of the model.
    pub specialist_delay: u64,
    /// The index of a specialist that gets nearly all the time. Small models would be done before it had any.
    pub favourite: Option<usize>,
    /// There are this many searches of each kind, however few the threads.
    pub least_workers: usize,
    /// Solutions that wait for the reader, for their turn in the order, or for Z3 to finish may fill this.
    pub waiting_bytes: usize,
    /// A second thread joins after this long, so that a small model is solved as on one.
    pub second_thread_delay: Duration,
    /// Z3 joins after this long. Most small models are solved by then, and never start it.
    pub z3_delay: Duration,

    // The cross-check.
    /// Up to this many solutions are held and compared at once. More are compared cube by cube.
    pub compared_at_once: u64,
    /// A cube is cut after this many solutions.
    pub cube_solutions: u64,
    /// If more cubes than this are then left of it, a part with few open variables is compared first.
    pub left_out_cubes: usize,
    /// A cube is cut in two once an SMT solver has searched it for this long.
    pub patience: Duration,

    // The encodings.
    /// A model with at most 2 to this many assignments is small. Its default text is `int`, which reads best.
    pub small_model_bits: f64,
    /// In `bool`, a variable with more values than this is a bit-vector.
    pub narrow_values: u64,
    /// In `bool`, a constraint that needs more clauses than this, beyond a few for each operand, takes its compact form.
    pub constraint_clauses: u64,
    /// The same for a sum of integers. Adders take much less than clauses for each pair of partial sums.
    pub integer_sum_clauses: u64,
    /// `auto` leaves `bool` once the heavy sums of a Boolean model need more clauses than this. Z3 is then
    /// faster with adders, or with its own operators.
    pub heavy_clauses: u64,
    /// "At most one" is a clause for each pair up to this many literals, which needs no helpers.
    pub pairwise_literals: usize,
    /// In `bool`, the helpers of a lex order with more positions than this are defined in both directions.
    pub short_lex: usize,
    /// Elsewhere a lex order up to this long is one chain. Longer ones are halved, to keep terms shallow.
    pub lex_chain: usize,
    /// Tables of at most this many values are always written out where they are used.
    pub always_inlined_values: usize,
    /// A larger one is too, while all its copies together stay within this.
    pub inlined_values: usize,
    /// A sum with more terms than this, or a table with more rows, is defined in parts. That bounds the memory for terms.
    pub assertion_items: usize,
    /// A factor with at most this many values is split into cases, which keeps a product linear.
    pub product_cases: u64,
    /// Once this many solutions are blocked in one part of the space, an SMT solver's enumeration
    /// splits the part. Each query then carries a bounded pile of clauses.
    pub blocked_solutions: usize,
    /// A `bool` script with more literals and terms than this may go to Z3 as CNF. A shorter one gains less than a new process costs.
    pub cnf_terms: usize,
    /// A thread encodes about this much of a model's text at a time.
    pub piece_bytes: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            bitset_span: 1024,
            unary_values: 4096,
            listed_assignments: 1024,
            listed_pairs: 1 << 16,
            tried_values: 256,
            support_words: 1 << 16,
            scanned_rows: 256,
            eager_items: 1024,
            dense_span: 4096,
            decomposed_literals: 500_000,
            lex_mentions: 8,
            extreme_items: 32,
            parity_equations: 12,
            different_items: 6,
            bundled_precedences: 64,
            creep_span: 128,
            creep_rounds: 8,
            walked_values: 64,
            restart_conflicts: 100,
            thinning_conflicts: 2000,
            long_count: 24,
            count_reasons: 100,
            narrow_bits: 33.0,
            cache_payback: 1.0,
            cache_bytes: 128 << 20,
            listed_count: 1 << 20,
            step_effort: 50_000,
            first_sweeps: 24,
            specialist_delay: 20,
            favourite: None,
            least_workers: 1,
            waiting_bytes: 8 << 20,
            second_thread_delay: Duration::from_millis(2),
            z3_delay: Duration::from_millis(10),
            compared_at_once: 1000,
            cube_solutions: 1000,
            left_out_cubes: 256,
            patience: Duration::from_secs(5),
            small_model_bits: 48.0,
            narrow_values: 512,
            constraint_clauses: 200_000,
            integer_sum_clauses: 2500,
            heavy_clauses: 250_000,
            pairwise_literals: 8,
            short_lex: 32,
            lex_chain: 256,
            always_inlined_values: 64,
            inlined_values: 2000,
            assertion_items: 1 << 14,
            product_cases: 32,
            blocked_solutions: 48,
            cnf_terms: 1500,
            piece_bytes: 16 << 10,
        }
    }
}

impl Tuning {
    /// The thresholds for a seed: each is as usual or tiny. Seed 0 gives the usual ones.
    pub fn varied(seed: u64) -> Self {
        let usual = Self::default();
        if seed == 0 {
            return usual;
        }
        let random = &mut Rng::with_seed(seed);
        Self {
            bitset_span: vary(random, usual.bitset_span, [2, 4]),
            unary_values: vary(random, usual.unary_values, [0, 3]),
            listed_assignments: vary(random, usual.listed_assignments, [0, 0]),
            listed_pairs: vary(random, usual.listed_pairs, [0, 9]),
            tried_values: vary(random, usual.tried_values, [1, 3]),
            support_words: vary(random, usual.support_words, [0, 2]),
            scanned_rows: vary(random, usual.scanned_rows, [1, 4]),
            eager_items: vary(random, usual.eager_items, [2, 3]),
            dense_span: vary(random, usual.dense_span, [2, 5]),
            decomposed_literals: vary(random, usual.decomposed_literals, [0, 6]),
            lex_mentions: vary(random, usual.lex_mentions, [0, 0]),
            extreme_items: vary(random, usual.extreme_items, [2, 3]),
            creep_span: vary(random, usual.creep_span, [0, 2]),
            creep_rounds: vary(random, usual.creep_rounds, [1, 2]),
            walked_values: vary(random, usual.walked_values, [1, 3]),
            restart_conflicts: vary(random, usual.restart_conflicts, [1, 3]),
            thinning_conflicts: vary(random, usual.thinning_conflicts, [2, 10]),
            cache_payback: vary(random, usual.cache_payback, [-1.0, -1.0]),
            cache_bytes: vary(random, usual.cache_bytes, [0, 40_000]),
            step_effort: vary(random, usual.step_effort, [1, 60]),
            first_sweeps: vary(random, usual.first_sweeps, [0, 0]),
            specialist_delay: 0,
            favourite: Some(random.usize(..=SPECIALISTS)).filter(|&index| index < SPECIALISTS),
            least_workers: vary(random, usual.least_workers, [2, 5]),
            waiting_bytes: vary(random, usual.waiting_bytes, [0, 400]),
            second_thread_delay: Duration::ZERO,
            z3_delay: Duration::ZERO,
            compared_at_once: vary(random, usual.compared_at_once, [1, 6]),
            cube_solutions: vary(random, usual.cube_solutions, [3, 20]),
            patience: usual.patience,
            narrow_values: vary(random, usual.narrow_values, [2, 4]),
            constraint_clauses: vary(random, usual.constraint_clauses, [0, 30]),
            integer_sum_clauses: vary(random, usual.integer_sum_clauses, [0, 30]),
            // It only chooses between encodings that `fuzz` can name.
            heavy_clauses: usual.heavy_clauses,
            pairwise_literals: vary(random, usual.pairwise_literals, [2, 3]),
            always_inlined_values: vary(random, usual.always_inlined_values, [0, 4]),
            inlined_values: vary(random, usual.inlined_values, [0, 10]),
            assertion_items: vary(random, usual.assertion_items, [3, 5]),
            product_cases: vary(random, usual.product_cases, [1, 3]),
            blocked_solutions: vary(random, usual.blocked_solutions, [2, 5]),
            cnf_terms: vary(random, usual.cnf_terms, [0, 0]),
            short_lex: vary(random, usual.short_lex, [0, 0]),
            left_out_cubes: vary(random, usual.left_out_cubes, [2, 16]),
            piece_bytes: vary(random, usual.piece_bytes, [0, 60]),
            narrow_bits: vary(random, usual.narrow_bits, [0.0, 0.0]),
            parity_equations: vary(random, usual.parity_equations, [1, 2]),
            small_model_bits: vary(random, usual.small_model_bits, [0.0, 0.0]),
            lex_chain: vary(random, usual.lex_chain, [1, 2]),
            long_count: vary(random, usual.long_count, [0, 1]),
            count_reasons: vary(random, usual.count_reasons, [1, 1]),
            listed_count: vary(random, usual.listed_count, [0, 0]),
            different_items: vary(random, usual.different_items, [3, 3]),
            bundled_precedences: vary(random, usual.bundled_precedences, [1, 3]),
            // A further parameter is drawn here, last, so that a seed keeps the values of the others.
        }
    }
}

fn vary<T: Copy>(random: &mut Rng, usual: T, tiny: [T; 2]) -> T {
    if random.bool() { usual } else { tiny[random.usize(..2)] }
}
