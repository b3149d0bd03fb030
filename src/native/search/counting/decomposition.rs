//! Looks for an order of the variables under which few components can arise.
//!
//! A component is set by the fixed variables that border on it. So the *cost* of an order is the sum, over its
//! variables, of the ways to fix that border. Beside the model's order and that of its constraints, it tries tree decompositions
//! by minimum degree, and sweeps that keep their frontier small (King, 1970). Costs and sizes are in bits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use rustc_hash::FxHashSet;

use crate::model::{Constraint, VarId};
use crate::native::network::{Network, Node};
use crate::support::stop::{Halt, Stop};
use crate::tuning::{
    DECOMPOSED_BITS, DECOMPOSITION_EDGES, DECOMPOSITION_GAIN, DECOMPOSITION_SHARE, LONG_CONSTRAINT, SWEEPS,
    THIN_SHARE, Tuning, VARIABLES_PER_NODE,
};

pub struct Decomposition {
    /// The decision variables, if the model's own order is not to be followed.
    pub decisions: Option<Vec<VarId>>,
    pub is_narrow: bool,
}

impl Decomposition {
    pub fn new(network: &Network, tuning: &Tuning, stop: &Stop) -> Result<Self, Halt> {
        let model = network.model;
        let Some(graph) = Graph::new(network) else { return Ok(Self { decisions: None, is_narrow: false }) };
        let deciding = model.decision_vars();
        let is_projected = deciding.len() < model.var_count();
        let listed =
            model.search.orders.iter().filter(|order| !order.auxiliary).flat_map(|order| &order.operands);
        let own = graph.by_first_mention(listed.filter_map(|operand| operand.var()));
        let own_cost = own.cost;
        let stated = graph.by_first_mention(network.nodes.iter().flat_map(|node| node.scope.iter().copied()));
        let best = graph.improve(if stated.cost < own.cost { stated } else { own }, is_projected, stop)?;
        let is_better = model.search.orders.is_empty() || best.cost <= own_cost - DECOMPOSITION_GAIN;
        let is_thin = best.cost <= DECOMPOSED_BITS.min(THIN_SHARE * graph.bits.iter().sum::<f64>());
        let is_taken = is_better && (is_thin || best.cost <= tuning.narrow_bits);
        let order = best.order.iter().map(|&var| VarId(var as u32));
        Ok(Self {
            is_narrow: (if is_taken { best.cost } else { own_cost }) <= tuning.narrow_bits,
            decisions: is_taken.then(|| order.filter(|var| deciding.binary_search(var).is_ok()).collect()),
        })
    }

    /// Whether components are worth looking for at every variable.
    pub fn splits_everywhere(&self) -> bool {
        self.is_narrow || self.decisions.is_some()
    }
}

/// Variables are neighbours if they share a constraint that is no tie.
struct Graph {
    bits: Vec<f64>,
    neighbours: Vec<Vec<usize>>,
    ties: Vec<Tie>,
}

/// A long sum or `alldiff`. It keeps its variables in one component, but needs only a small state.
struct Tie {
    vars: Vec<usize>,
    bits: f64,
}

struct Candidate {
    order: Vec<usize>,
    cost: f64,
}

/// What a node costs, with a border of so many `bits` and so many variables in its component.
fn node_cost(bits: f64, vars: usize) -> f64 {
    bits.exp2() * (1.0 + vars as f64 / VARIABLES_PER_NODE)
}

/// Heaps need whole numbers.
fn quantised(bits: f64) -> i64 {
    (16.0 * bits).round() as i64
}

/// The size of the state of a node's constraints, if each has one.
fn state_bits(network: &Network, node: &Node) -> Option<f64> {
    let span = |var: VarId| network.domain(var).max().abs_diff(network.domain(var).min()) as f64;
    let each = network.constraints(node).map(|constraint| match constraint {
        Constraint::Sum { weights, terms, .. } => {
            let weight =
                |index: usize| weights.as_ref().map_or(1.0, |weights| weights[index].unsigned_abs() as f64);
            let spans =
                terms.iter().enumerate().map(|(index, term)| weight(index) * term.var().map_or(0.0, span));
            Some((1.0 + spans.sum::<f64>()).log2())
        }
        Constraint::Occurrences { list, counts, .. } => {
            Some(counts.len() as f64 * (1.0 + list.len() as f64).log2())
        }
        Constraint::AllDifferent { .. } => node.scope.iter().map(|&var| 1.0 + span(var)).reduce(f64::max),
        _ => None,
    });
    // The two halves of an equality have one state.
    each.collect::<Option<Vec<_>>>()?.into_iter().reduce(f64::max)
}

impl Graph {
    /// `None` if it would be too large to be of use.
    fn new(network: &Network) -> Option<Self> {
        if network.is_contradictory {
            return None;
        }
        // A variable without a constraint is only a factor.
        let mut bits = vec![0.0; network.model.var_count()];
        for &var in network.nodes.iter().flat_map(|node| &node.scope) {
            bits[var.index()] = (network.domain(var).size() as f64).log2();
        }
        let mut neighbours = vec![Vec::new(); bits.len()];
        let mut ties = Vec::new();
        let mut room = DECOMPOSITION_EDGES;
        for node in &network.nodes {
            let vars: Vec<usize> =
                node.scope.iter().map(|var| var.index()).filter(|&var| bits[var] > 0.0).collect();
            if vars.len() > LONG_CONSTRAINT
                && let Some(bits) = state_bits(network, node)
            {
                ties.push(Tie { vars, bits });
                continue;
            }
            room = room.checked_sub(vars.len().saturating_pow(2))?;
            for &var in &vars {
                neighbours[var].extend(vars.iter().filter(|&&other| other != var));
            }
        }
        for own in &mut neighbours {
            own.sort_unstable();
            own.dedup();
        }
        Some(Self { bits, neighbours, ties })
    }

    /// Tries other orders for as long as that takes little beside the search that the best of them promises.
    fn improve(&self, mut best: Candidate, is_projected: bool, stop: &Stop) -> Result<Candidate, Halt> {
        // A tree needs the model to fall apart at the variables that are chosen.
        let floors: &[f64] = if self.ties.is_empty() && !is_projected { &[2.0, 8.0] } else { &[] };
        let size = self.bits.len() + self.neighbours.iter().map(Vec::len).sum::<usize>();
        let mut random = Rng::with_seed(0);
        for attempt in 0..floors.len() + SWEEPS {
            stop.check()?;
            let spent = (attempt * size) as f64;
            let is_hopeless = attempt > floors.len() + 1 && best.cost > DECOMPOSED_BITS + DECOMPOSITION_GAIN;
            if spent > (DECOMPOSITION_SHARE * best.cost.exp2()).min(DECOMPOSITION_EDGES as f64) || is_hopeless
            {
                break;
            }
            let candidate = match floors.get(attempt) {
                Some(&floor) => self.by_minimum_degree(floor, best.cost.min(DECOMPOSED_BITS)),
                None => Some(self.swept(self.sweep(attempt - floors.len(), &mut random))),
            };
            if let Some(better) = candidate.filter(|candidate| candidate.cost < best.cost) {
                best = better;
            }
        }
        Ok(best)
    }

    /// The order in which `mentions` name the variables, and then the rest.
    fn by_first_mention(&self, mentions: impl Iterator<Item = VarId>) -> Candidate {
        let mut seen = FxHashSet::default();
        let all = mentions.map(VarId::index).chain(0..self.bits.len());
        self.swept(all.filter(|&var| seen.insert(var)).collect())
    }

    /// The cost of an order, if nothing falls apart. A variable is on the frontier until its last neighbour is fixed.
    fn swept(&self, order: Vec<usize>) -> Candidate {
        let mut indices = vec![0; order.len()];
        for (index, &var) in order.iter().enumerate() {
            indices[var] = index;
        }
        let mut changes = vec![0.0; order.len() + 1];
        let mut add = |first: usize, last: usize, bits: f64| {
            changes[first] += bits;
            changes[last + 1] -= bits;
        };
        for (var, neighbours) in self.neighbours.iter().enumerate() {
            let last = neighbours.iter().map(|&other| indices[other]).fold(indices[var], usize::max);
            add(indices[var], last, self.bits[var]);
        }
        for tie in &self.ties {
            let own = || tie.vars.iter().map(|&var| indices[var]);
            add(own().fold(usize::MAX, usize::min), own().fold(0, usize::max), tie.bits);
        }
        let mut frontier = 0.0;
        let mut cost = 1.0;
        for (index, change) in changes.iter().enumerate().take(order.len()) {
            frontier += change;
            cost +=
                if self.bits[order[index]] == 0.0 { 0.0 } else { node_cost(frontier, order.len() - index) };
        }
        Candidate { order, cost: cost.log2() }
    }

    /// Always takes the variable that adds least to the frontier. The first two sweeps break ties by age, and start
    /// at a variable with few neighbours. The others draw lots.
    fn sweep(&self, number: usize, random: &mut Rng) -> Vec<usize> {
        let mut starts: Vec<usize> = (0..self.bits.len()).collect();
        match number {
            0 => starts.sort_by_key(|&var| self.neighbours[var].len()),
            1 => starts.sort_by_key(|&var| (self.neighbours[var].len(), Reverse(var))),
            _ => random.shuffle(&mut starts),
        }
        let mut open_neighbours: Vec<usize> = self.neighbours.iter().map(Vec::len).collect();
        // By variable: the bits that leave the frontier once it is fixed, and its index among equals.
        let mut relief = vec![0.0; starts.len()];
        let mut lots: Vec<Option<u64>> = vec![None; starts.len()];
        let mut is_taken = vec![false; starts.len()];
        let mut order = Vec::new();
        let mut waiting = BinaryHeap::new();
        for start in starts {
            waiting.push(Reverse((0, 0, start)));
            while let Some(Reverse((.., var))) = waiting.pop() {
                if is_taken[var] {
                    continue;
                }
                is_taken[var] = true;
                order.push(var);
                let mut changed = Vec::new();
                for &other in &self.neighbours[var] {
                    open_neighbours[other] -= 1;
                    if !is_taken[other] {
                        changed.push(other);
                    }
                }
                for &taken in self.neighbours[var].iter().chain([&var]) {
                    if is_taken[taken] && open_neighbours[taken] == 1 {
                        let last = self.neighbours[taken].iter().find(|&&other| !is_taken[other]);
                        let &last = last.expect("one is open");
                        relief[last] += self.bits[taken];
                        changed.push(last);
                    }
                }
                for other in changed {
                    let growth =
                        if open_neighbours[other] > 0 { self.bits[other] } else { 0.0 } - relief[other];
                    let lot = *lots[other].get_or_insert_with(|| match number % 4 {
                        0 | 1 => order.len() as u64,
                        2 => u64::MAX - order.len() as u64,
                        _ => random.u64(..),
                    });
                    waiting.push(Reverse((quantised(growth), lot, other)));
                }
            }
        }
        order
    }

    /// Eliminates the variable with the smallest border, and searches in the reverse order. Borders of up to `floor`
    /// bits count as equal, and then the smaller subtree goes first, which keeps the tree of a chain shallow.
    /// `None` as soon as its cost passes `most`.
    fn by_minimum_degree(&self, floor: f64, most: f64) -> Option<Candidate> {
        let mut borders: Vec<FxHashSet<usize>> =
            self.neighbours.iter().map(|own| own.iter().copied().collect()).collect();
        let mut border_bits: Vec<f64> =
            self.neighbours.iter().map(|own| own.iter().map(|&other| self.bits[other]).sum()).collect();
        // A subtree counts for each variable of its border, which is a little too much.
        let mut sizes = vec![1_usize; borders.len()];
        let key = |var: usize, border_bits: &[f64], sizes: &[usize]| {
            Reverse((quantised(border_bits[var].max(floor * self.bits[var])), sizes[var], var))
        };
        let mut waiting: BinaryHeap<_> =
            (0..borders.len()).map(|var| key(var, &border_bits, &sizes)).collect();
        let mut is_taken = vec![false; borders.len()];
        let mut order = Vec::new();
        let mut cost = 1.0;
        while let Some(entry @ Reverse((.., var))) = waiting.pop() {
            if is_taken[var] || entry != key(var, &border_bits, &sizes) {
                continue;
            }
            is_taken[var] = true;
            order.push(var);
            cost += node_cost(border_bits[var] + self.bits[var], sizes[var]);
            if cost.log2() > most {
                return None;
            }
            let border = std::mem::take(&mut borders[var]);
            for &other in &border {
                borders[other].remove(&var);
                border_bits[other] -= self.bits[var];
                for &third in border.iter().filter(|&&third| third != other) {
                    if borders[other].insert(third) {
                        border_bits[other] += self.bits[third];
                    }
                }
                sizes[other] = (sizes[other] + sizes[var]).min(order.len() + 1);
                waiting.push(key(other, &border_bits, &sizes));
            }
        }
        order.reverse();
        Some(Candidate { order, cost: cost.log2() })
    }
}
