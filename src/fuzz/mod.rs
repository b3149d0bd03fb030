//! Random models: making them, cross-checking them, and shrinking those that show a fault.

mod bundle;
mod campaign;
mod certifying;
mod deep;
mod dice;
mod draft;
mod flags;
mod generate;
mod long;
mod medium;
mod minion_limits;
mod notation;
mod patterns;
mod plain_models;
mod program;
mod shrink;
#[cfg(test)]
mod tests;
mod triage;

pub use campaign::{Campaign, Case, Uncertified, is_medium};
pub use certifying::Certified;
#[cfg(test)]
pub use certifying::Certifier;
#[cfg(test)]
pub use generate::Generator;
#[cfg(test)]
pub use patterns::patterned_model;
pub use triage::{Diagnosis, Triage, is_answered_rightly, symptoms};
