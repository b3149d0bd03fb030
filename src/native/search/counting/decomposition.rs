//! Looks for an order of the variables under which few components can arise.
//!
//! A component is set by the fixed variables that border on it. So the *cost* of an order is the sum, over its
//! variables, of the ways to fix that border. Beside the model's order, that of its constraints and that of its matrices' columns, it tries tree decompositions
//! by minimum degree, and sweeps that keep their frontier small (King, 1970). Costs and sizes are in bits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{Constraint, Declaration, VarId, eval, first_assignment, next_assignment};
use crate::native::network::{Network, Node};
use crate::support::stop::{Halt, Stop};
use crate::support::union_find::root_of;
use crate::tuning::{
    DECOMPOSED_BITS, DECOMPOSITION_EDGES, DECOMPOSITION_GAIN, DECOMPOSITION_SHARE, LONG_CONSTRAINT,
    NARROW_GAIN, SWEEPS, THIN_SHARE, TRIED_PAIRS, Tuning, VARIABLES_PER_NODE,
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
        let (own_cost, own_expected) = (own.cost, own.expected);
        let stated = graph.by_first_mention(network.nodes.iter().flat_map(|node| node.scope.iter().copied()));
        let transposed = graph.by_first_mention(model.declarations.iter().flat_map(by_columns));
        let given = [own, stated, transposed].into_iter().min_by(|a, b| a.expected.total_cmp(&b.expected));
        let best = graph.improve(given.expect("there are three"), is_projected, stop)?;
        // Many parts take longer than one, but no other kind of search could multiply their counts.
        let narrow_bits = tuning.narrow_bits + (graph.component_count() as f64).log2();
        // The estimate knows nothing of propagation, which an author's order may be made for. That matters little in a narrow model.
        let gain = if best.cost <= narrow_bits { NARROW_GAIN } else { DECOMPOSITION_GAIN };
        let is_better = model.search.orders.is_empty() || best.expected <= own_expected - gain;
        let is_thin = best.cost <= DECOMPOSED_BITS.min(THIN_SHARE * graph.bits.iter().sum::<f64>());
        let is_taken = is_better && (is_thin || best.cost <= narrow_bits);
        let order = best.order.iter().map(|&var| VarId(var as u32));
        Ok(Self {
            is_narrow: (if is_taken { best.cost } else { own_cost }) <= narrow_bits,
            decisions: is_taken.then(|| order.filter(|var| deciding.binary_search(var).is_ok()).collect()),
        })
    }

    /// Whether components are worth looking for at every variable.
    pub fn splits_everywhere(&self) -> bool {
        self.is_narrow || self.decisions.is_some()
    }
}

/// The cells of a matrix, with the last index running slowest.
fn by_columns(declared: &Declaration) -> impl Iterator<Item = VarId> {
    let Range { start, end } = declared.variables;
    let width = declared.row_length();
    (start..end).take(width).flat_map(move |first| (first..end).step_by(width)).map(VarId)
}

/// Variables are neighbours if they share a constraint that is no tie.
struct Graph {
    bits: Vec<f64>,
    neighbours: Vec<Vec<usize>>,
    ties: Vec<Tie>,
    /// By two neighbours, the lesser first: the bits that a constraint on just those takes from them.
    tightness: FxHashMap<[usize; 2], f64>,
}

/// A long sum or `alldiff`. It keeps its variables in one component, but needs only a small state.
struct Tie {
    vars: Vec<usize>,
    bits: f64,
}

struct Candidate {
    order: Vec<usize>,
    cost: f64,
    /// The same with only those ways to fix a border that its own constraints allow. Orders are compared by this.
    expected: f64,
}

/// The bits of a border, less what its constraints take. Each is judged alone, so together they may overstate that.
fn tightened(bits: f64, taken: f64) -> f64 {
    (bits - taken).max(bits / 2.0)
}

/// −log₂ of the share of the pairs of values that a node on two variables allows, if they are few.
fn tightness_of(network: &Network, node: &Node, assignment: &mut [i64]) -> Option<f64> {
    let pairs =
        Some(network.assignments(node)).filter(|&pairs| node.scope.len() == 2 && pairs <= TRIED_PAIRS)?;
    let domains = [0, 1].map(|index| network.domain(node.scope[index]));
    first_assignment(&node.scope, &domains, assignment);
    let mut allowed = 0;
    for _ in 0..pairs {
        allowed += u32::from(network.constraints(node).all(|constraint| eval(constraint, assignment)));
        next_assignment(&node.scope, &domains, assignment);
    }
    Some((pairs as f64 / f64::from(allowed.max(1))).log2())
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
        let mut tightness = FxHashMap::default();
        let mut assignment = vec![0; bits.len()];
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
            if let [x, y] = vars[..] {
                tightness.extend(tightness_of(network, node, &mut assignment).map(|bits| ([x, y], bits)));
            }
            for &var in &vars {
                neighbours[var].extend(vars.iter().filter(|&&other| other != var));
            }
        }
        for own in &mut neighbours {
            own.sort_unstable();
            own.dedup();
        }
        Some(Self { bits, neighbours, ties, tightness })
    }

    /// It is at least 1. A variable without a constraint is none.
    fn component_count(&self) -> usize {
        let mut parents: Vec<u32> = (0..self.bits.len() as u32).collect();
        let edges = self
            .neighbours
            .iter()
            .enumerate()
            .flat_map(|(var, own)| own.iter().map(move |&other| [var, other]));
        let tied = self.ties.iter().flat_map(|tie| tie.vars.windows(2).map(|pair| [pair[0], pair[1]]));
        for ends in edges.chain(tied) {
            let [root, other] = ends.map(|var| root_of(&mut parents, var as u32));
            parents[other as usize] = root;
        }
        (0..parents.len()).filter(|&var| parents[var] == var as u32 && self.bits[var] > 0.0).count().max(1)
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
            if let Some(better) = candidate.filter(|candidate| candidate.expected < best.expected) {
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
        // By position: how the bits of the frontier change there, and those that its constraints take.
        let mut changes = vec![[0.0; 2]; order.len() + 1];
        let mut add = |first: usize, last: usize, kind: usize, bits: f64| {
            changes[first][kind] += bits;
            changes[last + 1][kind] -= bits;
        };
        let last_of = |(var, own): (usize, &Vec<usize>)| {
            own.iter().map(|&other| indices[other]).fold(indices[var], usize::max)
        };
        let lasts: Vec<usize> = self.neighbours.iter().enumerate().map(last_of).collect();
        for (var, &last) in lasts.iter().enumerate() {
            add(indices[var], last, 0, self.bits[var]);
        }
        for (&[x, y], &bits) in &self.tightness {
            add(indices[x].max(indices[y]), lasts[x].min(lasts[y]), 1, bits);
        }
        for tie in &self.ties {
            let own = || tie.vars.iter().map(|&var| indices[var]);
            add(own().fold(usize::MAX, usize::min), own().fold(0, usize::max), 0, tie.bits);
        }
        let [mut frontier, mut taken] = [0.0; 2];
        let [mut cost, mut expected] = [1.0; 2];
        for (index, &var) in order.iter().enumerate() {
            frontier += changes[index][0];
            taken += changes[index][1];
            if self.bits[var] > 0.0 {
                cost += node_cost(frontier, order.len() - index);
                expected += node_cost(tightened(frontier, taken), order.len() - index);
            }
        }
        Candidate { order, cost: f64::log2(cost), expected: f64::log2(expected) }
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
        let [mut cost, mut expected] = [1.0_f64; 2];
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
            let fixed = || border.iter().copied().chain([var]);
            let taken = fixed().flat_map(|x| fixed().filter_map(move |y| self.tightness.get(&[x, y]))).sum();
            expected += node_cost(tightened(border_bits[var] + self.bits[var], taken), sizes[var]);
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
        Some(Candidate { order, cost: cost.log2(), expected: expected.log2() })
    }
}
