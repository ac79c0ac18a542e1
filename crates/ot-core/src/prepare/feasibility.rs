//! Whether forbidden pairs leave any plan.

use super::flow::{DUST, Flow};
use super::{Prepared, Twins};
use crate::cost::CostReader;
use crate::numeric::accurate_sum;
use crate::problem::MASS_TOLERANCE;
use crate::run::stop::checkpoint;
use crate::{Error, Problem, Result, Side};

impl<'a, K: Clone> Prepared<'a, K> {
    /// As [`weighted`](Self::weighted), less the points with no allowed partner, which lose their
    /// mass whatever the plan. On a side that `is_exact`, such a point is an error.
    pub(crate) fn partnered(
        problem: &Problem<'a, K>,
        (all_a, all_b): (&[f64], &[f64]),
        twins: Option<Twins>,
        is_exact: [bool; 2],
    ) -> Result<Self> {
        let prepared = Self::weighted(problem, (all_a, all_b), twins);
        if !prepared.cost.may_forbid() {
            return Ok(prepared);
        }
        let (mut a, mut b) = (vec![0.0; all_a.len()], vec![0.0; all_b.len()]);
        let mut reader = CostReader::new(&prepared.cost);
        for (row, &i) in prepared.rows.representatives.iter().enumerate() {
            reader.allowed(row, |column, _| {
                let j = prepared.columns.representatives[column];
                (a[i], b[j]) = (all_a[i], all_b[j]);
            });
        }
        let sides = [
            (Side::Source, &prepared.rows, &a, all_a),
            (Side::Target, &prepared.columns, &b, all_b),
        ];
        for ((side, reduction, kept, weights), is_exact) in sides.into_iter().zip(is_exact) {
            let mut points = reduction.representatives.clone();
            points.retain(|&k| kept[k] == 0.0);
            if is_exact && !points.is_empty() {
                let mass = accurate_sum(points.iter().map(|&k| weights[k]));
                return Err(Error::Infeasible { side, points, mass, reachable: 0.0 });
            }
        }
        if a.iter().all(|&weight| weight == 0.0) {
            return Err(Error::unsupported(
                "every pair of points with mass is forbidden, so there is nothing to transport",
            ));
        }
        Ok(Self::weighted(problem, (&a, &b), twins))
    }
}

impl<K> Prepared<'_, K> {
    /// Fails if some set of points has more mass than its allowed partners (Hall's condition) by
    /// more than rounding. If pairs are forbidden, returns a maximum flow.
    pub(crate) fn check_feasibility(&self) -> Result<Option<Flow>> {
        if !self.cost.may_forbid() {
            return Ok(None);
        }
        let (a, b) = (self.a(), self.b());
        let lowered = |w: &[f64]| w.iter().map(|w| w * (1.0 - MASS_TOLERANCE)).collect::<Vec<_>>();
        let saturate = |flow: &mut Flow, enough| {
            flow.saturate_over(&self.cost, &|_, _, _| true, enough);
            checkpoint()
        };

        // Each side in turn asks for a little less than its weights, and must get all of that.
        let mut flow = Flow::new(a, &lowered(b));
        saturate(&mut flow, 0.0)?;
        if flow.unreceived() > 0.0 {
            let reached = flow.stranded();
            return Err(self.infeasible(Side::Target, |j| !reached[a.len() + j]));
        }
        flow.restart(&lowered(a), b);
        saturate(&mut flow, 0.0)?;
        if flow.unsent() > 0.0 {
            let reached = flow.stranded();
            return Err(self.infeasible(Side::Source, |i| reached[i]));
        }

        flow.open.iter_mut().zip(a).for_each(|(open, a)| *open += a * MASS_TOLERANCE);
        saturate(&mut flow, DUST / 4.0)?;
        Ok(Some(flow))
    }

    /// The error for the points of `side` that `is_short` picks.
    fn infeasible(&self, side: Side, is_short: impl Fn(usize) -> bool) -> Error {
        let (own, other) = match side {
            Side::Source => (&self.rows, &self.columns),
            Side::Target => (&self.columns, &self.rows),
        };
        let mut is_partner = vec![false; other.weights.len()];
        let mut reader = CostReader::new(&self.cost);
        for i in 0..self.a().len() {
            reader.allowed(i, |j, _| {
                let (point, partner) = if side == Side::Source { (i, j) } else { (j, i) };
                is_partner[partner] |= is_short(point);
            });
        }
        let short: Vec<usize> = (0..own.weights.len()).filter(|&k| is_short(k)).collect();
        let partners = other.weights.iter().zip(is_partner).filter(|partner| partner.1);
        Error::Infeasible {
            side,
            points: short.iter().map(|&k| own.representatives[k]).collect(),
            mass: self.original.mass() * accurate_sum(short.iter().map(|&k| own.weights[k])),
            reachable: self.original.mass() * accurate_sum(partners.map(|partner| *partner.0)),
        }
    }
}
