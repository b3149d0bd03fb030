//! `compile --stats`: what each pass did.

use super::{Encoding, Pass, Script};

impl Script<'_> {
    /// As names and values.
    pub fn statistics(&self) -> Vec<(&'static str, String)> {
        let options = self.options();
        let model = self.plan.model;
        let unused = model.vars().filter(|&var| !self.declares(var)).count();
        let ties = if self.plan.ties_integers { ", tied to integers" } else { "" };
        let mut lines = vec![
            ("encoding", format!("{}{ties} ({})", options.encoding.name(), self.plan.reason)),
            ("logic", self.plan.logic().to_owned()),
            ("variables", format!("{} declared, {unused} unused", model.var_count() - unused)),
            ("constraints", model.constraints.len().to_string()),
            (
                "fold",
                format!(
                    "{} constraints became a literal or a constant",
                    self.plan.conjunction.effects.folded
                ),
            ),
        ];
        for pass in Pass::ALL {
            let count = self.times_applied(pass);
            let effect = match pass {
                _ if !options.runs(pass) => "off".to_owned(),
                Pass::Unroll | Pass::Inline => "on".to_owned(),
                Pass::Merge => format!("{count} pairs merged"),
                Pass::Bounds if options.encoding == Encoding::Bool => {
                    format!("{count} domains or factors narrowed")
                }
                Pass::Bounds => format!("{count} factors narrowed"),
                Pass::Cardinality => format!("{count} Boolean sums written without arithmetic"),
                Pass::PerValue => format!("{count} alldiffs strengthened"),
                Pass::Compress => format!("{count} tables factored"),
                Pass::Share => format!("{count} uses of tables that are defined once"),
                Pass::Totals => format!("{count} implied totals stated"),
                Pass::Gcd => format!("{count} sums divided"),
                Pass::Relaxation => format!("{count} Booleans counted as integers"),
            };
            lines.push((pass.name(), effect));
        }
        lines
    }

    fn times_applied(&self, pass: Pass) -> usize {
        let effects = self.plan.conjunction.effects;
        let in_planning = match pass {
            Pass::Merge => effects.merged,
            Pass::Totals => effects.totals,
            Pass::Gcd => effects.divided,
            Pass::Bounds if self.options().encoding == Encoding::Bool => {
                self.plan.costs.narrowed_vars().count()
            }
            _ => 0,
        };
        in_planning + self.applied[pass as usize]
    }
}
