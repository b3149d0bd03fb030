//! A very long sum is defined in parts, so that its terms are never all held.

use super::Encoder;
use super::number::Number;
use crate::smt::arithmetic::Bounds;
use crate::smt::drafts::{Desk, draft_each};
use crate::smt::formula::Weighted;
use crate::smt::output::helper_symbol;
use crate::smt::symbol;
use crate::smt::term::TermRole;

impl Encoder<'_> {
    pub(super) fn parts_of_sum(&mut self, parts: &[&[Weighted]]) -> Vec<Number> {
        // The relaxation's integers are helpers, which no draft can define.
        if self.shows_relaxation() {
            return parts.iter().map(|part| self.part_of_sum(part)).collect();
        }
        let plan = self.plan;
        let draft = |desk: &mut Desk<()>, number: usize| {
            let mut encoder = Encoder::new(plan, &mut desk.terms, &mut desk.out);
            let description = encoder.describe_part(parts[number]);
            let bounds = encoder.add_up(parts[number], Some(&helper_symbol(&description)));
            (description, bounds)
        };
        let mut numbers = Vec::new();
        draft_each(
            plan,
            self.out,
            parts.len(),
            || (),
            draft,
            |out, draft, (description, bounds)| {
                let (symbol, is_new) = out.helper(description);
                if is_new {
                    out.push_draft(draft);
                }
                numbers.push(Number::new(self.terms.node(TermRole::Arithmetic, &symbol, &[]), bounds));
            },
        );
        numbers
    }

    fn part_of_sum(&mut self, part: &[Weighted]) -> Number {
        let (symbol, is_new) = self.out.helper(self.describe_part(part));
        let bounds = self.add_up(part, is_new.then_some(&symbol));
        self.out.set_aside(0);
        Number::new(self.terms.node(TermRole::Arithmetic, &symbol, &[]), bounds)
    }

    fn describe_part(&self, part: &[Weighted]) -> String {
        let mut words = Vec::new();
        for &Weighted { weight, var } in part {
            words.extend_from_slice(itoa::Buffer::new().format(weight).as_bytes());
            words.push(b'*');
            symbol::push_bare_name(self.model, var, &mut words);
            words.push(b' ');
        }
        words.pop();
        format!("part of a sum {:032x}", symbol::fingerprint(words))
    }

    /// Returns the bounds of the part's sum, and defines that as `symbol` if there is one.
    fn add_up(&mut self, part: &[Weighted], symbol: Option<&str>) -> Bounds {
        let mark = self.terms.mark();
        let numbers: Vec<Number> = part.iter().map(|term| self.scaled(term.weight, term.var)).collect();
        let sum = self.sum(&numbers);
        if let Some(symbol) = symbol {
            let term = self.in_sort(sum, sum.bounds);
            self.write(&format!("(define-fun {symbol} () {}", self.arithmetic.sort(sum.bounds)), term);
        }
        self.terms.forget_since(mark);
        sum.bounds
    }
}
