//! A model that can be edited and written out as MINION again, for generating and shrinking.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use rustc_hash::FxHashSet;

use super::notation::{Aliases, Notation};
use crate::baseline::feature;
use crate::model::text::{Naming, Tables, declaration, joined};
use crate::model::{
    Call, Direction, Domain, Model, Operand, SearchSection, VarId, VariableHeuristic, VariableKind,
};

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub kind: VariableKind,
    pub domain: Domain,
}

/// Consecutive variables that are written as one matrix, for as long as they are all there and alike.
#[derive(Clone, Copy, Debug)]
pub struct Matrix {
    pub first: usize,
    pub shape: [usize; 2],
}

impl Matrix {
    fn cells(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.shape[0] * self.shape[1]
    }

    /// The whole, each row and each column, with how it is written.
    pub fn slices(&self) -> Vec<(String, Vec<Operand>)> {
        let all: Vec<Operand> = self.cells().map(|var| Operand::Var(VarId(var as u32))).collect();
        let name = format!("m{}", self.first);
        let width = self.shape[1];
        let rows =
            all.chunks(width).enumerate().map(|(row, cells)| (format!("{name}[{row},_]"), cells.to_vec()));
        let columns = (0..width).map(|column| {
            (format!("{name}[_,{column}]"), all[column..].iter().copied().step_by(width).collect())
        });
        rows.chain(columns).chain([(name.clone(), all.clone())]).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct ModelDraft {
    /// All scalars. `None` for one that has been removed, so that the others keep their numbers.
    pub variables: Vec<Option<Variable>>,
    pub matrices: Vec<Matrix>,
    pub calls: Vec<Call>,
    pub search: SearchSection,
    pub notation: Notation,
    /// For Minion: each a flag, and any values that it takes. They are no part of the text.
    pub flags: Vec<Vec<String>>,
}

impl ModelDraft {
    /// Matrix cells become scalars: `m[1,2]` is `m_1_2`.
    pub fn of(model: &Model) -> Self {
        let mut taken = FxHashSet::default();
        let variables = model.vars().map(|var| {
            let mut name = model.name(var).replace(['[', ','], "_").replace(']', "");
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            Some(Variable { name, kind: model.declaration(var).kind, domain: model.domain(var).clone() })
        });
        Self {
            variables: variables.collect(),
            matrices: Vec::new(),
            calls: model.calls(),
            search: SearchSection { print: None, ..model.search.clone() },
            notation: Notation::default(),
            flags: Vec::new(),
        }
    }

    /// Every operand in the constraints and the search section.
    pub fn for_each_operand(&mut self, visit: &mut dyn FnMut(&mut Operand)) {
        for call in &mut self.calls {
            call.for_each_operand(visit);
        }
        let SearchSection { orders, objective, print, .. } = &mut self.search;
        let lists = orders
            .iter_mut()
            .map(|order| &mut order.operands)
            .chain(objective.iter_mut().map(|objective| &mut objective.terms));
        lists.chain(print.iter_mut().flatten()).flatten().for_each(visit);
    }

    /// Its innermost constraints, its features and its flags. Where the innermost are only `true` and `false`, it
    /// is all the constraints that count.
    pub fn features(&self) -> BTreeSet<String> {
        let mut all = BTreeSet::new();
        let mut innermost = BTreeSet::new();
        for call in &self.calls {
            call.for_each_call(&mut |call| {
                all.insert(call.spec.name);
                if call.inner_calls().next().is_none() && !call.arguments.is_empty() {
                    innermost.insert(call.spec.name);
                }
            });
        }
        let names = if innermost.is_empty() { all } else { innermost };
        let flags = self.flags.iter().map(|flag| flag.join(" "));
        let mut features: BTreeSet<String> = names.into_iter().map(str::to_owned).chain(flags).collect();
        let is_bound =
            |variable: &Variable| matches!(variable.kind, VariableKind::Bound | VariableKind::SparseBound);
        let terms = self.search.objective.as_ref().map(|objective| objective.terms.len());
        for (feature, is_there) in [
            (feature::NESTED, self.calls.iter().any(|call| call.inner_calls().next().is_some())),
            (feature::BOUND_VARIABLE, self.variables.iter().flatten().any(is_bound)),
            (feature::ALIAS, self.notation.has_aliases()),
            (feature::VARORDER, !self.search.orders.is_empty()),
            (feature::OBJECTIVE, terms.is_some()),
            (feature::LEXICOGRAPHIC, terms > Some(1)),
        ] {
            if is_there {
                features.insert(feature.to_owned());
            }
        }
        features.extend(feature::of_causes(&self.calls, &self.search).map(str::to_owned));
        features
    }

    /// The variables that have not been removed.
    pub fn operands(&self) -> Vec<Operand> {
        let numbered = (0..).zip(&self.variables).filter(|(_, variable)| variable.is_some());
        numbered.map(|(var, _)| Operand::Var(VarId(var))).collect()
    }

    /// It saturates.
    pub fn assignments(&self) -> u128 {
        self.variables
            .iter()
            .flatten()
            .fold(1, |product, variable| product.saturating_mul(variable.domain.size()))
    }

    fn matrix_of(&self, var: usize) -> Option<Matrix> {
        let matrix = self.matrices.iter().find(|matrix| matrix.cells().contains(&var))?;
        let form =
            |var: usize| self.variables[var].as_ref().map(|variable| (variable.kind, &variable.domain));
        matrix.cells().all(|cell| form(cell).is_some() && form(cell) == form(var)).then_some(*matrix)
    }

    fn search_section(&self) -> Result<String, fmt::Error> {
        let mut text = String::new();
        for order in &self.search.orders {
            let keyword = VariableHeuristic::KEYWORDS
                .iter()
                .find(|(_, heuristic)| *heuristic == order.heuristic)
                .map_or("", |(keyword, _)| keyword);
            writeln!(
                text,
                "VARORDER {}{keyword} {}",
                if order.auxiliary { "AUX " } else { "" },
                self.list(&order.operands)
            )?;
            let letters =
                order.directions.iter().take(order.operands.len()).map(|direction| match direction {
                    Direction::Ascending => 'a',
                    Direction::Descending => 'd',
                    Direction::Random => 'r',
                });
            if letters.len() > 0 {
                writeln!(text, "VALORDER [{}]", joined(letters, ","))?;
            }
        }
        if let Some(objective) = &self.search.objective {
            writeln!(
                text,
                "{} {}",
                if objective.maximise { "MAXIMISING" } else { "MINIMISING" },
                self.list(&objective.terms)
            )?;
        }
        if let Some(rows) = &self.search.print {
            writeln!(text, "PRINT [{}]", joined(rows.iter().map(|row| self.list(row)), ","))?;
        }
        let all = self.operands();
        if self.notation.hints && !all.is_empty() {
            writeln!(text, "SYMORDER {}", self.list(&all))?;
        }
        Ok(if text.is_empty() { text } else { format!("**SEARCH**\n{text}") })
    }
}

impl Naming for ModelDraft {
    fn operand(&self, operand: Operand) -> String {
        let name = |var: usize| match self.matrix_of(var) {
            Some(Matrix { first, shape: [_, width] }) => {
                format!("m{first}[{},{}]", (var - first) / width, (var - first) % width)
            }
            None => self.variables[var].as_ref().map_or(String::new(), |variable| variable.name.clone()),
        };
        match operand {
            Operand::Constant(value) => value.to_string(),
            Operand::Var(var) => name(var.index()),
            Operand::Not(var) => format!("!{}", name(var.index())),
        }
    }

    fn list(&self, list: &[Operand]) -> String {
        let matrix = list.first().and_then(|first| self.matrix_of(first.var()?.index()));
        match matrix.and_then(|matrix| matrix.slices().into_iter().find(|(_, cells)| cells == list)) {
            Some((slice, _)) => slice,
            None => format!("[{}]", joined(list.iter().map(|&operand| self.operand(operand)), ",")),
        }
    }
}

impl fmt::Display for ModelDraft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MINION 3\n**VARIABLES**\n")?;
        for (var, variable) in self.variables.iter().enumerate() {
            let Some(Variable { name, kind, domain }) = variable else { continue };
            let name = match self.matrix_of(var) {
                Some(Matrix { first, shape: [height, width] }) if first == var => {
                    format!("m{first}[{height},{width}]")
                }
                Some(_) => continue,
                None => name.clone(),
            };
            writeln!(f, "{}", declaration(*kind, &name, domain))?;
        }
        let aliases = Aliases::new(self, &self.calls, self.notation);
        f.write_str(&aliases.declarations())?;
        let mut tables = Tables::default();
        let constraints: String = self
            .calls
            .iter()
            .map(|call| self.notation.lay_out(&call.to_text(&aliases, &mut tables)))
            .collect();
        write!(f, "{}{}**CONSTRAINTS**\n{constraints}**EOF**\n", tables.sections(), self.search_section()?)
    }
}
