//! Bytes to an AST with spans, and the errors that point into the text.

pub mod ast;
mod decode;
mod diagnostic;
mod expected;
mod flaws;
mod grammar;
mod parser;
mod pieces;
mod plain;
mod scanner;
mod source;
#[cfg(test)]
mod tests;

pub use decode::{read_file, read_stream, read_text, text_stream};
pub use diagnostic::{Diagnostic, Fault, InvalidModel, clipped, closest};
pub use parser::{Section, Statements};
pub use scanner::{for_each_item, parse_integer};
pub use source::{Source, Span};
