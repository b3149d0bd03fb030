//! Writes constraints out as MINION again.

use std::fmt::Display;

use super::{Argument, Call, Declaration, Domain, Model, Operand, VariableKind};

/// How variables are called in the text.
pub trait Naming {
    fn operand(&self, operand: Operand) -> String;

    fn list(&self, list: &[Operand]) -> String {
        format!("[{}]", joined(list.iter().map(|&operand| self.operand(operand)), ","))
    }
}

impl Naming for Model {
    fn operand(&self, operand: Operand) -> String {
        self.operand_name(operand)
    }
}

pub fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// `name` may have a matrix's sizes after it.
pub fn declaration(kind: VariableKind, name: &str, domain: &Domain) -> String {
    match kind {
        VariableKind::Bool => format!("BOOL {name}"),
        VariableKind::SparseBound => format!("SPARSEBOUND {name} {{{}}}", joined(domain.values(), ",")),
        _ => format!("{} {name} {{{}..{}}}", kind.keyword(), domain.min(), domain.max()),
    }
}

/// The tables of the constraints written so far, each with its section. Equal ones are written once.
#[derive(Default)]
pub struct Tables(Vec<(&'static str, String)>);

impl Tables {
    fn name_for(&mut self, section: &'static str, content: String) -> String {
        let table = (section, content);
        let index = self.0.iter().position(|known| *known == table).unwrap_or(self.0.len());
        if index == self.0.len() {
            self.0.push(table);
        }
        format!("t{index}")
    }

    pub fn sections(&self) -> String {
        self.0
            .iter()
            .enumerate()
            .map(|(index, (section, content))| format!("**{section}**\nt{index} {content}\n"))
            .collect()
    }
}

impl Call {
    /// Tables that need a section of their own are added to `tables`.
    pub fn to_text(&self, naming: &impl Naming, tables: &mut Tables) -> String {
        let arguments = self.arguments.iter().map(|argument| match argument {
            Argument::Operand(operand) => naming.operand(*operand),
            Argument::List(list) => naming.list(list),
            Argument::SharedList(list) => naming.list(list),
            Argument::Table(table) if table.name.is_none() && !table.values.is_empty() => {
                format!("{{{}}}", joined(table.rows().map(|row| format!("<{}>", joined(row, ","))), ","))
            }
            Argument::Table(table) => {
                let rows: String = table.rows().map(|row| format!("\n{}", joined(row, " "))).collect();
                tables.name_for("TUPLELIST", format!("{} {}{rows}", table.height, table.arity))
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
                tables.name_for("SHORTTUPLELIST", format!("{}{rows}", table.rows.len()))
            }
            Argument::Call(inner) => inner.to_text(naming, tables),
            Argument::Calls(inner) => {
                format!("{{{}}}", joined(inner.iter().map(|call| call.to_text(naming, tables)), ","))
            }
        });
        format!("{}({})", self.spec.name, joined(arguments, ","))
    }
}

impl Model {
    /// A declaration's name, with its sizes if it is a matrix.
    pub(crate) fn name_and_shape(&self, declared: &Declaration) -> String {
        let name = self.source.slice(declared.name);
        if declared.shape.is_empty() {
            name.to_owned()
        } else {
            format!("{name}[{}]", joined(&declared.shape, ","))
        }
    }

    /// The declarations that some constraints use, in their order.
    pub(crate) fn declarations_for(&self, constraints: &[usize]) -> Vec<&Declaration> {
        let mut is_used = vec![false; self.declarations.len()];
        for &index in constraints {
            self.constraints[index]
                .constraint
                .for_each_written_var(&mut |var| is_used[self.owners[var.index()] as usize] = true);
        }
        self.declarations
            .iter()
            .zip(is_used)
            .filter(|&(_, is_used)| is_used)
            .map(|(declared, _)| declared)
            .collect()
    }

    /// A model of only some of the constraints. Aliases and slices are written out.
    pub(crate) fn excerpt(&self, constraints: &[usize]) -> String {
        let declare = |declared: &Declaration| {
            declaration(declared.kind, &self.name_and_shape(declared), &declared.domain) + "\n"
        };
        let variables: String = self.declarations_for(constraints).into_iter().map(declare).collect();
        let calls = self.calls();
        let mut tables = Tables::default();
        let line = |&index: &usize| {
            format!(
                "{} # line {}\n",
                calls[index].to_text(self, &mut tables),
                self.source.line(self.constraints[index].span)
            )
        };
        let lines: String = constraints.iter().map(line).collect();
        format!("MINION 3\n**VARIABLES**\n{variables}{}**CONSTRAINTS**\n{lines}**EOF**\n", tables.sections())
    }
}

/// Appends each number, and `separator` after it.
pub fn push_numbers(text: &mut Vec<u8>, numbers: &[i64], separator: u8) {
    // Most long listings have only digits, and these need no branch for each.
    if numbers.iter().fold(true, |are_digits, number| are_digits & (0..10).contains(number)) {
        return text.extend(numbers.iter().flat_map(|&digit| [b'0' + digit as u8, separator]));
    }
    for &number in numbers {
        text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        text.push(separator);
    }
}
