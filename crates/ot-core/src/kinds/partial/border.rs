//! The price sweep of a cost with a dummy row and column, which are never stored.

use crate::numeric::SparseMatrix;
use crate::sweep::{Price, Prices, SoftminSweep, SplitStart, SplitSweep, Sweeps};
use crate::{Cost, Error, Result};

/// The sweeps of the real pairs, on any back end, and the border on the host.
pub(crate) struct Bordered<'a> {
    interior: Box<dyn Sweeps + 'a>,
    /// Without the border, and with it.
    shapes: [(usize, usize); 2],
    corner: f64,
}

impl<'a> Bordered<'a> {
    pub(crate) fn new(cost: &Cost, interior: Box<dyn Sweeps + 'a>) -> Self {
        let (m, n) = cost.interior().unwrap_or(cost).shape();
        let corner = cost.get(m, n).unwrap_or(f64::INFINITY);
        Self { interior, shapes: [(m, n), cost.shape()], corner }
    }

    /// The least of cost less potential along a dummy's line, whose first `len` pairs are free.
    fn least(&self, potentials: &[f64], len: usize) -> f64 {
        let corner = potentials.get(len).map_or(f64::INFINITY, |last| self.corner - last);
        potentials[..len].iter().fold(corner, |least, u| least.min(-u))
    }
}

impl Sweeps for Bordered<'_> {
    /// The dummies' pairs do not count towards the limit.
    fn price(&self, request: &Price) -> Result<Prices> {
        let ([(m, n), whole], g) = (self.shapes, request.column_potentials);
        let real = self.interior.price(&Price {
            column_potentials: &g[..n],
            ceilings: request.ceilings.map(|ceilings| &ceilings[..m]),
            allowances: request.allowances.map(|allowances| &allowances[..m]),
            ..*request
        })?;
        let (mut minima, mut pairs) =
            (real.minima, SparseMatrix::with_capacity(whole, real.pairs.len() + m + n));
        minima.iter_mut().for_each(|least| *least = g.get(n).map_or(*least, |g| least.min(-g)));
        minima.extend((whole.0 > m).then(|| self.least(g, n)));
        for (i, least) in minima.iter().enumerate() {
            let ceiling = request.ceilings.map_or(f64::MAX, |it| it[i]).min(least + request.margin);
            let is_wanted =
                |&(j, cost): &(usize, f64)| request.limit_of(i) > 0 && cost - g[j] <= ceiling;
            let mut push = |(j, cost)| pairs.push(j, cost);
            if i < m {
                real.pairs.row_entries(i).for_each(&mut push);
            } else {
                (0..n).map(|j| (j, 0.0)).filter(is_wanted).for_each(&mut push);
            }
            let last = (whole.1 > n).then_some((n, if i < m { 0.0 } else { self.corner }));
            last.filter(is_wanted).into_iter().for_each(push);
            pairs.end_row();
        }
        Ok(Prices::new(minima, pairs))
    }

    fn column_minima(&self, f: &[f64]) -> Result<Vec<f64>> {
        let [(m, n), whole] = self.shapes;
        let mut minima = self.interior.column_minima(&f[..m])?;
        minima.iter_mut().for_each(|least| *least = f.get(m).map_or(*least, |f| least.min(-f)));
        minima.extend((whole.1 > n).then(|| self.least(f, m)));
        Ok(minima)
    }

    fn column_softmins(&self, _: &[f64], _: &[f64], _: f64) -> Result<Vec<f64>> {
        Err(only_prices())
    }

    fn split(&self, _: &SplitStart) -> Result<Box<dyn SplitSweep + '_>> {
        Err(only_prices())
    }

    fn softmin(&self, _: &[f64], _: &[f64]) -> Result<Box<dyn SoftminSweep + '_>> {
        Err(only_prices())
    }
}

fn only_prices() -> Error {
    Error::unsupported("a partial problem with no entropic term needs the simplex")
}
