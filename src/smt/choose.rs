//! `--encoding auto`: picks clauses, bit-vectors or integers from a model's features.
//! docs/encodings.md has the measurements behind the rule.

use super::boolean::{Costs, Forecast};
use super::conjunction::Conjunction;
use super::fold::Folder;
use super::survey::Survey;
use super::{CompileOptions, Dialect, Encoding};
use crate::limits::with_commas;
use crate::model::{Constraint, Model};
use crate::tuning::{BIT_VECTOR_VALUES, CLAUSAL_PER_COMPACT, MOST_CLAUSES, SHORT_SUM, SYMBOLIC_VALUES};

/// The encoding, and the reason for it.
pub fn choose<'m>(
    model: &'m Model,
    survey: &Survey,
    conjunction: &Conjunction<'m>,
    costs: &mut Costs,
    options: &CompileOptions,
) -> (Encoding, String) {
    if survey.is_linear_program() {
        return (Encoding::Int, "it is a linear program".to_owned());
    }
    let widest = model.declarations.iter().map(|declared| declared.domain.size()).max().unwrap_or(0);
    let widest_narrowed = model.vars().map(|var| costs.domain(var).size()).max().unwrap_or(0);
    let is_heavy = |forecast: &Forecast| widest <= 2 && forecast.heavy_clauses > options.tuning.heavy_clauses;
    let is_too_large = |forecast: &Forecast| forecast.clauses > MOST_CLAUSES || is_heavy(forecast);
    let mut forecast = Forecast::default();
    if widest_narrowed <= SYMBOLIC_VALUES {
        let folder = &mut Folder::new(model, options);
        let formulas = conjunction.walk(folder, conjunction.indices()).map(|conjunct| conjunct.formula);
        forecast = costs.forecast(formulas, is_too_large);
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
        ..=BIT_VECTOR_VALUES => {
            (Encoding::Bv, format!("clauses would be too many, but no domain has more than {widest} values"))
        }
        ..=SYMBOLIC_VALUES if any(is_symbolic) => {
            (Encoding::Bv, format!("it has alldiff or tables over at most {widest} values"))
        }
        _ => (Encoding::Int, format!("a domain has {widest} values")),
    }
}
