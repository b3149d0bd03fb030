//! Covers the edges of a graph with cliques, greedily and within a budget.

use std::cmp::Reverse;

use crate::tuning::{CLIQUE_STEPS, CLIQUE_STEPS_PER_EDGE};

pub struct ConflictGraph<V> {
    /// They rise.
    vertices: Vec<V>,
    /// By vertex: its neighbours, which rise, each with the index of an edge to it.
    neighbours: Vec<Vec<(u32, u32)>>,
    edge_count: usize,
}

impl<V: Copy + Ord> ConflictGraph<V> {
    /// Of two edges between the same vertices, the first counts.
    pub fn new(edges: impl Iterator<Item = [V; 2]> + Clone) -> Self {
        let mut vertices: Vec<V> = edges.clone().flatten().collect();
        let edge_count = vertices.len() / 2;
        vertices.sort_unstable();
        vertices.dedup();
        let mut graph = Self { neighbours: vec![Vec::new(); vertices.len()], vertices, edge_count };
        for (ends, edge) in edges.zip(0..) {
            let [x, y] = ends.map(|end| graph.index_of(end));
            graph.neighbours[x].push((y as u32, edge));
            graph.neighbours[y].push((x as u32, edge));
        }
        for own in &mut graph.neighbours {
            own.sort_unstable();
            own.dedup_by_key(|&mut (other, _)| other);
        }
        graph
    }

    fn index_of(&self, vertex: V) -> usize {
        self.vertices.partition_point(|&other| other < vertex)
    }

    /// The index of the edge between two neighbours.
    pub fn edge(&self, x: V, y: V) -> usize {
        let own = &self.neighbours[self.index_of(x)];
        let y = self.index_of(y) as u32;
        own[own.partition_point(|&(other, _)| other < y)].1 as usize
    }

    /// For each member of a clique, its edges to the earlier members.
    pub fn pairs<T>(&self, clique: &[V], of_edge: impl Fn(usize) -> T) -> Box<[Vec<T>]> {
        let earlier = |index: usize| {
            clique[..index].iter().map(|&other| of_edge(self.edge(clique[index], other))).collect()
        };
        (0..clique.len()).map(earlier).collect()
    }

    /// Grows a maximal clique from each edge that `is_seed` and that no earlier clique has. Returns those of three or more.
    pub fn cliques(&self, is_seed: impl Fn(usize) -> bool) -> Vec<Vec<V>> {
        let mut by_degree: Vec<usize> = (0..self.vertices.len()).collect();
        by_degree.sort_by_key(|&vertex| Reverse(self.neighbours[vertex].len()));
        let budget = (CLIQUE_STEPS_PER_EDGE * self.edge_count).min(CLIQUE_STEPS + 8 * self.edge_count);
        let mut search =
            CliqueSearch { neighbours: &self.neighbours, is_marked: vec![false; by_degree.len()], steps: 0 };
        let mut is_covered = vec![false; self.edge_count];
        let mut cliques = Vec::new();
        for x in by_degree {
            for &(y, edge) in &self.neighbours[x] {
                if is_covered[edge as usize] || !is_seed(edge as usize) || search.steps > budget {
                    continue;
                }
                let mut clique = search.grow([x as u32, y]);
                search.for_each_edge_within(&clique, |_, edge| is_covered[edge as usize] = true);
                if clique.len() > 2 {
                    clique.sort_unstable();
                    cliques.push(clique.iter().map(|&member| self.vertices[member as usize]).collect());
                }
            }
        }
        cliques
    }
}

struct CliqueSearch<'a> {
    neighbours: &'a [Vec<(u32, u32)>],
    /// By vertex. None is marked between two calls.
    is_marked: Vec<bool>,
    steps: usize,
}

impl CliqueSearch<'_> {
    /// Of the common neighbours, those that are joined to most of the others are taken first.
    fn grow(&mut self, [x, y]: [u32; 2]) -> Vec<u32> {
        let mut candidates: Vec<u32> = self.neighbours[x as usize].iter().map(|&(other, _)| other).collect();
        self.keep_neighbours(&mut candidates, y);
        let mut ranked: Vec<(usize, u32)> = candidates.iter().map(|&candidate| (0, candidate)).collect();
        self.for_each_edge_within(&candidates, |index, _| ranked[index].0 += 1);
        ranked.sort_unstable();
        candidates = ranked.into_iter().map(|(_, candidate)| candidate).collect();
        let mut clique = vec![x, y];
        while let Some(member) = candidates.pop() {
            clique.push(member);
            self.keep_neighbours(&mut candidates, member);
        }
        clique
    }

    fn keep_neighbours(&mut self, candidates: &mut Vec<u32>, vertex: u32) {
        let own = &self.neighbours[vertex as usize];
        self.steps += candidates.len();
        candidates.retain(|candidate| own.binary_search_by_key(candidate, |&(other, _)| other).is_ok());
    }

    /// Visits each edge from both ends, with the index of that end in `vertices`.
    fn for_each_edge_within(&mut self, vertices: &[u32], mut visit: impl FnMut(usize, u32)) {
        for &vertex in vertices {
            self.is_marked[vertex as usize] = true;
        }
        for (index, &vertex) in vertices.iter().enumerate() {
            let own = &self.neighbours[vertex as usize];
            self.steps += own.len();
            for &(_, edge) in own.iter().filter(|&&(other, _)| self.is_marked[other as usize]) {
                visit(index, edge);
            }
        }
        for &vertex in vertices {
            self.is_marked[vertex as usize] = false;
        }
    }
}
