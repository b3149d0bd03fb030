//! Justifies what a machine's propagator finds. That no two of its tasks overlap is shown once, pair by pair. After
//! that, an overloaded window takes one hint.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::premises::Premises;
use super::records::{Depth, Records, ShownMachine};
use super::script::{Truth, Written};
use crate::certificate::{Hint, Integer, Operator, Term};
use crate::model::Relation::AtLeast;
use crate::native::lower::{Primitive, RecordId};
use crate::native::store::Overload;

impl Records<'_> {
    fn machine(&mut self, record: RecordId) -> Written<Rc<ShownMachine>> {
        if let Some(known) = self.machines.get(&record) {
            return Ok(Rc::clone(known));
        }
        let Primitive::Machine { tasks, pairs: grounds } = &self.record(record).primitive else {
            unreachable!("it is a machine")
        };
        let mut arguments = Vec::new();
        let mut durations = Vec::new();
        for task in tasks {
            let mut duration = (Term::Constant(task.duration.into()), None);
            if let Some(presence) = task.presence {
                let summand = (self.names.truth(presence)?.term(), Integer::from(task.duration));
                let named = self.names.name_terms(vec![summand])?;
                duration = (Term::Variable(named.var), named.equation);
            }
            arguments.extend([self.names.term(task.start)?, duration.0]);
            durations.push(duration.1);
        }
        let (is_apart, equation) = self.names.define(Operator::Apart, arguments)?;
        let unfolded = self.names.unfolded(equation)?;
        let each_pair = self.names.opened(unfolded)?;
        let mut pairs = vec![Vec::new(); tasks.len()];
        let indices =
            (0..tasks.len()).flat_map(|first| (first + 1..tasks.len()).map(move |last| (first, last)));
        for ((first, last), argument) in indices.zip(1..) {
            let pair = self.names.part_named(self.names.argument(each_pair, argument));
            let mut parts = Vec::new();
            self.names.flatten(
                pair.equation.expect("a pair has a name"),
                &mut parts,
                &mut FxHashSet::default(),
            )?;
            let mut premises = Premises { parts: parts.clone(), ..Premises::default() };
            for &ground in &grounds[last][first] {
                premises.include(&*self.premises(ground, Depth::Unfolded)?);
            }
            premises.tidy();
            self.names
                .script
                .lemma(&[Truth::that(&pair.truth, AtLeast, 1)], |script| script.refute(&premises))?;
            pairs[last].push(parts);
        }
        let holds = Truth::that(&Term::Variable(is_apart), AtLeast, 1);
        self.names.script.lemma(&[holds], |script| script.follow(&Hint::Equation(each_pair)))?;
        let shown = Rc::new(ShownMachine { equation, durations, pairs });
        self.machines.insert(record, Rc::clone(&shown));
        Ok(shown)
    }

    /// Returns the slot of the clause.
    pub fn show_overload(&mut self, overload: &Overload) -> Written<Option<usize>> {
        let machine = self.machine(overload.machine)?;
        let truths =
            overload.clause.iter().map(|&atom| self.names.truth(atom)).collect::<Written<Vec<_>>>()?;
        let crowds = |window| Hint::Count(machine.equation, vec![window]);
        let mut late = None;
        let mut pushed = Vec::new();
        if let Some(edge) = &overload.edge {
            late = Some((self.names.truth(edge.is_late)?, crowds(edge.window)));
            for &(other, ends_in_time) in &edge.pushed {
                let parts = machine.pairs[other.max(edge.task)][other.min(edge.task)].clone();
                pushed.push((self.names.truth(ends_in_time)?, Premises { parts, ..Premises::default() }));
            }
        }
        self.names.script.lemma(&truths, |script| {
            let level = script.level();
            for &duration in machine.durations.iter().flatten() {
                script.if_open(level, |script| script.raise_estimate(duration).map(drop))?;
            }
            if let Some((is_late, hint)) = &late {
                script.if_open(level, |script| script.show(*is_late, |script| script.follow(hint)))?;
            }
            for (ends_in_time, pair) in &pushed {
                script.if_open(level, |script| script.show(*ends_in_time, |script| script.refute(pair)))?;
            }
            script.if_open(level, |script| script.follow(&crowds(overload.window)))
        })
    }
}
