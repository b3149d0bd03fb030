//! Linear constraints as the reductions read them.

use ethnum::I256;

use crate::model::{Constraint, Operand, Relation, VarId};
use crate::native::network::{Network, Node};

/// Σ weight·variable + `constant` ≤ 0. The variables rise, and no weight is 0.
#[derive(PartialEq, Eq)]
pub struct Inequality {
    pub terms: Vec<(VarId, i128)>,
    constant: I256,
}

impl Inequality {
    /// The halves of a sum or a comparison: one, or two for an equality.
    pub fn halves_of(constraint: &Constraint) -> Option<Vec<Self>> {
        let (summands, relation): (Vec<(i64, Operand)>, _) = match *constraint {
            Constraint::Compare { left, relation, right, offset } => {
                (vec![(1, left), (-1, right), (-1, Operand::Constant(offset))], relation)
            }
            Constraint::Opposite(x, y) => (vec![(1, x), (1, y)], Relation::Equal),
            Constraint::Sum { ref weights, ref terms, relation, total } => {
                let weight = |index: usize| weights.as_ref().map_or(1, |weights| weights[index]);
                (
                    (0..terms.len()).map(weight).zip(terms.iter().copied()).chain([(-1, total)]).collect(),
                    relation,
                )
            }
            _ => return None,
        };
        let at_most = Self::new(&summands);
        Some(match relation {
            Relation::AtMost => vec![at_most],
            Relation::AtLeast => vec![at_most.opposite()],
            Relation::Equal => vec![at_most.opposite(), at_most],
            Relation::Unequal => return None,
        })
    }

    /// One half of the equality that a node says, if it says nothing else.
    pub fn equality_of(network: &Network, node: &Node) -> Option<Self> {
        let mut halves = Vec::new();
        for constraint in network.constraints(node) {
            halves.extend(Self::halves_of(constraint)?);
        }
        let [first, second] = halves.try_into().ok()?;
        (first == second.opposite()).then_some(first)
    }

    fn new(summands: &[(i64, Operand)]) -> Self {
        let mut terms = Vec::with_capacity(summands.len());
        let mut constant = I256::ZERO;
        for &(weight, operand) in summands {
            let weight = i128::from(weight);
            match operand {
                Operand::Constant(value) => constant += weight * i128::from(value),
                Operand::Var(var) => terms.push((var, weight)),
                Operand::Not(var) => {
                    constant += weight;
                    terms.push((var, -weight));
                }
            }
        }
        terms.sort_unstable();
        let added =
            terms.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|term| term.1).sum()));
        Self { terms: added.filter(|&(_, weight)| weight != 0).collect(), constant }
    }

    pub fn opposite(&self) -> Self {
        Self {
            terms: self.terms.iter().map(|&(var, weight)| (var, -weight)).collect(),
            constant: -self.constant,
        }
    }

    pub fn weight_of(&self, var: VarId) -> i128 {
        self.terms.binary_search_by_key(&var, |&(own, _)| own).map_or(0, |index| self.terms[index].1)
    }

    /// The least and the greatest value of its left side.
    pub fn reach(&self, network: &Network) -> (I256, I256) {
        self.terms.iter().fold((self.constant, self.constant), |(least, greatest), &(var, weight)| {
            let (low, high) = term_reach(network, var, weight);
            (least + low, greatest + high)
        })
    }

    /// The least and the greatest value that `var` needs to make the left side 0, given its `reach`.
    /// `None` unless its weight is 1 or −1, and its domain has no hole.
    pub fn solved_for(&self, network: &Network, var: VarId, reach: (I256, I256)) -> Option<(I256, I256)> {
        let weight = self.weight_of(var);
        let (low, high) = term_reach(network, var, weight);
        let (least, greatest) = (reach.0 - low, reach.1 - high);
        match (weight, network.domain(var).intervals().len()) {
            (-1, 1) => Some((least, greatest)),
            (1, 1) => Some((-greatest, -least)),
            _ => None,
        }
    }
}

fn term_reach(network: &Network, var: VarId, weight: i128) -> (I256, I256) {
    let domain = network.domain(var);
    let [at_min, at_max] = [domain.min(), domain.max()].map(|value| I256::from(weight) * I256::from(value));
    (at_min.min(at_max), at_min.max(at_max))
}
