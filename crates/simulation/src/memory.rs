//! Refuses work that the machine's memory cannot hold.

use sysinfo::System;

use crate::Error;

/// Asking the system takes longer than many a run that needs less than this.
const NEGLIGIBLE: u64 = 1 << 26;

/// Checks that `needed` bytes are to be had, of which this process already holds `held`.
pub(crate) fn require(needed: f64, held: f64) -> Result<(), Error> {
    let (needed, held) = (needed as u64, held as u64);
    if needed < NEGLIGIBLE {
        return Ok(());
    }
    let available = available(held);
    if available.is_some_and(|available| needed > available) {
        return Err(Error::Memory { needed, available });
    }
    // Reserving touches no page, and finds a limit on this process such as `ulimit -v`.
    let more = usize::try_from(needed.saturating_sub(held)).unwrap_or(usize::MAX);
    let mut probe = Vec::<u8>::new();
    let outcome = probe.try_reserve_exact(more);
    std::hint::black_box(probe);
    outcome.map_err(|_| Error::Memory {
        needed,
        available: None,
    })
}

/// The most that this process could hold, if the system tells.
fn available(held: u64) -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    let free = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let machine = free.map(|free| free.saturating_add(held));
    let container = system.cgroup_limits().map(|limits| limits.total_memory);
    machine.into_iter().chain(container).min()
}
