//! The commands that follow a script when it is used for solving, and the reading of their replies.

use rustc_hash::FxHashMap;

use super::Script;
use super::encode::Encode;
use super::formula::{Formula, is_boolean};
use super::tokens::{Tokens, Value};
use crate::model::{Domain, VarId};

/// A declared variable lies in a set.
pub type Membership = (VarId, Domain);

impl Script<'_> {
    /// Asserts that every condition holds.
    pub fn assert_all(&mut self, conditions: impl IntoIterator<Item = Membership>) -> String {
        let formula = Formula::and(conditions.into_iter().map(|condition| self.condition(condition)));
        self.command(|encoder| encoder.assert_query(&formula))
    }

    /// Asserts that some condition fails.
    fn assert_not_all(&mut self, conditions: impl IntoIterator<Item = Membership>) -> String {
        let formula =
            Formula::or(conditions.into_iter().map(|condition| self.condition(condition).negated()));
        self.command(|encoder| encoder.assert_query(&formula))
    }

    /// Asserts that `vars` do not all have these `values`.
    pub fn block(&mut self, vars: &[VarId], values: &[i64]) -> String {
        self.assert_not_all(vars.iter().zip(values).map(|(&var, &value)| (var, Domain::single(value))))
    }

    /// Declares a Boolean constant that is true exactly when `condition` holds.
    pub fn name_condition(&mut self, name: &str, condition: Membership) -> String {
        let assertion = self.assert_all([condition]);
        let term = assertion.strip_prefix("(assert").and_then(|rest| rest.strip_suffix(")\n"));
        format!("(declare-const {name} Bool)\n(assert (= {name}{}))\n", term.expect("it is one assertion"))
    }

    fn condition(&self, (var, allowed): Membership) -> Formula<'static> {
        match (is_boolean(self.plan.model, var), allowed.contains(0), allowed.contains(1)) {
            (true, zero, one) if zero == one => Formula::Constant(one),
            (true, _, one) => Formula::Literal(var, one),
            (false, ..) => Formula::Member(var, allowed),
        }
    }

    /// Asks for the values of `vars`, which must be declared. It is empty if the script leaves them no choice.
    pub fn get_values(&mut self, vars: &[VarId]) -> String {
        let terms = self.command(|encoder| {
            for &var in vars {
                encoder.ask_for(var);
            }
        });
        if terms.is_empty() { terms } else { format!("(get-value ({}))\n", terms.trim_start()) }
    }

    /// The symbols whose values give those of `vars`, in an encoding without arrays.
    pub fn symbols_of(&mut self, vars: &[VarId]) -> Vec<String> {
        let request = self.get_values(vars);
        Tokens::new(&request)
            .skip(2)
            .filter(|token| !matches!(*token, "(" | ")"))
            .map(str::to_owned)
            .collect()
    }

    fn command(&mut self, write: impl FnOnce(&mut dyn Encode)) -> String {
        self.with_encoder(write);
        self.out.take_text()
    }

    /// As [`Self::read_values`], from the value of each symbol.
    pub fn read_symbols(
        &mut self,
        symbols: &FxHashMap<&str, Value>,
        vars: &[VarId],
        values: &mut [i64],
    ) -> Option<()> {
        for &var in vars {
            let wanted = self.command(|encoder| encoder.ask_for(var));
            let mut wanted = Tokens::new(&wanted);
            let mut next = || symbols.get(wanted.next()?).copied();
            values[var.index()] = self.with_encoder(|encoder| encoder.read(var, &mut next))?;
        }
        Some(())
    }

    /// Stores the reply to [`Self::get_values`] in `values`. `None` if it cannot be read.
    pub fn read_values(&mut self, reply: &str, vars: &[VarId], values: &mut [i64]) -> Option<()> {
        let mut tokens = Tokens::new(reply);
        let has_list = tokens.take_if("(");
        let mut next = || {
            tokens.expect("(")?;
            // First the term that was asked for, then its value.
            tokens.expression()?;
            let value = Value::parse(tokens.expression()?)?;
            tokens.expect(")").map(|()| value)
        };
        for &var in vars {
            values[var.index()] = self.with_encoder(|encoder| encoder.read(var, &mut next))?;
        }
        (tokens.take_if(")") == has_list).then_some(())
    }
}
