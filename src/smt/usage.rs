//! The sink of the dry run. It notes which symbols and theories the constraints use, so that the logic and every
//! declaration can be written before them.

use rustc_hash::FxHashSet;

use super::sink::Sink;
use super::symbol::{SmtLiteral, Sort, Symbol};
use super::term::{ArithmeticOperator, TermArena, TermId, TermOperator};
use crate::model::VarId;

/// A way in which a variable is used.
#[derive(Clone, Copy)]
pub enum Use {
    /// It must be declared, though perhaps nothing mentions it.
    Required,
    OwnSymbol,
    DirectLiteral,
    OrderLiteral,
    AsInteger,
    Bits,
}

/// What the logic must allow.
#[derive(Clone, Copy, Default)]
pub struct Theories {
    pub arithmetic: bool,
    pub non_linear: bool,
    pub z3_extensions: bool,
    pub integer_booleans: bool,
}

#[derive(Default)]
pub struct SymbolUsage {
    /// By variable, one bit for each [`Use`].
    uses: Vec<u8>,
    /// By variable, one bit for each of its direct literals with a value from 0 to 63, which most have.
    low_literals: Vec<u64>,
    /// The other direct literals, and the quotients and tables that are used.
    symbols: FxHashSet<Symbol>,
    /// The quotients, and the lowest bits of variables, that are used even when all variables are narrowed.
    essential: FxHashSet<Symbol>,
    assumption: Option<bool>,
    pub theories: Theories,
    /// How many literals and terms have been seen.
    pub size: usize,
    /// By how far a term lies below the one in hand, whether it is a part of that.
    is_reached: Vec<bool>,
}

impl SymbolUsage {
    pub fn new(var_count: usize) -> Self {
        Self { uses: vec![0; var_count], low_literals: vec![0; var_count], ..Self::default() }
    }

    pub fn add(&mut self, var: VarId, way: Use) {
        self.uses[var.index()] |= 1 << way as u8;
    }

    #[inline]
    pub fn has(&self, var: VarId, way: Use) -> bool {
        self.uses.get(var.index()).is_some_and(|uses| uses & 1 << way as u8 != 0)
    }

    pub fn has_any(&self, var: VarId) -> bool {
        self.uses[var.index()] != 0
    }

    /// For a direct literal, a quotient or a table.
    pub fn has_symbol(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Equals(var, value @ 0..64) => self.low_literals[var.index()] >> value & 1 == 1,
            _ => self.symbols.contains(&symbol),
        }
    }

    /// The assumption under which the definition of a quotient, or of a variable's bits, is needed.
    pub fn assumption_for(&self, symbol: Symbol) -> Option<bool> {
        (!self.essential.contains(&symbol)).then_some(false)
    }

    /// Takes in what another thread has noted.
    pub fn merge(&mut self, other: Self) {
        for (own, others) in self.uses.iter_mut().zip(other.uses) {
            *own |= others;
        }
        for (own, others) in
            self.low_literals.iter_mut().zip(other.low_literals).filter(|(_, others)| *others != 0)
        {
            *own |= others;
        }
        self.symbols.extend(other.symbols);
        self.essential.extend(other.essential);
        self.theories.arithmetic |= other.theories.arithmetic;
        self.theories.non_linear |= other.theories.non_linear;
        self.theories.z3_extensions |= other.theories.z3_extensions;
        self.theories.integer_booleans |= other.theories.integer_booleans;
        self.size += other.size;
    }

    #[inline]
    fn note_symbol(&mut self, symbol: Symbol) {
        if matches!(symbol, Symbol::Quotient(_) | Symbol::Bit(_, 0)) && self.assumption != Some(false) {
            self.essential.insert(symbol);
        }
        match symbol {
            Symbol::Variable(var) | Symbol::Matrix(var) => self.add(var, Use::OwnSymbol),
            Symbol::Equals(var, value) => {
                self.add(var, Use::DirectLiteral);
                match value {
                    0..64 => self.low_literals[var.index()] |= 1 << value,
                    _ => _ = self.symbols.insert(symbol),
                }
            }
            Symbol::AtMost(var, _) => self.add(var, Use::OrderLiteral),
            Symbol::AsInteger(var) => {
                self.add(var, Use::AsInteger);
                self.theories.integer_booleans = true;
            }
            Symbol::Bit(var, _) => self.add(var, Use::Bits),
            Symbol::Quotient(_) | Symbol::Table { .. } => _ = self.symbols.insert(symbol),
            _ => {}
        }
    }

    pub fn note_term(&mut self, terms: &TermArena, root: TermId) {
        self.is_reached.clear();
        self.is_reached.push(true);
        let mut depth = 0;
        while let Some(&is_reached) = self.is_reached.get(depth) {
            let term = TermId(root.0 - depth as u32);
            depth += 1;
            if !is_reached {
                continue;
            }
            self.size += 1;
            match terms.operator(term) {
                TermOperator::Symbol(symbol) => self.note_symbol(symbol),
                TermOperator::Arithmetic(ArithmeticOperator::Multiply, _) => self.theories.non_linear = true,
                TermOperator::Integer(_) | TermOperator::Arithmetic(..) => self.theories.arithmetic = true,
                TermOperator::Z3Count(..) => self.theories.z3_extensions = true,
                _ => {}
            }
            for argument in terms.arguments(term) {
                let below = (root.0 - argument.0) as usize;
                if self.is_reached.len() <= below {
                    self.is_reached.resize(below + 1, false);
                }
                self.is_reached[below] = true;
            }
        }
    }
}

impl Sink for SymbolUsage {
    fn assume_all_narrowed(&mut self, value: Option<bool>) {
        self.assumption = value;
    }

    fn declare(&mut self, _: Symbol, _: Sort) {}

    fn define(&mut self, _: Symbol, _: &[Sort], _: Sort, terms: &TermArena, body: TermId) {
        self.note_term(terms, body);
    }

    fn assert(&mut self, terms: &TermArena, term: TermId) {
        self.note_term(terms, term);
    }

    fn clause(&mut self, literals: &[SmtLiteral]) {
        self.size += literals.len();
        for symbol in literals.iter().filter_map(|literal| literal.symbol()) {
            self.note_symbol(symbol);
        }
    }
}
