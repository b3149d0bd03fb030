//! Reads the text of one token into the AST: a run that the grammar has checked, or a plain statement that it has
//! only delimited. So the scanner checks what it reads, and takes no more than the grammar would.

use super::ast::{Expr, ExprKind, Name, Numeral, Reference, ShortRow, Subscripts};
use super::{Fault, Span, clipped};

/// Past this many items, the rest of a list stays text until it is used. An `Expr` is several times its text.
const SPLIT_ITEMS: usize = 4096;

/// Why a scan has stopped.
pub enum Declined {
    /// The text is not of the form that was looked for. The grammar can say why.
    Malformed,
    Fault(Fault),
}

impl From<Fault> for Declined {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl Declined {
    /// For text whose form has been checked.
    pub fn into_fault(self) -> Fault {
        match self {
            Self::Fault(fault) => fault,
            Self::Malformed => unreachable!("the scanner takes every run that the grammar does"),
        }
    }
}

pub type Scanned<T> = Result<T, Declined>;

/// Visits the items of a list, splitting any that are still text.
pub fn for_each_item<'a>(
    items: &[Expr<'a>],
    mut visit: impl FnMut(&Expr<'a>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    for item in items {
        let ExprKind::Unsplit { source } = item.kind else {
            visit(item)?;
            continue;
        };
        let mut scanner = Scanner::within(source, item.span);
        loop {
            visit(&scanner.operand().map_err(Declined::into_fault)?)?;
            if !scanner.eat(b',') {
                break;
            }
        }
    }
    Ok(())
}

#[inline]
fn is_letter(byte: u8) -> bool {
    const LETTERS: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0_u8;
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    LETTERS[usize::from(byte)]
}

#[derive(Clone)]
pub struct Scanner<'a> {
    pub(super) text: &'a str,
    /// Just past the last thing that was taken.
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, at: usize) -> Self {
        Self { text, at }
    }

    pub fn within(text: &'a str, span: Span) -> Self {
        Self::new(&text[..span.end()], span.start())
    }

    /// The offset and the value of the next byte that is neither blank nor comment. The value is 0 at the end.
    #[inline]
    pub(super) fn peek(&self) -> (usize, u8) {
        let byte_at = |offset: usize| self.text.as_bytes().get(offset).copied().unwrap_or(0);
        match byte_at(self.at) {
            b' ' | b'\n' | b'\t' | b'#' => {
                let next = skip_gap(self.text, self.at);
                (next, byte_at(next))
            }
            byte => (self.at, byte),
        }
    }

    #[inline]
    pub(super) fn eat(&mut self, wanted: u8) -> bool {
        let (offset, byte) = self.peek();
        if byte == wanted {
            self.at = offset + 1;
        }
        byte == wanted
    }

    #[inline]
    pub(super) fn expect(&mut self, wanted: u8) -> Scanned<()> {
        if self.eat(wanted) { Ok(()) } else { Err(Declined::Malformed) }
    }

    /// The end of the bytes from `start` on that pass `test`.
    #[inline]
    pub(super) fn end_of(&self, start: usize, test: impl Fn(u8) -> bool) -> usize {
        let rest = &self.text.as_bytes()[start..];
        start + rest.iter().position(|&byte| !test(byte)).unwrap_or(rest.len())
    }

    #[inline]
    pub(super) fn take(&mut self, start: usize, end: usize) -> Name<'a> {
        self.at = end;
        Name { text: &self.text[start..end], span: Span::new(start, end) }
    }

    #[inline]
    pub(super) fn name(&mut self) -> Scanned<Name<'a>> {
        let (start, _) = self.peek();
        let end = self.end_of(start, is_letter);
        if end > start { Ok(self.take(start, end)) } else { Err(Declined::Malformed) }
    }

    /// The text of an integer, if one comes next.
    #[inline]
    fn digits(&mut self) -> Option<Name<'a>> {
        let (start, first) = self.peek();
        let digits = start + usize::from(matches!(first, b'-' | b'+'));
        let end = self.end_of(digits, |byte| byte.is_ascii_digit());
        let is_whole = end > digits && !self.text.as_bytes().get(end).copied().is_some_and(is_letter);
        is_whole.then(|| self.take(start, end))
    }

    #[inline]
    pub(super) fn integer(&mut self) -> Scanned<Numeral> {
        let Name { text, span } = self.digits().ok_or(Declined::Malformed)?;
        Ok(Numeral { value: parse_integer(text, span)?, span })
    }

    /// One `item` or more with commas between them, and then `closing`.
    #[inline]
    pub(super) fn separated(
        &mut self,
        closing: u8,
        mut item: impl FnMut(&mut Self) -> Scanned<()>,
    ) -> Scanned<()> {
        loop {
            item(self)?;
            if !self.eat(b',') {
                return self.expect(closing);
            }
        }
    }

    #[inline]
    pub fn operand(&mut self) -> Scanned<Expr<'a>> {
        let (start, first) = self.peek();
        if matches!(first, b'-' | b'+') {
            let Name { text, span } = self.digits().ok_or(Declined::Malformed)?;
            return Ok(Expr { kind: ExprKind::Integer(text), span });
        }
        let negated = first == b'!';
        self.at = start + usize::from(negated);
        let name = self.name()?.text;
        let mut subscripts = Subscripts::new();
        if self.eat(b'[') {
            self.separated(b']', |scanner| {
                subscripts.push(if scanner.eat(b'_') { None } else { Some(scanner.integer()?.value) });
                Ok(())
            })?;
        }
        let is_integer = !negated && subscripts.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit());
        let kind = if is_integer {
            ExprKind::Integer(name)
        } else {
            ExprKind::Reference(Reference { negated, name, subscripts })
        };
        Ok(Expr { kind, span: Span::new(start, self.at) })
    }

    /// Appends the next operand to the items of a list.
    #[inline]
    pub(super) fn push_operand(&mut self, items: &mut Vec<Expr<'a>>) -> Scanned<()> {
        let operand = self.operand()?;
        if items.len() < SPLIT_ITEMS {
            items.push(operand);
        } else if let Some(Expr { kind: ExprKind::Unsplit { .. }, span }) = items.last_mut() {
            *span = Span::new(span.start(), self.at);
        } else {
            items.push(Expr { kind: ExprKind::Unsplit { source: self.text }, span: operand.span });
        }
        Ok(())
    }

    /// Appends the run `operands`. Only the items of a list may stay text.
    pub fn operands(&mut self, out: &mut Vec<Expr<'a>>, are_items: bool) -> Scanned<()> {
        let mut run = Vec::new();
        loop {
            if are_items {
                self.push_operand(&mut run)?
            } else {
                run.push(self.operand()?)
            }
            if !self.eat(b',') {
                out.append(&mut run);
                return Ok(());
            }
        }
    }

    /// The run `directions`.
    pub fn words(mut self) -> impl Iterator<Item = &'a str> {
        std::iter::from_fn(move || {
            self.eat(b',');
            Some(self.name().ok()?.text)
        })
    }

    /// The run `tuples`.
    pub fn tuples(&mut self) -> Scanned<ExprKind<'a>> {
        let mut first_arity = None;
        let mut values = Vec::new();
        while self.eat(b'<') {
            let start = self.at - 1;
            let before = values.len();
            self.separated(b'>', |scanner| scanner.integer().map(|numeral| values.push(numeral.value)))?;
            let length = values.len() - before;
            let arity = *first_arity.get_or_insert(length);
            if length != arity {
                let message = format!("this tuple has length {length}, but the first has length {arity}");
                return Err(Fault::new(Span::new(start, self.at), message).into());
            }
            if !self.eat(b',') {
                break;
            }
        }
        Ok(ExprKind::Tuples { arity: first_arity.unwrap_or(0), values })
    }

    /// The run `short_rows`.
    pub fn short_rows(&mut self) -> Scanned<Vec<ShortRow>> {
        let mut rows = Vec::new();
        while self.eat(b'[') {
            let mut row = Vec::new();
            while self.eat(b'(') {
                let position = self.integer()?.value;
                self.expect(b',')?;
                row.push((position, self.integer()?.value));
                self.expect(b')')?;
                self.eat(b',');
            }
            self.expect(b']')?;
            rows.push(row);
        }
        Ok(rows)
    }

    /// Appends the integers that come next, until `values` has `most`.
    pub fn integers(&mut self, most: usize, values: &mut Vec<i64>) -> Result<(), Fault> {
        while values.len() < most
            && let Some(Name { text, span }) = self.digits()
        {
            values.push(parse_integer(text, span)?);
        }
        Ok(())
    }

    /// Passes over the integers that come next, and says whether they are whole tables with numbers for names.
    pub fn skip_numbered_tables(&mut self) -> bool {
        while let Some(name) = self.digits() {
            let mut size = || u64::try_from(self.integer().ok()?.value).ok();
            let count = size().zip(size()).map(|(rows, arity)| rows.saturating_mul(arity));
            let is_whole = count.is_some_and(|count| (0..count).all(|_| self.digits().is_some()));
            if !is_whole || name.text.starts_with(['-', '+']) {
                return false;
            }
        }
        true
    }
}

#[inline]
pub fn parse_integer(text: &str, span: Span) -> Result<i64, Fault> {
    text.parse().map_err(|_| too_large(text, span))
}

#[cold]
fn too_large(text: &str, span: Span) -> Fault {
    Fault::new(span, format!("the integer {} does not fit in 64 bits", clipped(text))).help(format!(
        "integers range from {} to {}",
        i64::MIN,
        i64::MAX
    ))
}

/// The first offset from `at` on that is neither blank nor comment.
#[inline]
pub fn skip_gap(text: &str, mut at: usize) -> usize {
    let bytes = text.as_bytes();
    loop {
        match bytes.get(at) {
            Some(b' ' | b'\n' | b'\t') => at += 1,
            Some(b'#') => at += memchr::memchr(b'\n', &bytes[at..]).unwrap_or(bytes.len() - at),
            _ => return at,
        }
    }
}
