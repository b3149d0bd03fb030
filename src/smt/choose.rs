//! `--encoding auto`: picks clauses, bit-vectors or integers from a model's features.
//! docs/performance.md has the measurements behind the rule.

use super::boolean::{Costs, Forecast};
use super::conjunction::Conjunction;
use super::{CompileOptions, Dialect, Encoding};
use crate::limits::with_commas;
use crate::model::{Constraint, Model};

/// A solver takes some seconds just to read this many clauses.
const MOST_CLAUSES: u64 = 3_000_000;
/// Clauses pay while no more than one constraint in so many needs bit-vectors beside them.
const CLAUSAL_PER_COMPACT: usize = 4;
/// Up to this many values, a variable is better searched by its bits than as an integer.
const NARROW: u128 = 256;
/// The same holds up to here if the model is about values, not about arithmetic.
const SYMBOLIC: u128 = 4096;
/// A longer sum of Booleans is better counted by Z3's own operators than by adders.
const SHORT_SUM: usize = 16;

/// The encoding, and the reason for it.
pub fn choose(
    model: &Model,
    conjunction: &mut Conjunction,
    costs: &mut Costs,
    options: &CompileOptions,
) -> (Encoding, String) {
    let widest = model.declarations.iter().map(|declared| declared.domain.size()).max().unwrap_or(0);
    let widest_narrowed = model.vars().map(|var| costs.domain(var).size()).max().unwrap_or(0);
    let is_heavy = |forecast: &Forecast| widest <= 2 && forecast.heavy_clauses > options.tuning.heavy_clauses;
    let is_too_large = |forecast: &Forecast| forecast.clauses > MOST_CLAUSES || is_heavy(forecast);
    let mut forecast = Forecast::default();
    if widest_narrowed <= SYMBOLIC {
        forecast = costs.forecast(conjunction.walk().map(|conjunct| conjunct.formula), is_too_large);
        if !is_too_large(&forecast) && CLAUSAL_PER_COMPACT * forecast.compact <= forecast.clausal {
            let clauses = with_commas(forecast.clauses);
            return (
                Encoding::Bool,
                format!("about {clauses} clauses say it, over at most {widest_narrowed} values"),
            );
        }
    }
    let any = |test: fn(&Constraint) -> bool| model.constraints.iter().any(|stated| test(&stated.constraint));
    let is_long_sum = |constraint: &Constraint| matches!(constraint, Constraint::Sum { terms, .. } if terms.len() > SHORT_SUM);
    let is_symbolic = |constraint: &Constraint| {
        matches!(constraint, Constraint::AllDifferent { .. } | Constraint::Table { .. })
    };
    match widest {
        ..=2 if options.dialect == Dialect::Z3 && (is_heavy(&forecast) || any(is_long_sum)) => {
            (Encoding::Int, "Z3 counts many Booleans best with its own operators".to_owned())
        }
        ..=NARROW => {
            (Encoding::Bv, format!("clauses would be too many, but no domain has more than {widest} values"))
        }
        ..=SYMBOLIC if any(is_symbolic) => {
            (Encoding::Bv, format!("it has alldiff or tables over at most {widest} values"))
        }
        _ => (Encoding::Int, format!("a domain has {widest} values")),
    }
}
