//! What has been settled for a script.

use std::collections::BTreeMap;

use super::arithmetic::Arithmetic;
use super::conjunction::Conjunction;
use super::costs::Costs;
use super::request::{Questions, TargetSolver};
use super::survey::Survey;
use super::symbol::{SmtLiteral, Symbol};
use super::usage::{SymbolUsage, Use};
use super::{CompileOptions, Encoding, Pass};
use crate::model::{Model, VarId, VariableKind};

/// What is settled before anything is written. Any constraint can then be encoded on its own, on any thread.
pub struct Plan<'m> {
    pub model: &'m Model,
    /// With the encoding chosen, never `Auto`.
    pub options: CompileOptions,
    /// The flags that were given, before anything was chosen.
    pub flags: String,
    /// Why it has its encoding.
    pub reason: String,
    /// Whether `bool` declares each variable as an integer too, and ties that to its literals.
    pub ties_integers: bool,
    /// Whether `int` speaks of narrow variables only by bounds on single variables, as far as it can. Z3 propagates those
    /// like clauses, while each equality or `distinct` that fails costs it a case split in its arithmetic.
    pub reasons_by_values: bool,
    pub states_objective: bool,
    pub target_solver: TargetSolver,
    pub questions: Questions,
    pub conjunction: Conjunction<'m>,
    pub survey: Survey<'m>,
    pub costs: Costs<'m>,
    /// It is empty during the dry run, which fills it.
    pub usage: SymbolUsage,
    /// In a simplified text, the Booleans that are only names for a literal of another variable.
    pub aliases: BTreeMap<VarId, SmtLiteral>,
}

impl Plan<'_> {
    pub fn arithmetic(&self) -> Arithmetic {
        match self.options.encoding {
            Encoding::Bv | Encoding::Bool if !self.ties_integers => Arithmetic::BitVectors,
            _ => Arithmetic::Integers,
        }
    }

    /// Whether `var` has the sort `Bool`. Where users meet integers, only a `BOOL` has, and elsewhere anything in {0,1}.
    pub fn is_bool(&self, var: VarId) -> bool {
        if self.options.simplify || self.arithmetic() == Arithmetic::BitVectors {
            self.model.is_zero_one(var)
        } else {
            self.model.is_zero_one(var) && self.model.declaration(var).kind == VariableKind::Bool
        }
    }

    /// The Boolean symbol that says that `var` is 1 and not 0, if there is one.
    #[inline]
    pub fn flag(&self, var: VarId) -> Option<Symbol> {
        if self.is_bool(var) {
            Some(Symbol::Variable(var))
        } else {
            (self.ties_integers && self.model.is_zero_one(var)).then_some(Symbol::Equals(var, 1))
        }
    }

    pub fn declares(&self, var: VarId) -> bool {
        !self.options.simplify || self.options.keep_unused || self.usage.has_any(var)
    }

    /// Whether a declared variable stands under its own name, and not only by its literals.
    pub fn has_own_symbol(&self, var: VarId) -> bool {
        self.options.encoding != Encoding::Bool
            || self.ties_integers
            || self.is_bool(var)
            || self.usage.has(var, Use::OwnSymbol)
            || !self.costs.is_narrow(var)
    }

    /// Whether a declared variable has literals beside its own symbol, or instead of it.
    pub fn has_literals(&self, var: VarId) -> bool {
        !self.is_bool(var)
            && (self.flag(var).is_some()
                || self.usage.has(var, Use::DirectLiteral)
                || self.usage.has(var, Use::OrderLiteral)
                || !self.has_own_symbol(var))
    }

    /// Whether sums count each Boolean as an integer. A sum of `ite` hides the linear relaxation from a solver's simplex.
    pub fn shows_relaxation(&self) -> bool {
        self.options.encoding == Encoding::Int
            && self.options.runs(Pass::Relaxation)
            && self.survey.is_linear_program()
    }

    /// Whether a product of wide integers is made linear, through the bits of one factor. Z3 may stop short of the
    /// optimum over non-linear integers, and solvers search clauses poorly in a non-linear logic.
    pub fn multiplies_by_bits(&self) -> bool {
        self.arithmetic() == Arithmetic::Integers && (self.states_objective || self.ties_integers)
    }

    /// Whether some variables have literals only for the values that constraints on them alone leave, under a flag.
    pub fn has_narrowing_flags(&self) -> bool {
        self.ties_integers && self.costs.narrowed_vars().next().is_some()
    }

    /// Z3 may stop short of the optimum under a quantifier or a recursive function, so an objective rules those out.
    pub fn has_quantifiers(&self) -> bool {
        self.options.encoding == Encoding::Array && !self.states_objective
    }
}
