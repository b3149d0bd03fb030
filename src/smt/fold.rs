//! The first pass: constraints to formulas, with constants folded and sums in one normal form.

use ethnum::I256;
use num_integer::Integer;

use super::formula::{Formula, LinearAtom, Weighted};
use super::{CompileOptions, Pass, totals};
use crate::model::{Constraint, Domain, Model, Operand, Relation, VarId, item_at};

pub struct Folder<'m> {
    model: &'m Model,
    /// For each variable, one more than its position in the sum being built; 0 if it is not there.
    positions: Vec<u32>,
    /// How many constraints came down to a literal or a constant.
    pub folded: usize,
    states_totals: bool,
    /// How many implied totals were stated.
    pub totals: usize,
    divides: bool,
    /// How many sums were divided.
    pub divided: usize,
}

impl<'m> Folder<'m> {
    pub fn new(model: &'m Model, options: &CompileOptions) -> Self {
        let states_totals = options.runs(Pass::Totals);
        let divides = options.runs(Pass::Gcd);
        Self {
            model,
            positions: vec![0; model.var_count()],
            folded: 0,
            states_totals,
            totals: 0,
            divides,
            divided: 0,
        }
    }

    /// One for each thread, and at least one.
    pub fn for_threads(model: &'m Model, options: &CompileOptions, threads: usize) -> Vec<Self> {
        (0..threads.max(1)).map(|_| Self::new(model, options)).collect()
    }

    pub fn fold(&mut self, constraint: &'m Constraint) -> Formula<'m> {
        match constraint {
            Constraint::Constant(truth) => Formula::Constant(*truth),
            Constraint::Not(inner) => self.fold(inner).negated(),
            Constraint::Or(parts) => Formula::or(parts.iter().map(|part| self.fold(part))),
            Constraint::And(parts) => Formula::and(parts.iter().map(|part| self.fold(part))),
            Constraint::Reify(inner, flag) => {
                Formula::iff(self.member(*flag, &Domain::single(1)), self.fold(inner))
            }
            Constraint::Imply(inner, flag) => {
                Formula::or([self.member(*flag, &Domain::single(0)), self.fold(inner)])
            }
            _ => {
                let formula = self.leaf(constraint);
                self.folded += usize::from(matches!(formula, Formula::Constant(_) | Formula::Literal(..)));
                formula
            }
        }
    }

    fn leaf(&mut self, constraint: &'m Constraint) -> Formula<'m> {
        match *constraint {
            Constraint::Compare { left, relation, right, offset } => {
                self.linear([(1, left), (-1, right)], relation, offset)
            }
            Constraint::Opposite(x, y) => self.linear([(1, x), (1, y)], Relation::Equal, 0),
            Constraint::Sum { ref weights, ref terms, relation, total } => {
                let weight = |index: usize| weights.as_ref().map_or(1, |weights| weights[index]);
                let weighted = terms.iter().enumerate().map(|(index, &term)| (weight(index), term));
                self.linear(weighted.chain([(-1, total)]), relation, 0)
            }
            Constraint::InSet(operand, ref set) => self.member(operand, set),
            Constraint::Element { ref list, index, result, first, zero_outside } => {
                let Some(index) = self.model.operand_domain(index).value() else {
                    return Formula::Atom(constraint);
                };
                match item_at(list, index, first) {
                    Some(item) => self.linear([(1, item), (-1, result)], Relation::Equal, 0),
                    None if zero_outside => self.member(result, &Domain::single(0)),
                    None => Formula::Constant(false),
                }
            }
            Constraint::Occurrences { ref list, relation: Relation::Equal, ref counts }
                if self.states_totals && counts.len() > 1 =>
            {
                let implied = self.gcc_totals(list, counts);
                self.beside(constraint, implied)
            }
            Constraint::DistinctValues { ref list, relation: Relation::AtLeast, count }
                if self.states_totals =>
            {
                let most = totals::most_distinct(self.model, list);
                let implied = (most < list.len())
                    .then(|| self.member(count, &Domain::related(Relation::AtMost, most as i64)));
                self.beside(constraint, implied.into_iter().collect())
            }
            _ => Formula::Atom(constraint),
        }
    }

    /// The constraint and what it implies, which together mean the same.
    fn beside(&mut self, constraint: &'m Constraint, mut implied: Vec<Formula<'m>>) -> Formula<'m> {
        implied.retain(|formula| *formula != Formula::Constant(true));
        self.totals += implied.len();
        Formula::and([Formula::Atom(constraint)].into_iter().chain(implied))
    }

    /// Only those that the counts' own bounds do not already meet.
    fn gcc_totals(&mut self, list: &[Operand], counts: &[(i64, Operand)]) -> Vec<Formula<'m>> {
        if Domain::from_values(counts.iter().map(|&(value, _)| value)).size() < counts.len() as u128 {
            return Vec::new();
        }
        let all: Vec<Operand> = counts.iter().map(|&(_, count)| count).collect();
        let least = totals::least_totals(self.model, list, counts)
            .into_iter()
            .map(|(counts, least)| (counts, Relation::AtLeast, least));
        let mut implied = Vec::new();
        for (counts, relation, bound) in least.chain([(all, Relation::AtMost, list.len())]) {
            let worst = |&count: &Operand| {
                let domain = self.model.operand_domain(count);
                i128::from(if relation == Relation::AtLeast { domain.min() } else { domain.max() })
            };
            if !relation.holds(counts.iter().map(worst).sum(), bound as i128) {
                implied.push(self.linear(counts.into_iter().map(|count| (1, count)), relation, bound as i64));
            }
        }
        implied
    }

    fn member(&self, operand: Operand, set: &Domain) -> Formula<'m> {
        let Some(var) = operand.var() else { return Formula::Constant(set.contains(operand.value(&[]))) };
        if self.model.is_zero_one(var) {
            return match (set.contains(0), set.contains(1)) {
                (zero, one) if zero == one => Formula::Constant(one),
                (_, one) => Formula::Literal(var, one == (operand == Operand::Var(var))),
            };
        }
        let domain = self.model.domain(var);
        let common = domain.intersection(set);
        if common.is_empty() || common.size() == domain.size() {
            return Formula::Constant(!common.is_empty());
        }
        Formula::Member(var, common)
    }

    fn linear(
        &mut self,
        weighted: impl IntoIterator<Item = (i64, Operand)>,
        relation: Relation,
        constant: i64,
    ) -> Formula<'m> {
        let weighted = weighted.into_iter();
        let mut terms = Vec::with_capacity(weighted.size_hint().0);
        let mut constant = I256::from(constant);
        for (weight, operand) in weighted {
            let weight = i128::from(weight);
            match operand {
                Operand::Constant(value) => constant -= weight * i128::from(value),
                Operand::Not(var) => {
                    constant -= weight;
                    self.add(&mut terms, -weight, var);
                }
                Operand::Var(var) => match self.model.domain(var).value() {
                    Some(value) => constant -= weight * i128::from(value),
                    None => self.add(&mut terms, weight, var),
                },
            }
        }
        for term in &terms {
            self.positions[term.var.index()] = 0;
        }
        terms.retain(|term| term.weight != 0);
        let common =
            terms.iter().fold(0, |common, term| if common == 1 { 1 } else { common.gcd(&{ term.weight }) });
        if self.divides && common > 1 {
            self.divided += 1;
            let is_exact = constant.rem_euclid(common.into()) == 0;
            if !is_exact && matches!(relation, Relation::Equal | Relation::Unequal) {
                return Formula::Constant(relation == Relation::Unequal);
            }
            constant =
                constant.div_euclid(common.into()) + i128::from(!is_exact && relation == Relation::AtLeast);
            for term in &mut terms {
                term.weight /= common;
            }
        }
        let holds = |sum: i128| relation.holds(I256::from(sum), constant);
        match terms[..] {
            [] => Formula::Constant(holds(0)),
            [only] if self.model.is_zero_one(only.var) => match (holds(0), holds(only.weight)) {
                (if_false, if_true) if if_false == if_true => Formula::Constant(if_true),
                (_, if_true) => Formula::Literal(only.var, if_true),
            },
            _ => Formula::Linear(LinearAtom { terms: terms.into(), relation, constant }),
        }
    }

    fn add(&mut self, terms: &mut Vec<Weighted>, weight: i128, var: VarId) {
        match self.positions[var.index()] {
            0 => {
                terms.push(Weighted { weight, var });
                self.positions[var.index()] = terms.len() as u32;
            }
            position => terms[position as usize - 1].weight += weight,
        }
    }
}
