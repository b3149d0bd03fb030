//! Which lines are known to hold no value. docs/command-line.md states these rules.

use super::rows::LABEL;
use super::symbols::Symbols;

/// What only some form of answer has.
const MARKS: [&str; 10] =
    [LABEL, "((", "(define-fun", "(= ", "(_ bv", "{\"", "\"solutions\"", "[[", "true)", "false)"];

type Form = fn(&str) -> bool;
/// Lines of Minion's and of ours with numbers that are no solution's: how each starts, and the form of its rest.
const REPORTS: [(&str, Form); 7] = [
    ("Solution found with Value:", |rest| is_integer(rest) || is_list(rest)),
    ("Solution Number:", is_integer),
    ("Nodes:", is_integer),
    ("Node:", |rest| rest.ends_with('>')),
    ("SearchAssign:", |rest| matches!(rest.rsplit(' ').nth(1), Some("=" | "!="))),
    ("sat:", |rest| rest.ends_with(')')),
    ("not a solution:", |rest| !rest.ends_with(|c: char| c.is_ascii_digit())),
];

pub struct Remarks<'a> {
    symbols: &'a Symbols<'a>,
    /// The fewest values that a line could hide unnoticed: a row of several, or a whole solution.
    shortest_row: usize,
}

fn is_integer(word: &str) -> bool {
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_list(text: &str) -> bool {
    let inside = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    inside.is_some_and(|inside| inside.split_terminator(',').map(str::trim).all(is_integer))
}

fn is_name_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// As `(native)`, which ends the verdict of `solve`.
pub fn is_name_in_brackets(text: &str) -> bool {
    let inside = text.trim_end().strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    inside.is_some_and(|inside| inside.chars().all(is_name_part))
}

fn has_word(text: &str) -> bool {
    text.split(|c: char| !c.is_alphabetic()).any(|word| word.chars().count() >= 3)
}

/// How many integers `words` start with. The last may have run into other text, which `without_text` removes.
fn run_length<'t>(words: impl Iterator<Item = &'t str> + Clone, without_text: fn(&str) -> &str) -> usize {
    let whole = words.clone().take_while(|word| is_integer(word)).count();
    whole + words.skip(whole).take(1).filter(|word| whole > 0 && is_integer(without_text(word))).count()
}

impl<'a> Remarks<'a> {
    pub fn new(symbols: &'a Symbols<'a>) -> Self {
        let rows = symbols.model.printed_operands();
        let whole: usize = rows.iter().map(Vec::len).sum();
        let shortest_row = rows.iter().map(Vec::len).filter(|&length| length > 1).fold(whole, usize::min);
        Self { symbols, shortest_row: if whole == 0 { usize::MAX } else { shortest_row } }
    }

    /// Why a line of no form may hold values all the same. It is trimmed, and not empty.
    pub fn doubt(&self, text: &str) -> Option<String> {
        if text.starts_with(['#', ';']) || text.split_whitespace().next() == Some("c") {
            return None;
        }
        let report = REPORTS.iter().find_map(|(start, form)| Some(form(text.strip_prefix(start)?.trim())));
        let reason = if let Some(is_whole) = report {
            (!is_whole).then_some("it starts as a report, and does not end as one")
        } else if let Some(mark) = MARKS.iter().find(|mark| text.contains(*mark)) {
            return Some(format!("it has `{mark}`"));
        } else if !text.contains(|c: char| c.is_ascii_digit()) {
            let is_scrap = text.chars().count() <= 2 && !matches!(text, "$" | "ok" | "OK");
            (is_scrap || text.starts_with(')')).then_some("it may be what is left of a value")
        } else if !has_word(text) || self.holds_row(text) {
            Some("it may be a damaged row")
        } else {
            self.gives_a_value(text).then_some("it seems to give a variable a value")
        };
        reason.map(str::to_owned)
    }

    fn holds_row(&self, text: &str) -> bool {
        let words = text.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty());
        let leading =
            run_length(words.clone(), |word| word.split(char::is_alphabetic).next().unwrap_or(word));
        let trailing =
            run_length(words.clone().rev(), |word| word.rsplit(char::is_alphabetic).next().unwrap_or(word));
        // One number ends too many lines of a log to count, unless hardly anything stands before it.
        let is_labelled_value =
            words.count() <= 2 && text.ends_with(|c: char| c.is_ascii_digit()) && !text.contains('.');
        leading >= self.shortest_row
            || trailing >= self.shortest_row.max(2)
            || (self.shortest_row == 1 && is_labelled_value)
    }

    /// Whether it ends as `x = 3` does, or a variable's name stands before a value, as in `(x 3)` or `"x": 3`.
    fn gives_a_value(&self, text: &str) -> bool {
        let is_value = |word: &str| {
            word.trim_start_matches("bv").starts_with(|c: char| c.is_ascii_digit())
                || matches!(word, "true" | "false")
        };
        // A name within a flag or a path is none.
        let words =
            text.split(|c: char| !is_name_part(c) && !"-./".contains(c)).filter(|word| !word.is_empty());
        let is_name = |word: &str| self.symbols.declaration(word).is_some();
        let ends_in_value = text.rsplit(' ').next().is_some_and(is_integer);
        words
            .clone()
            .zip(words.clone().skip(1))
            .any(|(name, next)| is_name(name) && is_value(next.trim_start_matches('-')))
            || (ends_in_value && (text.contains("= ") || words.take(1).any(is_name)))
    }
}
