//! How a caller watches long work, and stops it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// News from a [`Run`](crate::Run) or a [`Converge`](crate::Converge).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Sent at most ten times a second.
    #[non_exhaustive]
    Progress {
        /// The share of the work that is done, from 0 to 1.
        fraction: f64,
        /// A few words, such as `t = 2.5`.
        status: &'a str,
    },
    /// A doubt about the results, such as a grid that is too coarse.
    Warning(&'a str),
}

const REPORT_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) struct Reporter<'a> {
    pub(crate) observer: Box<dyn FnMut(Event<'_>) + Send + 'a>,
    pub(crate) stop: Arc<AtomicBool>,
    next_report: Instant,
}

impl Reporter<'_> {
    pub(crate) fn new() -> Self {
        Self {
            observer: Box::new(|_| {}),
            stop: Arc::default(),
            next_report: Instant::now(),
        }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Whether there is a reason to pause between two steps.
    pub(crate) fn is_due(&self) -> bool {
        self.is_stopped() || Instant::now() >= self.next_report
    }

    /// Reports progress, if a report is due.
    pub(crate) fn progress(&mut self, fraction: f64, status: impl FnOnce() -> String) {
        if Instant::now() >= self.next_report {
            (self.observer)(Event::Progress {
                fraction,
                status: &status(),
            });
            self.next_report = Instant::now() + REPORT_INTERVAL;
        }
    }

    pub(crate) fn warn(&mut self, text: &str) {
        (self.observer)(Event::Warning(text));
    }
}

impl fmt::Debug for Reporter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reporter")
            .field("stop", &self.stop)
            .finish_non_exhaustive()
    }
}
