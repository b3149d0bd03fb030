//! The counts of subproblems that have been searched, for all the plain searches of one count.

use std::hash::BuildHasher;
use std::sync::Mutex;

use num_bigint::BigUint;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::stop::Stop;
use crate::threads::lock;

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

/// Keys are compared whole, so a count never rests on a hash.
pub struct SubproblemCache {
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

impl Shard {
    fn insert(&mut self, key: Box<[u8]>, solved: Solved, most_bytes: usize) {
        if self.young_bytes > most_bytes / 2 {
            (self.old, self.young_bytes) = (std::mem::take(&mut self.young), 0);
        }
        self.young_bytes += ENTRY_BYTES + key.len() + solved.count.bits() as usize / 8;
        self.young.insert(key, solved);
    }
}

impl SubproblemCache {
    pub fn new(most_bytes: usize, stop: &Stop) -> Self {
        let allowed = stop.memory.and_then(|memory| usize::try_from(memory.bytes / 4).ok());
        let shard_bytes = most_bytes.min(allowed.unwrap_or(usize::MAX)) / SHARDS;
        Self { shards: (0..SHARDS).map(|_| Mutex::default()).collect(), shard_bytes }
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
