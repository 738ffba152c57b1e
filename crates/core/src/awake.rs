//! Keeps a second thread from falling asleep between the forks of one step.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rayon::Yield;

/// Waking a thread costs little beside a pause this long. The limit also rules out a deadlock
/// between solvers that share a pool.
const PATIENCE: Duration = Duration::from_micros(100);

/// Most forks follow within this many looks for work, sooner than a call to the system returns.
const EAGER_LOOKS: u32 = 100;

/// Does `work`. If it `forks`, another thread of the pool that is free stands by for that.
pub fn with_partner<T: Send>(forks: bool, work: impl FnOnce() -> T + Send) -> T {
    if !forks {
        return work();
    }
    let done = AtomicBool::new(false);
    let lead = || {
        let result = work();
        done.store(true, Ordering::Relaxed);
        result
    };
    rayon::join(lead, || stand_by(&done)).0
}

fn stand_by(done: &AtomicBool) {
    let (mut idle_since, mut looks) = (Instant::now(), 0u32);
    while !done.load(Ordering::Relaxed) && idle_since.elapsed() < PATIENCE {
        looks += 1;
        if rayon::yield_now() == Some(Yield::Executed) {
            (idle_since, looks) = (Instant::now(), 0);
        } else if looks > EAGER_LOOKS {
            std::thread::yield_now();
        } else {
            std::hint::spin_loop();
        }
    }
}
