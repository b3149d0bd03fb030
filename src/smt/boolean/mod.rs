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

pub use self::cost::{ClauseForecast, Costs};
use self::implicates::Implicate;
use self::literals::{BooleanLiteral, LiteralNames};
use self::logic::Helper;
use self::scale::{NodeKey, SumNode};
use self::tables::{ShortRows, TableOnDomains};
use self::variables::Variables;
use super::encode::{Encode, Encoder};
use super::formula::Formula;
use super::output::Output;
use super::plan::Plan;
use super::term::TermArena;
use super::tokens::Value;
use super::{CompileOptions, Pass};
use crate::model::{Model, Table, VarId};

/// What the encoder keeps from one call to the next.
pub struct BooleanState<'m> {
    costs: Costs<'m>,
    names: LiteralNames,
    variables: Variables,
    memo: Memo,
}

/// What has been written or worked out once, and serves again.
#[derive(Default)]
struct Memo {
    /// By their full descriptions.
    helpers: FxHashMap<String, Helper>,
    /// Those that hold a global constraint, by the address of their formula in the current assertion.
    local_helpers: FxHashMap<usize, Helper>,
    nodes: FxHashMap<NodeKey, SumNode>,
    /// By the address of the table.
    compressed: FxHashMap<*const Table, Rc<ShortRows>>,
    implicates: FxHashMap<TableOnDomains, Option<Rc<[Implicate]>>>,
    clause: Vec<BooleanLiteral>,
}

impl<'m> BooleanState<'m> {
    pub fn new(model: &Model, costs: Costs<'m>) -> Self {
        let mut variables = Variables::new(model.var_count());
        for var in model.vars().filter(|&var| costs.is_narrowed(var)) {
            variables.mark_used(var);
        }
        Self { costs, names: LiteralNames::new(), variables, memo: Memo::default() }
    }

    pub fn uses(&self, var: VarId) -> bool {
        self.variables.is_used(var)
    }
}

pub struct BooleanEncoder<'a, 'm> {
    plan: &'a Plan<'a>,
    model: &'a Model,
    options: &'a CompileOptions,
    costs: &'a mut Costs<'m>,
    names: &'a mut LiteralNames,
    variables: &'a mut Variables,
    memo: &'a mut Memo,
    terms: &'a mut TermArena,
    out: &'a mut Output,
}

impl<'a, 'm> BooleanEncoder<'a, 'm> {
    pub fn new(
        plan: &'a Plan<'a>,
        state: &'a mut BooleanState<'m>,
        terms: &'a mut TermArena,
        out: &'a mut Output,
    ) -> Self {
        let BooleanState { costs, names, variables, memo } = state;
        Self { plan, model: plan.model, options: &plan.options, costs, names, variables, memo, terms, out }
    }

    /// The encoder of bit-vectors.
    fn words(&mut self) -> Encoder<'_> {
        Encoder::new(self.plan, self.terms, self.out)
    }

    /// Whether that encoder has written `var`.
    fn has_bits(&self, var: VarId) -> bool {
        self.out.needs.variables[var.index()]
    }

    fn applies(&mut self, pass: Pass) -> bool {
        self.out.applies(pass, self.options)
    }
}

impl Encode for BooleanEncoder<'_, '_> {
    fn assert(&mut self, formula: &Formula) {
        self.memo.local_helpers.clear();
        if !self.defines_alias(formula) {
            self.post(formula, true, &[]);
        }
    }

    fn assert_query(&mut self, formula: &Formula) {
        let term = self.query_term(formula);
        self.words().write_assertion(term);
    }

    fn require(&mut self, var: VarId) {
        self.variables.mark_used(var);
    }

    fn declare(&mut self, var: VarId) {
        self.declare_variable(var);
    }

    fn finish_declarations(&mut self) {
        self.define_aliases();
    }

    fn make_numeric(&mut self, var: VarId) {
        if !self.has_bits(var) {
            self.declare_bits(var);
        }
    }

    fn ask_for(&mut self, var: VarId) {
        self.write_readouts(var);
    }

    fn read(&mut self, var: VarId, next: &mut dyn FnMut() -> Option<Value>) -> Option<i64> {
        self.read_readouts(var, next)
    }
}
