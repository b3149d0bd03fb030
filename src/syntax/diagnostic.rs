//! Errors that point into a model's text, shown in the manner of rustc.

use std::fmt;

use super::{Source, Span};

/// Characters of a long line shown on each side of an error's start.
const CONTEXT: usize = 60;

/// A mistake that has been found but not yet tied to its line. Boxed, to keep `Result`s small.
#[derive(Clone, Debug)]
pub struct Fault(Box<(Span, String, Option<String>)>);

impl Fault {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new((span, message.into(), None)))
    }

    /// Adds advice, unless there is some already: the first is the most specific.
    pub fn help(mut self, help: impl Into<Option<String>>) -> Self {
        self.0.2 = self.0.2.take().or(help.into());
        self
    }

    pub fn span(&self) -> Span {
        self.0.0
    }
}

/// One mistake in a model. `Display` shows the source line with a caret.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The name of the file.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// The character within the line, counted from 1.
    pub column: usize,
    /// The cause.
    pub message: String,
    /// What to write instead, where that is known.
    pub help: Option<String>,
    excerpt: String,
    carets: String,
}

impl Diagnostic {
    fn new(source: &Source, fault: Fault) -> Self {
        let (span, message, help) = *fault.0;
        let (before, after) = source.text().split_at(span.start());
        let line = 1 + before.bytes().filter(|&byte| byte == b'\n').count();
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after = after.split('\n').next().unwrap_or_default();
        let column = before.chars().count() + 1;
        let skipped = (column - 1).saturating_sub(CONTEXT);
        let lead = if skipped > 0 { "..." } else { "" };
        let shown_before: String = lead.chars().chain(before.chars().skip(skipped)).collect();
        let marked = after[..after.len().min(span.end() - span.start())].chars().take(CONTEXT).count();
        let carets = " ".repeat(shown_before.chars().count()) + &"^".repeat(marked.max(1));
        let printable = |c: char| match c {
            '\t' => ' ',
            _ if c.is_control() => char::REPLACEMENT_CHARACTER,
            _ => c,
        };
        let excerpt = (shown_before + &clipped(after)).chars().map(printable).collect();
        Self { file: source.name().to_owned(), line, column, message, help, excerpt, carets }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, column, message, help, excerpt, carets } = self;
        let margin = " ".repeat(line.to_string().len());
        writeln!(f, "error: {message}\n{margin}--> {file}:{line}:{column}\n{margin} |")?;
        write!(f, "{line} | {}\n{margin} | {carets}", excerpt.trim_end())?;
        if let Some(help) = help {
            write!(f, "\n{margin} = help: {help}")?;
        }
        Ok(())
    }
}

/// The mistakes in a model, in the order of the text. There is at least one.
#[derive(Clone, Debug)]
pub struct InvalidModel(Vec<Diagnostic>);

impl InvalidModel {
    pub(crate) fn new(source: &Source, faults: impl IntoIterator<Item = Fault>) -> Self {
        Self(faults.into_iter().map(|fault| Diagnostic::new(source, fault)).collect())
    }

    /// The first mistake, on one line.
    pub(crate) fn summary(&self) -> String {
        format!("line {}: {}", self.0[0].line, self.0[0].message)
    }

    /// Each mistake, with its place.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for InvalidModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<String> = self.0.iter().map(Diagnostic::to_string).collect();
        f.write_str(&shown.join("\n\n"))
    }
}

impl std::error::Error for InvalidModel {}

/// `text`, cut to a length that suits a message.
pub fn clipped(text: &str) -> String {
    match text.char_indices().nth(CONTEXT) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}

/// "Did you mean" advice: the candidate nearest to `word`, if it is near enough to be a slip.
pub fn closest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<String> {
    if word.len() > CONTEXT {
        return None;
    }
    let lower = word.to_lowercase();
    let slack = (word.len() + 1) / 3;
    let (distance, best) = candidates
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= slack)
        .take(200_000)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .min()?;
    match distance {
        0 if best == word => None,
        0 => Some(format!("letter case matters: did you mean `{best}`?")),
        _ => (distance <= slack).then(|| format!("did you mean `{best}`?")),
    }
}
