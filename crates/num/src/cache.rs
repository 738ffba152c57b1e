//! Tables that the runs of one process share, such as those of a sweep.
//!
//! **Unstable.** The pseudosym crates share this module, and it may change in any release.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

/// The latest tables are kept when nothing uses them, up to this many bytes and this many tables.
const KEPT: (usize, usize) = (8 << 20, 32);

type Table = dyn Any + Send + Sync;

/// Finds a table that is still in use, or is small and was made lately.
#[derive(Debug, Default)]
pub struct Cache(Mutex<Entries>);

#[derive(Debug, Default)]
struct Entries {
    all: Vec<Weak<Table>>,
    /// With their bytes, the oldest first.
    kept: VecDeque<(Arc<Table>, usize)>,
}

impl Cache {
    /// An empty cache.
    pub const fn new() -> Self {
        Self(Mutex::new(Entries {
            all: Vec::new(),
            kept: VecDeque::new(),
        }))
    }

    /// A table of the type `T` that `is_wanted`.
    pub fn find<T: Any + Send + Sync>(&self, is_wanted: impl Fn(&T) -> bool) -> Option<Arc<T>> {
        let entries = self.0.lock();
        let mut tables = entries
            .all
            .iter()
            .filter_map(|table| table.upgrade()?.downcast().ok());
        tables.find(|table| is_wanted(table))
    }

    /// Shares a `table` of about this many `bytes`.
    pub fn insert<T: Any + Send + Sync>(&self, table: T, bytes: usize) -> Arc<T> {
        let (table, Entries { all, kept }) = (Arc::new(table), &mut *self.0.lock());
        if bytes <= KEPT.0 {
            kept.push_back((table.clone(), bytes));
        }
        while kept.len() > KEPT.1 || kept.iter().map(|entry| entry.1).sum::<usize>() > KEPT.0 {
            kept.pop_front();
        }
        all.retain(|table| table.strong_count() > 0);
        all.push(Arc::<T>::downgrade(&table));
        table
    }
}

#[test]
fn a_table_is_found_while_it_is_in_use_or_among_the_latest_small_ones() {
    let cache = Cache::new();
    let has = |wanted: usize| cache.find(|table: &usize| *table == wanted).is_some();
    cache.insert(0usize, KEPT.0 / 2);
    let large = cache.insert(1usize, KEPT.0 + 1);
    assert!(has(0) && has(1) && cache.find(|_: &u8| true).is_none());
    drop(large);
    assert!(has(0) && !has(1));
    cache.insert(2usize, KEPT.0 / 2 + 1);
    assert!(!has(0) && has(2));
    (3..=2 + KEPT.1).for_each(|table| drop(cache.insert(table, 1)));
    assert!(!has(2) && has(3));
}
