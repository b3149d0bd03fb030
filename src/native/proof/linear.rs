//! Carries what is known of one named sum over to another that says the same in other words.
//!
//! Each sum is written out in its open variables and atoms, and reduced by the sums that are fixed. Two that are then
//! multiples of each other give an equation between their names.

use num_integer::Integer as _;
use rustc_hash::FxHashMap;

use super::premises::Premises;
use super::prover::bound;
use super::script::{ProofScript, Truth, Written};
use crate::certificate::{Cases, Hint, Integer, LinearForm, Term};
use crate::model::{Condition, Relation, VarId};
use crate::tuning::ENCODED_VALUES;

pub type Multiples = Vec<(Integer, usize)>;

/// The multiples of some equations add up to these terms, a constant, and a multiple of `name`.
#[derive(Clone, Default)]
struct WrittenOut {
    terms: FxHashMap<Term, Integer>,
    multiples: FxHashMap<usize, Integer>,
    name: Option<VarId>,
}

fn add_to<K: std::hash::Hash + Eq + Clone>(sum: &mut FxHashMap<K, Integer>, key: &K, amount: &Integer) {
    let total = sum.get(key).map_or(amount.clone(), |old| old + amount);
    if total == 0 {
        sum.remove(key);
    } else {
        sum.insert(key.clone(), total);
    }
}

impl WrittenOut {
    fn add(&mut self, factor: &Integer, other: &Self) {
        for (term, weight) in &other.terms {
            add_to(&mut self.terms, term, &(factor * weight));
        }
        for (number, multiplier) in &other.multiples {
            add_to(&mut self.multiples, number, &(factor * multiplier));
        }
    }

    /// The combination with `other` in which `term` cancels.
    fn cancelling(&self, other: &Self, term: &Term) -> Self {
        let own = &self.terms[term];
        let others = &other.terms[term];
        let common = gcd(own, others);
        let mut combined = Self { name: self.name, ..Self::default() };
        combined.add(&others.floor(&common), self);
        combined.add(&-&own.floor(&common), other);
        combined
    }

    fn sorted_terms(&self) -> Vec<(Term, Integer)> {
        let mut terms: Vec<_> =
            self.terms.iter().map(|(term, weight)| (term.clone(), weight.clone())).collect();
        terms.sort_by_key(|(term, _)| order(term));
        terms
    }

    /// It is the same for two whose terms are multiples of each other.
    fn direction(&self) -> Vec<(Term, Integer)> {
        let mut terms = self.sorted_terms();
        let common = terms.iter().fold(Integer::ZERO, |common, (_, weight)| gcd(&common, weight));
        let divisor = if terms.first().is_some_and(|(_, weight)| *weight < 0) { -&common } else { common };
        for (_, weight) in &mut terms {
            *weight = weight.floor(&divisor);
        }
        terms
    }

    fn multiples(&self) -> Multiples {
        self.multiples.iter().map(|(&number, multiplier)| (multiplier.clone(), number)).collect()
    }
}

pub fn gcd(a: &Integer, b: &Integer) -> Integer {
    match (a.small(), b.small()) {
        (Some(a), Some(b)) if a != i64::MIN && b != i64::MIN => a.gcd(&b).into(),
        _ => a.large().gcd(&b.large()).into(),
    }
}

fn order(term: &Term) -> (bool, Option<VarId>, u8, i64) {
    match *term {
        Term::Atom(atom) => (false, Some(atom.var), atom.relation as u8, atom.value),
        _ => (true, term.variable(), 0, 0),
    }
}

/// The one spelling of a term that is not fixed, up to a constant, and its sign there.
pub fn spelling(cases: &Cases, term: &Term) -> Option<(Term, i64)> {
    let Term::Atom(atom) = *term else {
        return cases.values_of(term).value().is_none().then(|| (term.clone(), 1));
    };
    if cases.decide(atom).is_some() {
        return None;
    }
    let values = cases.values(atom.var);
    if &values.high - &values.low == 1 {
        return Some((
            Term::Variable(atom.var),
            if atom.relation.holds(&values.high, &atom.value.into()) { 1 } else { -1 },
        ));
    }
    match (atom.relation, atom.negated()) {
        (Relation::AtMost | Relation::Unequal, Some(negated)) => Some((Term::Atom(negated), -1)),
        _ => Some((term.clone(), 1)),
    }
}

impl ProofScript<'_> {
    /// Says whether there is news. Nothing is done for fewer than `fewest` linear equations, or at 1 for more.
    pub fn relate_sums(&mut self, premises: &Premises, fewest: usize) -> Written<bool> {
        let is_linear =
            |&number: &usize| self.cases().for_each_summand(self.equation(number), |_, _| {}).is_some();
        if premises.flat().filter(is_linear).take(2).count() != fewest {
            return Ok(false);
        }
        let mut sums = self.write_out(premises);
        let level = self.level();
        let mut has_news = false;
        for sum in &sums {
            has_news |= self.level() >= level && self.squeeze_sum(sum)?;
        }
        if has_news {
            return Ok(true);
        }
        self.reduce_by_fixed(&mut sums);
        let mut by_direction: FxHashMap<_, Vec<&WrittenOut>> = FxHashMap::default();
        for sum in &sums {
            has_news |= self.level() >= level && self.squeeze_sum(sum)?;
            by_direction.entry(sum.direction()).or_default().push(sum);
        }
        for (direction, parallel) in by_direction.iter().filter(|(direction, _)| !direction.is_empty()) {
            for other in &parallel[1..] {
                let names: Vec<VarId> = [parallel[0].name, other.name].into_iter().flatten().collect();
                let multiples = other.cancelling(parallel[0], &direction[0].0).multiples();
                has_news |= self.level() >= level && self.squeeze(&multiples, &names, &names)?;
            }
        }
        Ok(has_news)
    }

    fn write_out(&self, premises: &Premises) -> Vec<WrittenOut> {
        let mut sums: Vec<WrittenOut> = Vec::new();
        let mut indices: FxHashMap<Term, usize> = FxHashMap::default();
        for number in premises.flat() {
            let equation = self.equation(number);
            let mut summands = Vec::new();
            let add = |weight: &Integer, term: &Term| summands.push((weight.clone(), term.clone()));
            if self.cases().for_each_summand(equation, add).is_none() {
                continue;
            }
            let mut sum = WrittenOut { name: equation.value.variable(), ..WrittenOut::default() };
            sum.multiples.insert(number, Integer::ONE);
            // The last summand is the name.
            summands.pop();
            for (weight, term) in summands {
                if let Some(&index) = indices.get(&term) {
                    sum.add(&weight, &sums[index]);
                } else if let Some((term, sign)) = spelling(self.cases(), &term) {
                    add_to(&mut sum.terms, &term, &(&weight * &sign.into()));
                }
            }
            indices.extend(sum.name.map(|name| (Term::Variable(name), sums.len())));
            sums.push(sum);
        }
        sums
    }

    /// Gaussian elimination. A sum that has served as a pivot is dropped.
    fn reduce_by_fixed(&self, sums: &mut Vec<WrittenOut>) {
        let is_pivot = |sum: &WrittenOut| {
            !sum.terms.is_empty() && sum.name.is_none_or(|name| self.cases().values(name).value().is_some())
        };
        while let Some(index) = sums.iter().position(is_pivot) {
            let pivot = sums.remove(index);
            let term = pivot.terms.keys().max_by_key(|term| order(term)).expect("it has a term");
            // The bounds of the variable that goes still tell something of the terms that take its place.
            if let Term::Variable(var) = *term {
                let terms = FxHashMap::from_iter([(term.clone(), Integer::ONE)]);
                sums.push(WrittenOut { terms, multiples: FxHashMap::default(), name: Some(var) });
            }
            for sum in sums.iter_mut().filter(|sum| sum.terms.contains_key(term)) {
                *sum = sum.cancelling(&pivot, term);
            }
        }
    }

    fn squeeze_sum(&mut self, sum: &WrittenOut) -> Written<bool> {
        let mut names = Vec::from_iter(sum.name);
        if let (Some(&Term::Variable(only)), 1) = (sum.terms.keys().next(), sum.terms.len()) {
            names.push(only);
        }
        self.squeeze(&sum.multiples(), &names, &names)
    }

    /// Shows what a sum of equations says of the `targets`: their bounds, and the gaps that they have from one of
    /// the `sources`. Says whether there is news.
    pub fn squeeze(&mut self, multiples: &Multiples, targets: &[VarId], sources: &[VarId]) -> Written<bool> {
        let level = self.level();
        let mut has_news = false;
        let negated: Multiples =
            multiples.iter().map(|(multiplier, number)| (-multiplier, *number)).collect();
        for multiples in [multiples, &negated] {
            let form = self.checker.add_up(multiples)?;
            let room = -&self.cases().least(&form);
            let hint = Hint::Sum(multiples.clone());
            if room < 0 {
                return self.follow(&hint).map(|()| true);
            }
            let bounds: Vec<Truth> =
                targets.iter().filter_map(|&var| self.bound_within(&form, var, &room)).collect();
            has_news |= self.show_each(bounds, &hint)?;
            if self.level() < level {
                return Ok(true);
            }
        }
        for (&target, &source) in
            targets.iter().flat_map(|target| sources.iter().map(move |source| (target, source)))
        {
            for value in self.gaps_carried(multiples, source, target)? {
                let differs = Truth::If(Condition { var: target, relation: Relation::Unequal, value });
                if self.level() >= level && self.decide(differs) != Some(true) {
                    self.show(differs, |script| script.squeeze(multiples, &[source], &[]).map(drop))?;
                    has_news = true;
                }
            }
        }
        Ok(has_news)
    }

    /// Where a sum rules out one value, it often rules out its neighbours. They go in one step, since each reads the whole sum.
    pub fn remove_around(&mut self, claim: Condition, sum: &Hint) -> Written {
        let (Hint::Sum(multiples), Relation::Unequal, None) =
            (sum, claim.relation, self.cases().decide(claim))
        else {
            return Ok(());
        };
        let mut form = self.checker.add_up(multiples)?;
        let Some(own) = form.parts.remove(&claim.var) else { return Ok(()) };
        let rest = self.cases().least(&form);
        let is_ruled_out = |value: &i64| &rest + &own.at(*value) > 0;
        let (min, max) = self.cases().values(claim.var).hull();
        let low = (min..=claim.value).rev().take(ENCODED_VALUES as usize).take_while(is_ruled_out).last();
        let high = (claim.value..=max).take(ENCODED_VALUES as usize).take_while(is_ruled_out).last();
        low.zip(high).map_or(Ok(()), |gap| self.gap(claim.var, gap, |script| script.follow(sum)))
    }

    /// The part of `var` can rise by no more than the `room` that the least value of the form leaves.
    fn bound_within(&self, form: &LinearForm, var: VarId, room: &Integer) -> Option<Truth> {
        let weight = plain_weight(form, var)?;
        let values = self.cases().values(var);
        let steps = room.floor(&weight.abs());
        Some(match *weight > 0 {
            true => bound(&Term::Variable(var), Relation::AtMost, &(&values.low + &steps)),
            false => bound(&Term::Variable(var), Relation::AtLeast, &(&values.high - &steps)),
        })
    }

    /// If the sum ties `target` to `source` alone: the values that would put `source` in a gap of one value.
    fn gaps_carried(&self, multiples: &Multiples, source: VarId, target: VarId) -> Written<Vec<i64>> {
        let values = self.cases().values(source);
        let is_inner = |&&(low, high): &&(i64, i64)| low == high && values.low < low && values.high > high;
        if source == target || !values.gaps().iter().any(|gap| is_inner(&gap)) {
            return Ok(Vec::new());
        }
        let mut form = self.checker.add_up(multiples)?;
        let (Some(own), Some(other)) =
            (plain_weight(&form, target).cloned(), plain_weight(&form, source).cloned())
        else {
            return Ok(Vec::new());
        };
        let negated: Multiples =
            multiples.iter().map(|(multiplier, number)| (-multiplier, *number)).collect();
        let mut opposite = self.checker.add_up(&negated)?;
        for form in [&mut form, &mut opposite] {
            form.parts.retain(|&var, _| var != source && var != target);
        }
        let rest = self.cases().least(&form);
        if rest != -&self.cases().least(&opposite) {
            return Ok(Vec::new());
        }
        let carried = values.gaps().iter().filter(is_inner).filter_map(|&(gap, _)| {
            let needed = -&(&rest + &(&other * &gap.into()));
            let value = needed.floor(&own);
            (&value * &own == needed).then_some(value)?.small()
        });
        Ok(carried.collect())
    }
}

/// The weight of `var`, if that is all its part and is not 0.
fn plain_weight(form: &LinearForm, var: VarId) -> Option<&Integer> {
    form.parts.get(&var).filter(|part| part.atoms.is_empty() && part.weight != 0).map(|part| &part.weight)
}
