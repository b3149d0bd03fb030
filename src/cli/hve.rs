//! `minion2smt hve`: the binary network as text, JSON or Graphviz.

use std::io::{self, BufWriter, Write};

use serde_json::{Value, json};

use super::arguments::{self, NetworkFormat};
use super::{Exit, Failure, console, files};
use crate::model::{Model, Table, VarId};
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
        NetworkFormat::Json => writeln!(out, "{}", view.json())?,
        NetworkFormat::Dot => view.dot(&mut out)?,
    }
    out.flush()?;
    Ok(Exit::Answered)
}

struct View<'a> {
    model: &'a Model,
    network: &'a BinaryNetwork,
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
        self.model
            .vars()
            .zip(domains)
            .try_for_each(|(var, domain)| writeln!(out, "  {} in {domain}", self.model.name(var)))?;
        for (index, node) in hidden.iter().enumerate() {
            let (scope, lines) = (self.names(&node.scope).join(","), self.lines(&node.constraints));
            writeln!(
                out,
                "  {} over <{scope}> from lines {lines:?}: {}",
                hidden_name(index),
                some_tuples(&node.tuples)
            )?;
        }
        writeln!(out, "\nBinary constraints")?;
        links.iter().try_for_each(|link| match (link, self.ends(link)) {
            (Link::Projection { position, .. }, [hidden, var]) => {
                writeln!(out, "  {hidden}[{position}] = {var}")
            }
            (Link::Arc(arc), [x, y]) => writeln!(
                out,
                "  <{x},{y}> from lines {:?}: {}",
                self.lines(&arc.constraints),
                some_tuples(&arc.tuples)
            ),
        })
    }

    fn json(&self) -> Value {
        let tuples = |table: &Table| table.rows().map(Value::from).collect::<Value>();
        let originals = self.model.vars().zip(&self.network.domains).map(|(var, domain)| {
            json!({"name": self.model.name(var), "hidden": false, "size": u64::try_from(domain.size()).unwrap_or(u64::MAX), "intervals": domain.intervals()})
        });
        let hidden = self.network.hidden.iter().enumerate().map(|(index, node)| {
            let (scope, lines) = (self.names(&node.scope), self.lines(&node.constraints));
            json!({"name": hidden_name(index), "hidden": true, "size": node.tuples.height, "scope": scope, "lines": lines, "tuples": tuples(&node.tuples)})
        });
        let constraints = self.network.links.iter().map(|link| match link {
            Link::Projection { position, .. } => json!({"kind": "projection", "variables": self.ends(link), "position": position}),
            Link::Arc(arc) => json!({"kind": "binary", "variables": self.ends(link), "lines": self.lines(&arc.constraints), "tuples": tuples(&arc.tuples)}),
        });
        json!({
            "variables": originals.chain(hidden).collect::<Value>(),
            "constraints": constraints.collect::<Value>(),
            "contradictory": self.network.is_contradictory,
        })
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
