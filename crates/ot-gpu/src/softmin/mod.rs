//! The softmin sweep. It stores no kernel matrix: each pass takes its exponentials afresh.

mod passes;

use ot_core::internal::{accurate_sum, check};
use ot_core::sweep::{Descent, Softmin, SoftminSweep, Softmins};
use ot_core::{Precision, Result};

use crate::driver::{Address, Argument, Buffer, Element, Grid};
use crate::resident::Resident;
use passes::{Formulas, Passes};

pub(crate) struct Softmax<'r, 'a> {
    resident: &'r Resident<'a>,
    a: Buffer<f64>,
    log_b: Vec<f64>,
    /// [`Resident::coordinate_scale`], if the cost may be swept in `f32`.
    coordinate_scale: Option<f64>,
    /// The largest |fᵢ| of the last pass.
    row_magnitude: f64,
}

impl<'r, 'a> Softmax<'r, 'a> {
    pub(crate) fn new(resident: &'r Resident<'a>, a: &[f64], b: &[f64]) -> Result<Self> {
        check::sides(resident.shape(), (a, b))?;
        let is_single = resident.precision() == Precision::Single;
        Ok(Self {
            resident,
            a: resident.stream.send(a)?,
            log_b: b.iter().map(|b| b.ln()).collect(),
            coordinate_scale: is_single.then(|| resident.coordinate_scale()),
            row_magnitude: 0.0,
        })
    }

    fn anchors(&self, g: &[f64], offset: f64, epsilon: f64) -> Vec<f64> {
        g.iter().zip(&self.log_b).map(|(g, log_b)| g + (offset + epsilon * log_b)).collect()
    }

    /// Whether rounding the exponents to `f32` keeps the sums near `accuracy`. That depends on f,
    /// so a pass in `f32` is tried on the strength of the last f, and judged by its own.
    fn is_single_enough(&self, anchors: &[f64], epsilon: f64, accuracy: f64) -> bool {
        let Some(scale) = self.coordinate_scale else { return false };
        let magnitude = largest(anchors) + self.row_magnitude + epsilon;
        let rounding = f64::from(f32::EPSILON) * (magnitude / (10.0 * accuracy)).max(10.0 * scale);
        rounding < epsilon && (1e-25..1e25).contains(&epsilon)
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

    /// PASGD's steps, with the potentials resident from the first to the last: `descent.cu`.
    /// Returns the last potentials, followed by their mean.
    fn steps<T: Element>(
        &mut self,
        request: &Descent,
        (g, mean): (&[f64], &[f64]),
    ) -> Result<Vec<f64>> {
        let Descent { epsilon, offset, row_mass, longest_move, ceiling, .. } = *request;
        let (stream, n, batch) = (&self.resident.stream, g.len(), request.batch_size());
        let (rows, cost) = (self.send_rows(request.rows)?, self.resident.view::<T>()?);
        let passes =
            Passes::<T>::new(stream, (cost, batch), &self.anchors(g, offset, epsilon), epsilon)?;
        let at_zero = self.anchors(&vec![0.0; n], offset, epsilon);
        let vectors =
            stream.send(&[g, mean, request.target_weights, request.scales, &at_zero].concat())?;
        let at = [0, 1, 2, 3, 4].map(|k| vectors.at(k * n));
        let (kernel, penalty) = (T::kernel("descend"), Formulas::of(request.target_penalty)?);

        for (step, (size, weight)) in
            request.step_sizes.iter().zip(request.mean_weights).enumerate()
        {
            let sample = rows.at(step * batch);
            // SAFETY: the sample is one batch of rows in range, and each vector has n items.
            unsafe {
                passes.along_rows(sample, Address::NULL, request.source_penalty)?;
                let parts = passes.down_columns(sample)?;
                let arrays: [&dyn Argument; _] =
                    [&parts, &at[0], &at[1], &at[2], &at[3], &at[4], &passes.anchors];
                let scalars: [&dyn Argument; _] =
                    [&penalty, &epsilon, &row_mass, &longest_move, &ceiling, size, weight];
                stream.launch(&kernel, Grid::of_threads(n), &[arrays, scalars].concat())?;
            }
        }
        self.row_magnitude = largest(&stream.read(&passes.results, 0..batch)?);
        stream.read(&vectors, 0..2 * n)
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
        let n = self.log_b.len();
        check::descent(request, g, mean)?;
        check::lengths(n, &[g])?;
        let is_single_enough = |sweep: &Self, g: &[f64]| {
            let anchors = sweep.anchors(g, request.offset, request.epsilon);
            sweep.is_single_enough(&anchors, request.epsilon, request.accuracy)
        };
        let mut ends = None;
        if is_single_enough(self, g) {
            let rough = self.steps::<f32>(request, (g, mean))?;
            ends = is_single_enough(self, &rough[..n]).then_some(rough);
        }
        let ends = ends.map_or_else(|| self.steps::<f64>(request, (g, mean)), Ok)?;
        g.copy_from_slice(&ends[..n]);
        mean.copy_from_slice(&ends[n..]);
        Ok(())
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
