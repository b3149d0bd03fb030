//! Random models: making them, cross-checking them, and shrinking those that show a fault.

mod campaign;
mod dice;
mod draft;
mod generate;
mod medium;
mod program;
mod shrink;
#[cfg(test)]
mod tests;

pub use campaign::{Campaign, Group, Tally, fuzz};
#[cfg(test)]
pub use generate::Generator;
pub use shrink::shrink;
