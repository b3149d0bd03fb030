//! Other ways to write the same model, so that a solver's parser is tested too.

use fastrand::Rng;

use crate::model::text::{Naming, joined};
use crate::model::{Argument, Call, Operand};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Notation {
    /// Each variable of a constraint is named by an `ALIAS`.
    pub scalar_aliases: bool,
    /// So is each list with a variable in it. One of an even length becomes a matrix of two rows.
    pub list_aliases: bool,
    /// Comments and line breaks stand within constraints, and each has a section of its own.
    pub loose_layout: bool,
    /// There is a `SYMORDER`, which changes no answer.
    pub hints: bool,
}

impl Notation {
    pub fn random(random: &mut Rng) -> Self {
        let [scalar_aliases, list_aliases, loose_layout, hints] = [(); 4].map(|()| random.u8(..8) == 0);
        Self { scalar_aliases, list_aliases, loose_layout, hints }
    }

    pub fn has_aliases(self) -> bool {
        self.scalar_aliases || self.list_aliases
    }

    pub fn lay_out(self, constraint: &str) -> String {
        if !self.loose_layout {
            return format!("{constraint}\n");
        }
        // Minion takes no comment before a constant.
        format!(
            "{} # a comment\n**CONSTRAINTS**\n",
            constraint.replace("],[", "], # a comment\n\t[").replace(',', " , ")
        )
    }
}

/// Names operands and lists by their aliases, where they have any.
pub struct Aliases<'a, N> {
    plain: &'a N,
    scalars: Vec<Operand>,
    lists: Vec<Vec<Operand>>,
}

impl<'a, N: Naming> Aliases<'a, N> {
    pub fn new(plain: &'a N, calls: &[Call], notation: Notation) -> Self {
        let mut aliases = Self { plain, scalars: Vec::new(), lists: Vec::new() };
        for call in calls {
            call.for_each_call(&mut |call| {
                for argument in &call.arguments {
                    aliases.note(argument, notation);
                }
            });
        }
        aliases
    }

    fn note(&mut self, argument: &Argument, notation: Notation) {
        match argument {
            &Argument::Operand(operand @ Operand::Var(_))
                if notation.scalar_aliases && !self.scalars.contains(&operand) =>
            {
                self.scalars.push(operand);
            }
            Argument::List(list)
                if notation.list_aliases
                    && list.iter().any(|item| item.var().is_some())
                    && !self.lists.contains(list) =>
            {
                self.lists.push(list.clone());
            }
            _ => {}
        }
    }

    pub fn declarations(&self) -> String {
        let row =
            |items: &[Operand]| format!("[{}]", joined(items.iter().map(|&item| self.operand(item)), ","));
        let scalars = self
            .scalars
            .iter()
            .zip(0..)
            .map(|(&operand, number)| format!("ALIAS s{number} = {}\n", self.plain.operand(operand)));
        let lists = self.lists.iter().zip(0..).map(|(list, number)| match list.len() {
            length if length % 2 == 0 => {
                format!(
                    "ALIAS l{number}[2,{}] = [{}]\n",
                    length / 2,
                    joined(list.chunks(length / 2).map(row), ",")
                )
            }
            length => format!("ALIAS l{number}[{length}] = {}\n", row(list)),
        });
        scalars.chain(lists).collect()
    }
}

impl<N: Naming> Naming for Aliases<'_, N> {
    fn operand(&self, operand: Operand) -> String {
        let number = self.scalars.iter().position(|&scalar| scalar == operand);
        number.map_or_else(|| self.plain.operand(operand), |number| format!("s{number}"))
    }

    fn list(&self, list: &[Operand]) -> String {
        let number = self.lists.iter().position(|known| known == list);
        number.map_or_else(|| self.plain.list(list), |number| format!("l{number}"))
    }
}
