//! The theorems of Dubois's Coq development (WFLP 2020), as properties of our encoding.
//! They are tested on generated models, not proved.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::binary::{BinaryNetwork, Link};
use super::scope_of;
use crate::fuzz::Generator;
use crate::model::{Domain, Model, VarId, eval, first_assignment, next_assignment};
use crate::testing::{brute_force, model, seeded};

fn models() -> impl Strategy<Value = String> {
    any::<u64>().prop_map(|seed| Generator::model(seed, 0, &[], true).to_string())
}

fn assignments(domains: &[Domain]) -> Vec<Vec<i64>> {
    if domains.iter().any(Domain::is_empty) {
        return Vec::new();
    }
    let (vars, domains): (Vec<VarId>, Vec<&Domain>) = (0..).map(VarId).zip(domains).unzip();
    let mut values = vec![0; vars.len()];
    first_assignment(&vars, &domains, &mut values);
    std::iter::successors(Some(values), |last| {
        Some(last.clone()).and_then(|mut next| next_assignment(&vars, &domains, &mut next).then_some(next))
    })
    .collect()
}

/// The solutions of the binary network alone, each with its hidden variables' tuples dropped.
fn decoded_solutions(network: &BinaryNetwork) -> Vec<Vec<i64>> {
    let extensions = |values: &Vec<i64>| {
        let arcs_hold = network.links.iter().all(|link| match link {
            Link::Arc(arc) => arc
                .tuples
                .rows()
                .any(|pair| pair == [values[arc.scope[0].index()], values[arc.scope[1].index()]]),
            Link::Projection { .. } => true,
        });
        let fitting = network.hidden.iter().enumerate().map(|(index, node)| {
            let projects = |tuple: &[i64], link: &Link| match *link {
                Link::Projection { hidden, position } if hidden == index => {
                    tuple[position] == values[node.scope[position].index()]
                }
                _ => true,
            };
            node.tuples.rows().filter(|tuple| network.links.iter().all(|link| projects(tuple, link))).count()
        });
        usize::from(arcs_hold && !network.is_contradictory) * fitting.product::<usize>()
    };
    assignments(&network.domains)
        .into_iter()
        .flat_map(|values| vec![values.clone(); extensions(&values)])
        .collect()
}

/// Generalised arc consistency by its definition, with constraints on the same variables taken together.
fn consistent_domains(model: &Model) -> Vec<Domain> {
    let mut domains: Vec<Domain> = model.vars().map(|var| model.domain(var).clone()).collect();
    loop {
        let before = domains.clone();
        for scope in model.constraints.iter().map(|stated| scope_of(&stated.constraint)) {
            let joined = || model.constraints.iter().filter(|stated| scope_of(&stated.constraint) == scope);
            let mut supports = assignments(&domains);
            supports.retain(|values| joined().all(|stated| eval(&stated.constraint, values)));
            for var in &scope {
                domains[var.index()] = Domain::from_values(supports.iter().map(|values| values[var.index()]));
            }
        }
        if domains == before {
            return domains;
        }
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn the_encoding_is_a_well_formed_binary_network(text in models()) {
        let model = Model::parse(&text).unwrap();
        let network = BinaryNetwork::new(&model).unwrap();
        let ends = network.links.iter().map(|link| match link {
            Link::Arc(arc) => (arc.scope[0].index(), arc.scope[1].index()),
            Link::Projection { hidden, position } => (network.hidden[*hidden].scope[*position].index(), model.var_count() + hidden),
        });
        let ends: BTreeSet<(usize, usize)> = ends.collect();
        prop_assert_eq!(ends.len(), network.links.len(), "two constraints join the same pair");
        prop_assert!(ends.iter().all(|&(first, second)| first < second && first < model.var_count()));
        let scopes: BTreeSet<_> = network.hidden.iter().map(|node| &node.scope).collect();
        prop_assert_eq!(scopes.len(), network.hidden.len());
        for (index, node) in network.hidden.iter().enumerate() {
            prop_assert!(node.scope.len() > 2 && node.scope.iter().all(|var| ends.contains(&(var.index(), model.var_count() + index))));
            prop_assert!(node.tuples.rows().is_sorted_by(|a, b| a < b));
            prop_assert!(node.tuples.rows().all(|tuple| tuple.iter().zip(&node.scope).all(|(&value, var)| network.domains[var.index()].contains(value))));
        }
    }

    /// Equal lists give all three: each decoded solution solves the model, each solution of the
    /// model is encoded exactly once, and the one is unsatisfiable just when the other is.
    #[test]
    fn the_encoding_is_sound_and_complete_and_keeps_unsat(text in models()) {
        let model = Model::parse(&text).unwrap();
        prop_assert_eq!(decoded_solutions(&BinaryNetwork::new(&model).unwrap()), brute_force(&model));
    }

    #[test]
    fn a_generalised_arc_consistent_model_has_an_arc_consistent_encoding(text in models()) {
        let mut model = Model::parse(&text).unwrap();
        let domains = consistent_domains(&model);
        if domains.iter().any(Domain::is_empty) {
            prop_assert!(brute_force(&model).is_empty());
            return Ok(());
        }
        // The generator declares only scalars.
        for (declared, domain) in model.declarations.iter_mut().zip(&domains) {
            declared.domain = domain.clone();
        }
        let network = BinaryNetwork::new(&model).unwrap();
        prop_assert_eq!(&network.domains, &domains);
        for link in &network.links {
            let (relation, positions) = match link {
                Link::Arc(arc) => (arc, 0..2),
                Link::Projection { hidden, position } => (&network.hidden[*hidden], *position..position + 1),
            };
            // Every value has a tuple, and every tuple's value is in the domain.
            for position in positions {
                let projected = Domain::from_values(relation.tuples.rows().map(|tuple| tuple[position]));
                prop_assert_eq!(&projected, &domains[relation.scope[position].index()]);
            }
        }
    }
}

#[test]
fn constraints_on_the_same_variables_are_joined_and_unary_ones_narrow_domains() {
    let model = model(
        "DISCRETE x[3] {0..3}",
        "sumleq(x,4) sumgeq([x[2],x[1],x[0]],4) diseq(x[0],x[1]) ineq(x[1],x[0],0) w-inset(x[2],[0,3])",
    );
    let network = BinaryNetwork::new(&model).unwrap();
    assert_eq!(network.domains[2], Domain::from_values([0, 3]));
    assert_eq!((network.hidden.len(), network.links.len()), (1, 4));
    assert_eq!(network.hidden[0].tuples.values, [0, 1, 3, 1, 0, 3, 1, 3, 0, 2, 2, 0, 3, 1, 0]);
}
