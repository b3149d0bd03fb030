//! Completes a claimed solution with the native solver, and judges it by `eval`.

use crate::model::{Condition, Domain, Judge, Model, Relation, VarId, eval};
use crate::native::{Completer, minimal_core};
use crate::support::stop::{Halt, Stop};

/// So many of the lines that together rule a claim out are named,
const CITED_LINES: usize = 5;
/// and for so many claims, since finding them takes a search of its own.
const EXPLAINED_CLAIMS: usize = 20;

pub struct Judged<'a> {
    /// A solution, which has passed `eval`.
    pub values: &'a [i64],
    /// How many variables the claim said nothing of.
    pub completed: usize,
    /// Whether the claim itself tells this solution from every other.
    pub fixes_decisions: bool,
    /// Whether it gives the score itself.
    pub fixes_objective: bool,
}

pub struct ClaimJudge<'m> {
    model: &'m Model,
    stop: &'m Stop,
    deciding: Vec<VarId>,
    judge: Judge<'m>,
    /// Made for the first claim that leaves a variable open.
    completer: Option<Completer<'m>>,
    values: Vec<i64>,
    is_fixed: Vec<bool>,
    explained: usize,
}

impl<'m> ClaimJudge<'m> {
    pub fn new(model: &'m Model, stop: &'m Stop) -> Self {
        let values = vec![0; model.var_count()];
        let is_fixed = vec![false; model.var_count()];
        let deciding = model.decision_vars();
        let judge = Judge::new(model);
        Self { model, stop, deciding, judge, completer: None, values, is_fixed, explained: 0 }
    }

    /// The solution that `claim` is, or in words why it is none.
    pub fn judge(&mut self, claim: &[Condition]) -> Result<Result<Judged<'_>, String>, Halt> {
        let named = match self.take_values(claim) {
            Ok(named) => named,
            Err(fault) => return Ok(Err(fault)),
        };
        if self.is_fixed.contains(&false) {
            let completer = match &mut self.completer {
                Some(completer) => completer,
                None => self.completer.insert(Completer::new(self.model, self.stop)?),
            };
            match completer.complete(claim)? {
                Some(values) => self.values = values,
                None => return self.why_no_completion(claim).map(Err),
            }
        }
        if !self.judge.accepts(&self.values) {
            return Ok(Err(format!("it breaks {}", self.model.violation(&self.values).unwrap_or_default())));
        }
        let fixes_decisions = self.deciding.iter().all(|var| self.is_fixed[var.index()]);
        let mut goals = self.model.search.objective.iter().flat_map(|objective| objective.goals());
        let fixes_objective = goals.all(|(var, _)| self.is_fixed[var.index()]);
        Ok(Ok(Judged {
            values: &self.values,
            completed: self.values.len() - named,
            fixes_decisions,
            fixes_objective,
        }))
    }

    /// Notes each variable that the claim leaves one value, and returns how many it names.
    fn take_values(&mut self, claim: &[Condition]) -> Result<usize, String> {
        let model = self.model;
        self.is_fixed.fill(false);
        let is_plain = claim.iter().all(|&Condition { var, relation, value }| {
            self.values[var.index()] = value;
            let is_new = !std::mem::replace(&mut self.is_fixed[var.index()], true);
            is_new && relation == Relation::Equal && model.domain(var).contains(value)
        });
        if is_plain {
            return Ok(claim.len());
        }
        let mut domains: Vec<Option<Domain>> = vec![None; model.var_count()];
        for &condition in claim {
            let var = condition.var;
            let allowed = condition.allowed();
            let left = domains[var.index()].as_ref().unwrap_or(model.domain(var)).intersection(&allowed);
            if model.domain(var).intersection(&allowed).is_empty() {
                return Err(format!("it breaks {}", model.cite_domain(var)));
            }
            if left.is_empty() {
                return Err(format!("it contradicts itself on the value of {}", model.name(var)));
            }
            self.values[var.index()] = left.min();
            self.is_fixed[var.index()] = left.size() == 1;
            domains[var.index()] = Some(left);
        }
        Ok(domains.iter().flatten().count())
    }

    fn why_no_completion(&mut self, claim: &[Condition]) -> Result<String, Halt> {
        let model = self.model;
        let broken = model.constraints.iter().position(|stated| {
            let mut is_known = true;
            stated.constraint.for_each_var(&mut |var| is_known &= self.is_fixed[var.index()]);
            is_known && !eval(&stated.constraint, &self.values)
        });
        if let Some(index) = broken {
            return Ok(format!("it breaks {}", model.cite(index)));
        }
        self.explained += 1;
        if self.explained > EXPLAINED_CLAIMS {
            return Ok("whatever the other variables are, it breaks some constraint".to_owned());
        }
        let core = minimal_core(model, claim, self.stop)?.map_or(Vec::new(), |core| core.constraints);
        let mut lines: Vec<String> = core.iter().take(CITED_LINES).map(|&index| model.cite(index)).collect();
        if core.len() > CITED_LINES {
            lines.push(format!("{} more", core.len() - CITED_LINES));
        }
        Ok(format!("whatever the other variables are, it breaks {}", lines.join("; or ")))
    }
}
