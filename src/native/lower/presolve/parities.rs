//! Finds what the constraints say modulo 2, however they are written. A sum of such equations ⇒ one more.

use smallvec::{SmallVec, smallvec};

use super::Input;
use crate::model::{Constraint, Operand, Operation, Relation, eval};
use crate::native::lower::Lowering;
use crate::native::lower::records::{KnownParity, ParityCause, Primitive};
use crate::native::lower::sum::Sum;
use crate::native::lower::sums::SumRanges;
use crate::native::network::{Network, Node};
use crate::native::propagate::Failure;
use crate::native::propagators::{Contradiction, Parity};
use crate::native::store::{Literal, Reason, StepId, TraceStep, Var};
use crate::support::union_find::root_of;
use crate::tuning::{PARITY_BITS, TRIED_FLAGS};

/// The sum of the variables is odd or even.
struct Equation<'m> {
    vars: Vec<Var>,
    is_odd: bool,
    cause: ParityCause,
    /// The constraints that it follows from.
    grounds: SmallVec<[&'m Constraint; 2]>,
}

/// x·y = z.
type Product<'m> = ([Var; 3], &'m Constraint);

#[derive(Default)]
struct Findings<'m> {
    /// Those that are all, or nearly all, that their constraints say.
    essential: Vec<Equation<'m>>,
    /// Those of sums without a slack. A search seldom gains from them, but they carry a remainder along.
    incidental: Vec<Equation<'m>>,
    products: Vec<Product<'m>>,
    has_remainder: bool,
}

pub(super) fn find_parities<'m>(lowering: &mut Lowering<'m>, input: &Input<'_, 'm>) -> Result<(), Failure> {
    lowering.post_parities(input.network)
}

impl<'m> Lowering<'m> {
    fn post_parities(&mut self, network: &Network<'m>) -> Result<(), Failure> {
        let mut findings = Findings::default();
        for node in &network.nodes {
            self.spend(0)?;
            match self.exclusive_or(network, node) {
                Some(equation) => findings.essential.push(equation),
                None => self.find_in(network, node, &mut findings),
            }
        }
        let Findings { essential: mut equations, incidental, products, has_remainder } = findings;
        let long = equations.iter().filter(|equation| equation.vars.len() > 2).count();
        let gets_propagator =
            long >= self.tuning.parity_equations && (has_remainder || has_cycle(&equations));
        if !gets_propagator && !has_remainder {
            return Ok(());
        }
        if has_remainder {
            equations.extend(incidental);
        }
        let products: Vec<Product> = products.into_iter().filter(|_| has_remainder).collect();
        let mut vars: Vec<Var> = equations
            .iter()
            .flat_map(|equation| &equation.vars)
            .chain(products.iter().flat_map(|(vars, _)| vars))
            .copied()
            .collect();
        vars.sort_unstable();
        vars.dedup();
        if vars.len() * (equations.len() + products.len()) > PARITY_BITS {
            return Ok(());
        }
        match self.solved(vars, equations, products) {
            Err(Contradiction(equations)) => {
                self.store().note(|| TraceStep::Parity { equations, values: Vec::new() });
                self.store().fail(Reason::Given)?
            }
            Ok(parity) if gets_propagator && self.store().takes_lemmas() => {
                self.propagation.add_propagator(parity, Literal::TRUE, StepId::default())
            }
            Ok(_) => {}
        }
        Ok(())
    }

    /// The equation of a node on a few flags, if its solutions are exactly the assignments of one parity.
    fn exclusive_or(&mut self, network: &Network<'m>, node: &Node) -> Option<Equation<'m>> {
        let store = &mut self.propagation.store;
        if node.scope.len() > TRIED_FLAGS {
            return None;
        }
        let mut vars = Vec::new();
        for var in node.scope.iter().map(|&var| Var::from(var)) {
            match store.value(var) {
                Some(value) => store.assignment[var.index()] = value,
                None if store.is_flag(var) => vars.push(var),
                None => return None,
            }
        }
        let mut is_odd = None;
        for bits in 0..1_u32 << vars.len() {
            for (index, var) in vars.iter().enumerate() {
                store.assignment[var.index()] = (bits >> index & 1).into();
            }
            let holds = network.constraints(node).all(|constraint| eval(constraint, &store.assignment));
            let wants_odd = holds == (bits.count_ones() % 2 == 1);
            if *is_odd.get_or_insert(wants_odd) != wants_odd {
                return None;
            }
        }
        Some(Equation {
            vars,
            is_odd: is_odd?,
            cause: ParityCause::Cases,
            grounds: network.constraints(node).collect(),
        })
    }

    fn find_in(&mut self, network: &Network<'m>, node: &Node, findings: &mut Findings<'m>) {
        let mut ranges = SumRanges::default();
        let is_odd = |operand: Operand| operand.var().is_none() && operand.value(&[]) & 1 == 1;
        for (constraint, &index) in network.constraints(node).zip(&node.constraints) {
            match *constraint {
                // x mod 2k = r ⇒ x ≡ r.
                Constraint::Function(
                    Operation::Remainder { .. },
                    [Operand::Var(x), Operand::Constant(divisor), rest],
                ) if divisor != 0 && divisor % 2 == 0 && !matches!(rest, Operand::Not(_)) => {
                    let vars = [x].into_iter().chain(rest.var()).map(Var::from).collect();
                    findings.essential.push(Equation {
                        vars,
                        is_odd: is_odd(rest),
                        cause: ParityCause::Remainder,
                        grounds: smallvec![constraint],
                    });
                    findings.has_remainder = true;
                }
                Constraint::Function(Operation::Product, operands) => {
                    if let [Some(x), Some(y), Some(z)] =
                        operands.map(|operand| self.factor(operand, findings))
                    {
                        findings.products.push(([x, y, z], constraint));
                    }
                }
                Constraint::Sum { relation: Relation::AtMost | Relation::AtLeast, .. }
                    if node.constraints.len() < 2 => {}
                _ => {
                    if let Some(sum) = self.as_sum(constraint).filter(|sum| sum.relation != Relation::Unequal)
                    {
                        ranges.add(sum, Literal::TRUE, index);
                    }
                }
            }
        }
        for range in ranges.ranges.into_iter().filter(|range| range.low == range.high) {
            let mut vars = Vec::new();
            let mut is_odd = range.low & 1 == 1;
            // The weights of the terms whose parity is known.
            let mut slacks = Vec::new();
            let mut uniform = Vec::new();
            for &(var, weight) in &range.terms {
                let known = if weight & 1 == 0 { Some(false) } else { self.is_always_odd(var) };
                match known {
                    Some(term_is_odd) => {
                        is_odd ^= term_is_odd;
                        slacks.push(weight.unsigned_abs());
                        uniform.extend((weight & 1 == 1).then_some((var, term_is_odd)));
                    }
                    None => vars.push(var),
                }
            }
            let has_slack = !slacks.is_empty() && slacks.iter().all(|weight| weight.is_power_of_two());
            let is_about_flags = vars.iter().all(|&var| self.propagation.store.is_flag(var));
            findings.has_remainder |= has_slack && vars.len() == 1;
            let kind =
                if has_slack && is_about_flags { &mut findings.essential } else { &mut findings.incidental };
            let ends = range.grounds().into_iter();
            let grounds = ends.map(|index| &network.model.constraints[index as usize].constraint).collect();
            let sum = Sum { terms: range.terms, relation: Relation::Equal, bound: range.low };
            kind.push(Equation { vars, is_odd, cause: ParityCause::Sum { sum, uniform }, grounds });
        }
    }

    /// The variable for an operand of a product. The parity of a constant is noted.
    fn factor(&mut self, operand: Operand, findings: &mut Findings) -> Option<Var> {
        match operand {
            Operand::Var(var) => Some(var.into()),
            Operand::Constant(value) => {
                let var = self.constant(value);
                findings.incidental.push(Equation {
                    vars: vec![var],
                    is_odd: value & 1 == 1,
                    cause: ParityCause::Cases,
                    grounds: SmallVec::new(),
                });
                Some(var)
            }
            Operand::Not(_) => None,
        }
    }

    /// `Some` if its values have one parity, as when a remainder has gone into its domain.
    fn is_always_odd(&self, var: Var) -> Option<bool> {
        let store = &self.propagation.store;
        let parity = store.min(var) & 1;
        let is_uniform =
            store.size(var) <= self.tuning.unary_values && store.values(var).all(|value| value & 1 == parity);
        is_uniform.then_some(parity == 1)
    }

    fn state(&mut self, parity: &mut Parity, equation: Equation<'m>) -> Result<(), Contradiction> {
        let Equation { vars, is_odd, cause, grounds } = equation;
        let record = self.proves().then(|| {
            let grounds = self.cite(grounds.into_iter());
            let justification = Primitive::Parity { vars: vars.clone(), is_odd, cause };
            self.following_from(grounds, |lowering| lowering.record(justification, Literal::TRUE))
        });
        parity.add(&vars, is_odd, record)
    }

    /// Adds what the products imply, for as long as that is news.
    fn solved(
        &mut self,
        vars: Vec<Var>,
        equations: Vec<Equation<'m>>,
        mut products: Vec<Product<'m>>,
    ) -> Result<Parity, Contradiction> {
        let mut parity = Parity::new(vars.into());
        for equation in equations {
            self.state(&mut parity, equation)?;
        }
        loop {
            let before = products.len();
            for (vars, constraint) in std::mem::take(&mut products) {
                let told = vars.map(|var| parity.is_odd(var));
                // Each equation is on some of x, y and z, by their indices.
                let implied: &[(&[usize], bool)] =
                    match told.each_ref().map(|told| told.as_ref().map(|told| told.0)) {
                        [Some(false), ..] | [_, Some(false), _] => &[(&[2], false)],
                        [Some(true), ..] => &[(&[1, 2], false)],
                        [_, Some(true), _] => &[(&[0, 2], false)],
                        [.., Some(true)] => &[(&[0], true), (&[1], true)],
                        _ if vars[0] == vars[1] => &[(&[0, 2], false)],
                        _ => &[],
                    };
                products.extend(implied.is_empty().then_some((vars, constraint)));
                let known = told.into_iter().enumerate().filter_map(|(operand, told)| {
                    told.map(|(is_odd, equations)| KnownParity { operand, is_odd, equations })
                });
                let known: Vec<KnownParity> = known.collect();
                for &(operands, is_odd) in implied {
                    let cause = ParityCause::Product { known: known.clone(), operands: operands.to_vec() };
                    let vars = operands.iter().map(|&operand| vars[operand]).collect();
                    self.state(
                        &mut parity,
                        Equation { vars, is_odd, cause, grounds: smallvec![constraint] },
                    )?;
                }
            }
            if products.len() == before {
                return Ok(parity);
            }
        }
    }
}

/// Whether some equations form a ring through the variables that they share. Where none do, elimination finds no more
/// than each equation alone (Laitinen, Junttila and Niemelä, 2012).
fn has_cycle(equations: &[Equation]) -> bool {
    let vars = equations.iter().flat_map(|equation| &equation.vars);
    let last = vars.map(|var| var.index()).max().unwrap_or(0);
    let mut parents: Vec<u32> = (0..=last as u32).collect();
    for pair in equations.iter().flat_map(|equation| equation.vars.windows(2)) {
        let left = root_of(&mut parents, pair[0].index() as u32);
        let right = root_of(&mut parents, pair[1].index() as u32);
        if left == right {
            return true;
        }
        parents[right as usize] = left;
    }
    false
}
