//! The file of `--plan`, the one output that can be far larger than the inputs.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use ot_io::{Format, Output};
use ot_solve::ot_core::{Cost, Plan};

use super::paths::resolve;
use crate::memory::size;

pub(super) struct PlanFile {
    name: PathBuf,
    output: Output,
}

impl PlanFile {
    pub(super) fn create(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { name: path.as_ref().to_owned(), output: Output::create(path)? })
    }

    /// Fails if a plan of this shape, with so many non-zeros, would not fit on the disk.
    pub(super) fn check_room(&self, (m, n): (usize, usize), non_zeros: u64) -> Result<()> {
        let (needed, what) = if self.output.format() == Format::Npy {
            let needed = (m as u64).saturating_mul(n as u64).saturating_mul(8);
            (needed, format!("a dense {m} × {n} plan needs"))
        } else {
            // Two indices, three separators and a number in full.
            let line = u64::from(m.max(1).ilog10() + n.max(1).ilog10()) + 24;
            (non_zeros.saturating_mul(line), format!("the plan's {non_zeros} non-zeros need about"))
        };
        let Some((room, bound)) = self.room().filter(|room| needed > room.0) else { return Ok(()) };
        bail!(
            "{}: cannot write: {what} {}, but {bound} {}; an exact plan is small as .csv or .mtx, \
             and --map and --potentials are small for any plan",
            self.name.display(),
            size(needed),
            size(room)
        )
    }

    pub(super) fn write(self, plan: &Plan) -> Result<()> {
        let (m, n) = plan.shape();
        // Counting takes a pass, so it is left out where even a full plan would fit.
        if !plan.is_sparse() && self.check_room((m, n), m as u64 * n as u64).is_err() {
            self.check_room((m, n), plan.nnz() as u64)?;
        }
        Ok(self.output.write_plan((m, n), plan.rows())?)
    }

    /// The size of the largest file that can be written, if it is known, and what sets it.
    fn room(&self) -> Option<(u64, &'static str)> {
        let place = resolve(&self.name);
        // Some network file systems report no size at all.
        let disk = fs4::statvfs(place.parent()?).ok().filter(|disk| disk.total_space() > 0);
        let free = disk.map(|disk| (disk.available_space(), "the disk has room for"));
        let allowed = file_size_limit().map(|bytes| (bytes, "the limit on a file's size is"));
        free.into_iter().chain(allowed).min()
    }
}

/// The non-zeros that an entropic plan is sure to have, as far as a sample of the cost can tell.
///
/// The exponent of an entry is at most about twice the largest cost over ε, and the entry is zero
/// only if that exceeds 700.
pub(super) fn foreseen_non_zeros(cost: &Cost, weights: [&[f64]; 2], epsilon: f64) -> u64 {
    const SAMPLE: usize = 64;
    let sample = |len: usize| (0..len).step_by(len.div_ceil(SAMPLE));
    let (m, n) = cost.shape();
    let mut costs = sample(m).flat_map(|i| sample(n).filter_map(move |j| cost.get(i, j)));
    if epsilon > 0.0 && !cost.may_forbid() && costs.all(|cost| cost.abs() <= 300.0 * epsilon) {
        weights.iter().map(|side| side.iter().filter(|&&w| w > 0.0).count() as u64).product()
    } else {
        0
    }
}

#[cfg(unix)]
fn file_size_limit() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::Fsize).current
}

#[cfg(not(unix))]
fn file_size_limit() -> Option<u64> {
    None
}
