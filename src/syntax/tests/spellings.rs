//! Generated models, spelt as oddly as the language allows, and now and then more oddly than that.

use fastrand::Rng;

use crate::fuzz::Generator;

const BLANKS: [&[u8]; 8] = [b" ", b"\t", b"\n", b"\r\n", b"\r", b"\x0c", b"\x0b", b"  \n\n"];
const COMMENTS: [&[u8]; 6] =
    [b"#\n", b"# ([{ **EOF** 1\n", b"# caf\xe9\n", b"# caf\xc3\xa9\r\n", b"# false()\r \r\n", b"## ) ] ,\n"];
const AMBIGUOUS_COMMENTS: [&[u8]; 2] = [b"# was:\rfalse()\n", b"# \0\n"];
const TABLE_NAMES: [&str; 6] = ["1", "01", "001", "0", "99999999999999999999999", "table"];
const VARIABLE_NAMES: [&str; 8] = ["eq", "_", "a", "ALIAS", "x_1_", "2x", "007", "AUXILIARY"];

pub struct Spelling {
    pub plain: String,
    pub odd: Vec<u8>,
    /// Whether `odd` is sure to mean what `plain` does.
    pub is_faithful: bool,
}

struct Speller {
    random: Rng,
    tokens: Vec<String>,
    is_faithful: bool,
}

pub fn spelling(seed: u64, case: u64) -> Spelling {
    let plain = Generator::model(seed, case, &[], case.is_multiple_of(8)).to_string();
    let mut speller =
        Speller { random: Rng::with_seed(seed ^ case), tokens: tokens(&plain), is_faithful: true };
    speller.rename();
    speller.respell_lists();
    speller.respell_numbers();
    Spelling { plain, odd: speller.joined(), is_faithful: speller.is_faithful }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_-*".contains(&byte)
}

fn is_number(token: &str) -> bool {
    token.parse::<i64>().is_ok()
}

/// The name of a constraint is one token with its bracket.
fn tokens(text: &str) -> Vec<String> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let mut length = rest.bytes().take_while(|&byte| is_word_byte(byte)).count().max(1);
        let suffixes = ["(", "[rv](", "[quick](", "[assign](", "[gsa]("];
        if rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            length += suffixes
                .iter()
                .find(|suffix| rest[length..].starts_with(*suffix))
                .map_or(0, |suffix| suffix.len());
        }
        tokens.push(rest[..length].to_owned());
        rest = rest[length..].trim_start();
    }
    tokens
}

impl Speller {
    fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    /// As [`Self::chance`], for a change that may alter the meaning or be refused.
    fn risk(&mut self, percent: u8) -> bool {
        let is_taken = self.chance(percent);
        self.is_faithful &= !is_taken;
        is_taken
    }

    fn replace(&mut self, old: &str, new: &str) {
        for token in self.tokens.iter_mut().filter(|token| *token == old) {
            new.clone_into(token);
        }
    }

    fn section(&self, marker: &str) -> std::ops::Range<usize> {
        let start =
            self.tokens.iter().position(|token| token == marker).map_or(self.tokens.len(), |index| index + 1);
        start..start + self.tokens[start..].iter().take_while(|token| !token.starts_with('*')).count()
    }

    fn rename(&mut self) {
        for marker in ["**TUPLELIST**", "**SHORTTUPLELIST**"] {
            let is_name = |token: &&String| token.starts_with(char::is_alphabetic);
            let names: Vec<String> =
                self.tokens[self.section(marker)].iter().filter(is_name).cloned().collect();
            let first = self.random.usize(..TABLE_NAMES.len());
            for (old, new) in names.iter().zip(&TABLE_NAMES[first..]) {
                // The mark keeps it from being respelt as a number.
                self.replace(old, &format!("'{new}"));
            }
        }
        if self.tokens[3] != "**CONSTRAINTS**" && self.tokens.len() > 4 && self.risk(10) {
            let new = VARIABLE_NAMES[self.random.usize(..VARIABLE_NAMES.len())];
            self.replace(&self.tokens[4].clone(), &format!("'{new}"));
        }
    }

    /// A list may end in a comma, be a bare cell, or be an alias.
    fn respell_lists(&mut self) {
        let mut aliases = Vec::new();
        let mut start = self.section("**CONSTRAINTS**").start;
        while start < self.tokens.len() {
            let opens_list = self.tokens[start] == "[" && self.tokens[start - 1].ends_with(['(', ',']);
            if opens_list {
                let (items, end) = self.items_from(start);
                let is_cell = matches!(&items[..], [only] if only.len() > 1 && only[0].starts_with('m'));
                let new = if is_cell && self.chance(60) {
                    items[0].clone()
                } else if !items.is_empty() && self.chance(20) {
                    let name = format!("list{start}");
                    aliases.extend(self.alias(&name, &items));
                    vec![name]
                } else {
                    let comma = (!items.is_empty() && self.chance(20)).then(|| ",".to_owned());
                    self.tokens[start..end].iter().cloned().chain(comma).chain(["]".to_owned()]).collect()
                };
                self.tokens.splice(start..=end, new);
            }
            start += 1;
        }
        let end = self.section("**VARIABLES**").end;
        self.tokens.splice(end..end, aliases);
    }

    /// The tokens of each item of the list that opens at `start`, and the index of its closing bracket.
    fn items_from(&self, start: usize) -> (Vec<Vec<String>>, usize) {
        let mut items: Vec<Vec<String>> = Vec::new();
        let mut is_in_index = false;
        for (index, token) in self.tokens.iter().enumerate().skip(start + 1) {
            match token.as_str() {
                "]" if !is_in_index => return (items, index),
                "," if !is_in_index => items.push(Vec::new()),
                _ => {
                    is_in_index ^= token == "[" || token == "]";
                    items.extend(items.is_empty().then(Vec::new));
                    items.last_mut().unwrap().push(token.clone());
                }
            }
        }
        panic!("a list is not closed");
    }

    /// A vector, or a matrix of two rows that may be ragged.
    fn alias(&mut self, name: &str, items: &[Vec<String>]) -> Vec<String> {
        let row = |items: &[Vec<String>]| {
            format!("[ {} ]", items.iter().map(|item| item.join(" ")).collect::<Vec<_>>().join(" , "))
        };
        let half = items.len() / 2;
        let text = if items.len().is_multiple_of(2) && self.chance(60) {
            let cut = half + usize::from(self.risk(15));
            format!("ALIAS {name} [ 2 , {half} ] = [ {} , {} ]", row(&items[..cut]), row(&items[cut..]))
        } else {
            format!("ALIAS {name} [ {} ] = {}", items.len(), row(items))
        };
        text.split_whitespace().map(str::to_owned).collect()
    }

    fn respell_numbers(&mut self) {
        let has_plus = self.chance(5);
        let numbers: Vec<usize> =
            (0..self.tokens.len()).filter(|&index| is_number(&self.tokens[index])).collect();
        for &index in &numbers {
            let sign = if has_plus && self.chance(20) { "+" } else { "" };
            let zeros = "0".repeat([0, 0, 0, 0, 0, 1, 2, 120][self.random.usize(..8)]);
            let token = &mut self.tokens[index];
            *token = token
                .strip_prefix('-')
                .map_or(format!("{sign}{zeros}{token}"), |digits| format!("-{zeros}{digits}"));
        }
        if self.risk(2) {
            self.tokens[numbers[self.random.usize(..numbers.len())]] = "9223372036854775808".to_owned();
        }
    }

    fn joined(&mut self) -> Vec<u8> {
        let (blanks, comments) = ([0, 10, 60][self.random.usize(..3)], [0, 2, 20][self.random.usize(..3)]);
        let has_only_cr = self.chance(3);
        let ambiguous = self.risk(3).then(|| self.random.usize(..self.tokens.len()));
        let mut text: Vec<u8> = Vec::new();
        for index in 0..self.tokens.len() {
            let token = self.tokens[index].trim_start_matches('\'').to_owned();
            let would_join = text.last().is_some_and(|&last| last.is_ascii_alphanumeric() || last == b'_')
                && token.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_');
            let starts_statement =
                ["BOOL", "DISCRETE", "BOUND", "SPARSEBOUND", "ALIAS", "VARORDER", "PRINT", "**"];
            // Minion refuses a section marker that is not followed by a blank.
            let follows_marker = text.ends_with(b"**") && self.chance(98);
            if follows_marker
                || starts_statement.iter().any(|keyword| token.starts_with(keyword)) && self.chance(80)
            {
                text.push(b'\n');
            } else if self.chance(blanks) {
                text.extend(BLANKS[self.random.usize(..BLANKS.len())]);
            } else if would_join {
                text.push(b' ');
            }
            if ambiguous == Some(index) {
                text.extend(AMBIGUOUS_COMMENTS[self.random.usize(..2)]);
            } else if self.chance(comments) {
                text.extend(COMMENTS[self.random.usize(..COMMENTS.len())]);
            }
            text.extend(token.bytes());
        }
        text.push(b'\n');
        text.into_iter().map(|byte| if has_only_cr && byte == b'\n' { b'\r' } else { byte }).collect()
    }
}
