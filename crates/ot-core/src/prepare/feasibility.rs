//! Whether forbidden pairs leave any plan.

use super::Prepared;
use super::flow::{DUST, Flow};
use crate::cost::CostReader;
use crate::numeric::accurate_sum;
use crate::problem::MASS_TOLERANCE;
use crate::run::stop::checkpoint;
use crate::{Error, Result, Side};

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
