//! A long list that many `element`s look things up in is kept once.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashSet;

use super::{Constraint, Operand};
use crate::threads::lock;

/// A shorter list costs little beside the rest of its constraint.
pub const SHARED_LENGTH: usize = 64;

#[derive(Default)]
pub struct SharedLists(Mutex<FxHashSet<Arc<[Operand]>>>);

impl SharedLists {
    pub fn share_within(&self, constraint: &mut Constraint) {
        match constraint {
            Constraint::Element { list, .. } if list.len() >= SHARED_LENGTH => {
                let mut known = lock(&self.0);
                if let Some(first) = known.get(list) {
                    *list = Arc::clone(first);
                } else {
                    known.insert(Arc::clone(list));
                }
            }
            Constraint::Not(inner) | Constraint::Reify(inner, _) | Constraint::Imply(inner, _) => {
                self.share_within(inner)
            }
            Constraint::Or(parts) | Constraint::And(parts) => {
                for part in parts {
                    self.share_within(part);
                }
            }
            _ => {}
        }
    }
}
