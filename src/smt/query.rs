//! The commands that follow a script when it is used for solving, and the reading of their replies.

use super::Script;
use super::arithmetic::Bounds;
use super::formula::{Formula, is_boolean};
use crate::model::{Domain, VarId};

/// A condition on one declared variable.
pub type Condition = (VarId, Domain);

impl Script<'_> {
    /// Asserts that every condition holds.
    pub fn assert_all(&mut self, conditions: impl IntoIterator<Item = Condition>) -> String {
        let formula = Formula::and(conditions.into_iter().map(|condition| self.condition(condition)));
        self.command(|encoder| encoder.assert(&formula))
    }

    /// Asserts that some condition fails.
    pub fn assert_not_all(&mut self, conditions: impl IntoIterator<Item = Condition>) -> String {
        let formula =
            Formula::or(conditions.into_iter().map(|condition| self.condition(condition).negated()));
        self.command(|encoder| encoder.assert(&formula))
    }

    fn condition(&self, (var, allowed): Condition) -> Formula<'static> {
        match (is_boolean(self.model, var), allowed.contains(0), allowed.contains(1)) {
            (true, zero, one) if zero == one => Formula::Constant(one),
            (true, _, one) => Formula::Literal(var, one),
            (false, ..) => Formula::Member(var, allowed),
        }
    }

    /// Asks for the values of `vars`, of which there must be at least one.
    pub fn get_values(&mut self, vars: &[VarId]) -> String {
        self.command(|encoder| {
            encoder.write_text("(get-value (");
            for &var in vars {
                encoder.mention(var);
                encoder.write_text(" ");
            }
            encoder.write_text("))\n");
        })
    }

    fn command(&mut self, write: impl FnOnce(&mut super::encode::Encoder)) -> String {
        write(&mut self.encoder);
        let text = String::from_utf8_lossy(&self.encoder.out).into_owned();
        self.encoder.out.clear();
        text
    }

    /// Stores the reply to [`Self::get_values`] in `values`. `None` if it cannot be read.
    pub fn read_values(&self, reply: &str, vars: &[VarId], values: &mut [i64]) -> Option<()> {
        let mut tokens = Tokens(reply);
        let mut words = Vec::new();
        tokens.expect("(")?;
        for &var in vars {
            tokens.expect("(")?;
            // First the term that was asked for, then its value.
            tokens.expression(&mut words)?;
            tokens.expression(&mut words)?;
            tokens.expect(")")?;
            values[var.index()] = match words[..] {
                ["true"] => 1,
                ["false"] => 0,
                _ => self.encoder.arithmetic.read(&words, Bounds::of(self.model.domain(var)))?,
            };
        }
        tokens.expect(")")
    }
}

struct Tokens<'a>(&'a str);

impl<'a> Tokens<'a> {
    fn next(&mut self) -> Option<&'a str> {
        let rest = self.0.trim_ascii_start();
        let length = match rest.bytes().next()? {
            b'(' | b')' => 1,
            b'|' => 2 + rest[1..].find('|')?,
            _ => rest.bytes().take_while(|byte| !byte.is_ascii_whitespace() && !b"()".contains(byte)).count(),
        };
        let (token, after) = rest.split_at(length);
        self.0 = after;
        Some(token)
    }

    fn expect(&mut self, wanted: &str) -> Option<()> {
        (self.next()? == wanted).then_some(())
    }

    /// Reads one expression, leaving its tokens other than brackets in `words`.
    fn expression(&mut self, words: &mut Vec<&'a str>) -> Option<()> {
        words.clear();
        let mut depth = 0_usize;
        loop {
            match self.next()? {
                "(" => depth += 1,
                ")" => depth = depth.checked_sub(1)?,
                word => words.push(word),
            }
            if depth == 0 {
                return Some(());
            }
        }
    }
}
