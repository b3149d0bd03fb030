//! A long list that many `element`s look things up in is kept once. If it has a name, it is also flattened once.

use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Operand;
use crate::support::threads::lock;
use crate::syntax::Fault;
use crate::syntax::ast::{Expr, Subscripts};

/// A shorter list costs little beside the rest of its constraint.
pub const SHARED_LENGTH: usize = 64;

/// A matrix, and the subscripts of a slice.
pub type ListName = (String, Subscripts);

#[derive(Default)]
pub struct SharedLists {
    by_name: Mutex<FxHashMap<ListName, Arc<[Operand]>>>,
    by_content: Mutex<FxHashSet<Arc<[Operand]>>>,
}

impl SharedLists {
    /// The list that `expr` stands for. `flatten` makes it, unless it has been named before.
    pub fn get(
        &self,
        expr: &Expr,
        flatten: impl FnOnce() -> Result<Vec<Operand>, Fault>,
    ) -> Result<Arc<[Operand]>, Fault> {
        let reference = expr.as_reference().filter(|reference| !reference.negated);
        let name = reference.map(|reference| (reference.name.to_owned(), reference.subscripts.clone()));
        if let Some(known) = name.as_ref().and_then(|name| lock(&self.by_name).get(name).cloned()) {
            return Ok(known);
        }
        let list = flatten()?;
        if list.len() < SHARED_LENGTH {
            return Ok(list.into());
        }
        let mut by_content = lock(&self.by_content);
        let list = by_content.get(&list[..]).cloned().unwrap_or_else(|| list.into());
        by_content.insert(Arc::clone(&list));
        lock(&self.by_name).extend(name.map(|name| (name, Arc::clone(&list))));
        Ok(list)
    }
}
