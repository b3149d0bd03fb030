//! The ways to run a Minion beside `-findallsols`.

use crate::engine::MinionFlags;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trial {
    /// With no flag of ours. A static order fixes the solution.
    FirstSolution,
    SolutionLimit,
    Restarts,
    SolutionsFile,
    Forks,
    Portfolio,
    WorkStealing,
    /// In a random order with this seed, which moves other watches.
    Shuffled(u8),
    /// Each constraint by itself, where arc consistency is promised.
    Consistency,
}

impl Trial {
    pub const MODES: [Self; 7] = [
        Self::FirstSolution,
        Self::SolutionLimit,
        Self::Restarts,
        Self::SolutionsFile,
        Self::Forks,
        Self::Portfolio,
        Self::WorkStealing,
    ];

    pub const SHUFFLES: [Self; 4] =
        [Self::Shuffled(2), Self::Shuffled(3), Self::Shuffled(4), Self::Shuffled(5)];

    pub fn all() -> Vec<Self> {
        Self::MODES.into_iter().chain(Self::SHUFFLES).chain([Self::Consistency]).collect()
    }

    /// The way of running, in words. `None` for a listing like any other.
    pub fn mode(self) -> Option<&'static str> {
        match self {
            Self::FirstSolution => Some("without -findallsols"),
            Self::SolutionLimit => Some("with -sollimit"),
            Self::Restarts => Some("with -restarts"),
            Self::SolutionsFile => Some("with -solsout"),
            Self::Forks => Some("with -parallel"),
            Self::Portfolio => Some("with -X-parallelThreads"),
            Self::WorkStealing => Some("with -X-parallelWorkSteal"),
            Self::Shuffled(_) | Self::Consistency => None,
        }
    }

    /// Its flags, and how many solutions they ask for.
    pub(super) fn flags(self, usual: MinionFlags, known: usize) -> (MinionFlags, usize) {
        let all = |words: &[&str]| (usual.clone().listing().with(words), usize::MAX);
        match self {
            Self::FirstSolution => (usual, 1),
            Self::Restarts => (usual.with(&["-restarts"]), 1),
            Self::SolutionLimit => {
                // Any solutions will do, and values from the middle of a domain make holes in it.
                let limit = 2 + 2 * known / 3;
                let words = ["-sollimit", &limit.to_string(), "-valorder", "random"];
                (usual.without("-restarts").with(&words), limit)
            }
            Self::SolutionsFile => (MinionFlags { reads_file: true, ..usual.listing() }, usize::MAX),
            Self::Forks => all(&["-parallel", "-cores", "2"]),
            Self::Portfolio => all(&["-X-parallelThreads", "2"]),
            Self::WorkStealing => all(&["-X-parallelWorkSteal", "2"]),
            Self::Shuffled(seed) => all(&["-randomiseorder", "-randomseed", &seed.to_string()]),
            Self::Consistency => all(&[]),
        }
    }
}
