//! The debiasing step: the d ≥ 0 that maximises ⟨p, d⟩ − ½ ⟨d, Kd⟩, where K = exp(−C/ε).
//!
//! K is a blur, so this is badly conditioned, and many dⱼ are zero. A primal-dual interior-point
//! method solves Kd − p = z and dⱼzⱼ = wⱼ, for barrier weights w that the caller takes to zero.

use ot_core::internal::{checkpoint, until_expired};
use ot_core::ndarray::{Array1, Zip};
use ot_core::toolkit::{Budget, CostReader, Reservation};
use ot_core::{Cost, Error, Result};

use crate::cholesky::Envelope;
use crate::kernel::two_sum;

/// K is cut off at this many ε, where it is under the rounding of its diagonal.
const REACH: f64 = 42.0;
/// The multiplications that one factorisation may take.
pub(crate) const MOST_WORK: f64 = 5e10;
const MOST_STEPS: usize = 60;
const CORRECTIONS: usize = 3;

/// The problem on the points where p is not negligible.
pub(crate) struct Deconvolution {
    pub(crate) points: Vec<usize>,
    /// The rows of K, up to the diagonal.
    rows: Vec<Vec<(u32, f64)>>,
    barrier: Array1<f64>,
    /// The d and z that a solve starts from.
    start: (Array1<f64>, Array1<f64>),
    /// Those that the last solve found.
    found: (Array1<f64>, Array1<f64>),
    /// The factor of K + z/d, and whether it is whole.
    factor: Option<(Envelope, bool)>,
    budget: Budget,
    room: Reservation,
}

impl Deconvolution {
    /// The problem on no points.
    pub(crate) fn new(budget: &Budget) -> Result<Self> {
        Ok(Self {
            points: Vec::new(),
            rows: Vec::new(),
            barrier: Array1::zeros(0),
            start: Default::default(),
            found: Default::default(),
            factor: None,
            budget: budget.clone(),
            room: budget.reserve("the kernel of the support", 0, 0)?,
        })
    }

    /// Sets the barrier to μ max p², and takes in the points that matter at that μ, in the given `order`.
    pub(crate) fn tighten(
        &mut self,
        (cost, order, epsilon): (&Cost, &[usize], f64),
        p: &Array1<f64>,
        mu: f64,
    ) -> Result<()> {
        let top = p.fold(0.0, |top: f64, &p| top.max(p));
        let least = top * mu.sqrt().clamp(1e-13, 1e-3) * 1e-2;
        let mut known = vec![None; p.len()];
        for (k, &j) in self.points.iter().enumerate() {
            known[j] = Some((self.start.0[k], self.start.1[k]));
        }
        let points: Vec<usize> = order.iter().copied().filter(|&j| p[j] > least).collect();
        if points != self.points {
            self.points = points;
            self.list(cost, epsilon)?;
        }
        self.barrier = Array1::from_elem(self.points.len(), mu * top * top);
        // A new point starts where the barrier would hold it if no other point moved.
        let (weight, root) = (10.0 * mu * top * top, mu.sqrt() * top);
        let d = self.points.iter().map(|&j| known[j].map_or(0.0, |(d, _)| d)).collect();
        let excess = self.excess(&d, &self.select(p));
        let guess =
            |(&j, z): (&usize, f64)| known[j].unwrap_or((weight / z.max(root), z.max(root)));
        let (d, z): (Vec<_>, Vec<_>) = self.points.iter().zip(excess).map(guess).unzip();
        self.start = (d.into(), z.into());
        Ok(())
    }

    fn list(&mut self, cost: &Cost, epsilon: f64) -> Result<()> {
        let (mut reader, mut count) = (CostReader::new(cost), 0);
        (self.rows, self.factor) = Default::default();
        for (k, &point) in until_expired(self.points.iter().enumerate()) {
            let costs =
                self.points[..k].iter().map(|&j| reader.entry(point, j)).chain([0.0]).zip(0..);
            let near = costs.filter(|(cost, _)| *cost <= REACH * epsilon);
            self.rows.push(near.map(|(cost, l)| (l, (-cost / epsilon).exp())).collect());
            count += self.rows[k].capacity();
            self.room.resize(count, size_of::<(u32, f64)>())?;
        }
        checkpoint()?;
        if Envelope::work(&self.firsts()) > MOST_WORK {
            return Err(Error::unsupported("the support is too large to factor its kernel"));
        }
        Ok(())
    }

    fn firsts(&self) -> Vec<usize> {
        self.rows.iter().map(|row| row[0].0 as usize).collect()
    }

    fn select(&self, values: &Array1<f64>) -> Array1<f64> {
        self.points.iter().map(|&j| values[j]).collect()
    }

    /// Kd − p, with the sums compensated.
    fn excess(&self, d: &Array1<f64>, p: &Array1<f64>) -> Array1<f64> {
        let mut sums: Vec<_> = p.iter().map(|p| (-p, 0.0)).collect();
        let mut add = |k: usize, term: f64| {
            let (sum, lost) = two_sum(sums[k].0, term);
            sums[k] = (sum, sums[k].1 + lost);
        };
        for (k, row) in self.rows.iter().enumerate() {
            for &(l, entry) in row {
                add(k, entry * d[l as usize]);
                if l as usize != k {
                    add(l as usize, entry * d[k]);
                }
            }
        }
        sums.iter().map(|(sum, lost)| sum + lost).collect()
    }

    fn factor(&mut self, diagonal: &Array1<f64>) -> Result<&Envelope> {
        self.factor = None;
        let mut matrix = Envelope::zeros(&self.firsts(), &self.budget)?;
        for (k, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|&(l, entry)| matrix.add(k, l as usize, entry));
            matrix.add(k, k, diagonal[k]);
        }
        let is_whole = matrix.factor()?;
        Ok(&self.factor.insert((matrix, is_whole)).0)
    }

    /// Writes the weights d ⊙ p of its points into `b`. Returns the maximum, if it is found.
    pub(crate) fn solve(&mut self, p: &Array1<f64>, b: &mut Array1<f64>) -> Result<Option<f64>> {
        let (p, w, (mut d, mut z)) = (self.select(p), self.barrier.clone(), self.start.clone());
        // This is only ever scaled, since summing it again would give each step new rounding to chase.
        let mut infeasibility = &z - self.excess(&d, &p);
        for _ in 0..MOST_STEPS {
            let factor = self.factor(&(&z / &d))?;
            let direction = |aim: &Array1<f64>| {
                let pull = aim / &d - &z;
                let along_d = Array1::from(factor.solve(&(&pull + &infeasibility).to_vec()));
                let along_z = pull - &z / &d * &along_d;
                let length = (0.99 * reach(&d, &along_d).min(reach(&z, &along_z))).min(1.0);
                (along_d, along_z, length)
            };
            // Mehrotra's correction for the product of the two moves, repeated while it helps.
            let mut best = direction(&w);
            for _ in 0..CORRECTIONS {
                let corrected = &w - &best.0 * &best.1 * best.2;
                let trial = direction(&corrected);
                if trial.2 < best.2 {
                    break;
                }
                best = trial;
            }
            let (along_d, along_z, length) = best;
            d.scaled_add(length, &along_d);
            z.scaled_add(length, &along_z);
            infeasibility *= 1.0 - length;
            if length == 1.0 && Zip::from(&(&d * &z / &w)).all(|ratio| (ratio - 1.0).abs() < 0.1) {
                self.points.iter().zip(&d * &p).for_each(|(&j, weight)| b[j] = weight);
                let value = d.dot(&(&p - &z)) / 2.0 + w.dot(&d.ln());
                self.found = (d, z);
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    /// Follows p as it is multiplied by `scale`.
    pub(crate) fn rescale(&mut self, scale: f64) {
        self.start = (&self.start.0 * scale, &self.start.1 * scale);
        self.barrier *= scale * scale;
    }

    /// Makes later solves start from the last one's answer.
    pub(crate) fn accept(&mut self) {
        self.start = self.found.clone();
    }

    /// How far the value of a solve may be from the maximum.
    pub(crate) fn slack(&self) -> f64 {
        0.01 * self.barrier.sum()
    }

    /// Whether rounding has left the last factor whole.
    pub(crate) fn is_definite(&self) -> bool {
        self.factor.as_ref().is_none_or(|(_, is_whole)| *is_whole)
    }

    /// Writes into `change` how the weights `b` of its points move when log p moves by `shift`.
    pub(crate) fn respond(
        &self,
        (p, b): (&Array1<f64>, &Array1<f64>),
        shift: &Array1<f64>,
        change: &mut Array1<f64>,
    ) {
        let Some((factor, _)) = &self.factor else { return };
        let moves = factor.solve(&self.points.iter().map(|&j| p[j] * shift[j]).collect::<Vec<_>>());
        self.points.iter().zip(moves).for_each(|(&j, d)| change[j] = b[j] * shift[j] + p[j] * d);
    }
}

/// The multiple of `direction` at which an entry of `x` reaches zero.
fn reach(x: &Array1<f64>, direction: &Array1<f64>) -> f64 {
    let falling = x.iter().zip(direction).filter(|(_, step)| **step < 0.0);
    falling.fold(f64::INFINITY, |least, (x, step)| least.min(-x / step))
}
