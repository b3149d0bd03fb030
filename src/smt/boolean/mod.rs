//! The `bool` encoding: narrow variables become literals, and constraints become clauses over them.
//!
//! Everything is posted as "`unless` ∨ constraint", in either polarity, where `unless` is a few literals that
//! go into each clause. A helper gets only the direction of its definition that its uses need. Invariant: in
//! any solution of the model, giving each helper the truth of its name meets every clause.
//!
//! What has a wide variable, or would need too many clauses, goes to the bit-vector encoder instead.

mod cost;
mod counting;
mod describe;
mod functions;
mod globals;
mod implicates;
mod literals;
mod logic;
mod scale;
mod sums;
mod tables;
mod variables;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use self::cost::{Costs, Forecast};
use self::implicates::Implicate;
use self::literals::{Literal, Names};
use self::logic::Helper;
use self::scale::{Node, NodeKey};
use self::tables::{Rows, TableUse};
use self::variables::Variables;
use super::encode::{Encode, Encoder};
use super::formula::Formula;
use super::tokens::Value;
use crate::model::{Table, VarId};

pub struct BooleanEncoder<'m> {
    /// The bit-vector encoder, which also holds the options and the finished text.
    words: Encoder<'m>,
    costs: Costs<'m>,
    names: Names,
    variables: Variables,
    /// By their full descriptions.
    helpers: FxHashMap<String, Helper>,
    /// Those that hold a global constraint, by the address of their formula in the current assertion.
    local_helpers: FxHashMap<usize, Helper>,
    nodes: FxHashMap<NodeKey, Node>,
    /// By the address of the table.
    compressed: FxHashMap<*const Table, Rc<Rows>>,
    implicates: FxHashMap<TableUse, Option<Rc<[Implicate]>>>,
    clause: Vec<Literal>,
}

impl<'m> BooleanEncoder<'m> {
    pub fn new(words: Encoder<'m>, costs: Costs<'m>) -> Self {
        let mut variables = Variables::new(words.model.var_count());
        for var in words.model.vars().filter(|&var| words.options.keep_unused || costs.is_narrowed(var)) {
            variables.mark_used(var);
        }
        let mut encoder = Self {
            words,
            costs,
            names: Names::new(),
            variables,
            helpers: FxHashMap::default(),
            local_helpers: FxHashMap::default(),
            nodes: FxHashMap::default(),
            compressed: FxHashMap::default(),
            implicates: FxHashMap::default(),
            clause: Vec::new(),
        };
        encoder.words.needs.variables.fill(false);
        encoder
    }
}

impl<'m> Encode<'m> for BooleanEncoder<'m> {
    fn words(&self) -> &Encoder<'m> {
        &self.words
    }

    fn words_mut(&mut self) -> &mut Encoder<'m> {
        &mut self.words
    }

    fn assert(&mut self, formula: &Formula) {
        self.local_helpers.clear();
        if !self.defines_alias(formula) {
            self.post(formula, true, &[]);
        }
    }

    fn assert_query(&mut self, formula: &Formula) {
        let term = self.query_term(formula);
        self.words.write_assertion(term);
    }

    fn require(&mut self, var: VarId) {
        self.variables.mark_used(var);
    }

    fn declares(&self, var: VarId) -> bool {
        self.variables.is_used(var) || self.words.declares(var)
    }

    fn declare(&mut self, var: VarId) {
        self.declare_variable(var);
    }

    fn finish_declarations(&mut self) {
        self.define_aliases();
    }

    fn make_numeric(&mut self, var: VarId) {
        if !self.words.declares(var) {
            self.declare_bits(var);
        }
    }

    fn ask_for(&mut self, var: VarId) {
        self.write_readouts(var);
    }

    fn read(&self, var: VarId, next: &mut dyn FnMut() -> Option<Value>) -> Option<i64> {
        self.read_readouts(var, next)
    }
}
