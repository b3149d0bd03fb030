//! What a campaign has met: counted, grouped by cause, saved and summarised.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::baseline::{Regression, Symptom, Trouble};
use crate::check::{Checker, Verdict};
use crate::cli::gate::Gate;
use crate::cli::{Exit, arguments, comparison, console, findings, signals};
use crate::engine::Status;
use crate::error::{Error, at_path};
use crate::fuzz::{Case, Certified, Diagnosis, Uncertified, is_medium};
use crate::model::catalog;
use crate::model::text::joined;
use crate::report::{EngineOutcome, TotalsByEngine};
use crate::support::limits::{counted, with_commas};

/// The run has failed at the first, and each further one costs a whole time limit.
const MOST_NEW_TIMEOUTS: u64 = 4;
const MOST_SAVED_REFUSALS: u64 = 20;

/// Standard output, unless that is taken by JSON.
fn text_output(arguments: &arguments::Fuzz) -> Box<dyn Write> {
    if arguments.json { Box::new(io::stderr()) } else { Box::new(io::stdout()) }
}

pub fn say(arguments: &arguments::Fuzz, line: &str) -> Result<(), Error> {
    writeln!(text_output(arguments), "{}", console::one_line(line)).map_err(Error::Write)
}

#[derive(Default)]
struct Counts {
    cases: u64,
    medium: u64,
    undecided: u64,
    /// Among the models on which the engines agree.
    sat: u64,
    unsat: u64,
    optimal: u64,
    /// What became of the native solver's certificates.
    certified: u64,
    proved_counts: u64,
    refused: u64,
    uncertified: u64,
    /// How many models each constraint was compared in.
    covered: BTreeMap<&'static str, u64>,
}

/// Findings or silences with one cause.
struct Group {
    name: String,
    kind: Symptom,
    is_known: bool,
    count: u64,
}

/// What the campaign has met so far.
pub struct Log<'a> {
    arguments: &'a arguments::Fuzz,
    checker: &'a Checker,
    pub gate: Gate<'a>,
    counts: Counts,
    pub totals: TotalsByEngine,
    groups: Vec<Group>,
}

impl<'a> Log<'a> {
    pub fn new(arguments: &'a arguments::Fuzz, checker: &'a Checker, gate: Gate<'a>) -> Self {
        let totals = TotalsByEngine::new(checker.names());
        Self { arguments, checker, gate, counts: Counts::default(), totals, groups: Vec::new() }
    }

    pub fn cases(&self) -> u64 {
        self.counts.cases
    }

    pub fn count(
        &mut self,
        Case { number, names, features, report, certified, proved_counts, diagnoses, .. }: &Case,
    ) {
        let run_counts = &mut self.gate.run_counts;
        run_counts.count_model(features);
        for diagnosis in diagnoses {
            run_counts.count_symptom(&diagnosis.shown.symptom);
        }
        let counts = &mut self.counts;
        counts.proved_counts += proved_counts;
        match certified {
            Some(Certified::Accepted { .. }) => counts.certified += 1,
            Some(Certified::Refused(_)) => counts.refused += 1,
            Some(Certified::Undecided) => counts.uncertified += 1,
            None => {}
        }
        counts.cases += 1;
        counts.medium += u64::from(is_medium(*number));
        for answer in &report.answers {
            self.totals.count(&answer.name, EngineOutcome::of(answer));
            run_counts.count_answer(&answer.name, names, answer.undecided.is_none());
        }
        let status =
            report.answers.iter().find(|answer| answer.undecided.is_none()).map(|answer| answer.status);
        match (report.verdict, status) {
            (Verdict::Undecided, _) => return counts.undecided += 1,
            (Verdict::Disagree, _) => {}
            (_, Some(Status::Unsat)) => counts.unsat += 1,
            (_, Some(Status::Optimal)) => counts.optimal += 1,
            _ => counts.sat += 1,
        }
        for name in names {
            *counts.covered.entry(name).or_default() += 1;
        }
    }

    /// Adds each diagnosis to its group, and saves the first of a group that fails the run. Returns where.
    pub fn file(&mut self, case: &Case) -> Result<Option<PathBuf>, Error> {
        let mut saved_as = None;
        if let (Some(Certified::Refused(cause)), Some(uncertified)) = (&case.certified, &case.uncertified)
            && self.counts.refused <= MOST_SAVED_REFUSALS
        {
            saved_as = Some(self.save_refusal(case.number, cause, uncertified)?);
        }
        for diagnosis in &case.diagnoses {
            let (kind, is_known) = self.gate.classify(&diagnosis.shown);
            let name = kind.short_name();
            let is_own = |group: &&mut Group| {
                group.name == name && group.is_known == is_known && group.kind.says == kind.says
            };
            if let Some(group) = self.groups.iter_mut().find(is_own) {
                group.count += 1;
                continue;
            }
            let group = Group { name, kind, is_known, count: 1 };
            if self.fails(&group) || (!is_known && group.kind.trouble.is_finding()) {
                saved_as = Some(self.save(&group.name, case.number, diagnosis)?);
            }
            self.groups.push(group);
        }
        Ok(saved_as)
    }

    fn fails(&self, group: &Group) -> bool {
        let counts = group.kind.trouble.is_finding() || self.gate.requires(&group.kind.engine);
        counts && !group.is_known && !self.gate.is_saving()
    }

    pub fn is_hopeless(&self) -> bool {
        let timeouts =
            self.groups.iter().filter(|group| group.kind.trouble == Trouble::Timeout && self.fails(group));
        timeouts.map(|group| group.count).sum::<u64>() >= MOST_NEW_TIMEOUTS
    }

    pub fn exit(&self, regressions: &[Regression]) -> Exit {
        let failing = self.groups.iter().filter(|group| self.fails(group));
        let worst = failing
            .map(|group| group.kind.trouble.is_finding())
            .chain(regressions.iter().map(|regression| regression.is_finding))
            .map(|is_finding| if is_finding { Exit::Disagreement } else { Exit::Undecided })
            .chain((self.counts.refused > 0).then_some(Exit::Disagreement))
            .max();
        let has_compared_nothing = self.counts.cases > 0 && self.counts.undecided == self.counts.cases;
        let is_open = signals::was_interrupted() || (has_compared_nothing && !self.gate.is_saving());
        worst.unwrap_or(if is_open { Exit::Undecided } else { Exit::Answered })
    }

    /// The command that makes the same models.
    fn command(&self) -> String {
        let arguments::Fuzz { seed, constraints, vary_flags, comparison, .. } = self.arguments;
        let mut command = format!("minion2smt fuzz --seed {seed}");
        if !constraints.is_empty() {
            let names = joined(constraints.iter().map(|spec| spec.name), ",");
            command += &format!(" --constraints {}", console::shell_word(&names));
        }
        if *vary_flags {
            command += " --vary-flags";
        }
        let text = comparison.text.options().unwrap_or_default();
        format!("{command} {}", comparison::flags(self.checker, comparison, &text, comparison.timeout))
    }

    fn origin(&self, case: u64) -> String {
        format!("Shrunk from case {} of: {}", case + 1, self.command())
    }

    fn save(&self, name: &str, case: u64, diagnosis: &Diagnosis) -> Result<PathBuf, Error> {
        let origin = self.origin(case);
        let text =
            |path: &Path| findings::text(diagnosis, &origin, path, self.checker, &self.arguments.comparison);
        let path = self.save_as(name, &findings::headline(diagnosis), text)?;
        if let Some(line) = findings::save_dialogue(diagnosis, &path)? {
            say(self.arguments, &line)?;
        }
        Ok(path)
    }

    fn save_refusal(&self, case: u64, cause: &str, uncertified: &Uncertified) -> Result<PathBuf, Error> {
        let Uncertified { text, variation } = uncertified;
        let headline =
            console::one_line(&format!("native is not certified under tuning {variation}: {cause}"));
        let origin = console::one_line(&self.origin(case));
        let comments = format!("MINION 3\n# {headline}\n# {origin}\n");
        self.save_as("native-certificate", &headline, |_| text.replacen("MINION 3\n", &comments, 1))
    }

    /// Writes a model under the name of its cause.
    fn save_as(&self, name: &str, headline: &str, text: impl Fn(&Path) -> String) -> Result<PathBuf, Error> {
        let folder = &self.arguments.out;
        std::fs::create_dir_all(folder).map_err(at_path(folder))?;
        let path = findings::save_new(&folder.join(name), "minion", text)?;
        say(self.arguments, &format!("{}: {headline}", path.display()))?;
        Ok(path)
    }

    pub fn summarise(&self, regressions: &[Regression]) -> io::Result<()> {
        let mut out = text_output(self.arguments);
        let Counts { cases, medium, undecided, sat, unsat, optimal, .. } = self.counts;
        let [cases, sat, unsat, optimal, undecided] =
            [cases, sat, unsat, optimal, undecided].map(with_commas);
        let seed = self.arguments.seed;
        writeln!(
            out,
            "{cases} models from seed {seed}: {sat} sat, {unsat} unsat, {optimal} optimal, {undecided} undecided"
        )?;
        if medium > 0 {
            writeln!(out, "{} of them were of medium size", with_commas(medium))?;
        }
        if self.is_hopeless() {
            writeln!(out, "the run was ended early, since a required engine keeps running out of time")?;
        }
        for totals in &self.totals.0 {
            writeln!(out, "{totals}")?;
        }
        let Counts { certified, proved_counts, refused, uncertified, .. } = self.counts;
        if certified + refused + uncertified > 0 {
            let [certified, proved_counts, refused, uncertified] =
                [certified, proved_counts, refused, uncertified].map(with_commas);
            writeln!(
                out,
                "certificates: {certified} checked, {refused} refused, {uncertified} undecided; {proved_counts} counts proved"
            )?;
        }
        writeln!(out, "{}", self.coverage())?;
        self.list_groups(&mut out)?;
        regressions
            .iter()
            .try_for_each(|regression| writeln!(out, "{}", console::one_line(&regression.words)))
    }

    fn coverage(&self) -> String {
        let covered = &self.counts.covered;
        let focus = &self.arguments.constraints;
        let wanted = if focus.is_empty() { catalog::specs().iter().collect() } else { focus.clone() };
        let missed: Vec<&str> =
            wanted.iter().map(|spec| spec.name).filter(|name| !covered.contains_key(name)).collect();
        let rarest = wanted.iter().filter_map(|spec| Some((*covered.get(spec.name)?, spec.name))).min();
        let remark = match rarest {
            _ if !missed.is_empty() => format!("; not {}", missed.join(", ")),
            Some((count, name)) => format!("; the rarest, {name}, in {} models", with_commas(count)),
            None => String::new(),
        };
        format!("covered {} of {} constraints{remark}", wanted.len() - missed.len(), wanted.len())
    }

    fn list_groups(&self, out: &mut dyn Write) -> io::Result<()> {
        let those = |are_findings: bool, are_known: bool| -> Vec<&Group> {
            let is_one = |group: &&Group| {
                group.kind.trouble.is_finding() == are_findings && group.is_known == are_known
            };
            self.groups.iter().filter(is_one).collect()
        };
        let total = |groups: &[&Group]| groups.iter().map(|group| group.count).sum::<u64>();
        let new = if self.arguments.gate.baseline.is_some() { "new " } else { "" };
        if !new.is_empty() {
            let findings = counted(total(&those(true, true)), "finding");
            writeln!(
                out,
                "known to the baseline: {findings} and {}",
                counted(total(&those(false, true)), "silence")
            )?;
        }
        for (title, groups) in [("silences", those(false, false)), ("findings", those(true, false))] {
            if !groups.is_empty() {
                writeln!(out, "{new}{title} by cause, {} in all:", total(&groups))?;
            }
            for group in groups {
                writeln!(out, "{:>7}  {}", group.count, group.name)?;
            }
        }
        if those(true, false).is_empty() && self.counts.refused == 0 {
            writeln!(out, "no {new}findings")?;
        }
        Ok(())
    }
}
