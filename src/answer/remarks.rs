//! Which lines are known to hold no value. docs/command-line.md states these rules.

use rustc_hash::FxHashSet;

use super::rows::LABEL;
use super::symbols::Symbols;

/// What only some form of answer has.
const MARKS: [&str; 10] =
    [LABEL, "((", "(define-fun", "(= ", "(_ bv", "{\"", "\"solutions\"", "[[", "true)", "false)"];
/// Lines of Minion's and of ours with numbers that are no solution's: scores, domains, choices and counts.
const REPORTS: [&str; 8] = [
    "Solution found with Value:",
    "Node:",
    "SearchAssign:",
    "sat: ",
    "optimal: ",
    "valid: ",
    "invalid: ",
    "not a solution: ",
];

/// A heading with one slip has up to so many bytes more than its name: a blank, the sign, and a character.
const SLIP_BYTES: usize = 6;

pub struct Remarks<'a> {
    symbols: &'a Symbols<'a>,
    /// How many values a line can have: those of a printed row, or of a whole solution.
    row_lengths: FxHashSet<usize>,
}

fn is_integer(word: &str) -> bool {
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_name_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// As `(native)`, which ends the verdict of `solve`.
pub fn is_name_in_brackets(text: &str) -> bool {
    let inside = text.trim_end().strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    inside.is_some_and(|inside| inside.chars().all(is_name_part))
}

fn is_comment(text: &str) -> bool {
    text.starts_with(['#', ';']) || text == "c" || text.starts_with("c ") || text.starts_with("c\t")
}

/// One whose line end is lost has another line's numbers after a blank.
fn is_report(text: &str) -> bool {
    let Some(start) = REPORTS
        .iter()
        .find(|start| text.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start)))
    else {
        return false;
    };
    let rest = text[start.len()..].trim();
    let last_two: Vec<&str> = rest.split_whitespace().rev().take(2).collect();
    let is_closed = !rest.ends_with(|c: char| c.is_ascii_digit());
    is_closed || is_integer(rest) || matches!(last_two[..], [_, "=" | "!="])
}

fn has_word(text: &str) -> bool {
    text.split(|c: char| !c.is_alphabetic()).any(|word| word.chars().count() >= 3)
}

/// As a row does, and not as a date, a time or a decimal fraction does.
fn starts_with_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    let length = digits.len() - rest.len();
    let separators: &[char] = if length == 4 { &['.', ':', '/', '-'] } else { &['.', ':', '/'] };
    let goes_on =
        rest.strip_prefix(separators).is_some_and(|after| after.starts_with(|c: char| c.is_ascii_digit()));
    // The second line of GNU time.
    length > 0 && !goes_on && !rest.starts_with("inputs+")
}

fn is_mostly_numbers(text: &str) -> bool {
    let words =
        || text.split(|c: char| c.is_whitespace() || ",;\"".contains(c)).filter(|word| !word.is_empty());
    2 * words().filter(|word| is_integer(word)).count() > words().count()
}

fn is_value(word: &str) -> bool {
    let digits = word.strip_prefix("bv").unwrap_or(word);
    digits.starts_with(|c: char| c.is_ascii_digit()) || word == "true" || word == "false"
}

impl<'a> Remarks<'a> {
    pub fn new(symbols: &'a Symbols<'a>) -> Self {
        let rows = symbols.model.printed_operands();
        let whole = rows.iter().map(Vec::len).sum();
        Self { symbols, row_lengths: rows.iter().map(Vec::len).chain([whole]).collect() }
    }

    /// Why a line of no form may hold values all the same. It is trimmed, and not empty.
    pub fn doubt(&self, text: &str) -> Option<String> {
        if is_comment(text) {
            return None;
        }
        let mut words = text.split_whitespace();
        let first = words.next().unwrap_or_default();
        let is_label = strsim::osa_distance(first, LABEL) <= 1 && words.all(is_integer);
        let mark = MARKS.iter().find(|mark| text.contains(*mark));
        if is_report(text) && (mark.is_none() || text.starts_with("not a solution: ")) {
            return None;
        }
        let reason = if let Some(mark) = mark {
            return Some(format!("it has `{mark}`"));
        } else if !text.contains(|c: char| c.is_ascii_digit()) {
            // One slip can leave no digit of a single value, but it leaves no more than this.
            let is_scrap = text.chars().count() <= 2 && text != "$" && !text.chars().all(char::is_alphabetic);
            let is_one_letter = text.chars().count() == 1 && text != "$";
            (is_scrap || is_one_letter || text.starts_with(')')).then_some("it may be what is left of one")
        } else if !has_word(text) || is_mostly_numbers(text) || is_label {
            Some("it may be a damaged row")
        } else if starts_with_integer(text) || self.ends_in_row(text) {
            Some("it starts or ends as a row does")
        } else if self.gives_a_value(text) || self.resembles_heading(text) {
            Some("it seems to give a variable a value")
        } else {
            (text.starts_with('(') && text.ends_with(')') && !has_word(&text[text.rfind(' ').unwrap_or(0)..]))
                .then_some("it may be a damaged reply")
        };
        reason.map(str::to_owned)
    }

    /// A single number ends too many lines of a log to count. The first may have run into the text before it.
    fn ends_in_row(&self, text: &str) -> bool {
        let integers = text.split_whitespace().rev().take_while(|word| is_integer(word)).count();
        let before = text.split_whitespace().rev().nth(integers).unwrap_or_default();
        let is_joined = before.ends_with(|c: char| c.is_ascii_digit()) && !before.contains([':', '.', '/']);
        let is_row = |length: usize| length >= 2 && self.row_lengths.contains(&length);
        integers > 0 && (is_row(integers) || (is_joined && is_row(integers + 1)))
    }

    /// Whether a variable's name stands just before a value, as in `x=3`, `(x 3)` or `"x": 3`.
    fn gives_a_value(&self, text: &str) -> bool {
        let mut rest = text;
        let mut follows_name = false;
        while let Some(start) = rest.find(is_name_part) {
            let (gap, tail) = rest.split_at(start);
            let (word, after) = tail.split_at(tail.find(|c| !is_name_part(c)).unwrap_or(tail.len()));
            if follows_name
                && (is_value(word) || gap.ends_with('#'))
                && gap.chars().all(|c| " \t=:|\"<([-#".contains(c))
            {
                return true;
            }
            // Not as a flag, or within a path.
            follows_name = self.symbols.declaration(word).is_some() && !gap.ends_with(['-', '.', '/']);
            rest = after;
        }
        false
    }

    /// Whether it is one slip away from `x = 3` or `x=3`.
    fn resembles_heading(&self, text: &str) -> bool {
        let mut words = text.split_whitespace().rev().skip_while(|word| is_integer(word)).peekable();
        let start = words.peek().map_or(0, |word| word.as_ptr().addr() + word.len() - text.as_ptr().addr());
        let start = text[..start].trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
        let is_near = |name: &str| {
            let is_slip_of = |sign| strsim::osa_distance(&format!("{name}{sign}"), start) <= 1;
            name.len().abs_diff(start.len()) <= SLIP_BYTES && (is_slip_of(" =") || is_slip_of("="))
        };
        start.len() < text.len()
            && words.count() <= 3
            && self.symbols.model.variables().any(|(name, _)| is_near(name))
    }
}
