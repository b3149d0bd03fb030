//! `minion2smt fuzz`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::gate::Gate;
use super::{Exit, Failure, arguments, comparison, console, files, findings, signals};
use crate::baseline::{Symptom, Trouble};
use crate::check::{Checker, Verdict};
use crate::engine::Status;
use crate::error::Error;
use crate::fuzz::{Campaign, Case, Certified, Diagnosis, Uncertified, is_medium};
use crate::limits::{counted, with_commas};
use crate::model::catalog;
use crate::model::text::joined;
use crate::report::{Register, Response};

/// Random models take milliseconds, so an engine that needs this long is stuck.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const DEFAULT_CASES: u64 = 1000;
/// The run has failed at the first, and each further one costs a whole time limit.
const MOST_NEW_TIMEOUTS: u64 = 4;
const MOST_SAVED_REFUSALS: u64 = 20;

pub fn run(arguments: &arguments::Fuzz) -> Result<Exit, Failure> {
    let mut options = comparison::options(&arguments.comparison, 1, 1)?;
    options.timeout.get_or_insert(DEFAULT_TIMEOUT);
    options.is_fuzzing = true;
    let checker = comparison::checker(&arguments.comparison, options)?;
    let gate = Gate::new(&arguments.gate, &checker)?;
    if arguments.vary_flags && !checker.has_minion() {
        return Err(Failure::Usage("--vary-flags needs a Minion among the engines".to_owned()));
    }
    if checker.names().count() < 2 {
        console::note("undecided: fuzzing needs two engines to compare");
        return Ok(Exit::Undecided);
    }
    let cases = arguments.cases.or(arguments.seconds.is_none().then_some(DEFAULT_CASES));
    let has_baseline = arguments.gate.has_baseline();
    let campaign = Campaign {
        checker: &checker,
        seed: arguments.seed,
        cases: cases.unwrap_or(u64::MAX),
        time: arguments.seconds,
        focus: arguments.constraints.clone(),
        threads: arguments.jobs.count(),
        varies_flags: arguments.vary_flags,
        watched: checker
            .names()
            .filter(|name| has_baseline || gate.requires(name))
            .map(str::to_owned)
            .collect(),
        has_baseline,
        known: Mutex::new(gate.baseline.clone()),
    };
    let mut log = Log {
        arguments,
        checker: &checker,
        gate,
        counts: Counts::default(),
        register: Register::new(checker.names()),
        groups: Vec::new(),
    };
    let started = Instant::now();
    let bar = console::progress_bar(cases);
    let mut saved = Ok(());
    campaign.run(|case| {
        bar.inc(1);
        log.count(&case);
        if !case.diagnoses.is_empty() || case.uncertified.is_some() {
            saved = bar.suspend(|| log.file(&case));
        }
        if saved.is_ok() && !log.is_hopeless() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    bar.finish_and_clear();
    saved?;
    log.summarise()?;
    let exit = log.exit();
    for line in log.gate.close(&checker)? {
        writeln!(io::stdout(), "{}", console::one_line(&line))?;
    }
    let seconds = started.elapsed().as_secs_f64();
    console::say(format_args!("{seconds:.1} s, {:.0} models a second", log.counts.cases as f64 / seconds));
    Ok(exit)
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
struct Log<'a> {
    arguments: &'a arguments::Fuzz,
    checker: &'a Checker,
    gate: Gate<'a>,
    counts: Counts,
    register: Register,
    groups: Vec<Group>,
}

impl Log<'_> {
    fn count(&mut self, Case { number, names, report, certified, .. }: &Case) {
        let counts = &mut self.counts;
        match certified {
            Some(Certified::Accepted(_)) => counts.certified += 1,
            Some(Certified::Refused(_)) => counts.refused += 1,
            Some(Certified::Undecided) => counts.uncertified += 1,
            None => {}
        }
        counts.cases += 1;
        counts.medium += u64::from(is_medium(*number));
        for answer in &report.answers {
            self.register.count(&answer.name, Response::of(answer));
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

    /// Adds each diagnosis to its group, and saves the first of a group that fails the run.
    fn file(&mut self, case: &Case) -> Result<(), Error> {
        if let (Some(Certified::Refused(cause)), Some(uncertified)) = (&case.certified, &case.uncertified)
            && self.counts.refused <= MOST_SAVED_REFUSALS
        {
            self.save_refusal(case.number, cause, uncertified)?;
        }
        for diagnosis in &case.diagnoses {
            let (kind, is_known) = self.gate.classify(&diagnosis.complaint);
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
                self.save(&group.name, case.number, diagnosis)?;
            }
            self.groups.push(group);
        }
        Ok(())
    }

    fn fails(&self, group: &Group) -> bool {
        let counts = group.kind.trouble.is_finding() || self.gate.requires(&group.kind.engine);
        counts && !group.is_known && !self.gate.is_saving()
    }

    fn is_hopeless(&self) -> bool {
        let timeouts =
            self.groups.iter().filter(|group| group.kind.trouble == Trouble::Timeout && self.fails(group));
        timeouts.map(|group| group.count).sum::<u64>() >= MOST_NEW_TIMEOUTS
    }

    fn exit(&self) -> Exit {
        let failing = self.groups.iter().filter(|group| self.fails(group));
        let worst = failing
            .map(|group| if group.kind.trouble.is_finding() { Exit::Disagreement } else { Exit::Undecided })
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

    fn save(&self, name: &str, case: u64, diagnosis: &Diagnosis) -> Result<(), Error> {
        let origin = self.origin(case);
        let text =
            |path: &Path| findings::text(diagnosis, &origin, path, self.checker, &self.arguments.comparison);
        self.save_as(name, &findings::headline(diagnosis), text)
    }

    fn save_refusal(&self, case: u64, cause: &str, uncertified: &Uncertified) -> Result<(), Error> {
        let Uncertified { text, variation } = uncertified;
        let headline =
            console::one_line(&format!("native is not certified under tuning {variation}: {cause}"));
        let origin = console::one_line(&self.origin(case));
        let comments = format!("MINION 3\n# {headline}\n# {origin}\n");
        self.save_as("native-certificate", &headline, |_| text.replacen("MINION 3\n", &comments, 1))
    }

    /// Writes a model under the name of its cause, and never over a different file.
    fn save_as(&self, name: &str, headline: &str, text: impl Fn(&Path) -> String) -> Result<(), Error> {
        let folder = &self.arguments.out;
        std::fs::create_dir_all(folder).map_err(files::at_path(folder))?;
        let mut candidates = (1..).map(|number: u32| {
            let suffix = if number > 1 { format!("-{number}") } else { String::new() };
            let path = folder.join(format!("{name}{suffix}.minion"));
            let text = text(&path);
            (path, text)
        });
        let is_free = |(path, text): &(PathBuf, String)| {
            path.symlink_metadata().is_err() || std::fs::read(path).is_ok_and(|old| old == text.as_bytes())
        };
        let (path, text) = candidates.find(is_free).expect("some number is free");
        files::write_text(&path, &text)?;
        let line = format!("{}: {headline}", path.display());
        writeln!(io::stdout(), "{}", console::one_line(&line)).map_err(Error::Write)
    }

    fn summarise(&self) -> io::Result<()> {
        let mut out = io::stdout().lock();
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
        for attendance in &self.register.0 {
            writeln!(out, "{attendance}")?;
        }
        let Counts { certified, refused, uncertified, .. } = self.counts;
        if certified + refused + uncertified > 0 {
            let [certified, refused, uncertified] = [certified, refused, uncertified].map(with_commas);
            writeln!(out, "certificates: {certified} checked, {refused} refused, {uncertified} undecided")?;
        }
        writeln!(out, "{}", self.coverage())?;
        self.list_groups(&mut out)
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
