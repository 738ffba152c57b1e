//! Long work on other threads, while Python's own stays free for signals and progress.
//!
//! Rayon's global pool is never used, since a forked process would wait for ever on its threads.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{mem, process};

use pseudosym_simulation::{Error, Event, unstable};
use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::errors::raise;

/// How often signals are looked for, and progress is shown.
const TICK: Duration = Duration::from_millis(50);
/// No more pools than this wait for work.
const MOST_IDLE: usize = 8;

struct Pool {
    process: u32,
    threads: usize,
    pool: ThreadPool,
}

/// The pools that wait for work. Only a thread that holds the GIL may lock them, so a fork never
/// finds them locked.
fn idle_pools(_: Python<'_>) -> MutexGuard<'static, Vec<Pool>> {
    static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    fn take(py: Python<'_>, threads: usize) -> Result<Self, Error> {
        let (mut idle, process) = (idle_pools(py), process::id());
        // The threads of a parent's pool are gone, and may have held its locks.
        idle.extract_if(.., |pool| pool.process != process)
            .for_each(mem::forget);
        Ok(match idle.iter().position(|pool| pool.threads == threads) {
            Some(index) => idle.remove(index),
            None => Self {
                process,
                threads,
                pool: unstable::pool(threads)?,
            },
        })
    }

    fn give_back(self, py: Python<'_>) {
        let mut idle = idle_pools(py);
        idle.insert(0, self);
        idle.truncate(MOST_IDLE);
    }
}

/// The share of some work that is done.
#[derive(Default)]
pub(crate) struct Fraction(AtomicU64);

impl Fraction {
    pub(crate) fn set(&self, fraction: f64) {
        self.0.store(fraction.to_bits(), Ordering::Relaxed);
    }

    /// Takes the fraction from some news, if that has one.
    pub(crate) fn follow(&self, event: Event<'_>) {
        if let Event::Progress { fraction, .. } = event {
            self.set(fraction);
        }
    }

    fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }
}

/// Does `work` on this many threads, without the GIL, and calls `progress` with its fraction now and
/// then. If that or a signal handler raises an exception, `stop` is raised until the work has
/// ended, and the exception is the result.
pub(crate) fn attend<T: Send>(
    py: Python<'_>,
    threads: usize,
    stop: &AtomicBool,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Fraction) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let pool = Pool::take(py, threads).map_err(raise)?;
    let ((sender, mut receiver), fraction) = (mpsc::channel(), &Fraction::default());
    let tick = || {
        py.check_signals()?;
        progress.map_or(Ok(()), |progress| {
            progress.call1((fraction.get(),)).map(drop)
        })
    };
    let mut exception = None;
    let outcome = pool.pool.in_place_scope(|scope| {
        scope.spawn(move |_| _ = sender.send(work(fraction)));
        loop {
            let receiver = &mut receiver;
            match py.detach(move || receiver.recv_timeout(TICK)) {
                Err(RecvTimeoutError::Timeout) if exception.is_some() => {}
                Err(RecvTimeoutError::Timeout) => {
                    exception = tick().err();
                    stop.store(exception.is_some(), Ordering::Relaxed);
                }
                ended => return ended.ok(),
            }
        }
    });
    stop.store(false, Ordering::Relaxed);
    pool.give_back(py);
    match exception {
        Some(exception) => Err(exception),
        None => outcome.expect("the scope passes on a panic").map_err(raise),
    }
}

/// Does `work` on this many threads, without the GIL. Unlike that of [`attend`], it cannot be
/// stopped and has no progress.
pub(crate) fn wait_for<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    attend(py, threads, &AtomicBool::new(false), None, |_| work())
}
