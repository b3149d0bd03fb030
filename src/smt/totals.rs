//! What `gcc` and `nvalue` imply by counting. Solvers find such arguments only by exhausting the cases.
//!
//! Both rest on Hall's condition for the items' own domains: the items whose domains lie within a set of
//! values must all take values from it.

use rustc_hash::FxHashMap;

use crate::model::{Domain, Model, Operand};
use crate::tuning::HALL_DOMAINS;

/// The most common domains in `list`, and the union of all, each with how many items lie within it.
fn hall_sets(model: &Model, list: &[Operand]) -> Vec<(Domain, usize)> {
    let mut indices = FxHashMap::default();
    let mut domains = Vec::<(Domain, usize)>::new();
    for &item in list {
        let domain = model.operand_domain(item);
        let index = indices.get(&*domain).copied().unwrap_or(domains.len());
        if index == domains.len() {
            indices.insert(domain.clone().into_owned(), index);
            domains.push((domain.into_owned(), 0));
        }
        domains[index].1 += 1;
    }
    let union =
        Domain::from_intervals(domains.iter().flat_map(|(domain, _)| domain.intervals().iter().copied()));
    domains.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    domains.truncate(HALL_DOMAINS);
    let within = |set: &Domain| {
        domains.iter().filter(|(domain, _)| domain.is_subset(set)).map(|&(_, count)| count).sum()
    };
    let proper = domains.iter().filter(|(set, _)| *set != union);
    proper.map(|(set, _)| (set.clone(), within(set))).chain([(union.clone(), list.len())]).collect()
}

/// For `gcc`: lists of counts, each with the least that they add up to. The values must be distinct.
pub fn least_totals(
    model: &Model,
    list: &[Operand],
    counts: &[(i64, Operand)],
) -> Vec<(Vec<Operand>, usize)> {
    let counted = Domain::from_values(counts.iter().map(|&(value, _)| value));
    let closed =
        hall_sets(model, list).into_iter().filter(|(set, _)| set.size() > 1 && set.is_subset(&counted));
    let counts_of = |set: &Domain| {
        counts.iter().filter(|&&(value, _)| set.contains(value)).map(|&(_, count)| count).collect()
    };
    closed.map(|(set, within)| (counts_of(&set), within)).collect()
}

/// The most different values that `list` can take.
pub fn most_distinct(model: &Model, list: &[Operand]) -> usize {
    let lost =
        |(set, within): (Domain, usize)| within.saturating_sub(set.size().try_into().unwrap_or(usize::MAX));
    list.len() - hall_sets(model, list).into_iter().map(lost).max().unwrap_or(0)
}
