//! Bytes to an AST with spans, and the errors that point into the text.

pub mod ast;
mod decode;
mod diagnostic;
mod expected;
mod grammar;
mod nesting;
mod parser;
mod pieces;
mod runs;
mod source;

pub use decode::{read_file, read_stream, text_stream};
pub use diagnostic::{Diagnostic, Fault, InvalidModel, clipped, closest};
pub use parser::{Section, Statements};
pub use runs::for_each_item;
pub use source::{Source, Span};
