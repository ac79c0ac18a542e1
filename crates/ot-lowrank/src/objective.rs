//! The objective of a plan of low rank, and its gradient for the factors.

use ot_core::internal::{Blocks, Factored, FactoredLoss, checkpoint, in_parallel, until_expired};
use ot_core::ndarray::{Array2, ArrayView2, Axis, Slice, Zip};
use ot_core::sweep::{Layout, Points};
use ot_core::toolkit::{Budget, CostReader, Reservation};
use ot_core::{Cost, Error, Metric, Nonlinear, Problem, Result};
use ot_cpu::Cpu;

/// (1 − α) ⟨C, P⟩ + α ℓ(P).
pub(crate) struct Objective<'p> {
    linear: Option<(f64, Linear<'p>)>,
    loss: Option<(f64, FactoredLoss<'p>)>,
    mass: f64,
}

enum Linear<'p> {
    /// The two clouds about a common centre, an axis to a row.
    Squared([Array2<f64>; 2]),
    /// Any other cost, which each product reads whole.
    Rows { cost: Cost<'p>, _room: Option<Reservation> },
}

impl<'p> Objective<'p> {
    pub(crate) fn linear<K>(problem: &Problem<'p, K>, budget: &Budget) -> Self {
        Self {
            linear: Some((1.0, Linear::new(problem.cost(), budget))),
            loss: None,
            mass: problem.mass(),
        }
    }

    pub(crate) fn nonlinear(problem: &'p Problem<Nonlinear>, budget: &Budget) -> Result<Self> {
        let Some(loss) =
            problem.loss().factored(problem.source_weights(), problem.target_weights())
        else {
            return Err(Error::unsupported(
                "of the losses, only Gromov–Wasserstein with the square takes a plan of low rank",
            ));
        };
        let linear =
            problem.alpha().map(|alpha| (1.0 - alpha, Linear::new(problem.cost(), budget)));
        Ok(Self {
            linear,
            loss: Some((problem.alpha().unwrap_or(1.0), loss)),
            mass: problem.mass(),
        })
    }

    /// Measures the plan of Q and R, which have mass 1 and a row for each hub.
    pub(crate) fn evaluate(&self, factors: [Array2<f64>; 2]) -> Result<Factored> {
        let [q, r] = &factors;
        let hubs = (q.sum_axis(Axis(1)) + r.sum_axis(Axis(1))) / 2.0;
        let scales =
            hubs.mapv(|g| if g > 1e-200 { self.mass / g } else { 0.0 }).insert_axis(Axis(1));
        let u = q * &scales;
        let mut slopes = [Array2::zeros(q.dim()), Array2::zeros(r.dim())];
        let (mut cost, mut objective, mut size) = (0.0, 0.0, 0.0);
        let mut add = |weight: f64, products: [Array2<f64>; 2], value: f64, terms: f64| {
            slopes.iter_mut().zip(&products).for_each(|(slopes, it)| slopes.scaled_add(weight, it));
            (objective, size) = (objective + weight * value, size + weight * (terms + value.abs()));
        };
        if let Some((weight, linear)) = &self.linear {
            let products = [linear.product(0, r)?, linear.product(1, &u)?];
            cost = Zip::from(&u).and(&products[0]).fold(0.0, |sum, u, product| sum + u * product);
            add(*weight, products, cost, 0.0);
        }
        if let Some((weight, loss)) = &self.loss {
            let (products, value, cancelled) = loss(&u, r);
            add(*weight, products, value, cancelled);
        }
        // The hubs' masses are in the plan too. Each side takes half of their gradient.
        slopes[0] *= &scales;
        for k in 0..hubs.len() {
            if scales[[k, 0]] == 0.0 {
                continue;
            }
            let mean = q.row(k).dot(&slopes[0].row(k)) / hubs[k];
            slopes
                .iter_mut()
                .for_each(|slopes| slopes.row_mut(k).mapv_inplace(|slope| slope - mean / 2.0));
        }
        // An empty hub is made a copy of the fullest, which no point gains by.
        let fullest = (0..hubs.len()).max_by(|&p, &q| hubs[p].total_cmp(&hubs[q])).unwrap_or(0);
        for k in (0..hubs.len()).filter(|&k| scales[[k, 0]] == 0.0) {
            for slopes in &mut slopes {
                let copy = slopes.row(fullest).to_owned();
                slopes.row_mut(k).assign(&copy);
            }
        }
        Ok(Factored { factors, slopes, cost, objective, noise: 64.0 * f64::EPSILON * size })
    }
}

impl<'p> Linear<'p> {
    fn new(cost: &Cost<'p>, budget: &Budget) -> Self {
        match cost.layout() {
            Layout::Points(points) if points.metric() == Metric::SquaredEuclidean => {
                Self::Squared(centred(points))
            }
            _ => match Cpu::new().matrix(cost, budget) {
                Ok((cost, _room)) => Self::Rows { cost, _room },
                Err(_) => Self::Rows { cost: cost.clone(), _room: None },
            },
        }
    }

    /// X Cᵀ for the `side` 0, and X C for the `side` 1.
    fn product(&self, side: usize, x: &Array2<f64>) -> Result<Array2<f64>> {
        match self {
            Self::Squared(clouds) => Ok(squared_product(x, &clouds[1 - side], &clouds[side])),
            Self::Rows { cost, .. } => row_product(cost, side, x),
        }
    }
}

fn centred(points: &Points) -> [Array2<f64>; 2] {
    let (d, origin) = (points.dimension(), points.targets());
    [points.sources(), points.targets()].map(|cloud| {
        Array2::from_shape_fn((d, cloud.len() / d), |(axis, i)| cloud[i * d + axis] - origin[axis])
    })
}

/// For each row of `masses`, its mass times the variance of `inner` about its mean, plus the squared
/// distance from each point of `outer` to that mean. Nothing cancels.
fn squared_product(masses: &Array2<f64>, inner: &Array2<f64>, outer: &Array2<f64>) -> Array2<f64> {
    let mut product = Array2::zeros((masses.nrows(), outer.ncols()));
    in_parallel(masses.outer_iter().zip(product.outer_iter_mut()), |(masses, mut product)| {
        let (mass, mut spread) = (masses.sum().max(f64::MIN_POSITIVE), 0.0);
        for (inner, outer) in inner.outer_iter().zip(outer.outer_iter()) {
            let mean = masses.dot(&inner) / mass;
            spread += masses.dot(&inner.mapv(|x| (x - mean) * (x - mean)));
            Zip::from(&mut product).and(outer).for_each(|sum, x| *sum += (x - mean) * (x - mean));
        }
        product.mapv_inplace(|squares| mass * squares + spread);
    });
    product
}

fn row_product(cost: &Cost, side: usize, x: &Array2<f64>) -> Result<Array2<f64>> {
    const PANEL: usize = 64;
    let ((m, n), hubs) = (cost.shape(), x.nrows());
    let blocks =
        in_parallel(Blocks::summing(m, m.saturating_mul(n), hubs * n / 16).ranges(), |block| {
            let mut part = Array2::zeros((hubs, if side == 0 { block.len() } else { n }));
            let (mut reader, mut copy) = (CostReader::new(cost), Vec::new());
            for first in until_expired(block.clone().step_by(PANEL)).every(1) {
                let rows = first..block.end.min(first + PANEL);
                let entries = if let Layout::Double(all) = cost.layout() {
                    &all[rows.start * n..rows.end * n]
                } else {
                    copy.resize(rows.len() * n, 0.0);
                    rows.clone().zip(copy.chunks_mut(n)).for_each(|(i, row)| reader.row(i, row));
                    &copy
                };
                let Ok(panel) = ArrayView2::from_shape((rows.len(), n), entries) else { continue };
                if side == 0 {
                    let own = Slice::from(rows.start - block.start..rows.end - block.start);
                    part.slice_axis_mut(Axis(1), own).assign(&x.dot(&panel.t()));
                } else {
                    part += &x.slice_axis(Axis(1), rows.into()).dot(&panel);
                }
            }
            (block, part)
        });
    let mut product = Array2::zeros((hubs, if side == 0 { m } else { n }));
    for (block, part) in blocks {
        let mut columns =
            product.slice_axis_mut(Axis(1), if side == 0 { block } else { 0..n }.into());
        columns += &part;
    }
    checkpoint().map(|()| product)
}
