//! The hidden-variable network with every relation listed: a plain binary CSP, to show and to test.

use super::{Budget, Network};
use crate::model::{Domain, Model, Table, VarId};
use crate::support::stop::{Halt, Stop};
use crate::tuning::Tuning;

/// The constraints on one set of variables, with their satisfying tuples.
pub struct ListedRelation {
    pub scope: Vec<VarId>,
    /// Indices into the model's constraints.
    pub constraints: Vec<u32>,
    pub tuples: Table,
}

/// A binary constraint.
pub enum Link {
    /// A hidden variable's tuple has, at `position`, the value of the variable there.
    Projection {
        hidden: usize,
        position: usize,
    },
    Arc(ListedRelation),
}

pub struct BinaryNetwork {
    /// Of the model's variables, after their unary constraints.
    pub domains: Vec<Domain>,
    pub hidden: Vec<ListedRelation>,
    pub links: Vec<Link>,
    pub is_contradictory: bool,
}

impl BinaryNetwork {
    /// Fails if listing would pass the stated budget.
    pub fn new(model: &Model) -> Result<Self, Halt> {
        let stop = Stop::default();
        let mut budget = Budget::STATED;
        let network = Network::new(model, &Tuning::default(), &stop)?;
        let mut assignment = vec![0; model.var_count()];
        let domains = model.vars().map(|var| network.domain(var).clone()).collect();
        let mut binary = Self {
            domains,
            hidden: Vec::new(),
            links: Vec::new(),
            is_contradictory: network.is_contradictory,
        };
        for node in &network.nodes {
            let tuples = network.list(node, &mut assignment, &mut budget, &stop)?;
            let relation =
                ListedRelation { scope: node.scope.to_vec(), constraints: node.constraints.to_vec(), tuples };
            match relation.scope[..] {
                [var] => {
                    binary.is_contradictory |= relation.tuples.height == 0;
                    binary.domains[var.index()] = Domain::from_values(relation.tuples.values);
                }
                [_, _] => binary.links.push(Link::Arc(relation)),
                _ => {
                    let hidden = binary.hidden.len();
                    binary.links.extend(
                        (0..relation.scope.len()).map(|position| Link::Projection { hidden, position }),
                    );
                    binary.hidden.push(relation);
                }
            }
        }
        Ok(binary)
    }
}
