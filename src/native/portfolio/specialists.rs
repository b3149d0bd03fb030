//! The *specialists*: workers that only some models get. They know no order, so they serve only a free search.

use super::shares::Kind;
use crate::model::Model;
use crate::native::lower::has_sums;
use crate::native::{Listing, Settings};
use crate::tuning::{SPECIALIST_NETWORKS, THREADS_PER_NEIGHBOURHOOD_SEARCH};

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
        if has_sums(model) {
            kinds.push((Kind::RelaxedNeighbourhoods, 1));
        }
        kinds.extend(
            (0..settings.workers().div_ceil(THREADS_PER_NEIGHBOURHOOD_SEARCH))
                .map(|rank| (Kind::Neighbourhoods, rank)),
        );
    }
    kinds
}
