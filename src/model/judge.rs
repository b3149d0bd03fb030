//! Judges one assignment after another by `eval`. Neighbours differ in few variables, and only the constraints
//! on those are judged again.

use super::{Model, eval};

pub struct Judge<'m> {
    model: &'m Model,
    /// The latest assignment, if it was a solution.
    last: Option<Vec<i64>>,
    /// By variable, the constraints on it. Made for the second assignment.
    mentions: Vec<Vec<u32>>,
    /// By constraint, the round in which it was last judged.
    judged_in: Vec<u64>,
    round: u64,
}

impl<'m> Judge<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self { model, last: None, mentions: Vec::new(), judged_in: Vec::new(), round: 0 }
    }

    pub fn accepts(&mut self, values: &[i64]) -> bool {
        self.last = match self.last.take() {
            Some(mut last) => self.accepts_change(&mut last, values).then_some(last),
            None => self.model.violation(values).is_none().then(|| values.to_vec()),
        };
        self.last.is_some()
    }

    /// Also makes `last` the same as `values`.
    fn accepts_change(&mut self, last: &mut [i64], values: &[i64]) -> bool {
        if self.round == 0 {
            self.index_mentions();
        }
        self.round += 1;
        for ((var, old), &new) in self.model.vars().zip(last).zip(values) {
            if *old == new {
                continue;
            }
            *old = new;
            let mut is_met = |&index: &u32| {
                std::mem::replace(&mut self.judged_in[index as usize], self.round) == self.round
                    || eval(&self.model.constraints[index as usize].constraint, values)
            };
            if !self.model.domain(var).contains(new) || !self.mentions[var.index()].iter().all(&mut is_met) {
                return false;
            }
        }
        true
    }

    fn index_mentions(&mut self) {
        self.mentions = vec![Vec::new(); self.model.var_count()];
        self.judged_in = vec![0; self.model.constraints.len()];
        for (stated, index) in self.model.constraints.iter().zip(0..) {
            stated.constraint.for_each_var(&mut |var| {
                let mentions = &mut self.mentions[var.index()];
                if mentions.last() != Some(&index) {
                    mentions.push(index);
                }
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_judges_each_assignment_as_the_whole_model_does() {
        let model = crate::testing::model(
            "DISCRETE v[4] {0..2}",
            "alldiff([v[0],v[1]]) sumleq(v,4) ineq(v[2],v[3],0)",
        );
        let mut judge = Judge::new(&model);
        let mut random = fastrand::Rng::with_seed(1);
        let mut values = [0; 4];
        let mut accepted = 0;
        for _ in 0..5000 {
            values[random.usize(..4)] = random.i64(-1..=2).max(random.i64(-1..=0));
            assert_eq!(judge.accepts(&values), model.violation(&values).is_none(), "{values:?}");
            accepted += usize::from(judge.accepts(&values));
        }
        assert!(accepted > 500);
    }
}
