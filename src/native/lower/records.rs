//! Lowering breaks the model into flat records: "guard ⇒ primitive", each with the record that it follows from.
//! Propagators and clauses are built from them. The relaxation's rows and the proof read the same ones.

use std::sync::Arc;

use ethnum::I256;
use smallvec::SmallVec;

use super::Lowering;
use super::sum::{Sum, SumTerms};
use crate::certificate::MOST_UNFOLDED_ITEMS;
use crate::model::{Constraint, Domain, Operation, Relation, Table};
use crate::native::network::scope_of;
use crate::native::propagators::{
    ByEval, DistinctValues, Extreme, FramesAgree, Function, Lex, Machine, MachineTask, SharedShortTable,
    ShortSupports,
};
use crate::native::store::{Atom, Literal, OrConflict, StepId, TraceStep, Var};

pub type Literals = SmallVec<[Literal; 8]>;

#[derive(Clone)]
pub enum Primitive<'m> {
    /// A constraint of the model, or a part of one, holds or fails. It is broken down further.
    Constraint {
        constraint: &'m Constraint,
        positive: bool,
    },
    Within(Var, Domain),
    /// Its literals are open, and of distinct propositions.
    Clause(Literals),
    /// It is normalised.
    Sum(Sum),
    /// The sums over these terms, once all have been stated.
    Range {
        terms: SumTerms,
        low: I256,
        high: I256,
    },
    /// The number of true literals relates to the bound. The relation is not ≠.
    Count {
        literals: Vec<Literal>,
        relation: Relation,
        bound: I256,
    },
    Function(Operation, [Var; 3]),
    Extreme {
        greatest: bool,
        list: Box<[Var]>,
        result: Var,
    },
    /// It has no guard.
    Element {
        list: Arc<[Var]>,
        index: Var,
        result: Var,
        first: i64,
    },
    AllDifferent {
        vars: Box<[Var]>,
        strength: Strength,
    },
    DistinctValues {
        list: Box<[Var]>,
        count: Var,
    },
    /// Each tally's variable is the number of items that have its value. The tallies are sorted.
    Tallies {
        items: Box<[Var]>,
        tallies: Vec<(i64, Var)>,
    },
    Lex {
        pairs: Box<[(Var, Var)]>,
        strict: bool,
    },
    Table {
        vars: Box<[Var]>,
        table: Arc<Table>,
        positive: bool,
    },
    ShortTable {
        vars: Box<[Var]>,
        supports: Arc<ShortSupports>,
        positive: bool,
    },
    /// No two tasks overlap. For each, the records that keep it apart from each earlier one.
    Machine {
        tasks: Box<[MachineTask]>,
        pairs: Box<[Vec<Grounds>]>,
    },
    /// The tuples that satisfy some constraints together.
    Listed {
        vars: Box<[Var]>,
        tuples: Arc<Table>,
    },
    FrameUpdate {
        lists: [Box<[Var]>; 2],
        drops: [Box<[Var]>; 2],
        block: usize,
    },
    /// The constraint fails, as `eval` judges it.
    Denied(&'m Constraint),

    // The rest are justifications. Other records follow from them, and nothing enforces them.
    /// The sum of the variables is odd or even.
    Parity {
        vars: Vec<Var>,
        is_odd: bool,
        cause: ParityCause,
    },
    /// The order holds from `position` on. Its guard says that the order is still open there.
    LexStep {
        position: usize,
        previous: Option<RecordId>,
        stays_open: Literal,
    },
    /// The terms of `whole` whose weights `divisor` divides have just one total that the others can make up for.
    HighPart {
        whole: SumTerms,
        part: Sum,
        divisor: i128,
    },
    /// At most one item of an `alldiff` has the value.
    OneTaker {
        value: i64,
    },
    /// The variables all differ. For each, the records that set it apart from each earlier one.
    PairsDiffer {
        vars: Box<[Var]>,
        pairs: Box<[Vec<RecordId>]>,
    },
    /// For each literal, the clauses that deny it together with each earlier one.
    AtMostOne {
        literals: Vec<Literal>,
        pairs: Box<[Vec<RecordId>]>,
    },
    /// `whole` is the terms of `sum` times `weight`, and others whose bounds make up the difference.
    Loosened {
        whole: Sum,
        sum: Sum,
        weight: i128,
    },
    /// The sum holds in each case. Its grounds say that one of them applies, unless they are the two signs of a literal.
    ByCases {
        sum: Sum,
        weight: i128,
        cases: Vec<Branch>,
    },
}

/// How much is asked of the propagators for an `alldiff`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strength {
    /// Other records keep each pair apart, so it only looks for Hall sets.
    Implied,
    Usual,
    /// The author has asked for arc consistency.
    Thorough,
}

/// Where `literal` holds, the multiples add up to the terms of a sum, times its weight.
#[derive(Clone)]
pub struct Branch {
    pub literal: Literal,
    pub multiples: RecordMultiples,
}

/// Records of sums, each with its factor.
pub type RecordMultiples = Vec<(i128, RecordId)>;

/// How an equation modulo 2 follows from its record's grounds.
#[derive(Clone)]
pub enum ParityCause {
    /// It holds in each of their few solutions.
    Cases,
    /// They say this equality. Of its other variables of odd weight, all values are odd, or all are even.
    Sum { sum: Sum, uniform: Vec<(Var, bool)> },
    /// x mod 2k = r ⇒ x ≡ r.
    Remainder,
    /// x·y = z. The equation is on these of the three operands.
    Product { known: Vec<KnownParity>, operands: Vec<usize> },
}

/// The sum of some equations modulo 2 says whether an operand is odd.
#[derive(Clone)]
pub struct KnownParity {
    pub operand: usize,
    pub is_odd: bool,
    pub equations: Vec<RecordId>,
}

/// The index of a record in its [`Ledger`].
pub type RecordId = u32;
pub type Grounds = SmallVec<[RecordId; 2]>;

pub struct Record<'m> {
    pub primitive: Primitive<'m>,
    pub guard: Literal,
    /// It follows from these, and from the meanings of its variables. A constraint of the model has none,
    /// and a part of one has its whole.
    pub grounds: Grounds,
    /// The parts of a constraint that its records hold as literals.
    pub literal_parts: Vec<&'m Constraint>,
    /// The literals that were left out of its records, since they were decided already.
    pub settled: Vec<Literal>,
    pub step: StepId,
}

/// What a variable of the solver's own stands for. With these values, a solution of the model meets every record.
#[derive(Clone)]
pub enum Meaning<'m> {
    Constant(i64),
    /// 1 where all the literals hold. So is each of the next four where what it names holds.
    All(Literals),
    Part {
        whole: RecordId,
        part: &'m Constraint,
        positive: bool,
    },
    Member(Var, Domain),
    Sum {
        sum: Sum,
        also: Literal,
    },
    Count {
        literals: Vec<Literal>,
        relation: Relation,
        bound: i64,
    },
    /// The function, `min`, `max`, element or number of values that a record's constraint speaks of.
    Result {
        of: RecordId,
        domain: Domain,
    },
    /// The quotient that goes with a record's remainder.
    Quotient {
        of: RecordId,
        domain: Domain,
    },
    Either {
        condition: Literal,
        then: Var,
        otherwise: i64,
        domain: Domain,
    },
    Occurrences {
        items: Arc<[Var]>,
        value: i64,
    },
    /// It is only made where nothing has to be proved.
    Unproved,
}

#[derive(Default)]
pub struct Ledger<'m> {
    pub records: Vec<Record<'m>>,
    /// Of the variables after the model's.
    pub meanings: Vec<Meaning<'m>>,
    /// Each Boolean that only names a literal, that literal, and the records that tie the two.
    pub aliases: Vec<(Var, Literal, std::ops::Range<RecordId>)>,
    /// The positive atom of each proposition. The search may give their numbers to others.
    pub atoms: Vec<Atom>,
}

impl<'m> Lowering<'m> {
    /// States that `primitive` holds where `guard` does, and builds what enforces it.
    #[inline]
    pub(super) fn emit(&mut self, primitive: Primitive<'m>, guard: Literal) -> OrConflict {
        if self.store().holds(!guard) {
            return Ok(());
        }
        if self.ledger.is_none() {
            return self.enforce(primitive, guard);
        }
        let record = self.record(primitive.clone(), guard);
        self.following_from(Grounds::from_slice(&[record]), |lowering| lowering.enforce(primitive, guard))
    }

    pub(super) fn following_from<T>(&mut self, grounds: Grounds, emit: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.grounds, grounds);
        let emitted = emit(self);
        self.grounds = outer;
        emitted
    }

    /// The grounds for what follows from `justification`. It is made only if a proof is sought.
    pub(super) fn justified_by(
        &mut self,
        guard: Literal,
        justification: impl FnOnce() -> Primitive<'m>,
    ) -> Grounds {
        if self.proves() {
            Grounds::from_slice(&[self.record(justification(), guard)])
        } else {
            self.grounds.clone()
        }
    }

    /// The justification for a sum that some multiples add up to. It need not be normalised.
    pub(super) fn record_combination(&mut self, sum: Sum, multiples: RecordMultiples) -> RecordId {
        if !self.proves() {
            return 0;
        }
        let (sum, weight) = self.normalised_with_weight(sum);
        let cases = vec![Branch { literal: Literal::TRUE, multiples }];
        let justification = Primitive::ByCases { sum, weight, cases };
        self.following_from(Grounds::new(), |lowering| lowering.record(justification, Literal::TRUE))
    }

    /// Only notes it, if records are kept.
    pub(super) fn record(&mut self, primitive: Primitive<'m>, guard: Literal) -> RecordId {
        let Some(ledger) = &mut self.ledger else { return 0 };
        let index = ledger.records.len() as RecordId;
        let is_fact = match &primitive {
            Primitive::Clause(literals) => literals.len() <= 1 || self.is_aliasing,
            Primitive::Within(..) => true,
            _ => false,
        };
        self.propagation.trace_root();
        let step = self.propagation.store.note(|| TraceStep::Record { index, is_fact });
        ledger.records.push(Record {
            primitive,
            guard,
            grounds: self.grounds.clone(),
            literal_parts: Vec::new(),
            settled: Vec::new(),
            step,
        });
        index
    }

    /// The record that is being enforced.
    pub(super) fn current(&self) -> RecordId {
        self.grounds.first().copied().unwrap_or(0)
    }

    pub(super) fn current_step(&self) -> StepId {
        self.ledger.as_ref().map_or(StepId::default(), |ledger| ledger.records[self.current() as usize].step)
    }

    /// Those of `literals` that are not known to have this `truth`.
    pub(super) fn without_settled(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
        truth: bool,
    ) -> Literals {
        let mut left = Literals::new();
        for literal in literals {
            if !self.store().holds(literal.signed(truth)) {
                left.push(literal);
            } else if let (Some(ledger), Some(&current)) = (&mut self.ledger, self.grounds.first())
                && literal.proposition() > 0
            {
                ledger.records[current as usize].settled.push(literal);
            }
        }
        left.sort_unstable();
        left.dedup();
        left
    }

    /// Adds a variable of the solver's own.
    pub(super) fn fresh(&mut self, domain: &Domain, meaning: impl FnOnce() -> Meaning<'m>) -> Var {
        if let Some(ledger) = &mut self.ledger {
            ledger.meanings.push(meaning());
        }
        self.store().add(domain)
    }

    /// Whether only such records may be made as a certificate can follow.
    pub(super) fn proves(&self) -> bool {
        self.propagation.store.trace.is_some()
    }

    /// A certificate unfolds a list into its pairs only up to a length.
    pub(super) fn can_justify_pairs(&self, items: usize) -> bool {
        !self.proves() || items <= MOST_UNFOLDED_ITEMS
    }

    #[inline]
    fn enforce(&mut self, primitive: Primitive<'m>, guard: Literal) -> OrConflict {
        match primitive {
            Primitive::Constraint { constraint, positive } => {
                return self.break_down(constraint, positive, guard);
            }
            Primitive::Within(var, domain) => return self.store().restrict(var, &domain),
            Primitive::Clause(literals) => return self.enforce_clause(&literals),
            Primitive::Sum(sum) => return self.enforce_sum(sum, guard),
            Primitive::Range { terms, low, high } => return self.enforce_range(&terms, low, high, guard),
            Primitive::Count { literals, relation, bound } => {
                let terms = literals.into_iter().map(|literal| (1, literal)).collect();
                return self.post_weighted(terms, relation, bound, guard);
            }
            Primitive::Function(operation, vars) => self.add(Function { operation, vars }, guard),
            Primitive::Extreme { greatest, list, result } => {
                self.add(Extreme { greatest, list, result }, guard)
            }
            Primitive::Element { list, index, result, first } => {
                self.enforce_element(list, index, result, first)
            }
            Primitive::AllDifferent { vars, strength } => {
                return self.enforce_all_different(vars, strength, guard);
            }
            Primitive::DistinctValues { list, count } => {
                self.build(guard, |store| DistinctValues::new(store, list, count))
            }
            Primitive::Tallies { items, tallies } => return self.enforce_tallies(items, tallies),
            Primitive::Lex { pairs, strict } => self.build(guard, |store| Lex::new(store, pairs, strict)),
            Primitive::Table { vars, table, positive } => {
                return self.enforce_table(vars, &table, positive, guard);
            }
            Primitive::ShortTable { vars, supports, positive } => {
                self.add(SharedShortTable { vars, supports, positive }, guard)
            }
            Primitive::Machine { tasks, .. } => self.add(Machine::new(tasks, self.current()), guard),
            Primitive::Listed { vars, tuples } => return self.enforce_listed(vars, &tuples),
            Primitive::FrameUpdate { lists, drops, block } => {
                self.add(FramesAgree { lists, drops, block }, guard)
            }
            Primitive::Denied(constraint) => {
                let scope = scope_of(constraint).iter().map(|&var| var.into()).collect();
                self.add(ByEval { constraint, scope }, guard);
            }
            Primitive::Parity { .. }
            | Primitive::LexStep { .. }
            | Primitive::HighPart { .. }
            | Primitive::OneTaker { .. }
            | Primitive::PairsDiffer { .. }
            | Primitive::AtMostOne { .. }
            | Primitive::Loosened { .. }
            | Primitive::ByCases { .. } => {
                unreachable!("a justification is only recorded")
            }
        }
        Ok(())
    }
}
