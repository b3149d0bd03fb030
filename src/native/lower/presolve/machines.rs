//! Finds tasks that must not overlap. MINION has no constraint for that, so it is read off the records of each pair:
//! "g ⇒ x + d ≤ y" and "h ⇒ y + e ≤ x", where a clause or the two signs of one literal make g or h hold.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Input;
use super::breaks::{Break, Gaps};
use super::cliques::ConflictGraph;
use super::facts::{Difference, Facts};
use crate::native::lower::Lowering;
use crate::native::lower::records::{Grounds, Literals, Primitive, RecordId};
use crate::native::propagate::Failure;
use crate::native::propagators::MachineTask;
use crate::native::store::{Literal, Store, Var};
use crate::tuning::LATEST_TIME;

/// A clause for a pair has its two guards, and for each task at most the literal that it is absent.
const LONGEST_CLAUSE: usize = 4;
/// Stands for the duration of a task that is known to come second.
const ANY_DURATION: i64 = i64::MAX;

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
        forth: Difference,
        back: Option<Difference>,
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

/// Whether a difference can say that one task ends before another starts.
fn is_precedence(store: &Store, difference: &Difference) -> bool {
    let is_timely = |var: Var| store.min(var) > -LATEST_TIME && store.max(var) < LATEST_TIME;
    (1..LATEST_TIME).contains(&difference.gap) && is_timely(difference.first) && is_timely(difference.second)
}

/// Those in which either task may come first.
fn open_disjunctions(store: &Store, facts: &Facts) -> Disjunctions {
    let precedences = |guard: Literal| {
        facts.differences_under(guard).iter().filter(|own| is_precedence(store, own)).take(LONGEST_CLAUSE)
    };
    let mut found = Disjunctions::new();
    for (literals, clause) in facts.choices().filter(|(literals, _)| literals.len() <= LONGEST_CLAUSE) {
        for (index, &one) in literals.iter().enumerate() {
            for (&forth, &other) in
                precedences(one).flat_map(|forth| literals[..index].iter().map(move |other| (forth, other)))
            {
                let back =
                    precedences(other).find(|back| (back.first, back.second) == (forth.second, forth.first));
                let excuses = literals.iter().copied().filter(|&literal| literal != one && literal != other);
                found
                    .extend(back.map(|&back| Disjunction::new(forth, Some(back), excuses.collect(), clause)));
            }
        }
    }
    found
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

pub(super) fn find_machines(lowering: &mut Lowering, input: &Input) -> Result<(), Failure> {
    let store = &lowering.propagation.store;
    let mut disjunctions = open_disjunctions(store, &input.facts);
    if disjunctions.is_empty() || !store.takes_lemmas() {
        return Ok(());
    }
    let absences = absences(&disjunctions);
    disjunctions.retain(|pair, disjunction| {
        disjunction.excuses.iter().all(|excuse| pair.iter().any(|var| absences.get(var) == Some(excuse)))
    });
    for &settled in
        input.facts.differences.iter().filter(|own| store.holds(own.guard) && is_precedence(store, own))
    {
        let (pair, disjunction) = Disjunction::new(settled, None, Literals::new(), None);
        disjunctions.entry(pair).or_insert(disjunction);
    }
    let gaps = Gaps::new(store, &input.facts.clauses);
    let graph = ConflictGraph::new(disjunctions.keys().copied());
    let edges: Vec<Disjunction> = disjunctions.into_values().collect();
    for mut clique in graph.cliques(|edge| edges[edge].is_open()) {
        let members = clique.clone();
        let others = |start: Var| members.iter().copied().filter(move |&other| other != start);
        clique.retain(|&start| others(start).any(|other| edges[graph.edge(start, other)].is_open()));
        if clique.len() < 3 {
            continue;
        }
        let task = |&start: &Var| {
            let duration_before =
                |&other: &Var| edges[graph.edge(start, other)].durations[usize::from(start > other)];
            let duration = clique.iter().filter(|&&other| other != start).map(duration_before).min();
            let presence = absences.get(&start).map(|&absence| lowering.propagation.store.atom(!absence));
            MachineTask { start, duration: duration.expect("it has a partner"), presence }
        };
        let tasks = clique.iter().map(task).collect();
        post_machine(
            lowering,
            tasks,
            graph.pairs(&clique, |edge| edges[edge].grounds.clone()).into(),
            &gaps,
        )?;
    }
    Ok(())
}

/// Each break is one more task, with a fixed start.
fn post_machine(
    lowering: &mut Lowering,
    mut tasks: Vec<MachineTask>,
    mut pairs: Vec<Vec<Grounds>>,
    gaps: &Gaps,
) -> Result<(), Failure> {
    lowering.spend(tasks.len())?;
    for Break { moments: (first, last), mut grounds } in gaps.breaks(&lowering.propagation.store, &tasks) {
        grounds.resize(tasks.len(), Grounds::new());
        pairs.push(grounds);
        tasks.push(MachineTask {
            start: lowering.constant(first),
            duration: last - first + 1,
            presence: None,
        });
    }
    if lowering.can_justify_pairs(tasks.len()) {
        lowering.emit(Primitive::Machine { tasks: tasks.into(), pairs: pairs.into() }, Literal::TRUE)?;
    }
    Ok(())
}
