//! `minion2smt hve`: the binary network as text, JSON or Graphviz.

use std::io::{self, BufWriter, Write};

use serde::Serialize;

use super::arguments::{self, NetworkFormat};
use super::{Exit, Failure, console, files};
use crate::model::{Interval, Model, Table, VarId};
use crate::native::{BinaryNetwork, Link};

/// The text form shows this many tuples of each relation. JSON has them all.
const SHOWN_TUPLES: usize = 12;

pub fn run(arguments: &arguments::Hve) -> Result<Exit, Failure> {
    let model = files::load(&arguments.file)?;
    let network = match BinaryNetwork::new(&model) {
        Ok(network) => network,
        Err(reason) => {
            console::undecided(reason);
            return Ok(Exit::Undecided);
        }
    };
    let mut out = BufWriter::new(io::stdout().lock());
    let view = View { model: &model, network: &network };
    match arguments.format {
        NetworkFormat::Text => view.text(&mut out)?,
        NetworkFormat::Json => {
            writeln!(out, "{}", serde_json::to_string(&view.json()).map_err(io::Error::from)?)?
        }
        NetworkFormat::Dot => view.dot(&mut out)?,
    }
    out.flush()?;
    Ok(Exit::Answered)
}

struct View<'a> {
    model: &'a Model,
    network: &'a BinaryNetwork,
}

#[derive(Serialize)]
struct Json<'a> {
    variables: Vec<Variable<'a>>,
    constraints: Vec<Edge<'a>>,
    contradictory: bool,
}

#[derive(Serialize)]
struct Variable<'a> {
    name: String,
    hidden: bool,
    size: u64,
    #[serde(flatten)]
    values: Values<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Values<'a> {
    Plain { intervals: &'a [Interval] },
    Hidden { scope: Vec<String>, lines: Vec<usize>, tuples: Vec<&'a [i64]> },
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Edge<'a> {
    Projection { variables: [String; 2], position: usize },
    Binary { variables: [String; 2], lines: Vec<usize>, tuples: Vec<&'a [i64]> },
}

/// `#` starts a comment in MINION, so no variable has such a name.
fn hidden_name(index: usize) -> String {
    format!("h#{}", index + 1)
}

fn some_tuples(tuples: &Table) -> String {
    let shown = tuples
        .rows()
        .take(SHOWN_TUPLES)
        .map(|row| format!(" <{}>", row.iter().map(i64::to_string).collect::<Vec<_>>().join(",")));
    format!(
        "{} tuples{}{}",
        tuples.height,
        shown.collect::<String>(),
        if tuples.height > SHOWN_TUPLES { " ..." } else { "" }
    )
}

impl View<'_> {
    fn names(&self, vars: &[VarId]) -> Vec<String> {
        vars.iter().map(|&var| self.model.name(var)).collect()
    }

    fn lines(&self, constraints: &[u32]) -> Vec<usize> {
        constraints
            .iter()
            .map(|&index| self.model.source.line(self.model.constraints[index as usize].span))
            .collect()
    }

    fn ends(&self, link: &Link) -> [String; 2] {
        match link {
            Link::Projection { hidden, position } => {
                [hidden_name(*hidden), self.model.name(self.network.hidden[*hidden].scope[*position])]
            }
            Link::Arc(arc) => [0, 1].map(|side| self.model.name(arc.scope[side])),
        }
    }

    fn text(&self, out: &mut impl Write) -> io::Result<()> {
        let BinaryNetwork { domains, hidden, links, is_contradictory } = self.network;
        writeln!(
            out,
            "{} variables ({} hidden), {} binary constraints",
            domains.len() + hidden.len(),
            hidden.len(),
            links.len()
        )?;
        if *is_contradictory {
            writeln!(out, "A domain is empty or a constraint is false, so there is no solution.")?;
        }
        writeln!(out, "\nVariables")?;
        for (var, domain) in self.model.vars().zip(domains) {
            writeln!(out, "  {} in {domain}", self.model.name(var))?;
        }
        for (index, node) in hidden.iter().enumerate() {
            let scope = self.names(&node.scope).join(",");
            let lines = self.lines(&node.constraints);
            writeln!(
                out,
                "  {} over <{scope}> from lines {lines:?}: {}",
                hidden_name(index),
                some_tuples(&node.tuples)
            )?;
        }
        writeln!(out, "\nBinary constraints")?;
        for link in links {
            match (link, self.ends(link)) {
                (Link::Projection { position, .. }, [hidden, var]) => {
                    writeln!(out, "  {hidden}[{position}] = {var}")?
                }
                (Link::Arc(arc), [x, y]) => writeln!(
                    out,
                    "  <{x},{y}> from lines {:?}: {}",
                    self.lines(&arc.constraints),
                    some_tuples(&arc.tuples)
                )?,
            }
        }
        Ok(())
    }

    fn json(&self) -> Json<'_> {
        let mut variables = Vec::new();
        for (var, domain) in self.model.vars().zip(&self.network.domains) {
            let size = u64::try_from(domain.size()).unwrap_or(u64::MAX);
            let values = Values::Plain { intervals: domain.intervals() };
            variables.push(Variable { name: self.model.name(var), hidden: false, size, values });
        }
        for (index, node) in self.network.hidden.iter().enumerate() {
            let values = Values::Hidden {
                scope: self.names(&node.scope),
                lines: self.lines(&node.constraints),
                tuples: node.tuples.rows().collect(),
            };
            variables.push(Variable {
                name: hidden_name(index),
                hidden: true,
                size: node.tuples.height as u64,
                values,
            });
        }
        let constraints = self.network.links.iter().map(|link| match link {
            Link::Projection { position, .. } => {
                Edge::Projection { variables: self.ends(link), position: *position }
            }
            Link::Arc(arc) => Edge::Binary {
                variables: self.ends(link),
                lines: self.lines(&arc.constraints),
                tuples: arc.tuples.rows().collect(),
            },
        });
        Json { variables, constraints: constraints.collect(), contradictory: self.network.is_contradictory }
    }

    /// MINION names hold no quote or backslash, so they need no escaping.
    fn dot(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "graph hve {{")?;
        for (var, domain) in self.model.vars().zip(&self.network.domains) {
            writeln!(out, "  \"{name}\" [label=\"{name}\\n{domain}\"];", name = self.model.name(var))?;
        }
        for (index, node) in self.network.hidden.iter().enumerate() {
            writeln!(
                out,
                "  \"{name}\" [shape=box, label=\"{name}\\n{} tuples\"];",
                node.tuples.height,
                name = hidden_name(index)
            )?;
        }
        for link in &self.network.links {
            let [from, to] = self.ends(link);
            match link {
                Link::Projection { position, .. } => {
                    writeln!(out, "  \"{from}\" -- \"{to}\" [label=\"{position}\"];")?
                }
                Link::Arc(_) => writeln!(out, "  \"{from}\" -- \"{to}\" [style=bold];")?,
            }
        }
        writeln!(out, "}}")
    }
}
