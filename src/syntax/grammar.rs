//! The parser that pest generates from `grammar/minion.pest`, and its `Rule`s.

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/minion.pest"]
pub struct Grammar;
