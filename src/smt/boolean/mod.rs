//! The `bool` encoding: narrow variables become literals, and constraints become clauses over them.
//!
//! Everything is posted as "`unless` ∨ constraint", in either polarity, where `unless` is a few literals that
//! go into each clause. A helper gets only the direction of its definition that its uses need. Invariant: in
//! any solution of the model, giving each helper the truth of what it stands for meets every clause.
//!
//! What has a wide variable, or would need too many clauses, is *compact*: it goes to the encoder of bit-vectors or integers.

mod adders;
mod counting;
mod declarations;
mod functions;
mod gates;
mod globals;
mod implicates;
mod literals;
mod logic;
mod narrowing;
mod scale;
mod sums;
mod tables;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::implicates::Implicate;
pub use self::literals::{membership, read_literals, value_literals};
use self::logic::Helper;
use self::scale::{NodeKey, SumNode};
use self::sums::WeightedSum;
use self::tables::{ShortRows, TableOnDomains};
use super::costs::Costs;
use super::encode::Encoder;
use super::formula::Formula;
use super::plan::Plan;
use super::sink::Sink;
use super::state::EncoderState;
use super::symbol::SmtLiteral;
use super::{CompileOptions, Pass};
use crate::model::{Domain, Operand, VarId};

/// The helpers that have been declared. Only a simplified text uses them beyond their own block.
#[derive(Default)]
struct Helpers {
    /// By the address of their formula in the block in hand.
    by_address: FxHashMap<usize, Helper>,
    by_formula: FxHashMap<Formula<'static>, Helper>,
    by_sum: FxHashMap<WeightedSum, Helper>,
    nodes: FxHashMap<NodeKey, SumNode>,
}

/// What the encoder keeps from one call to the next.
#[derive(Default)]
pub struct Memo {
    helpers: Helpers,
    /// The Booleans that have been taken as names for a literal of another variable.
    pub aliases: BTreeMap<VarId, SmtLiteral>,
    /// How many clauses count against the budget of the block in hand.
    spent: u64,
    value_lists: FxHashMap<Domain, Arc<[i64]>>,
    /// By the address of the table.
    compressed: FxHashMap<usize, Arc<ShortRows>>,
    implicates: FxHashMap<TableOnDomains, Option<Arc<[Implicate]>>>,
    clause: Vec<SmtLiteral>,
}

pub struct BooleanEncoder<'a> {
    plan: &'a Plan<'a>,
    options: &'a CompileOptions,
    costs: &'a Costs<'a>,
    memo: &'a mut Memo,
    state: &'a mut EncoderState,
    sink: &'a mut dyn Sink,
}

impl<'a> BooleanEncoder<'a> {
    pub fn new(
        plan: &'a Plan<'a>,
        memo: &'a mut Memo,
        state: &'a mut EncoderState,
        sink: &'a mut dyn Sink,
    ) -> Self {
        Self { plan, options: &plan.options, costs: &plan.costs, memo, state, sink }
    }

    pub fn assert(&mut self, formula: &Formula, block: usize) {
        if self.options.simplify {
            self.memo.helpers.by_address = FxHashMap::default();
        } else {
            self.memo.helpers = Helpers::default();
        }
        self.memo.spent = self.costs.spent_before(block);
        let mut has_narrowed = false;
        if self.plan.has_narrowing_flags() {
            formula.for_each_var(&mut |var| has_narrowed |= self.costs.is_narrowed(var));
        }
        if has_narrowed {
            self.assert_both_ways(formula);
        } else if !(self.options.simplify && self.defines_alias(formula)) {
            self.assert_formula(formula);
        }
    }

    fn assert_formula(&mut self, formula: &Formula) {
        let gates = if self.plan.ties_integers { self.as_gates(formula) } else { None };
        match gates {
            Some(term) => self.words().assert_term(term),
            None => {
                self.state.terms.clear();
                self.post(formula, true, &[]);
            }
        }
    }

    /// The encoder of what is compact.
    fn words(&mut self) -> Encoder<'_> {
        Encoder::new(self.plan, self.state, self.sink)
    }

    fn applies(&mut self, pass: Pass) -> bool {
        self.state.applies(pass, self.plan)
    }

    fn is_halted(&mut self) -> bool {
        self.state.is_halted(self.sink)
    }

    /// The values of a narrow operand, sorted.
    fn values(&mut self, operand: Operand) -> Arc<[i64]> {
        let Some(var) = operand.var() else { return Arc::new([operand.value(&[])]) };
        let domain = self.costs.domain(var);
        if let Some(known) = self.memo.value_lists.get(domain) {
            return Arc::clone(known);
        }
        Arc::clone(self.memo.value_lists.entry(domain.clone()).or_insert(domain.values().collect()))
    }

    fn new_helper(&mut self) -> SmtLiteral {
        Helper::declare(self.state, self.sink).literal
    }

    /// Asserts that one of `unless` or of `literals` holds.
    fn clause(&mut self, unless: &[SmtLiteral], literals: &[SmtLiteral]) {
        let clause = &mut self.memo.clause;
        clause.clear();
        for part in [unless, literals] {
            for &literal in part {
                // Only the last few are searched for repeats, which are harmless.
                let recent = &clause[clause.len().saturating_sub(4)..];
                if literal == SmtLiteral::TRUE || recent.contains(&!literal) {
                    return;
                }
                if literal != SmtLiteral::FALSE && !recent.contains(&literal) {
                    clause.push(literal);
                }
            }
        }
        self.sink.clause(clause);
    }
}
