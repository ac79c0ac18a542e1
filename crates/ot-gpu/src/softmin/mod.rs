//! The softmin sweep. It stores no kernel matrix: each pass takes its exponentials afresh.

mod descent;
mod passes;

use ot_core::internal::{accurate_sum, check};
use ot_core::sweep::{Descent, Softmin, SoftminSweep, Softmins};
use ot_core::{Precision, Result};

use crate::driver::{Address, Buffer, Element};
use crate::resident::Resident;
use passes::Passes;

pub(crate) struct Softmax<'r, 'a> {
    resident: &'r Resident<'a>,
    a: Buffer<f64>,
    log_b: Vec<f64>,
    /// [`Resident::reach`], if the cost may be swept in `f32`.
    reach: Option<f64>,
    /// The largest |fᵢ| of the last pass.
    row_magnitude: f64,
}

impl<'r, 'a> Softmax<'r, 'a> {
    pub(crate) fn new(resident: &'r Resident<'a>, a: &[f64], b: &[f64]) -> Result<Self> {
        check::sides(resident.shape(), (a, b))?;
        Ok(Self {
            resident,
            a: resident.stream.send(a)?,
            log_b: b.iter().map(|b| b.ln()).collect(),
            reach: (resident.precision() == Precision::Single).then(|| resident.reach()),
            row_magnitude: 0.0,
        })
    }

    fn anchors(&self, g: &[f64], offset: f64, epsilon: f64) -> Vec<f64> {
        g.iter().zip(&self.log_b).map(|(g, log_b)| g + (offset + epsilon * log_b)).collect()
    }

    /// Whether rounding the exponents to `f32` keeps the sums near `accuracy`. That depends on f,
    /// so a pass in `f32` is tried on the strength of the last f, and judged by its own.
    fn is_single_enough(&self, anchors: &[f64], epsilon: f64, accuracy: f64) -> bool {
        let Some(reach) = self.reach else { return false };
        let magnitude = largest(anchors) + self.row_magnitude + epsilon;
        let blur = f64::from(f32::EPSILON) * (magnitude / (10.0 * accuracy)).max(10.0 * reach);
        blur < epsilon && (1e-25..1e25).contains(&epsilon)
    }

    /// Uploads row numbers, each of which is in range.
    fn send_rows(&self, rows: &[usize]) -> Result<Buffer<u32>> {
        check::sample(self.resident.shape().0, rows)?;
        self.resident.stream.send(&rows.iter().map(|&row| row as u32).collect::<Vec<_>>())
    }

    fn pass<T: Element>(
        &mut self,
        request: &Softmin,
        anchors: &[f64],
        to: &mut Softmins,
    ) -> Result<()> {
        let (stream, (m, n)) = (&self.resident.stream, self.resident.shape());
        let listed = request.sample.map(|rows| self.send_rows(rows)).transpose()?;
        let (rows, sample, masses) = match &listed {
            Some(listed) => (listed.len(), listed.at(0), Address::NULL),
            None => (m, Address::NULL, self.a.at(0)),
        };
        let passes =
            Passes::<T>::new(stream, (self.resident.view::<T>()?, rows), anchors, request.epsilon)?;
        // SAFETY: either the sample lists `rows` rows in range, or there are m rows and m masses.
        let parts = unsafe {
            passes.along_rows(sample, masses, request.source_penalty)?;
            passes.down_columns(sample)?
        };
        passes.join_columns(&parts)?;

        let wants_cost = request.accuracy == 0.0 && listed.is_none();
        let wanted = if wants_cost { 3 } else { 1 + usize::from(request.wants_next) };
        let results = stream.read(&passes.results, 0..rows + wanted * n)?;
        let (f, by_column) = results.split_at(rows);
        f.clone_into(&mut to.row_potentials);
        by_column[..n].clone_into(&mut to.column_sums);
        to.next_column_potentials.clear();
        if request.wants_next {
            to.next_column_potentials
                .extend(anchors.iter().zip(&by_column[n..]).map(|(h, s)| h + s));
        }
        to.cost = wants_cost.then(|| accurate_sum(by_column[2 * n..].iter().copied()));
        self.row_magnitude = largest(f);
        Ok(())
    }
}

impl SoftminSweep for Softmax<'_, '_> {
    fn sweep(&mut self, request: &Softmin, result: &mut Softmins) -> Result<()> {
        let Softmin { column_potentials: g, epsilon, accuracy, .. } = *request;
        check::lengths(self.log_b.len(), &[g])?;
        let anchors = self.anchors(g, 0.0, epsilon);
        if self.is_single_enough(&anchors, epsilon, accuracy) {
            self.pass::<f32>(request, &anchors, result)?;
            // Costs that overflow `f32` may leave a column with no pair.
            let is_finite = largest(&result.next_column_potentials).is_finite();
            if is_finite && self.is_single_enough(&anchors, epsilon, accuracy) {
                return Ok(());
            }
        }
        self.pass::<f64>(request, &anchors, result)
    }

    fn descend(&mut self, request: &Descent, g: &mut [f64], mean: &mut [f64]) -> Result<()> {
        descent::descend(self, request, g, mean)
    }
}

pub(crate) fn column_softmins(
    resident: &Resident,
    f: &[f64],
    a: &[f64],
    epsilon: f64,
) -> Result<Vec<f64>> {
    let (stream, (m, n)) = (&resident.stream, resident.shape());
    check::lengths(m, &[f, a])?;
    let mut passes =
        Passes::<f64>::new(stream, (resident.view::<f64>()?, m), &vec![0.0; n], epsilon)?;
    let offsets: Vec<_> = f.iter().zip(a).map(|(&f, a)| [f, epsilon * a.ln()]).collect();
    stream.write(&mut passes.offsets, 0, &offsets)?;
    // SAFETY: the passes are for every row, and there is no sample.
    passes.join_columns(&unsafe { passes.down_columns(Address::NULL) }?)?;
    stream.read(&passes.results, m + n..m + 2 * n)
}

/// The largest magnitude, or +∞ if there is a NaN.
fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |top, x| if x.is_nan() { f64::INFINITY } else { top.max(x.abs()) })
}
