//! Each case of a disjunction has a chain of differences from x to y ⇒ x + (the least of their totals) ≤ y.
//!
//! No literal says that, so a search that learns would go through all combinations of the cases (Bjørner, Dutertre and
//! de Moura, 2008). An equality is two differences, and comes out as one again.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::Input;
use super::facts::Difference;
use crate::model::Relation;
use crate::native::lower::Lowering;
use crate::native::lower::records::{Branch, Grounds, Primitive};
use crate::native::lower::sum::Sum;
use crate::native::propagate::Failure;
use crate::native::store::{Literal, Var};
use crate::tuning::CASE_DIFFERENCES;

/// Differences that lead from one variable to another, and the total of their gaps.
#[derive(Clone, Default)]
struct Chain {
    gap: i128,
    links: SmallVec<[Difference; 2]>,
}

pub(super) fn lift_differences(lowering: &mut Lowering, input: &Input) -> Result<(), Failure> {
    if !lowering.store().takes_lemmas() {
        return Ok(());
    }
    for (literals, clause) in input.facts.choices() {
        let cases = literals.iter().map(|&literal| input.facts.differences_under(literal));
        let cases = cases.take_while(|case| (1..=CASE_DIFFERENCES).contains(&case.len()));
        let cases: SmallVec<[&[Difference]; 8]> = cases.collect();
        if cases.len() < literals.len() {
            continue;
        }
        let mut sources: SmallVec<[Var; 8]> = cases[0].iter().map(|difference| difference.first).collect();
        sources.sort_unstable();
        sources.dedup();
        sources.retain(|source| {
            cases.iter().all(|case| case.iter().any(|difference| difference.first == *source))
        });
        for source in sources {
            lowering.spend(cases.len() * cases[0].len())?;
            let reached: Vec<_> = cases.iter().map(|case| longest_chains(case, source)).collect();
            for &target in reached[0].keys().filter(|&&target| target != source) {
                let chains: Option<Vec<&Chain>> = reached.iter().map(|chains| chains.get(&target)).collect();
                if let Some(chains) = chains {
                    let grounds = Grounds::from_iter(clause);
                    lowering.following_from(grounds, |lowering| {
                        lift(lowering, [source, target], &literals, &chains)
                    })?;
                }
            }
        }
    }
    Ok(())
}

/// Bellman and Ford's method, by the variable at which each chain ends.
fn longest_chains(differences: &[Difference], source: Var) -> BTreeMap<Var, Chain> {
    let mut chains = BTreeMap::from([(source, Chain::default())]);
    for _ in 0..differences.len() {
        let mut has_news = false;
        for &link in differences {
            let Some(before) = chains.get(&link.first) else { continue };
            let gap = before.gap + i128::from(link.gap);
            let is_new =
                link.second != source && before.links.iter().all(|earlier| earlier.first != link.second);
            if is_new && chains.get(&link.second).is_none_or(|known| known.gap < gap) {
                let links = before.links.iter().copied().chain([link]).collect();
                chains.insert(link.second, Chain { gap, links });
                has_news = true;
            }
        }
        if !has_news {
            break;
        }
    }
    chains
}

fn lift(
    lowering: &mut Lowering,
    [x, y]: [Var; 2],
    literals: &[Literal],
    chains: &[&Chain],
) -> Result<(), Failure> {
    let gap = chains.iter().map(|chain| chain.gap).min().expect("a disjunction has a case");
    let sum = lowering.normalised(Sum { bound: (-gap).into(), ..Sum::comparing(x, Relation::AtMost, y, 0) });
    let store = &lowering.propagation.store;
    if sum.terms.len() < 2 || i128::from(store.max(x)) + gap <= i128::from(store.min(y)) {
        return Ok(());
    }
    let sign = if x < y { 1 } else { -1 };
    let case = |(&literal, chain): (&Literal, &&Chain)| Branch {
        literal,
        multiples: chain.links.iter().map(|link| (i128::from(sign * link.sign), link.record)).collect(),
    };
    let grounds = lowering.justified_by(Literal::TRUE, || Primitive::ByCases {
        sum: sum.clone(),
        weight: 1,
        cases: literals.iter().zip(chains).map(case).collect(),
    });
    Ok(lowering.following_from(grounds, |lowering| lowering.post_normalised(sum, Literal::TRUE))?)
}
