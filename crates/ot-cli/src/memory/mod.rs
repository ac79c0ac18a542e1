//! The memory that a solve may use: what the user allows, and what the machine has.

mod cgroup;

use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use ot_solve::Error;
use sysinfo::System;

#[derive(Clone, Copy)]
pub(crate) struct Memory {
    allowed: u64,
    /// A system that overcommits grants more than this, and kills the process that uses it.
    capacity: u64,
}

impl Memory {
    pub(crate) fn new(allowed: u64) -> Self {
        let physical = [installed(), cgroup::limit(Path::new("/"))].into_iter().flatten();
        // The rest is for the inputs, the vectors and the threads, which the limit does not count.
        let usable = physical.filter(|&bytes| bytes > 0).map(|bytes| bytes / 10 * 9);
        let capacity = usable.chain(address_space().map(|bytes| bytes / 4 * 3)).min();
        Self { allowed, capacity: capacity.unwrap_or(u64::MAX) }
    }

    pub(crate) fn limit(self) -> u64 {
        self.allowed.min(self.capacity)
    }

    /// What is left while `bytes` are held outside the solver.
    pub(crate) fn beside(self, bytes: u64) -> Self {
        Self { capacity: self.capacity.saturating_sub(bytes), ..self }
    }

    /// What is left beside the vectors of a solve with `count` points on its two sides. The limit
    /// does not cover those, and a failure to allocate one would abort the process.
    pub(crate) fn beside_points(self, count: usize, dimension: usize) -> Result<Self> {
        // Solves take from 130 to 250 bytes for a point, and three copies of its coordinates.
        let each = (dimension as u64).saturating_mul(24).saturating_add(192);
        let needed = (count as u64).saturating_mul(each);
        ensure!(
            needed <= self.capacity,
            "a problem of {count} points needs about {}, but this process can have only {}",
            size(needed),
            size(self.capacity)
        );
        Ok(self.beside(needed))
    }

    /// Fails unless `what`, which takes `needed` bytes, is within the limit.
    pub(crate) fn check(self, what: &str, needed: u64) -> Result<()> {
        if needed > self.limit() { Err(self.shortage(what, needed, self.limit())) } else { Ok(()) }
    }

    /// Words an error about memory, and leaves any other to `otherwise`.
    pub(crate) fn explain(
        self,
        error: Error,
        otherwise: impl FnOnce(Error) -> anyhow::Error,
    ) -> anyhow::Error {
        match error {
            Error::Memory { what, needed, available: Some(left), .. } => {
                self.shortage(what, needed, left)
            }
            _ => otherwise(error),
        }
    }

    /// Advises a higher limit only if the machine could honour it.
    fn shortage(self, what: &str, needed: u64, left: u64) -> anyhow::Error {
        let spare = left.saturating_add(self.capacity - self.limit());
        let reason = if needed > spare {
            format!("this process can have only {} more, whatever --memory-limit says", size(spare))
        } else {
            format!("the memory limit leaves {}; raise --memory-limit", size(left))
        };
        anyhow!("{what} needs {}, but {reason}", size(needed))
    }
}

/// The bytes, and the same in the units of `--memory-limit`.
pub(crate) fn size(bytes: u64) -> String {
    let power = (bytes.max(1).ilog2() / 10).min(4);
    match ["", "K", "M", "G", "T"][power as usize] {
        "" => format!("{bytes} bytes"),
        unit => format!("{bytes} bytes ({:.1}{unit})", bytes as f64 / 1024_f64.powi(power as i32)),
    }
}

/// The machine's memory. `/proc` is asked first, since some containers show their own share there.
fn installed() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory();
    Some(system.total_memory()).filter(|&bytes| bytes > 0).or_else(installed_without_proc)
}

#[cfg(target_os = "linux")]
fn installed_without_proc() -> Option<u64> {
    let system = rustix::system::sysinfo();
    u64::try_from(u128::from(system.totalram) * u128::from(system.mem_unit)).ok()
}

#[cfg(not(target_os = "linux"))]
fn installed_without_proc() -> Option<u64> {
    None
}

/// The lower of `ulimit -v` and `ulimit -d`.
#[cfg(all(unix, not(target_os = "openbsd")))]
fn address_space() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    [Resource::As, Resource::Data].into_iter().filter_map(|kind| getrlimit(kind).current).min()
}

#[cfg(not(all(unix, not(target_os = "openbsd"))))]
fn address_space() -> Option<u64> {
    None
}
