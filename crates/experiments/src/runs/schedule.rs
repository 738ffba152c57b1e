//! Spreads independent jobs over the cores, longest first, with progress bars.

use std::cmp::Reverse;
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{HumanDuration, MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::Error;

/// Something to do, for the scheduler.
pub(crate) struct Job<T> {
    pub(crate) name: String,
    /// In any unit that is roughly proportional to time.
    pub(crate) cost: u64,
    pub(crate) task: T,
}

/// Where a job reports the share of itself that is done.
pub(crate) type Progress<'a> = &'a mut dyn FnMut(f64);

struct Bars {
    all: MultiProgress,
    total: ProgressBar,
}

/// Time left at the mean pace so far, which is steadier than indicatif's recent pace.
fn time_left(elapsed: Duration, done: u64, total: u64) -> HumanDuration {
    let left = total.saturating_sub(done) as f64 / done.max(total / 1000).max(1) as f64;
    HumanDuration(elapsed.mul_f64(left))
}

impl Bars {
    fn new(title: &str, cost: u64, visible: bool) -> Self {
        let all = MultiProgress::new();
        if !visible {
            all.set_draw_target(ProgressDrawTarget::hidden());
        }
        let total = Self::add(&all, title, cost);
        Self { all, total }
    }

    fn add(all: &MultiProgress, name: &str, cost: u64) -> ProgressBar {
        let style = ProgressStyle::with_template("{prefix:50!} {wide_bar} {percent:>3}% {msg:18}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = all.add(ProgressBar::new(cost));
        bar.with_style(style).with_prefix(name.to_owned())
    }

    fn advance(&self, bar: &ProgressBar, share: f64) {
        let cost = bar.length().unwrap_or(0);
        let gain = ((share * cost as f64) as u64).saturating_sub(bar.position());
        for bar in [bar, &self.total] {
            bar.inc(gain);
            bar.set_message(format!("{} left", Self::left(bar)));
        }
    }

    fn left(bar: &ProgressBar) -> HumanDuration {
        time_left(bar.elapsed(), bar.position(), bar.length().unwrap_or(0))
    }
}

/// Calls `work` for each job, on `workers` threads. After an error no further job starts.
///
/// If `visible`, a terminal gets progress bars, and a log a line for each job of some size.
pub(crate) fn run_all<T: Sync>(
    title: &str,
    mut jobs: Vec<Job<T>>,
    workers: usize,
    visible: bool,
    work: impl Fn(&T, Progress) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    jobs.sort_by_key(|job| Reverse(job.cost));
    let cost = jobs.iter().map(|job| job.cost).sum();
    let bars = Bars::new(title, cost, visible);
    let logging = visible && !std::io::stderr().is_terminal();
    let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let worker = || {
        while let Some(job) = jobs.get(next.fetch_add(1, Relaxed))
            && !failed.load(Relaxed)
        {
            let bar = Bars::add(&bars.all, &job.name, job.cost);
            let mut reported = 0.0;
            let outcome = work(&job.task, &mut |share| {
                // A fast run reports every few nanoseconds.
                if share > reported + 0.002 {
                    reported = share;
                    bars.advance(&bar, share);
                }
            });
            bars.advance(&bar, 1.0);
            bar.finish_and_clear();
            bars.all.remove(&bar);
            outcome.inspect_err(|_| failed.store(true, Relaxed))?;
            if logging && job.cost > cost / 50 {
                let (seconds, left) = (bar.elapsed().as_secs_f64(), Bars::left(&bars.total));
                eprintln!("{title}: {} took {seconds:.1} s; {left} left", job.name);
            }
        }
        Ok(())
    };
    let outcome = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..workers).map(|_| scope.spawn(worker)).collect();
        threads.into_iter().try_for_each(|thread| {
            (thread.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    });
    bars.total.finish_and_clear();
    outcome
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    /// The costs of the jobs that were started, in turn; a job of cost `failing` fails.
    fn started(workers: usize, failing: u64) -> (Vec<u64>, bool) {
        let job = |cost| Job {
            name: String::new(),
            cost,
            task: cost,
        };
        let started = Mutex::new(Vec::new());
        let outcome = run_all(
            "",
            [2, 9, 1, 5].map(job).into(),
            workers,
            false,
            |&cost, _| {
                started.lock().unwrap().push(cost);
                if cost == failing {
                    return Err(Error::file("full disk")(
                        std::io::ErrorKind::StorageFull.into(),
                    ));
                }
                Ok(())
            },
        );
        (started.into_inner().unwrap(), outcome.is_ok())
    }

    #[test]
    fn jobs_run_once_each_and_longest_first() {
        assert_eq!(started(1, 0), (vec![9, 5, 2, 1], true));
        let (mut costs, _) = started(3, 0);
        costs.sort_unstable();
        assert_eq!(costs, [1, 2, 5, 9]);
    }

    #[test]
    fn a_failure_is_reported_and_stops_the_rest() {
        assert_eq!(started(1, 5), (vec![9, 5], false));
    }

    #[test]
    fn time_left_follows_the_mean_pace() {
        assert_eq!(time_left(Duration::from_secs(10), 25, 100).0.as_secs(), 30);
    }
}
