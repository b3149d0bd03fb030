//! The parameters of the encodings, and of the work with SMT solvers.

use std::time::Duration;

// Linear programs.
/// A linear program has this many times as many terms in rows as elsewhere,
pub const ROW_MAJORITY: usize = 4;
/// and more than one in so many of those in rows that have weights or integers,
pub const HEAVY_MINORITY: usize = 8;
/// and more terms than this.
pub const SHORT_ROW: usize = 3;
/// With fewer terms in such rows, any encoding will do.
pub const LEAST_HEAVY_TERMS: usize = 20;

// What `auto` picks.
/// A small model has at most so many operands and values in its tables, unless it has at most 2 to this many assignments.
pub const TINY_MODEL_BITS: f64 = 20.0;
pub const SMALL_MODEL_OPERANDS: usize = 2000;
/// A solver takes some seconds just to read this many clauses.
pub const MOST_CLAUSES: u64 = 3_000_000;
/// With more clauses than this for arithmetic on integers, the default text takes a model for an arithmetic one.
pub const MOST_ARITHMETIC_CLAUSES: u64 = 500_000;
/// Clauses pay while no more than one constraint in so many needs bit-vectors beside them.
pub const CLAUSAL_PER_COMPACT: usize = 4;
/// Up to this many values, a variable is better searched by its bits than as an integer.
pub const BIT_VECTOR_VALUES: u128 = 256;
/// The same holds up to here if the model is about values, not about arithmetic.
pub const SYMBOLIC_VALUES: u128 = 4096;
/// A longer sum of Booleans is better counted by Z3's own operators than by adders.
pub const SHORT_SUM: usize = 16;

// Clauses.
/// Any constraint may take this many clauses for each operand, since its compact form is no smaller.
pub const CLAUSES_PER_OPERAND: u64 = 4;
/// Once a script has this many clauses, only those constraints get any more.
pub const SCRIPT_CLAUSES: u64 = 20_000_000;
/// The default text narrows domains if that spares more than one literal in so many.
pub const NARROWED_SHARE: u128 = 10;
/// A sum is *heavy* if it has more terms than this, and more clauses for each term than that.
/// Its totaliser is then quadratic, which that of a clause or of "at most one" never is.
pub const HEAVY_TERMS: u64 = 100;
pub const HEAVY_CLAUSES_PER_TERM: u64 = 32;
/// An equation between two variables with more values than this is two inequalities, which need no direct literals.
pub const DIRECT_EQUATION_VALUES: usize = 128;
/// Up to this many literals are copied into each clause of the constraint beside them. More get a helper.
pub const COPIED_LITERALS: usize = 3;
/// A set within a domain of more values than this is given by its gaps, which need no direct literals.
pub const DIRECT_SET_VALUES: usize = 64;
/// A chain is as deep as it is long, so a longer sum is always a balanced tree.
pub const LONGEST_CHAIN: usize = 500;
/// Merging sorts the rows once for each column, so a table with more columns is merged only in its last ones.
pub const MERGED_COLUMNS: usize = 8;
/// The clauses can be exponentially many. Beyond these sizes, a helper for each row is the safer choice.
pub const MOST_IMPLICATES: usize = 128;
pub const IMPLICATE_ROWS: usize = 256;

// Integers and bit-vectors.
/// Each distinct domain is compared with each other, so only so many are looked at.
pub const HALL_DOMAINS: usize = 64;
/// Counting up to this far is done in unary, by Boolean terms alone.
pub const UNARY_COUNT: usize = 4;
/// The per-value form of `alldiff` is quadratic, so it stops at this length.
pub const PER_VALUE_ITEMS: usize = 32;
/// An `element` equates two variables bound by bound if together they span no more values than this.
pub const EQUATED_VALUES: i128 = 16;
/// An `alldiff` is stated value by value while its items times its values are no more than this.
pub const PER_VALUE_TERMS: u128 = 20_000;
/// A diagram is as deep as its table is wide, so wider tables stay lists of rows.
pub const DIAGRAM_COLUMNS: usize = 32;

// Sessions with an SMT solver.
/// An objective with more values than this is improved by growing steps, not by one at a time.
pub const WALKED_OBJECTIVE_VALUES: u128 = 64;
/// What one term of an encoding comes to in Z3, as measured on large `gcc`s.
pub const TERM_BYTES: u64 = 1000;
/// A CNF with more literals than this for each term of its script is nearly all gates, which are best left to Z3.
pub const CNF_LITERALS_PER_TERM: usize = 30;
/// Known solutions tested in one exchange with the solver.
pub const TESTED_BATCH: usize = 32;
/// Solutions in one exchange with the solver, and in one scope with the values that they share.
pub const CONFIRMED_BATCH: usize = 256;
pub const CONFIRMED_GROUP: usize = 32;
/// Solvers slow down with every scope that they have ever seen, so a session is replaced once it
/// has been sent this much, and twice the script, in further assertions.
pub const SESSION_BYTES: usize = 200_000;
/// Z3 frees little on `(reset)`, so it is not used again once it has been sent this much, or has had so many sessions.
pub const REUSED_BYTES: usize = 1 << 20;
pub const REUSES: u32 = 200;
/// `check` tests the default text too if the constraints have at most so many bytes, on at most so many variables.
pub const DEFAULT_TEXT_BYTES: usize = 4096;
pub const DEFAULT_TEXT_VARIABLES: usize = 500;
/// That test has this long, and tries so many known solutions.
pub const DEFAULT_TEXT_TIME: Duration = Duration::from_secs(2);
/// Up to so many solutions are all tested against it, and of more only a sample.
pub const DEFAULT_TEXT_SOLUTIONS: usize = 48;
pub const DEFAULT_TEXT_SAMPLE: usize = 12;
/// Past the limit, an SMT solver is still asked for up to this many solutions of its own.
pub const OWN_SOLUTIONS: u64 = 50;
/// One engine's solutions may fill this while the whole space is compared, and this in one cube.
pub const HELD_SOLUTION_BYTES: u64 = 64 << 20;
pub const CUBE_SOLUTION_BYTES: u64 = 16 << 20;
