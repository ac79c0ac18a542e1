//! The damped Newton direction of the dual, by conjugate gradients.
//!
//! The diagonal is preconditioner enough at a large ε. At a small one the plans are nearly forests,
//! joined by entries of every magnitude, and the Hessian is sparse enough to factor instead.

use ot_core::Result;
use ot_core::internal::{checkpoint, conjugate_gradients_until, unless_out_of_memory};
use ot_core::ndarray::Array1;

use crate::cholesky::Envelope;
use crate::deconvolution::MOST_WORK;
use crate::dual::{Dual, NEGLIGIBLE, Point};

/// The preconditioner leaves out entries under this share of their row.
const FAINT: f64 = 1e-9;
const MOST_PRODUCTS: usize = 1000;
/// The residual must fall by this factor.
const FORCING: f64 = 0.02;

/// The move of f/ε that mends the row sums, with `damping` added to their derivative's diagonal.
pub(crate) fn direction(dual: &Dual, at: &Point, damping: &Array1<f64>) -> Result<Array1<f64>> {
    let diagonal = (&at.row_sums + damping) * &dual.shares;
    let pattern = Pattern::new(dual, at)?;
    // The diagonal is tried for as long as the factor would take.
    let products = (pattern.products as usize).min(MOST_PRODUCTS);
    let (x, is_solved) = conjugate_gradients(dual, at, damping, products, |r| r / &diagonal)?;
    if is_solved || Envelope::work(&pattern.firsts) > MOST_WORK {
        return Ok(x);
    }
    let solved = match unless_out_of_memory(pattern.factor(dual, at, &diagonal))? {
        Some(factor) => conjugate_gradients(dual, at, damping, MOST_PRODUCTS / 10, |r| {
            let mut ordered = vec![0.0; r.len()];
            pattern.places.iter().zip(r).for_each(|(&place, &r)| ordered[place] = r);
            let solved = factor.solve(&ordered);
            pattern.places.iter().map(|&place| solved[place]).collect()
        }),
        None => conjugate_gradients(dual, at, damping, MOST_PRODUCTS, |r| r / &diagonal),
    };
    Ok(solved?.0)
}

fn conjugate_gradients(
    dual: &Dual,
    at: &Point,
    damping: &Array1<f64>,
    products: usize,
    precondition: impl Fn(&Array1<f64>) -> Array1<f64>,
) -> Result<(Array1<f64>, bool)> {
    let residual = (&dual.a - &at.row_sums) * &dual.shares;
    // The norm gives light rows their due: a debiased barycenter depends on the roots of the masses.
    let scales = ((&dual.a + &at.row_sums + NEGLIGIBLE) * &dual.shares).recip();
    let norm = |residual: &Array1<f64>| residual.pow2().dot(&scales).sqrt();
    let aim = (FORCING * norm(&residual)).max(at.noise / 4.0);
    let apply = |x: &Array1<f64>| (dual.differentiate(at, x).0 + damping * x) * &dual.shares;
    let is_solved = |residual: &_, _| norm(residual) <= aim;
    let solved = conjugate_gradients_until(apply, precondition, residual, (is_solved, products));
    checkpoint().map(|()| solved)
}

/// Where the Hessian has entries: between rows that share a column.
struct Pattern {
    /// The place of each row, when they are sorted by where their mass goes.
    places: Vec<usize>,
    /// The first place that each place shares a column with.
    firsts: Vec<usize>,
    /// The products with the Hessian that take as long as its factor.
    products: f64,
}

impl Pattern {
    fn new(dual: &Dual, at: &Point) -> Result<Self> {
        let (count, mut ranks) = (dual.a.len(), vec![0.0; at.b.len()]);
        at.columns.iter().enumerate().for_each(|(rank, &j)| ranks[j] = rank as f64 * at.b[j]);
        let moments =
            dual.measures.iter().flat_map(|it| it.kernel.scatter(|j| ranks[j], &at.columns));
        let centres = moments.collect::<Array1<f64>>() / (&at.row_sums + NEGLIGIBLE);
        let (mut rows, mut places): (Vec<_>, _) = ((0..count).collect(), vec![0; count]);
        rows.sort_by(|&i, &l| centres[i].total_cmp(&centres[l]));
        rows.iter().enumerate().for_each(|(place, &i)| places[i] = place);

        let mut pattern = Self { places, firsts: (0..count).collect(), products: 0.0 };
        let (mut assembly, mut product) = (0, 20 * count);
        for &j in &at.columns {
            checkpoint()?;
            let entries = pattern.entries(dual, at, j);
            let first = entries.iter().map(|entry| entry.0).min().unwrap_or(0);
            for &(place, ..) in &entries {
                pattern.firsts[place] = pattern.firsts[place].min(first);
            }
            assembly += entries.len().pow(2);
            product += dual.measures.iter().map(|it| 2 * it.kernel.column(j).len()).sum::<usize>();
        }
        pattern.products =
            (assembly as f64 + Envelope::work(&pattern.firsts) / 8.0) / product as f64;
        Ok(pattern)
    }

    /// The place, the measure and the share of each entry of column `j` that is not faint.
    fn entries(&self, dual: &Dual, at: &Point, j: usize) -> Vec<(usize, usize, f64)> {
        let mut entries = Vec::new();
        for (k, measure) in dual.measures.iter().enumerate() {
            for (i, share) in measure.kernel.column(j) {
                let i = measure.rows.start + i;
                if share * at.b[j] > FAINT * at.row_sums[i] + NEGLIGIBLE {
                    entries.push((self.places[i], k, share));
                }
            }
        }
        entries
    }

    /// Factors the Hessian as it would be with no deconvolution.
    fn factor(&self, dual: &Dual, at: &Point, diagonal: &Array1<f64>) -> Result<Envelope> {
        let mut matrix = Envelope::zeros(&self.firsts, &dual.budget)?;
        self.places.iter().zip(diagonal).for_each(|(&place, &d)| matrix.add(place, place, d));
        for &j in &at.columns {
            checkpoint()?;
            let mut entries = self.entries(dual, at, j);
            entries.sort_unstable_by_key(|entry| entry.0);
            for (count, &(row, k, share)) in entries.iter().enumerate() {
                let mass = dual.measures[k].share * share * at.b[j];
                for &(column, l, other) in &entries[..=count] {
                    let coupling = dual.power * dual.measures[l].share - f64::from(k == l);
                    matrix.add(row, column, mass * other * coupling);
                }
            }
        }
        matrix.factor()?;
        Ok(matrix)
    }
}
