//! The part of the space that is still open, as disjoint cubes from left to right, and who works on each.
//!
//! A cube has at most one *holder*, which alone may report solutions in it, and which splits it for idle workers
//! (guiding paths: Zhang, Bonacina and Hsiang, 1996). While no solution has been reported in a cube, learning
//! searches may also *race* for it: the first to refute it closes it, and the first to find a solution takes it.
//!
//! Invariant: every solution has either been reported once, or lies in exactly one open cube and to the right of
//! its holder's path. So nothing has to remember solutions.

use super::batch::Batch;
use crate::native::search::{Path, Region};
use crate::native::store::Atom;
use crate::tuning::Tuning;

/// A worker's index in the portfolio, and whether it races.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct WorkerId {
    pub index: usize,
    pub races: bool,
}

struct Open {
    region: Region,
    holder: Option<WorkerId>,
    /// Whether a solution has been reported in it, or it was handed over. Nobody may then race for it.
    has_solution: bool,
    /// The part of it that its holder has searched.
    progress: f64,
    /// Solutions that lie between it and the next open cube, and wait so that the order is kept.
    followers: Vec<Batch>,
}

impl Open {
    fn new(region: Region) -> Self {
        Self { region, holder: None, has_solution: false, progress: 0.0, followers: Vec::new() }
    }
}

pub struct Board {
    open: Vec<Open>,
    /// Each of these cubes is made up of some of the open ones.
    races: Vec<(WorkerId, Region)>,
    /// The whole task, until a solution is reported in it.
    root: Option<Region>,
    wants_split: bool,
    /// Solutions that can be passed on.
    ready: Vec<Batch>,
    keeps_order: bool,
    /// Searching further to the right is in vain once so many solutions wait.
    limit: u64,
    waiting_bytes: usize,
}

impl Board {
    pub fn new(cube: Vec<Atom>, keeps_order: bool, limit: Option<u64>, tuning: &Tuning) -> Self {
        let root = Region::new(&cube, 1.0);
        Self {
            open: vec![Open::new(root.clone())],
            races: Vec::new(),
            root: Some(root),
            wants_split: false,
            ready: Vec::new(),
            keeps_order,
            limit: limit.unwrap_or(u64::MAX),
            waiting_bytes: tuning.waiting_bytes,
        }
    }

    pub fn is_exhausted(&self) -> bool {
        self.open.is_empty()
    }

    /// Whether no solution has been reported yet, so that a racer takes on the whole task.
    pub fn is_whole(&self) -> bool {
        self.root.is_some() && !self.is_exhausted()
    }

    /// An estimate of the part of the space that has been searched, from 0 to 1.
    pub fn progress(&self) -> f64 {
        (1.0 - self.open.iter().map(|open| open.region.weight * (1.0 - open.progress)).sum::<f64>()).max(0.0)
    }

    /// Whether the reader is so far behind that the workers must wait for it.
    pub fn is_backed_up(&self) -> bool {
        self.ready.iter().map(Batch::bytes).sum::<usize>() > self.waiting_bytes
    }

    pub fn take_ready(&mut self) -> Vec<Batch> {
        std::mem::take(&mut self.ready)
    }

    /// The open cubes and the solutions that were held back, once every holder has released its cube.
    pub fn take_rest(&mut self) -> (Vec<Region>, Vec<Batch>) {
        // A racer on another thread may still report, and then has no cube to win.
        self.races.clear();
        let (regions, followers): (_, Vec<_>) =
            self.open.drain(..).map(|open| (open.region, open.followers)).unzip();
        (regions, followers.into_iter().flatten().collect())
    }

    /// How many of the first cubes may be worked on. Past them, too many solutions wait already.
    fn reach(&self) -> usize {
        const FULL_RUNS: usize = 8;
        let size = |open: &Open| open.followers.iter().map(Batch::bytes).sum::<usize>();
        if self.open.iter().map(size).sum::<usize>() > FULL_RUNS * self.waiting_bytes {
            return 1;
        }
        let mut bytes = 0;
        let mut solutions = 0;
        let last = self.open.iter().position(|open| {
            bytes += size(open);
            solutions += open.followers.iter().map(Batch::len).sum::<u64>();
            bytes > self.waiting_bytes || solutions >= self.limit
        });
        last.map_or(self.open.len(), |last| last + 1)
    }

    fn held_by(&self, worker: WorkerId) -> Option<usize> {
        self.open.iter().position(|open| open.holder == Some(worker))
    }

    /// Whether `worker` still has the cube that it claimed.
    pub fn is_busy(&self, worker: WorkerId) -> bool {
        self.held_by(worker).is_some() || self.races.iter().any(|&(racer, _)| racer == worker)
    }

    /// The index of the cube that `worker` would get. If there is none, the next holder to report is asked for one.
    pub fn vacancy(&mut self, worker: WorkerId) -> Option<usize> {
        let is_raced = |open: &Open| self.races.iter().any(|(_, raced)| raced.has_cube_of(&open.region));
        let index = self.open[..self.reach()].iter().position(|open| match worker.races {
            true => self.root.is_some() || (!open.has_solution && !is_raced(open)),
            false => open.holder.is_none(),
        });
        self.wants_split |= index.is_none();
        index
    }

    pub fn claim(&mut self, worker: WorkerId) -> Option<Vec<Atom>> {
        let index = self.vacancy(worker)?;
        let open = &mut self.open[index];
        if !worker.races {
            open.holder = Some(worker);
            return Some(open.region.atoms().collect());
        }
        let region = self.root.as_ref().unwrap_or(&open.region).clone();
        self.races.push((worker, region.clone()));
        Some(region.atoms().collect())
    }

    /// Takes what `worker` has found since its last report, unless it has lost its cube meanwhile.
    /// Says whether the solutions were taken.
    pub fn report(&mut self, worker: WorkerId, found: Batch, path: &mut Path) -> bool {
        if !found.is_empty() || path.is_finished() {
            self.win_race(worker);
        }
        let Some(index) = self.held_by(worker) else { return false };
        if !found.is_empty() {
            let open = &mut self.open[index];
            open.has_solution = true;
            self.root = None;
            self.races.retain(|(_, raced)| !open.region.lies_in(raced));
            self.queue_before(index).push(found);
        }
        self.open[index].progress = path.progress();
        if path.is_finished() || index >= self.reach() {
            self.release(worker, path);
        }
        true
    }

    /// Takes the only solution that is wanted, if it lies in the task. Every cube stays open.
    pub fn report_first(&mut self, values: &[i64]) -> bool {
        let is_taken = self.root.take_if(|root| root.contains(values)).is_some();
        if is_taken {
            let mut found = Batch::default();
            found.push(values, 0);
            self.ready.push(found);
        }
        is_taken
    }

    /// Splits the cube of `worker`, if another wants one. Says whether it has.
    pub fn split_if_wanted(&mut self, worker: WorkerId, path: &mut Path) -> bool {
        let Some(index) = self.held_by(worker).filter(|_| self.wants_split) else { return false };
        let open = &mut self.open[index];
        let Some(split) = path.split(open.region.weight) else { return false };
        let given = Open { followers: std::mem::take(&mut open.followers), ..Open::new(split.given) };
        open.region = split.kept;
        open.progress = path.progress();
        open.has_solution &= split.kept_has_solution;
        if worker.races && !open.has_solution {
            open.holder = None;
            self.races.push((worker, open.region.clone()));
        }
        self.open.insert(index + 1, given);
        self.wants_split = false;
        true
    }

    /// If a cube is wanted and that of `worker` cannot be split, leaves all of it to the workers that do not race.
    pub fn hand_over_if_wanted(&mut self, worker: WorkerId, path: &Path) {
        if let Some(index) = self.held_by(worker).filter(|_| self.wants_split) {
            let rest = path.rest(self.open[index].region.weight).into_iter();
            let rest = rest.map(|region| Open { has_solution: true, ..Open::new(region) });
            self.replace(index..index + 1, rest.collect());
            self.wants_split = false;
        }
    }

    /// Puts back what `worker` has not searched.
    pub fn release(&mut self, worker: WorkerId, path: &Path) {
        self.races.retain(|&(racer, _)| racer != worker);
        if let Some(index) = self.held_by(worker) {
            let rest = path.rest(self.open[index].region.weight);
            self.replace(index..index + 1, rest.into_iter().map(Open::new).collect());
        }
    }

    /// Makes a racer the holder of its cube. Whoever worked inside it has found nothing, and loses only time.
    fn win_race(&mut self, worker: WorkerId) {
        let Some(race) = self.races.iter().position(|&(racer, _)| racer == worker) else { return };
        let (_, region) = self.races.swap_remove(race);
        let start = self.open.iter().position(|open| open.region.lies_in(&region)).expect("a race is open");
        let count = self.open[start..].iter().take_while(|open| open.region.lies_in(&region)).count();
        self.replace(start..start + count, vec![Open { holder: Some(worker), ..Open::new(region) }]);
    }

    fn replace(&mut self, indices: std::ops::Range<usize>, cubes: Vec<Open>) {
        let after = indices.start + cubes.len();
        let followers: Vec<Batch> =
            self.open.splice(indices, cubes).flat_map(|open| open.followers).collect();
        self.queue_before(after).extend(followers);
        self.races.retain(|(_, raced)| self.open.iter().any(|open| open.region.lies_in(raced)));
    }

    /// Where the solutions go that lie just to the left of the cube at `index`.
    fn queue_before(&mut self, index: usize) -> &mut Vec<Batch> {
        match index.checked_sub(1).filter(|_| self.keeps_order) {
            Some(previous) => &mut self.open[previous].followers,
            None => &mut self.ready,
        }
    }
}
