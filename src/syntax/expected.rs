//! Words a failed parse in MINION's terms, never the grammar's.

use super::grammar::Rule;
use super::scanner::skip_gap;
use super::{Fault, Span, clipped, closest};

const KEYWORDS: [&str; 28] = [
    "MINION",
    "BOOL",
    "DISCRETE",
    "BOUND",
    "SPARSEBOUND",
    "ALIAS",
    "VARORDER",
    "VALORDER",
    "AUX",
    "STATIC",
    "SDF",
    "SRF",
    "LDF",
    "ORIGINAL",
    "WDEG",
    "CONFLICT",
    "DOMOVERWDEG",
    "MINIMISING",
    "MAXIMISING",
    "MINIMIZING",
    "MAXIMIZING",
    "PRINT",
    "ALL",
    "NONE",
    "SYMORDER",
    "PERMUTATION",
    "CONSTRUCTION",
    "NAME",
];

/// The fault for a statement that starts at or after `start` and could not be read past `at`.
pub fn syntax_fault(text: &str, start: usize, at: usize, wanted: &[Rule]) -> Fault {
    let at = skip_gap(text, at);
    let rest = &text[at..];
    let Some(first) = rest.chars().next() else {
        let end = text.trim_end().len();
        let here = Span::new(end, end);
        if wanted.contains(&Rule::header) {
            return Fault::new(here, "the file holds no model").help(HEADER_HELP.to_owned());
        }
        return Fault::new(here, "the file ends before **EOF**")
            .help("it may have been cut short; a complete model ends with **EOF**".to_owned());
    };
    let word_length = rest.bytes().take_while(|&b| b.is_ascii_alphanumeric() || b"_*".contains(&b)).count();
    let found = &rest[..word_length.max(first.len_utf8())];
    let mut phrases: Vec<&str> = Vec::new();
    for phrase in wanted.iter().filter_map(|&rule| describe(rule)) {
        if !phrases.contains(&phrase) {
            phrases.push(phrase);
        }
    }
    let wanted_text = match phrases.split_last() {
        None => "a statement".to_owned(),
        Some((only, [])) => (*only).to_owned(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    };
    let shown = if first.is_ascii_graphic() {
        format!("`{}`", clipped(found))
    } else {
        format!("the character U+{:04X}", u32::from(first))
    };
    Fault::new(Span::new(at, at + found.len()), format!("expected {wanted_text}, found {shown}"))
        .help(advice(text, skip_gap(text, start), at, found))
        .help(wanted.contains(&Rule::header).then(|| HEADER_HELP.into()))
}

const HEADER_HELP: &str = "a model starts with `MINION 3`";

fn advice(text: &str, start: usize, at: usize, found: &str) -> Option<String> {
    let statement = &text[start..at];
    if !found.is_ascii() {
        return Some("outside comments a model is ASCII; names are letters, digits and `_`".to_owned());
    }
    if statement.is_empty() {
        return closest(found, KEYWORDS.into_iter());
    }
    let form = match statement.split(|c: char| !c.is_ascii_alphabetic()).next()? {
        "BOOL" => "`BOOL b` or `BOOL m[3,4]`",
        "DISCRETE" => "`DISCRETE x {1..9}` or `DISCRETE m[3,4] {1..9}`",
        "BOUND" => "`BOUND x {1..9}` or `BOUND m[3,4] {1..9}`",
        "SPARSEBOUND" => "`SPARSEBOUND x {1,4,9}`",
        "ALIAS" => "`ALIAS c = m[0,1]` or `ALIAS v[2] = [a,b]`",
        "VALORDER" => "`VALORDER [a,d,r]`, for ascending, descending and random",
        "VARORDER" => {
            let second = statement.split_whitespace().skip(1).find(|word| !KEYWORDS.contains(word));
            let word = second.and_then(|word| word.split('[').next()).unwrap_or_default();
            return closest(word, KEYWORDS.into_iter());
        }
        _ => return None,
    };
    Some(format!("the form is {form}"))
}

fn describe(rule: Rule) -> Option<&'static str> {
    use Rule::*;
    Some(match rule {
        header => "`MINION 3`",
        section => "a section such as **CONSTRAINTS**",
        bool_word | range_word | sparse_word | alias_word | boolean | ranged | sparse | alias => {
            "a declaration (BOOL, DISCRETE, BOUND, SPARSEBOUND, ALIAS)"
        }
        order_word | var_order | val_order | objective | sense | print_word | print | hint_word | hint => {
            "a search statement (VARORDER, VALORDER, MINIMISING, MAXIMISING, PRINT)"
        }
        table | short_table => "a table's name",
        call | call_name => "a constraint such as `eq(x,y)`",
        name => "a name",
        integer => "an integer",
        operand | operands => "a variable, a constant",
        subscript => "an index or `_`",
        list | print_rows | mutex_list => "a list",
        tuple | tuples => "a tuple such as `<0,1>`",
        short_row | short_rows => "a row such as `[(0,1),(3,0)]`",
        pair => "a pair such as `(0,1)`",
        directions => "`a`, `d`, `r`",
        print_all => "ALL",
        print_none => "NONE",
        gadget_name => "NAME",
        comma => "`,`",
        dots => "`..`",
        equals => "`=`",
        open_brace => "`{`",
        close_brace => "`}`",
        open_bracket => "`[`",
        close_bracket => "`]`",
        close_paren => "`)`",
        close_angle => "`>`",
        _ => return None,
    })
}
