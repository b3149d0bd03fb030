//! `element`. What is built for a long list is shared by all its uses.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Lowering;
use super::records::{Grounds, Meaning, Primitive, RecordId};
use super::sum::Sum;
use crate::model::{Domain, Operand, Relation, SHARED_LENGTH, Table};
use crate::native::propagators::{Element, RowIndex, SortedRows};
use crate::native::store::{Literal, OrConflict, Var};

/// A list, an index, and the index of the first item.
type Selection = (Arc<[Var]>, Var, i64);

#[derive(Default)]
pub struct Elements {
    /// By the address of a long list of the model, and whether a zero has been added.
    lists: FxHashMap<(*const Operand, bool), Arc<[Var]>>,
    /// The results that have been defined, and where.
    results: FxHashMap<Selection, (Var, RecordId)>,
    /// By the address of a list in `results` and the index of its first item. `None` unless all items are constants.
    tables: FxHashMap<(*const Var, i64), Option<Arc<RowIndex>>>,
}

impl Lowering<'_> {
    fn items(&mut self, list: &[Operand], adds_zero: bool) -> OrConflict<Arc<[Var]>> {
        let key = (list.as_ptr(), adds_zero);
        let is_shared = list.len() >= SHARED_LENGTH;
        if is_shared && let Some(known) = self.elements.lists.get(&key) {
            return Ok(Arc::clone(known));
        }
        let mut items = self.vars(list)?.into_vec();
        if adds_zero {
            items.push(self.constant(0));
        }
        let items: Arc<[Var]> = items.into();
        if is_shared {
            self.elements.lists.insert(key, Arc::clone(&items));
        }
        Ok(items)
    }

    pub(super) fn post_element(
        &mut self,
        list: &[Operand],
        [index, result]: [Operand; 2],
        first: i64,
        zero_outside: bool,
        positive: bool,
        mut guard: Literal,
    ) -> OrConflict {
        let mut index = self.var(index)?;
        let indices = Domain::range(first, first + list.len() as i64 - 1);
        if positive && !zero_outside && self.store().holds(guard) {
            self.emit(Primitive::Within(index, indices.clone()), Literal::TRUE)?;
        }
        let inside = self.member(index, &indices)?;
        if !zero_outside && positive {
            self.clause([!guard, inside])?;
        } else if !zero_outside {
            guard = self.conjunction([guard, inside])?;
        }
        // Every index outside the list leads to one more item, a zero.
        let extra = first + list.len() as i64;
        let may_be_outside = self.store().min(index) < first || self.store().max(index) >= extra;
        let items = self.items(list, may_be_outside)?;
        if may_be_outside {
            let domain = Domain::range(first, extra);
            let condition = self.unaliased(index, inside);
            let meaning =
                || Meaning::Either { condition, then: index, otherwise: extra, domain: domain.clone() };
            let safe = self.fresh(&domain, meaning);
            let is_ordinary = self.literal(safe.at_most(extra - 1));
            self.equate(Literal::TRUE, inside, &[is_ordinary])?;
            self.post_sum(Sum::comparing(safe, Relation::Equal, index, 0), inside)?;
            index = safe;
        }
        // The cases of a disjunction often ask for the same item, each with another result.
        let key = (Arc::clone(&items), index, first);
        if let Some(&(defined, record)) = self.elements.results.get(&key) {
            let grounds = Grounds::from_slice(&[self.current(), record]);
            return self.following_from(grounds, |lowering| {
                lowering.compare_result(defined, result, positive, guard)
            });
        }
        let result = self.result_among(&items, result, positive, guard)?;
        self.elements.results.insert(key, (result, self.current()));
        if self.is_vast(result) {
            self.selectors.push(index);
        }
        self.emit(Primitive::Element { list: items, index, result, first }, Literal::TRUE)
    }

    pub(super) fn enforce_element(&mut self, list: Arc<[Var]>, index: Var, result: Var, first: i64) {
        match self.as_table(&list, first) {
            Some(rows) => self.add(SortedRows { vars: [index, result].into(), index: rows }, Literal::TRUE),
            None => self.build(Literal::TRUE, |store| Element::new(store, list, index, result, first)),
        }
    }

    /// A long list of constants is a table of two columns, in which a revision need not read every row.
    fn as_table(&mut self, list: &[Var], first: i64) -> Option<Arc<RowIndex>> {
        let store = &self.propagation.store;
        if list.len() as u64 <= store.tuning.bitset_span {
            return None;
        }
        let build = || {
            let mut cells = Vec::new();
            for (index, &item) in (first..).zip(list) {
                cells.extend([index, store.value(item)?]);
            }
            Some(Arc::new(RowIndex::new(Arc::new(Table::new(None, 2, list.len(), cells)))))
        };
        self.elements.tables.entry((list.as_ptr(), first)).or_insert_with(build).clone()
    }
}
