//! A model that can be edited and written out as MINION again, for generating and shrinking.

use std::fmt::{self, Write};

use rustc_hash::FxHashSet;

use crate::model::{
    Argument, Call, Direction, Domain, Heuristic, Model, Operand, Search, VarId, VariableKind,
};

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub kind: VariableKind,
    pub domain: Domain,
}

#[derive(Clone, Debug, Default)]
pub struct Draft {
    /// All scalars. `None` for one that has been removed, so that the others keep their numbers.
    pub variables: Vec<Option<Variable>>,
    pub calls: Vec<Call>,
    pub search: Search,
}

impl Draft {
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
            calls: model.calls(),
            search: Search { print: None, ..model.search.clone() },
        }
    }

    /// Every operand in the constraints and the search section.
    pub fn for_each_operand(&mut self, visit: &mut dyn FnMut(&mut Operand)) {
        self.calls.iter_mut().for_each(|call| call.for_each_operand(visit));
        let Search { orders, objective, print } = &mut self.search;
        let lists = orders
            .iter_mut()
            .map(|order| &mut order.operands)
            .chain(objective.iter_mut().map(|objective| &mut objective.terms));
        lists.chain(print.iter_mut().flatten()).flatten().for_each(visit);
    }

    fn operand(&self, operand: Operand) -> String {
        let name = |var: VarId| self.variables[var.index()].as_ref().map_or("", |variable| &variable.name);
        match operand {
            Operand::Constant(value) => value.to_string(),
            Operand::Var(var) => name(var).to_owned(),
            Operand::Not(var) => format!("!{}", name(var)),
        }
    }

    fn list(&self, list: &[Operand]) -> String {
        format!("[{}]", joined(list.iter().map(|&operand| self.operand(operand)), ","))
    }

    /// Tables that need a section of their own are added to `tables`.
    fn call(&self, call: &Call, tables: &mut Vec<String>) -> String {
        let declare = |tables: &mut Vec<String>, section: &str, rest: String| {
            let name = format!("t{}", tables.len());
            tables.push(format!("**{section}**\n{name} {rest}\n"));
            name
        };
        let arguments = call.arguments.iter().map(|argument| match argument {
            Argument::Operand(operand) => self.operand(*operand),
            Argument::List(list) => self.list(list),
            Argument::Table(table) if table.name.is_none() && !table.values.is_empty() => {
                format!("{{{}}}", joined(table.rows().map(|row| format!("<{}>", joined(row, ","))), ","))
            }
            Argument::Table(table) => {
                let rows: String = table.rows().map(|row| format!("\n{}", joined(row, " "))).collect();
                declare(tables, "TUPLELIST", format!("{} {}{rows}", table.height, table.arity))
            }
            Argument::ShortTable(table) => {
                let pairs = |(position, allowed): &(i64, Domain)| {
                    joined(allowed.values().map(|value| format!("({position},{value})")), ",")
                };
                let rows: String = table
                    .rows
                    .iter()
                    .map(|row| format!("\n[{}]", joined(row.iter().map(pairs), ",")))
                    .collect();
                declare(tables, "SHORTTUPLELIST", format!("{}{rows}", table.rows.len()))
            }
            Argument::Call(inner) => self.call(inner, tables),
            Argument::Calls(inner) => {
                format!("{{{}}}", joined(inner.iter().map(|call| self.call(call, tables)), ","))
            }
        });
        format!("{}({})", call.spec.name, joined(arguments, ","))
    }

    fn search_section(&self) -> Result<String, fmt::Error> {
        let mut text = String::new();
        for order in &self.search.orders {
            let keyword = Heuristic::KEYWORDS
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
        Ok(if text.is_empty() { text } else { format!("**SEARCH**\n{text}") })
    }
}

fn joined(items: impl IntoIterator<Item = impl ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

impl fmt::Display for Draft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("MINION 3\n**VARIABLES**\n")?;
        for Variable { name, kind, domain } in self.variables.iter().flatten() {
            match kind {
                VariableKind::Bool => writeln!(f, "BOOL {name}")?,
                VariableKind::SparseBound => {
                    writeln!(f, "SPARSEBOUND {name} {{{}}}", joined(domain.values(), ","))?
                }
                _ => writeln!(f, "{} {name} {{{}..{}}}", kind.keyword(), domain.min(), domain.max())?,
            }
        }
        let mut tables = Vec::new();
        let constraints: String = self.calls.iter().map(|call| self.call(call, &mut tables) + "\n").collect();
        write!(f, "{}{}**CONSTRAINTS**\n{constraints}**EOF**\n", tables.concat(), self.search_section()?)
    }
}
