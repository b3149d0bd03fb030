//! Completes a claimed solution with the native solver, and judges it by `eval`.

use crate::model::{Domain, Model, eval};
use crate::native::{self, Given};
use crate::stop::{Halt, Stop};

/// So many of the lines that together rule a claim out are named.
const CITED_LINES: usize = 5;

#[derive(Debug)]
pub struct Judged {
    /// A solution, which has passed `eval`.
    pub values: Vec<i64>,
    /// How many variables the claim said nothing of.
    pub completed: usize,
}

/// For each claim: the solution that it is, or in words why it is none.
pub fn judge(
    model: &Model,
    claims: Vec<Vec<Given>>,
    stop: &Stop,
) -> Result<Vec<Result<Judged, String>>, Halt> {
    let known: Vec<Result<Vec<Option<i64>>, String>> =
        claims.iter().map(|claim| known_values(model, claim)).collect();
    let is_partial =
        |known: &Result<Vec<Option<i64>>, String>| known.as_ref().is_ok_and(|values| values.contains(&None));
    let partial: Vec<&[Given]> = claims
        .iter()
        .zip(&known)
        .filter(|(_, known)| is_partial(known))
        .map(|(claim, _)| &claim[..])
        .collect();
    let mut completions =
        if partial.is_empty() { Vec::new() } else { native::complete(model, &partial, stop)? }.into_iter();
    let mut verdicts = Vec::new();
    for (claim, known) in claims.iter().zip(known) {
        let solution = match known {
            Err(fault) => Err(fault),
            Ok(values) if !values.contains(&None) => Ok(values.into_iter().flatten().collect()),
            Ok(_) => match completions.next().flatten() {
                Some(values) => Ok(values),
                None => Err(why_no_completion(model, claim, stop)?),
            },
        };
        let mut is_named = vec![false; model.var_count()];
        for &(var, ..) in claim {
            is_named[var.index()] = true;
        }
        let completed = is_named.iter().filter(|&&is_named| !is_named).count();
        verdicts.push(solution.and_then(|values: Vec<i64>| match model.violation(&values) {
            Some(broken) => Err(format!("it breaks {broken}")),
            None => Ok(Judged { values, completed }),
        }));
    }
    Ok(verdicts)
}

/// The value of each variable that the claim leaves only one. Fails if those already break something.
fn known_values(model: &Model, claim: &[Given]) -> Result<Vec<Option<i64>>, String> {
    let mut domains: Vec<Domain> = model.vars().map(|var| model.domain(var).clone()).collect();
    for &(var, relation, value) in claim {
        let allowed = Domain::related(relation, value);
        domains[var.index()] = domains[var.index()].intersection(&allowed);
        if model.domain(var).intersection(&allowed).is_empty() {
            return Err(format!("it breaks {}", model.cite_domain(var)));
        }
        if domains[var.index()].is_empty() {
            return Err(format!("it contradicts itself on the value of {}", model.name(var)));
        }
    }
    let values: Vec<i64> = domains.iter().map(Domain::min).collect();
    for (index, stated) in model.constraints.iter().enumerate() {
        let mut is_known = true;
        stated.constraint.for_each_var(&mut |var| is_known &= domains[var.index()].size() == 1);
        if is_known && !eval(&stated.constraint, &values) {
            return Err(format!("it breaks {}", model.cite(index)));
        }
    }
    Ok(domains.iter().map(Domain::value).collect())
}

fn why_no_completion(model: &Model, claim: &[Given], stop: &Stop) -> Result<String, Halt> {
    let core = native::minimal_core(model, claim, stop)?.map_or(Vec::new(), |core| core.constraints);
    let mut lines: Vec<String> = core.iter().take(CITED_LINES).map(|&index| model.cite(index)).collect();
    if core.len() > CITED_LINES {
        lines.push(format!("{} more", core.len() - CITED_LINES));
    }
    Ok(format!("whatever the other variables are, it breaks {}", lines.join("; or ")))
}
