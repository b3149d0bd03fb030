//! Finds tasks that must not overlap. MINION has no constraint for that, so it is read off the records of each pair:
//! "g ⇒ x + d ≤ y" and "h ⇒ y + e ≤ x", where a clause or the two signs of one literal make g or h hold.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Lowering;
use super::breaks::{Break, Gaps};
use super::records::{Grounds, Literals, Primitive, RecordId};
use super::sum::Sum;
use crate::certificate::MOST_UNFOLDED_ITEMS;
use crate::model::Relation;
use crate::native::propagators::MachineTask;
use crate::native::store::{Literal, OrConflict, Var};
use crate::tuning::{CLIQUE_STEPS, LATEST_TIME};

/// A clause for a pair has its two guards, and for each task at most the literal that it is absent.
const LONGEST_CLAUSE: usize = 4;
/// Stands for the duration of a task that is known to come second.
const ANY_DURATION: i64 = i64::MAX;

/// Where its guard holds, `first` + `gap` ≤ `second`.
#[derive(Clone, Copy)]
struct Precedence {
    first: Var,
    gap: i64,
    second: Var,
    record: RecordId,
}

/// What lowering has met that may belong to a machine.
#[derive(Default)]
pub struct MachineCandidates {
    pub is_wanted: bool,
    precedences: BTreeMap<Literal, SmallVec<[Precedence; 1]>>,
    clauses: Vec<(Literals, RecordId)>,
}

/// Two tasks do not overlap, unless one of `excuses` holds.
struct Disjunction {
    /// Of the lesser variable, and of the greater.
    durations: [i64; 2],
    excuses: Literals,
    grounds: Grounds,
}

type Disjunctions = BTreeMap<[Var; 2], Disjunction>;

fn sorted(x: Var, y: Var) -> [Var; 2] {
    [x.min(y), x.max(y)]
}

impl Disjunction {
    fn new(
        forth: Precedence,
        back: Option<Precedence>,
        excuses: Literals,
        clause: Option<RecordId>,
    ) -> ([Var; 2], Self) {
        let mut durations = [forth.gap, back.map_or(ANY_DURATION, |back| back.gap)];
        if forth.first > forth.second {
            durations.reverse();
        }
        let grounds =
            [Some(forth.record), back.map(|back| back.record), clause].into_iter().flatten().collect();
        (sorted(forth.first, forth.second), Self { durations, excuses, grounds })
    }

    fn is_open(&self) -> bool {
        !self.durations.contains(&ANY_DURATION)
    }
}

impl MachineCandidates {
    fn opposed(&self, one: Literal, other: Literal) -> Vec<(Precedence, Precedence)> {
        let Some((ones, others)) = self.precedences.get(&one).zip(self.precedences.get(&other)) else {
            return Vec::new();
        };
        let back = |forth: &Precedence| {
            others
                .iter()
                .take(LONGEST_CLAUSE)
                .find(|back| (back.first, back.second) == (forth.second, forth.first))
        };
        ones.iter().take(LONGEST_CLAUSE).filter_map(|forth| Some((*forth, *back(forth)?))).collect()
    }

    /// Those in which either task may come first.
    fn open_disjunctions(&self) -> Disjunctions {
        let mut found = Disjunctions::new();
        for (literals, record) in &self.clauses {
            for (&one, &other) in literals
                .iter()
                .enumerate()
                .flat_map(|(index, one)| literals[..index].iter().map(move |other| (one, other)))
            {
                for (forth, back) in self.opposed(one, other) {
                    let excuses =
                        literals.iter().copied().filter(|&literal| literal != one && literal != other);
                    found.extend([Disjunction::new(forth, Some(back), excuses.collect(), Some(*record))]);
                }
            }
        }
        for &guard in self.precedences.keys().filter(|guard| guard.is_positive()) {
            for (forth, back) in self.opposed(guard, !guard) {
                found.extend([Disjunction::new(forth, Some(back), Literals::new(), None)]);
            }
        }
        found
    }
}

/// For each optional task, the literal that excuses most of its disjunctions.
fn absences(disjunctions: &Disjunctions) -> FxHashMap<Var, Literal> {
    let mut counts: BTreeMap<(Var, Literal), usize> = BTreeMap::new();
    for (pair, disjunction) in disjunctions {
        for key in pair.iter().flat_map(|&var| disjunction.excuses.iter().map(move |&excuse| (var, excuse))) {
            *counts.entry(key).or_default() += 1;
        }
    }
    let mut repeated: Vec<_> = counts.into_iter().filter(|&(_, count)| count > 1).collect();
    repeated.sort_by_key(|&(_, count)| count);
    repeated.into_iter().map(|(key, _)| key).collect()
}

/// Greedily covers the open disjunctions with cliques.
fn cliques(disjunctions: &Disjunctions) -> Vec<Vec<Var>> {
    let mut neighbours: FxHashMap<Var, Vec<Var>> = FxHashMap::default();
    let open = || disjunctions.iter().filter(|(_, disjunction)| disjunction.is_open()).map(|(&pair, _)| pair);
    for [x, y] in open() {
        neighbours.entry(x).or_default().push(y);
        neighbours.entry(y).or_default().push(x);
    }
    let mut covered = FxHashSet::default();
    let mut steps = 0;
    let mut cliques = Vec::new();
    for pair in open() {
        if covered.contains(&pair) || steps > CLIQUE_STEPS {
            continue;
        }
        let mut clique = pair.to_vec();
        let mut next = 0;
        while let Some(member) = clique.get(next).filter(|_| steps <= CLIQUE_STEPS) {
            for &other in &neighbours[member] {
                let shared =
                    clique.iter().take_while(|&&own| disjunctions.contains_key(&sorted(own, other))).count();
                steps += 1 + shared;
                if shared == clique.len() {
                    clique.push(other);
                }
            }
            next += 1;
        }
        covered.extend(clique.iter().flat_map(|&x| clique.iter().map(move |&y| [x, y])));
        if clique.len() > 2 {
            cliques.push(clique);
        }
    }
    cliques
}

impl Lowering<'_> {
    /// Notes a difference of two variables, perhaps switched by the flag of a big constant.
    pub(super) fn note_precedence(&mut self, sum: &Sum, guard: Literal) {
        if !self.machine_candidates.is_wanted || sum.terms.len() > 3 {
            return;
        }
        let store = &self.propagation.store;
        let switch = sum.terms.iter().copied().find(|&(var, weight)| store.is_flag(var) && weight.abs() > 1);
        let mut rest = sum.terms.iter().copied().filter(|&term| Some(term) != switch);
        let (Some((x, sign @ (1 | -1))), Some((y, opposite)), None) = (rest.next(), rest.next(), rest.next())
        else {
            return;
        };
        let is_timely =
            |var: Var| !store.is_flag(var) && store.min(var) > -LATEST_TIME && store.max(var) < LATEST_TIME;
        if opposite != -sign || !is_timely(x) || !is_timely(y) || (switch.is_some() && !store.holds(guard)) {
            return;
        }
        let (plus, minus) = if sign == 1 { (x, y) } else { (y, x) };
        let cases: SmallVec<[_; 2]> = match switch {
            Some((flag, weight)) => {
                let is_on = self.store().literal(flag.at_least(1));
                [(!is_on, sum.bound), (is_on, sum.bound - weight)].into()
            }
            None => [(guard, sum.bound)].into_iter().collect(),
        };
        for (guard, bound) in cases {
            let (first, gap, second) = match sum.relation {
                Relation::AtMost => (plus, -bound, minus),
                Relation::AtLeast => (minus, bound, plus),
                Relation::Equal | Relation::Unequal => return,
            };
            if gap > 0 && gap < i128::from(LATEST_TIME) {
                let precedence = Precedence { first, gap: gap.as_i64(), second, record: self.current() };
                self.machine_candidates.precedences.entry(guard).or_default().push(precedence);
            }
        }
    }

    pub(super) fn note_clause(&mut self, literals: &[Literal]) {
        if self.machine_candidates.is_wanted && literals.len() <= LONGEST_CLAUSE {
            self.machine_candidates.clauses.push((literals.into(), self.current()));
        }
    }

    pub(super) fn post_machines(&mut self) -> OrConflict {
        let machine_candidates = std::mem::take(&mut self.machine_candidates);
        let mut disjunctions = machine_candidates.open_disjunctions();
        if disjunctions.is_empty() || !self.store().takes_lemmas() {
            return Ok(());
        }
        let absences = absences(&disjunctions);
        disjunctions.retain(|pair, disjunction| {
            disjunction.excuses.iter().all(|excuse| pair.iter().any(|var| absences.get(var) == Some(excuse)))
        });
        let settled =
            machine_candidates.precedences.iter().filter(|(guard, _)| self.propagation.store.holds(**guard));
        for &precedence in settled.flat_map(|(_, precedences)| precedences) {
            let (pair, disjunction) = Disjunction::new(precedence, None, Literals::new(), None);
            disjunctions.entry(pair).or_insert(disjunction);
        }
        let gaps = Gaps::new(&self.propagation.store, &machine_candidates.clauses);
        for clique in cliques(&disjunctions) {
            let mut tasks = Vec::new();
            let mut pairs: Vec<Vec<Grounds>> = Vec::new();
            for (index, &start) in clique.iter().enumerate() {
                let with = |other: Var| &disjunctions[&sorted(start, other)];
                let others = clique.iter().copied().filter(|&other| other != start);
                let duration = others.map(|other| with(other).durations[usize::from(start > other)]).min();
                let presence = absences.get(&start).map(|&absence| self.store().atom(!absence));
                tasks.push(MachineTask { start, duration: duration.expect("it has a partner"), presence });
                pairs.push(clique[..index].iter().map(|&other| with(other).grounds.clone()).collect());
            }
            for Break { moments: (first, last), mut grounds } in gaps.breaks(&self.propagation.store, &tasks)
            {
                grounds.resize(tasks.len(), Grounds::new());
                pairs.push(grounds);
                tasks.push(MachineTask {
                    start: self.constant(first),
                    duration: last - first + 1,
                    presence: None,
                });
            }
            if !self.proves() || tasks.len() <= MOST_UNFOLDED_ITEMS {
                self.emit(Primitive::Machine { tasks: tasks.into(), pairs: pairs.into() }, Literal::TRUE)?;
            }
        }
        Ok(())
    }
}
