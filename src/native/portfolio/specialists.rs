//! The *specialists*: workers that only some models get. They know no order, so they serve only a free search.

use super::shares::Kind;
use crate::model::{Constraint, Model, Stated};
use crate::native::{Listing, Settings};
use crate::tuning::{ROW_MAJORITY, SPECIALIST_NETWORKS, THREADS_PER_NEIGHBOURHOOD_SEARCH};

/// The kinds of worker beside the plain and the learning search, each with its rank.
pub fn specialists(
    model: &Model,
    is_linear: bool,
    settings: &Settings,
    networks_that_fit: usize,
) -> Vec<(Kind, usize)> {
    if settings.keeps_order
        || settings.listing == Listing::All
        || settings.node_limit.is_some()
        || networks_that_fit < settings.jobs + SPECIALIST_NETWORKS
    {
        return Vec::new();
    }
    let mut kinds = Vec::from_iter(has_sums(model).then_some((Kind::Relaxation, 0)));
    if is_linear {
        kinds.extend([(Kind::Jumps, 0), (Kind::Wedelin, 0)]);
    }
    if model.search.objective.is_some() {
        kinds.push((Kind::Cores, 0));
        if is_linear {
            kinds.push((Kind::RelaxedNeighbourhoods, 1));
        }
        kinds.extend(
            (0..settings.workers().div_ceil(THREADS_PER_NEIGHBOURHOOD_SEARCH))
                .map(|rank| (Kind::Neighbourhoods, rank)),
        );
    }
    kinds
}

pub fn has_sums(model: &Model) -> bool {
    model.constraints.iter().any(is_sum)
}

fn is_sum(stated: &Stated) -> bool {
    matches!(stated.constraint, Constraint::Sum { .. })
}

/// Whether nearly all constraints are linear.
pub fn is_linear(model: &Model) -> bool {
    let is_other = |stated: &&Stated| {
        !matches!(
            stated.constraint,
            Constraint::Sum { .. } | Constraint::Compare { .. } | Constraint::InSet(..)
        )
    };
    let count = |test: fn(&&Stated) -> bool| model.constraints.iter().filter(test).count();
    count(|stated| is_sum(stated)) > ROW_MAJORITY * count(is_other)
}
