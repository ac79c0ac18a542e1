//! The stored kernel: when to build it, in which form, and how long it lasts.
//!
//! The kernel is the plan's density at some potentials (f̃, g̃), so it neither overflows nor
//! underflows at any ε. Later potentials g enter as scalings v = exp((g − g̃) / ε). As they drift,
//! entries that were dropped grow, so the kernel is truncated with some headroom and rebuilt when
//! that is spent.

use ot_core::Precision;
use ot_core::internal::Blocks;
use ot_core::sweep::Softmin;

use super::banded::Banded;
use super::pass::{KernelMasses, Masses, Pass};
use super::scattered::Scattered;
use super::softmax::{
    ColumnWeights, NEGLIGIBLE, SoftRow, Softmax, exponentials, scaled_logarithms,
};
use crate::resident::Resident;
use crate::simd::{Lane, WIDTH, padded};

/// The drift, in units of ε, that a kernel is first built to allow for, and the most it ever is.
const HEADROOM: (f64, f64) = (2.0, 24.0);
/// Further drift that is let pass. The bound θ·exp(drift) on the lost mass takes every dropped
/// pair to sit at the threshold and to drift the most, and so is far too high.
const LENIENCY: f64 = 7.0;
/// A kernel that lasts fewer passes than this did not repay its building.
const SHORT_LIFE: usize = 8;

pub(super) struct Kernel<T> {
    banded: Banded<T, T>,
    /// In place of that in `f64`, where the accuracy allows it.
    narrow: Banded<f32, f64>,
    scattered: Scattered<T>,
    last: Option<Truncation>,
    headroom: f64,
}

/// The state in which the kernel was last built, or found not to be worth building.
struct Truncation {
    form: Option<Storage>,
    epsilon: f64,
    accuracy: f64,
    threshold: f64,
    f: Vec<f64>,
    g: Vec<f64>,
    passes: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Storage {
    Banded,
    Narrow,
    Scattered,
}

impl Truncation {
    /// The middle of the range of g − g̃, and that range in units of ε.
    fn drift(&self, g: &[f64]) -> (f64, f64) {
        let moves = g.iter().zip(&self.g).map(|(g, anchor)| g - anchor);
        let (low, high) = moves.fold((f64::MAX, f64::MIN), |(lo, hi), x| (lo.min(x), hi.max(x)));
        ((low + high) / 2.0, (high - low) / self.epsilon)
    }
}

impl<T: Lane> Kernel<T> {
    pub(super) fn new() -> Self {
        let (banded, scattered) = (Banded::new(), Scattered::new());
        Self { banded, narrow: Banded::new(), scattered, last: None, headroom: HEADROOM.0 }
    }

    /// Sweeps the kernel, rebuilding it if need be. Declines if it does not fit in memory, or would
    /// be larger than `break_even` bytes, at which another route is as fast.
    pub(super) fn pass(
        &mut self,
        resident: &Resident,
        (masses, b): (Masses, &ColumnWeights),
        request: &Softmin,
        break_even: Option<usize>,
    ) -> Option<Pass> {
        let Softmin { column_potentials: g, epsilon, accuracy, .. } = *request;
        let mut built = match self.last.take() {
            Some(built) if built.epsilon == epsilon && built.accuracy <= accuracy => {
                let allowance = (accuracy / built.threshold).ln().min(HEADROOM.1) + LENIENCY;
                if built.form.is_none() || built.drift(g).1 <= allowance {
                    built
                } else {
                    if built.passes < SHORT_LIFE {
                        self.headroom = (2.0 * self.headroom).min(HEADROOM.1);
                    }
                    self.build(resident, b, request, break_even)
                }
            }
            _ => {
                self.headroom = (self.headroom / 2.0).max(HEADROOM.0);
                self.build(resident, b, request, break_even)
            }
        };
        built.passes += 1;
        let built = &*self.last.insert(built);
        let (form, arch, (centre, drift)) = (built.form?, resident.rows.arch, built.drift(g));

        let moves = g.iter().zip(&built.g).map(|(g, anchor)| g - anchor - centre);
        let v = exponentials(arch, moves, epsilon);
        let weighted = v.iter().zip(b.values()).map(|(v, b)| v * b);
        let masses = KernelMasses { masses, anchors: &built.f, centre };
        let (row_sums, mut densities) = match form {
            Storage::Banded => self.banded.pass(arch, masses, &padded(weighted, 0.0), g.len()),
            Storage::Narrow => self.narrow.pass(arch, masses, &padded(weighted, 0.0), g.len()),
            Storage::Scattered => self.scattered.pass(masses, &weighted.collect::<Vec<_>>()),
        };
        densities.iter_mut().zip(&v).for_each(|(density, v)| *density *= v);
        let steps = scaled_logarithms(arch, &row_sums, epsilon);
        let row_potentials = built.f.iter().zip(steps).map(|(f, step)| f - centre - step).collect();
        let lost = (built.threshold * drift.exp()).min(accuracy);
        Some(Pass { row_potentials, densities, lost, cost: None })
    }

    fn build(
        &mut self,
        resident: &Resident,
        b: &ColumnWeights,
        request: &Softmin,
        break_even: Option<usize>,
    ) -> Truncation {
        /// Sweeping a scattered entry takes as long as sweeping this many banded bytes.
        const BYTES_PER_SCATTERED_ENTRY: usize = 32;
        let Softmin { column_potentials: g, epsilon, accuracy, .. } = *request;
        let threshold = accuracy.max(NEGLIGIBLE) * (-self.headroom).exp();
        let softmax = Softmax::new(&resident.rows, g, b, epsilon, threshold);
        let (tiles, entries) = estimate(resident, &softmax);
        let bytes = [tiles * size_of::<[T; WIDTH]>(), entries * BYTES_PER_SCATTERED_ENTRY];
        // Rounding the entries moves each by at most half an ulp, and all the same way in every pass.
        let is_narrow =
            T::PRECISION == Precision::Double && accuracy >= f64::from(f32::EPSILON) / 4.0;
        let banded =
            if is_narrow { (bytes[0] / 2, Storage::Narrow) } else { (bytes[0], Storage::Banded) };
        let mut forms = [banded, (bytes[1], Storage::Scattered)];
        forms.sort_by_key(|form| form.0);

        let mut f = vec![0.0; resident.rows.shape().0];
        let worthwhile =
            forms.into_iter().filter(|form| break_even.is_none_or(|most| form.0 < most));
        let form = worthwhile.map(|form| form.1).find(|form| match form {
            Storage::Banded => {
                (self.narrow, self.scattered) = (Banded::new(), Scattered::new());
                self.banded.build(resident, &softmax, tiles, &mut f)
            }
            Storage::Narrow => {
                (self.banded, self.scattered) = (Banded::new(), Scattered::new());
                self.narrow.build(resident, &softmax, tiles, &mut f)
            }
            Storage::Scattered => {
                (self.banded, self.narrow) = (Banded::new(), Banded::new());
                self.scattered.build(resident, &softmax, entries, &mut f)
            }
        });
        if form.is_none() {
            *self = Self { headroom: self.headroom, ..Self::new() };
        }
        Truncation { form, epsilon, accuracy, threshold, f, g: g.to_vec(), passes: 0 }
    }
}

/// The tiles of a banded kernel and the entries of a scattered one, judged from a few bands.
fn estimate(resident: &Resident, softmax: &Softmax<f64>) -> (usize, usize) {
    const BAND: usize = Blocks::ALIGNMENT;
    let m = resident.rows.shape().0;
    let bands = m.div_ceil(BAND);
    let stride = bands.div_ceil((bands / 16).clamp(2, 24));
    let (mut cursor, mut soft, mut positions) =
        (resident.rows.cursor(0..0), SoftRow::new(), Vec::new());
    let (mut tiles, mut entries, mut sampled) = (0, 0, 0);
    for band in (stride / 2..bands).step_by(stride) {
        positions.clear();
        for i in band * BAND..m.min((band + 1) * BAND) {
            softmax.row(&mut cursor, (i, false), &mut soft);
            for (position, values) in soft.tiles() {
                let kept =
                    values.iter().filter(|&&value| value >= softmax.threshold * soft.sum).count();
                positions.extend((kept > 0).then_some(position));
                entries += kept;
            }
        }
        positions.sort_unstable();
        positions.dedup();
        tiles += BAND * positions.len();
        sampled += 1;
    }
    (tiles * bands / sampled, entries * bands / sampled)
}
