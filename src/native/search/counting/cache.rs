//! The counts of the components that have been searched.

use std::hash::BuildHasher;
use std::sync::Mutex;

use indexmap::IndexMap;
use indexmap::map::Entry;
use num_bigint::BigUint;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::support::stop::Stop;
use crate::support::threads::lock;

/// Threads seldom want the same one of so many parts at once.
const SHARDS: usize = 64;
/// What an entry takes besides its key.
const ENTRY_BYTES: usize = 128;

#[derive(Clone)]
pub struct Solved {
    pub count: BigUint,
    /// The effort that it would take without a cache.
    pub effort: f64,
}

/// For all the searches of one count. Keys are compared whole, so a count never rests on a hash.
pub struct SharedCache {
    shards: Box<[Mutex<Shard>]>,
    shard_bytes: usize,
}

/// When `young` is half full, it takes the place of `old`. So what has not been used since then is forgotten.
#[derive(Default)]
struct Shard {
    young: FxHashMap<Box<[u8]>, Solved>,
    old: FxHashMap<Box<[u8]>, Solved>,
    young_bytes: usize,
}

fn entry_bytes(key: &[u8], solved: &Solved) -> usize {
    ENTRY_BYTES + key.len() + solved.count.bits() as usize / 8
}

impl Shard {
    fn insert(&mut self, key: Box<[u8]>, solved: Solved, most_bytes: usize) {
        if self.young_bytes > most_bytes / 2 {
            self.old = std::mem::take(&mut self.young);
            self.young_bytes = 0;
        }
        self.young_bytes += entry_bytes(&key, &solved);
        self.young.insert(key, solved);
    }
}

impl SharedCache {
    pub fn new(most_bytes: usize, stop: &Stop) -> Self {
        let allowed = stop.memory.and_then(|memory| usize::try_from(memory.bytes / 4).ok());
        let shard_bytes = most_bytes.min(allowed.unwrap_or(usize::MAX)) / SHARDS;
        Self { shards: (0..SHARDS).map(|_| Mutex::default()).collect(), shard_bytes }
    }

    pub fn most_bytes(&self) -> usize {
        self.shard_bytes * SHARDS
    }

    fn shard(&self, key: &[u8]) -> &Mutex<Shard> {
        &self.shards[(FxBuildHasher.hash_one(key) >> 32) as usize % SHARDS]
    }

    pub fn get(&self, key: &[u8]) -> Option<Solved> {
        let mut shard = lock(self.shard(key));
        if let Some(solved) = shard.young.get(key) {
            return Some(solved.clone());
        }
        let (key, solved) = shard.old.remove_entry(key)?;
        shard.insert(key, solved.clone(), self.shard_bytes);
        Some(solved)
    }

    pub fn insert(&self, key: Box<[u8]>, solved: Solved) {
        lock(self.shard(&key)).insert(key, solved, self.shard_bytes);
    }
}

/// One search's counts of components whose siblings may have no solution. Propagation sees the whole model, and
/// may then have failed for a sibling's sake. So these counts may be too low, until a solution of the whole model
/// confirms them (Sang and others, 2004).
#[derive(Default)]
pub struct TentativeCache {
    entries: IndexMap<Box<[u8]>, Solved, FxBuildHasher>,
    bytes: usize,
    /// How many entries have been confirmed or forgotten.
    gone: usize,
}

/// A position in the sequence of a [`TentativeCache`]'s entries.
#[derive(Clone, Copy)]
pub struct CacheMark(usize);

impl TentativeCache {
    pub fn get(&self, key: &[u8]) -> Option<Solved> {
        self.entries.get(key).cloned()
    }

    /// It may take half as much as `shared`. Past that, the older half of its entries is forgotten.
    pub fn insert(&mut self, key: Vec<u8>, solved: Solved, shared: &SharedCache) {
        if self.bytes > shared.most_bytes() / 2 {
            let older = self.entries.len().div_ceil(2);
            self.gone += older;
            self.bytes -=
                self.entries.drain(..older).map(|(key, solved)| entry_bytes(&key, &solved)).sum::<usize>();
        }
        if let Entry::Vacant(vacant) = self.entries.entry(key.into()) {
            self.bytes += entry_bytes(vacant.key(), &solved);
            vacant.insert(solved);
        }
    }

    pub fn mark(&self) -> CacheMark {
        CacheMark(self.gone + self.entries.len())
    }

    /// Forgets the entries since `mark`.
    pub fn retract(&mut self, mark: CacheMark) {
        let kept = mark.0.saturating_sub(self.gone).min(self.entries.len());
        self.bytes -=
            self.entries.drain(kept..).map(|(key, solved)| entry_bytes(&key, &solved)).sum::<usize>();
    }

    pub fn confirm(&mut self, shared: &SharedCache) {
        if self.entries.is_empty() {
            return;
        }
        self.gone += self.entries.len();
        self.bytes = 0;
        for (key, solved) in std::mem::take(&mut self.entries) {
            shared.insert(key, solved);
        }
    }
}
