//! The stated size limits. docs/language.md lists them, and a test keeps it in step.

/// Bytes of text in one model, after unzipping.
pub const TEXT_BYTES: usize = 1 << 30;
/// Declared variables, each matrix cell counted.
pub const VARIABLES: u64 = 20_000_000;
/// Constraints inside constraints, and lists inside lists.
pub const NESTING: usize = 256;
/// Operands that matrix names and slices stand for, over the whole model.
pub const FLAT_OPERANDS: u64 = 100_000_000;
/// Comparisons in the SMT encodings that grow faster than their constraint's text.
pub const EXPANDED_TERMS: u64 = 20_000_000;
/// Values in all the tuples that `--engine hve` lists.
pub const LISTED_VALUES: usize = 20_000_000;
/// Assignments that `--engine hve` tries while it lists tuples.
pub const LISTING_STEPS: u64 = 50_000_000;
/// Solutions that `verify` remembers, to find one that stands twice.
pub const REMEMBERED_SOLUTIONS: usize = 1_800_000;
/// Wrong solutions that `verify` words.
pub const LISTED_FAULTS: usize = 10_000;
/// Errors reported for one file.
pub const ERRORS: usize = 20;

/// `1234567` as `1,234,567`.
pub fn with_commas(number: impl ToString) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// As "1 solution" or "1,200 solutions".
pub fn counted(count: impl ToString, noun: &str) -> String {
    let digits = with_commas(count);
    format!("{digits} {noun}{}", if digits == "1" { "" } else { "s" })
}

/// A part of 1 as "37%" or "0.012%". Only the whole is "100%".
pub fn percent(part: f64) -> String {
    match 100.0 * part {
        ..1e-6 => "0%".to_owned(),
        small @ ..10.0 => format!("{small:.*}%", (1.0 - small.log10().floor()) as usize),
        large => format!("{}%", large.floor()),
    }
}
