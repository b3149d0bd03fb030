//! Steps through every assignment of some variables, the last running fastest.

use super::{Domain, VarId};

/// Gives each variable the least value of its domain, which must not be empty.
pub fn first_assignment(vars: &[VarId], domains: &[&Domain], values: &mut [i64]) {
    for (var, domain) in vars.iter().zip(domains) {
        values[var.index()] = domain.min();
    }
}

/// Steps to the next assignment. After the last, it returns `false`.
pub fn next_assignment(vars: &[VarId], domains: &[&Domain], values: &mut [i64]) -> bool {
    vars.iter().zip(domains).rev().any(|(var, domain)| {
        let value = &mut values[var.index()];
        let next = value.checked_add(1).and_then(|above| domain.at_or_above(above));
        *value = next.unwrap_or(domain.min());
        next.is_some()
    })
}
