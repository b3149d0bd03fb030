//! One walk over the formulas, for what must be known before any is encoded.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::arithmetic::{Bounds, width};
use super::formula::Formula;
use super::{CompileOptions, Encoding, Pass};
use crate::model::{
    Constraint, Domain, Interval, Model, Operand, Operation, Relation, ShortTable, Table, VarId,
};
use crate::support::limits::{EXPANDED_TERMS, with_commas};
use crate::syntax::Fault;
use crate::tuning::{HEAVY_MINORITY, LEAST_HEAVY_TERMS, ROW_MAJORITY, SHORT_ROW, SMALL_MODEL_OPERANDS};

/// Comparing two bits takes a gate of so many clauses in a CNF.
const CLAUSES_PER_BIT: usize = 4;

/// A constraint with more terms than this, beyond its own text, is a piece of work by itself.
const HEAVY_CONSTRAINT_TERMS: u64 = 2000;

/// The rows of a table or of a short table.
#[derive(Clone, Copy)]
pub enum Rows<'m> {
    Full(&'m Table),
    Short(&'m ShortTable),
}

impl Rows<'_> {
    /// Its address, and the length of the list that it is used on.
    pub fn key(self, list: &[Operand]) -> (usize, usize) {
        let address = match self {
            Self::Full(table) => std::ptr::from_ref(table).addr(),
            Self::Short(table) => std::ptr::from_ref(table).addr(),
        };
        (address, list.len())
    }

    fn value_count(self) -> usize {
        match self {
            Self::Full(table) => table.values.len(),
            Self::Short(table) => table.rows.iter().map(Vec::len).sum(),
        }
    }
}

pub struct TableUse<'m> {
    pub rows: Rows<'m>,
    uses: usize,
    values: usize,
    /// For each position, the hull of everything that stands there in some use.
    pub columns: Vec<Interval>,
}

impl TableUse<'_> {
    /// `index` is its own in the survey.
    pub fn name(&self, index: usize) -> String {
        match self.rows {
            Rows::Full(Table { name: Some(name), .. }) => format!("table {name}"),
            Rows::Full(_) => format!("unnamed table {}", index + 1),
            Rows::Short(table) => format!("short table {} on {}", table.name, self.columns.len()),
        }
    }

    /// Whether it is held in an array.
    pub fn is_stored(&self, options: &CompileOptions) -> bool {
        stores_tables(options) && self.values > 0 && matches!(self.rows, Rows::Full(_))
    }

    /// In how many parts it is defined before the constraints. With none, it is written out where it is used.
    pub fn parts(&self, options: &CompileOptions) -> usize {
        let tuning = &options.tuning;
        match self.rows {
            _ if self.is_stored(options) => 1,
            _ if !options.runs(Pass::Share) => 0,
            Rows::Full(table) if table.height > tuning.assertion_items => {
                table.height.div_ceil(tuning.assertion_items)
            }
            _ => usize::from(
                self.uses > 1
                    && self.values > tuning.always_inlined_values
                    && self.uses * self.values > tuning.inlined_values,
            ),
        }
    }
}

fn stores_tables(options: &CompileOptions) -> bool {
    options.encoding == Encoding::Array && !options.runs(Pass::Inline)
}

/// How often variables are mentioned.
#[derive(Default)]
struct Mentions {
    /// In linear rows at top level, and in those of them that do more than count Booleans.
    in_rows: usize,
    in_heavy_rows: usize,
    /// In anything else but a constraint on one variable. It stops growing in a run that has a global constraint.
    elsewhere: usize,
}

/// What one thread has seen in a run of formulas.
#[derive(Default)]
pub struct Observations<'m> {
    /// The global constraints, each with the index of the top-level one that it stands in.
    atoms: Vec<(usize, &'m Constraint)>,
    /// What constraints on one variable allow.
    unary: Vec<(VarId, Domain)>,
    mentions: Mentions,
    /// It stops growing once the model is not small.
    operands: usize,
}

impl<'m> Observations<'m> {
    /// Takes in the top-level formula with this `index`.
    pub fn add(&mut self, model: &Model, formula: &Formula<'m>, index: usize, options: &CompileOptions) {
        if options.runs(Pass::Bounds) && (options.simplify || options.encoding == Encoding::Auto) {
            self.gather_unary(formula, options.simplify);
        }
        self.gather_atoms(formula, index);
        self.count_mentions(model, formula);
        if self.operands <= SMALL_MODEL_OPERANDS {
            formula.for_each_var(&mut |_| self.operands += 1);
        }
    }

    fn gather_unary(&mut self, formula: &Formula, looks_inside: bool) {
        match formula {
            Formula::And(parts) if looks_inside => {
                for part in parts {
                    self.gather_unary(part, true);
                }
            }
            _ => self.unary.extend(formula.as_unary()),
        }
    }

    fn gather_atoms(&mut self, formula: &Formula<'m>, index: usize) {
        if let Formula::Atom(constraint) = *formula {
            self.atoms.push((index, constraint));
        }
        for part in formula.parts() {
            self.gather_atoms(part, index);
        }
    }

    fn count_mentions(&mut self, model: &Model, formula: &Formula) {
        match formula {
            Formula::Literal(..) | Formula::Member(..) => {}
            _ if !self.atoms.is_empty() => {}
            Formula::And(parts) => {
                for part in parts {
                    self.count_mentions(model, part);
                }
            }
            Formula::Linear(linear) if linear.relation != Relation::Unequal => {
                let length = linear.terms.len();
                let is_heavy = length > SHORT_ROW
                    && linear.pairs().any(|(weight, var)| weight.abs() > 1 || !model.is_zero_one(var));
                self.mentions.in_rows += length;
                self.mentions.in_heavy_rows += if is_heavy { length } else { 0 };
            }
            _ => formula.for_each_var(&mut |_| self.mentions.elsewhere += 1),
        }
    }
}

#[derive(Default)]
pub struct Survey<'m> {
    /// By [`Rows::key`].
    pub tables: IndexMap<(usize, usize), TableUse<'m>, FxBuildHasher>,
    /// The dividend and the divisor of each quotient that an encoding may need a symbol for.
    pub quotients: IndexSet<(Operand, Operand), FxBuildHasher>,
    /// Domains that top-level constraints on one variable make smaller.
    pub narrowed: FxHashMap<VarId, Domain>,
    /// The indices of the constraints whose encoding is long, however short their text.
    pub heavy_constraints: Vec<usize>,
    pub has_lex: bool,
    /// Whether some `alldiff`, table, `element` or count takes integers for mere labels.
    pub has_symbolic_constraint: bool,
    /// Of all constraints, with the values in their tables. It is exact only for a small model.
    pub operands: usize,
    expanded: u64,
    mentions: Mentions,
    has_globals: bool,
}

impl<'m> Survey<'m> {
    /// Whether the model is nearly all linear rows, so that a simplex sees most of it.
    pub fn is_linear_program(&self) -> bool {
        let Mentions { in_rows, in_heavy_rows, elsewhere } = self.mentions;
        !self.has_globals
            && in_heavy_rows >= LEAST_HEAVY_TERMS
            && in_rows >= ROW_MAJORITY * elsewhere
            && in_rows < HEAVY_MINORITY * in_heavy_rows
    }

    /// Takes in the next run of formulas.
    pub fn add(
        &mut self,
        model: &Model,
        seen: Observations<'m>,
        options: &CompileOptions,
    ) -> Result<(), Fault> {
        self.mentions.in_rows += seen.mentions.in_rows;
        self.mentions.in_heavy_rows += seen.mentions.in_heavy_rows;
        self.mentions.elsewhere += seen.mentions.elsewhere;
        self.operands += seen.operands;
        for (var, allowed) in seen.unary {
            self.narrow(model, var, &allowed, options.simplify);
        }
        for (index, constraint) in seen.atoms {
            let size_before = self.expanded + self.operands as u64;
            self.visit(model, constraint, options);
            if self.expanded + self.operands as u64 > size_before + HEAVY_CONSTRAINT_TERMS {
                self.heavy_constraints.push(index);
            }
            if self.expanded > EXPANDED_TERMS {
                let limit = with_commas(EXPANDED_TERMS);
                let message =
                    format!("with this, the encoding expands to more than {limit} terms, which is the limit");
                let fault = Fault::new(model.constraints[index].span, message);
                return Err(fault.help("`--engine native` needs no encoding".to_owned()));
            }
        }
        Ok(())
    }

    /// Sorts the quotients, so that their order does not depend on that of the constraints.
    pub fn finish(&mut self, model: &Model) {
        self.quotients.sort_by_cached_key(|&(x, y)| (model.operand_name(x), model.operand_name(y)));
    }

    /// Unless it `combines` constraints, a narrowed domain is what one of them leaves by itself.
    fn narrow(&mut self, model: &Model, var: VarId, allowed: &Domain, combines: bool) {
        let known = self.narrowed.get(&var).unwrap_or(model.domain(var));
        let narrowed = if combines { known } else { model.domain(var) }.intersection(allowed);
        // If nothing is left, the constraints themselves say so.
        if !narrowed.is_empty() && narrowed.size() < known.size() {
            self.narrowed.insert(var, narrowed);
        }
    }

    fn visit(&mut self, model: &Model, constraint: &'m Constraint, options: &CompileOptions) {
        self.has_globals = true;
        self.has_symbolic_constraint |= !matches!(
            constraint,
            Constraint::Function(..)
                | Constraint::Extreme { .. }
                | Constraint::Lex { .. }
                | Constraint::Pairwise { .. }
        );
        match *constraint {
            Constraint::Table { ref list, ref table } => {
                self.use_table(model, Rows::Full(table), list, options)
            }
            Constraint::ShortTable { ref list, ref table } => {
                self.use_table(model, Rows::Short(table), list, options)
            }
            Constraint::Function(Operation::Remainder { .. }, [x, y, _]) => _ = self.quotients.insert((x, y)),
            // The sign of (−1)^y depends on y mod 2.
            Constraint::Function(Operation::Power, [_, y, _]) => {
                _ = self.quotients.insert((y, Operand::Constant(2)))
            }
            Constraint::Lex { .. } => self.has_lex = true,
            Constraint::AllDifferent { ref list, .. } if options.is_cnf() => {
                self.expanded += clauses_of_distinct(model, list, options) as u64;
            }
            _ => self.expanded += growth(model, constraint) as u64,
        }
    }

    fn use_table(&mut self, model: &Model, rows: Rows<'m>, list: &[Operand], options: &CompileOptions) {
        let columns = || vec![(i64::MAX, i64::MIN); list.len()];
        let unused = || TableUse { rows, uses: 0, values: rows.value_count(), columns: columns() };
        let table = self.tables.entry(rows.key(list)).or_insert_with(unused);
        table.uses += 1;
        self.operands += table.values;
        for (column, &operand) in table.columns.iter_mut().zip(list) {
            let domain = model.operand_domain(operand);
            *column = (column.0.min(domain.min()), column.1.max(domain.max()));
        }
        if table.uses > 1 && !options.runs(Pass::Share) && !stores_tables(options) {
            self.expanded += table.values as u64;
        }
    }
}

/// What a CNF needs for an `alldiff` that has no literals to work on. It compares each two items, bit by bit.
fn clauses_of_distinct(model: &Model, list: &[Operand], options: &CompileOptions) -> usize {
    let sizes = || list.iter().map(|&item| model.operand_domain(item).size());
    let has_literals = options.encoding != Encoding::Bv
        && sizes().all(|size| size <= u128::from(options.tuning.narrow_values))
        && 3 * sizes().sum::<u128>() <= u128::from(options.tuning.constraint_clauses);
    let values = union_of(model, list);
    if list.is_empty() || has_literals || values.size() < list.len() as u128 {
        return 0;
    }
    list.len() * (list.len() - 1) / 2 * width(Bounds::of(&values)) as usize * CLAUSES_PER_BIT
}

/// Every value that some item can take.
pub fn union_of(model: &Model, list: &[Operand]) -> Domain {
    let mut domains: Vec<_> = list.iter().map(|&item| model.operand_domain(item)).collect();
    domains.dedup();
    Domain::from_intervals(domains.iter().flat_map(|domain| domain.intervals().iter().copied()))
}

/// How many terms a constraint's encoding has beyond one for each operand, tables aside.
fn growth(model: &Model, constraint: &Constraint) -> usize {
    match constraint {
        Constraint::Occurrences { list, counts, .. } => list.len() * counts.len().saturating_sub(1),
        Constraint::DistinctValues { list, .. } => {
            list.len() * union_of(model, list).size().min(list.len() as u128) as usize
        }
        Constraint::FrameUpdate(frame) => {
            frame.source.len() * (frame.source_drops.len() + frame.target_drops.len())
        }
        Constraint::Not(inner) | Constraint::Reify(inner, _) | Constraint::Imply(inner, _) => {
            growth(model, inner)
        }
        Constraint::Or(parts) | Constraint::And(parts) => parts.iter().map(|part| growth(model, part)).sum(),
        _ => 0,
    }
}

/// How many terms a model's encoding has beyond its own size, at a glance.
pub fn expansion(model: &Model) -> u64 {
    model.constraints.iter().map(|stated| growth(model, &stated.constraint) as u64).sum()
}
