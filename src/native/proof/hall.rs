//! Finds the Hall set behind an inference about how often values occur, by a matching.

use smallvec::SmallVec;

use super::premises::{Premises, Tallies};
use super::script::{ProofScript, Written};
use crate::certificate::{Expression, Hint, Integer, Operator, Values};
use crate::model::{Domain, Interval};

impl ProofScript<'_> {
    /// Says whether the case is closed.
    pub fn close_by_counting(&mut self, premises: &Premises) -> Written<bool> {
        for &number in &premises.parts {
            if matches!(self.equation(number).expression, Expression::Apply(Operator::Distinct, _))
                && self.close_by_distinct(number)?
            {
                return Ok(true);
            }
        }
        premises.tallies.as_ref().map_or(Ok(false), |tallies| self.close_by_flow(tallies))
    }

    fn close_by_distinct(&mut self, number: usize) -> Written<bool> {
        let Expression::Apply(_, arguments) = &self.equation(number).expression else { return Ok(false) };
        let bounds = arguments.iter().map(|item| self.cases().estimate(item).hull());
        let mut bounds: SmallVec<[Interval; 32]> = bounds.collect();
        if self.attempt(&Hint::Count(number, taken_twice(&bounds)))? {
            return Ok(true);
        }
        // An interval that is too short for the items within it needs no look at their values.
        let all = bounds.iter().copied().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        if self.attempt(&Hint::Count(number, Vec::from_iter(all)))? {
            return Ok(true);
        }
        let crowded = self.crowded_among_distinct(number);
        Ok(self.attempt(&Hint::Count(number, crowded))?
            || self.attempt(&Hint::Count(number, apart(&mut bounds)))?)
    }

    fn crowded_among_distinct(&self, number: usize) -> Vec<Interval> {
        let Expression::Apply(_, arguments) = &self.equation(number).expression else { return Vec::new() };
        // An item with as many values as there are items is in no Hall set.
        let items = arguments
            .iter()
            .map(|item| members(&self.cases().estimate(item)).take(arguments.len()).collect());
        let items: Vec<Vec<i64>> = items.filter(|item: &Vec<i64>| item.len() < arguments.len()).collect();
        let mut values = items.concat();
        values.sort_unstable();
        values.dedup();
        let index = |value: &i64| values.partition_point(|known| known < value);
        let options: Vec<Vec<usize>> = items.iter().map(|item| item.iter().map(index).collect()).collect();
        let is_crowded = crowded(&options, &vec![1; values.len()]);
        let crowded = values.iter().zip(is_crowded).filter(|&(_, is_crowded)| is_crowded);
        Domain::from_values(crowded.map(|(&value, _)| value)).intervals().to_vec()
    }

    /// Too many items have only the values of a set, or too few are left for the values outside it.
    fn close_by_flow(&mut self, tallies: &Tallies) -> Written<bool> {
        let cases = self.cases();
        let mut all = Vec::new();
        let mut bound_to_counted = Vec::new();
        for item in &tallies.items {
            let values = cases.values_of(item);
            let indices = 0..tallies.counts.len();
            let options: Vec<usize> =
                indices.filter(|&index| values.contains(tallies.counts[index].value)).collect();
            if members(&values).nth(options.len()).is_none() {
                bound_to_counted.push(options.clone());
            }
            all.push(options);
        }
        let counts = tallies.counts.iter().map(|counted| cases.values_of(&counted.count).hull());
        let (least, most): (Vec<usize>, Vec<usize>) =
            counts.map(|(low, high)| (low.max(0) as usize, high.max(0) as usize)).unzip();
        for (is_reached, is_wanted, sign) in
            [(crowded(&bound_to_counted, &most), true, 1), (crowded(&all, &least), false, -1)]
        {
            let wanted =
                tallies.counts.iter().zip(is_reached).filter(|&(_, is_reached)| is_reached == is_wanted);
            if self
                .attempt(&Hint::Sum(wanted.map(|(counted, _)| (sign.into(), counted.equation)).collect()))?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn members(values: &Values) -> impl Iterator<Item = i64> + use<> {
    let values = values.clone();
    let first = Some(values.low.clone());
    std::iter::successors(first, move |value| values.at_or_above(&(value + &Integer::ONE)))
        .map_while(|value| value.small())
}

/// The values that more than one item is fixed to.
fn taken_twice(bounds: &[Interval]) -> Vec<Interval> {
    let mut fixed: SmallVec<[i64; 32]> =
        bounds.iter().filter(|(low, high)| low == high).map(|&(value, _)| value).collect();
    fixed.sort_unstable();
    fixed.chunk_by(|a, b| a == b).filter(|same| same.len() > 1).map(|same| (same[0], same[0])).collect()
}

/// As many of the intervals as can be had without an overlap.
fn apart(bounds: &mut [Interval]) -> Vec<Interval> {
    bounds.sort_unstable_by_key(|&(_, high)| high);
    let mut chosen: Vec<Interval> = Vec::new();
    for &interval in bounds.iter() {
        if chosen.last().is_none_or(|last| last.1 < interval.0) {
            chosen.push(interval);
        }
    }
    chosen
}

/// Gives as many items as possible one of their options, each of which has room for so many. Returns the values that
/// the other items can reach by displacing some.
fn crowded(options: &[Vec<usize>], rooms: &[usize]) -> Vec<bool> {
    let mut holders = vec![Vec::new(); rooms.len()];
    let mut indices: Vec<Option<usize>> = vec![None; options.len()];
    // By value, the item that could move to it. What a failed search has reached stays full.
    let mut movers: Vec<Option<usize>> = vec![None; rooms.len()];
    for start in 0..options.len() {
        let mut waiting = vec![start];
        let mut reached = Vec::new();
        let mut free = None;
        while let Some(item) = waiting.pop().filter(|_| free.is_none()) {
            for &value in &options[item] {
                if movers[value].is_none() && free.is_none() {
                    movers[value] = Some(item);
                    reached.push(value);
                    waiting.extend(&holders[value]);
                    free = (holders[value].len() < rooms[value]).then_some(value);
                }
            }
        }
        let mut next = free;
        while let Some(value) = next {
            let item = movers[value].expect("it has been reached");
            holders[value].push(item);
            next = indices[item].replace(value);
            if let Some(left) = next {
                holders[left].retain(|&holder| holder != item);
            }
        }
        for value in reached.into_iter().filter(|_| free.is_some()) {
            movers[value] = None;
        }
    }
    movers.iter().map(Option::is_some).collect()
}
