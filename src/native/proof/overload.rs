//! Shows that a machine is overloaded: at each moment of a window at most one task runs, so together they take no
//! longer than the window is.

use super::linear::Multiples;
use super::names::NamedSum;
use super::premises::Premises;
use super::records::{Depth, Records};
use super::script::{ProofScript, Truth, Written};
use crate::certificate::{Hint, Integer, Term};
use crate::model::Relation::{AtLeast, AtMost};
use crate::native::filters::{MachineTask, Overload, overload};
use crate::native::lower::Grounds;

/// That a task runs at some moment: its start lies within both `ends`.
struct Running {
    /// The task's place among those of the overload.
    place: usize,
    named: NamedSum,
    ends: [Truth; 2],
}

impl Running {
    /// Where it is known to run, learns what that says of its start.
    fn confine(&self, script: &mut ProofScript) -> Written {
        script.show_each(self.ends, &Hint::Equation(self.named.equation.expect("it is a sum"))).map(drop)
    }
}

impl Records<'_> {
    /// Derives a contradiction from what is known before any choice. `pairs` has for each task the grounds of its
    /// disjunction with each earlier one.
    pub fn refute_machine(&mut self, tasks: &[MachineTask], pairs: &[Vec<Grounds>]) -> Written {
        let mut windows = Vec::new();
        for task in tasks {
            let presence = task.presence.map_or(Ok(Truth::Always), |atom| self.names.truth(atom))?;
            let start = self.names.term(task.start)?;
            let values = self.names.script.cases().values_of(&start);
            let window = values.low.small().zip(values.high.small());
            windows.push((task.start, window.filter(|_| self.names.script.decide(presence) == Some(true))));
        }
        let window = |task: &MachineTask| windows.iter().find(|(start, _)| *start == task.start)?.1;
        let Overload { release, work, mut places } =
            overload(tasks, window).ok_or_else(|| "the machine is not overloaded".to_owned())?;
        places.sort_unstable();
        let mut apart: Vec<Vec<Premises>> = Vec::new();
        for (count, &later) in places.iter().enumerate() {
            let with = |&earlier: &usize| self.premises_of_all(&pairs[later][earlier]);
            apart.push(places[..count].iter().map(with).collect::<Written<_>>()?);
        }
        let mut multiples = Multiples::new();
        for moment in release..release + work - 1 {
            let mut runners = Vec::new();
            for (place, task) in places.iter().map(|&place| tasks[place]).enumerate() {
                let ends = [task.start.at_least(moment - task.duration + 1), task.start.at_most(moment)];
                let ends = [self.names.truth(ends[0])?, self.names.truth(ends[1])?];
                if ends.iter().all(|&end| self.names.script.decide(end) != Some(false)) {
                    let summands =
                        vec![(ends[0].term(), Integer::ONE), ((!ends[1]).term(), Integer::from(-1))];
                    runners.push(Running { place, named: self.names.name_terms(summands)?, ends });
                }
            }
            let summands = runners.iter().map(|running| (Term::Variable(running.named.var), Integer::ONE));
            let total = self.names.name_terms(summands.collect())?;
            self.names.script.lemma(&[total.related(AtMost, 1)], |script| {
                show_at_most_one(script, &runners, total, &apart)
            })?;
            let equations = runners.iter().filter_map(|running| running.named.equation).chain(total.equation);
            multiples.extend(equations.map(|equation| (Integer::ONE, equation)));
        }
        self.names.script.derive(|script| script.follow(&Hint::Sum(multiples)))
    }

    fn premises_of_all(&mut self, grounds: &Grounds) -> Written<Premises> {
        let mut premises = Premises::default();
        for &ground in grounds {
            premises.include(&*self.premises(ground, Depth::Unfolded)?);
        }
        premises.tidy();
        Ok(premises)
    }
}

/// Refutes that `total` is 2 or more. The last task that runs keeps all the others from it.
fn show_at_most_one(
    script: &mut ProofScript,
    runners: &[Running],
    total: NamedSum,
    apart: &[Vec<Premises>],
) -> Written {
    let add_up = Hint::Equation(total.equation.expect("several tasks may run"));
    let start = script.level();
    let is_open = |script: &ProofScript, level: usize| script.level() >= level;
    for (count, later) in runners.iter().enumerate().rev() {
        if !is_open(script, start) {
            return Ok(());
        }
        script.show(!later.named.related(AtLeast, 1), |script| {
            let level = script.level();
            later.confine(script)?;
            for earlier in &runners[..count] {
                if is_open(script, level) {
                    script.show(!earlier.named.related(AtLeast, 1), |script| {
                        let level = script.level();
                        earlier.confine(script)?;
                        if is_open(script, level) {
                            script.refute(&apart[later.place][earlier.place])
                        } else {
                            Ok(())
                        }
                    })?;
                }
            }
            if is_open(script, level) { script.follow(&add_up) } else { Ok(()) }
        })?;
    }
    if is_open(script, start) { script.follow(&add_up) } else { Ok(()) }
}
