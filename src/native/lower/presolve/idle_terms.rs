//! Σ + w·x ≤ b ⇒ Σ ≤ b − min w·x. This is how dual fixing takes part in a proof, where it may fix nothing.

use crate::model::{Relation, VarId};
use crate::native::lower::Lowering;
use crate::native::lower::records::Primitive;
use crate::native::lower::sum::{Sum, SumTerms};
use crate::native::store::{Literal, OrConflict};

impl Lowering<'_> {
    /// Posts a normalised sum, or what it implies without its idle variables.
    pub(in crate::native::lower) fn post_without_idle_terms(
        &mut self,
        whole: Sum,
        guard: Literal,
    ) -> OrConflict {
        let is_idle =
            |&(var, _): &_| self.idle_vars.binary_search_by_key(&var, |&idle: &VarId| idle.into()).is_ok();
        let is_inequality = matches!(whole.relation, Relation::AtMost | Relation::AtLeast);
        if !is_inequality || guard != Literal::TRUE || !whole.terms.iter().any(is_idle) {
            return self.post_normalised(whole, guard);
        }
        let (idle, terms): (SumTerms, SumTerms) = whole.terms.iter().copied().partition(is_idle);
        let (least, greatest) = self.reach(&idle);
        let bound = whole.bound - if whole.relation == Relation::AtMost { least } else { greatest };
        let (sum, weight) = self.normalised_with_weight(Sum { terms, relation: whole.relation, bound });
        let justification = self.record(Primitive::Loosened { whole, sum: sum.clone(), weight }, guard);
        let grounds = self.grounds.iter().copied().chain([justification]).collect();
        self.following_from(grounds, |lowering| lowering.post_normalised(sum, guard))
    }
}
