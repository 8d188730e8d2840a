//! Tables that cost as much as hundreds of points, which all threads and all specs of the process share.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

/// A cache starts afresh after this many tables, of some 10 kB each.
const MOST_TABLES: usize = 4096;

pub struct Cache<K, V>(LazyLock<Mutex<HashMap<K, Arc<V>>>>);

impl<K: Eq + Hash, V> Cache<K, V> {
    pub const fn new() -> Self {
        Self(LazyLock::new(Mutex::default))
    }

    /// The entry under a key. `new` runs under the lock, so it should leave the long work for later.
    pub fn entry(&self, key: K, new: impl FnOnce() -> V) -> Arc<V> {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if entries.len() >= MOST_TABLES {
            entries.clear();
        }
        entries
            .entry(key)
            .or_insert_with(|| Arc::new(new()))
            .clone()
    }
}
