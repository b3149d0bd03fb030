//! Helpers that every layer may use. None knows anything of a model.

pub mod cores;
pub mod digest;
pub mod files;
pub mod limits;
pub mod memory;
pub mod stop;
pub mod threads;
pub mod union_find;
