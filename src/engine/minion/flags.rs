//! The flags of one run of Minion, and what they mean for reading its output.

/// With these, Minion prints only some solutions, or several processes print at once.
const PARALLEL: [&str; 3] = ["-parallel", "-X-parallelThreads", "-X-parallelWorkSteal"];
const HIDING: [&str; 3] = ["-noprintsols", "-printonlyoptimal", "-printsolsonly"];
const ORDERING: [&str; 4] = ["-varorder", "-valorder", "-randomiseorder", "-restarts"];

#[derive(Clone)]
pub struct MinionFlags {
    pub words: Vec<String>,
    /// Whether solutions are read from a file of `-solsout`, and not from standard output.
    pub reads_file: bool,
}

impl MinionFlags {
    /// How many solutions are wanted is for each run to say, so the user's word on that is left out.
    pub fn new(own: &[String], further: &[String]) -> Self {
        let mut flags = Self { words: [own, further].concat(), reads_file: false };
        while let Some(index) = flags.index_of("-sollimit") {
            flags.words.drain(index..flags.words.len().min(index + 2));
        }
        // A fixed seed, so that a finding with a random VALORDER can be repeated.
        let seed: &[&str] = if flags.has("-randomseed") { &[] } else { &["-randomseed", "1"] };
        flags.without("-findallsols").with(seed)
    }

    pub fn with(mut self, words: &[&str]) -> Self {
        self.words.extend(words.iter().map(|&word| word.to_owned()));
        self.reads_file |= self.is_parallel() || HIDING.iter().any(|flag| self.has(flag));
        self
    }

    pub fn without(mut self, flag: &str) -> Self {
        self.words.retain(|word| word != flag);
        self
    }

    /// Minion restarts only while it looks for one solution.
    pub fn listing(self) -> Self {
        self.without("-restarts").with(&["-findallsols"])
    }

    fn index_of(&self, flag: &str) -> Option<usize> {
        self.words.iter().rposition(|word| word == flag)
    }

    pub fn has(&self, flag: &str) -> bool {
        self.index_of(flag).is_some()
    }

    pub fn is_parallel(&self) -> bool {
        PARALLEL.iter().any(|flag| self.has(flag))
    }

    /// Each thread of a portfolio searches the whole space.
    pub fn repeats_solutions(&self) -> bool {
        self.has("-X-parallelThreads")
    }

    pub fn keeps_order(&self) -> bool {
        !self.is_parallel() && !ORDERING.iter().any(|flag| self.has(flag))
    }

    pub fn node_limit(&self) -> Option<u64> {
        self.words.get(self.index_of("-nodelimit")? + 1)?.parse().ok()
    }
}
