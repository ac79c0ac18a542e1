//! A quadratic model of the objective over the mixtures of some plans.
//!
//! For a quadratic ℓ and shares λ that sum to one, ℓ(Σ λₐ Pₐ) = Σ λₐ ℓ(Pₐ) − ½ Σ λₐ λ_b Bₐ_b, where
//! Bₐ_b = ℓ(Pₐ) − ℓ(P_b) − ⟨∇ℓ(P_b), Pₐ − P_b⟩ is symmetric. So each new plan's gradient completes
//! the model, and no old one need be kept.

use ot_core::internal::{accurate_sum, dot};
use ot_core::toolkit::{CostReader, Linearization, SparseMatrix};

pub(super) struct Hull {
    corners: Vec<Corner>,
}

struct Corner {
    plan: SparseMatrix,
    value: f64,
    share: f64,
    /// Its row of B.
    bends: Vec<f64>,
}

impl Hull {
    pub(super) fn new(point: &Linearization) -> Self {
        let plan = point.plan().clone();
        Self { corners: vec![Corner { plan, value: point.value(), share: 1.0, bends: vec![0.0] }] }
    }

    /// Whether the model has grown too large to be worth its upkeep.
    pub(super) fn is_full(&self) -> bool {
        const MOST_CORNERS: usize = 100;
        self.corners.len() >= MOST_CORNERS
    }

    /// Adds a corner and descends the model. Returns the mixture that it ends on, unless that is
    /// the new corner alone, and the value that the model expects there.
    pub(super) fn extend(&mut self, new: &Linearization) -> (Option<SparseMatrix>, f64) {
        let (mut gradient, mut bends) = (CostReader::new(new.tangent().cost()), Vec::new());
        for corner in &mut self.corners {
            let slope =
                accurate_sum(corner.plan.entries().map(|(i, j, x)| x * gradient.entry(i, j)));
            let bend = corner.value - new.value() - (slope - new.slope());
            corner.bends.push(bend);
            bends.push(bend);
        }
        bends.push(0.0);
        self.corners.push(Corner {
            plan: new.plan().clone(),
            value: new.value(),
            share: 0.0,
            bends,
        });

        let shares = self.descend();
        let terms = self.corners.iter().map(|c| c.value - dot(&c.bends, &shares) / 2.0);
        let expected = dot(&terms.collect::<Vec<_>>(), &shares);
        for (corner, &share) in self.corners.iter_mut().zip(&shares) {
            let mut kept = shares.iter().map(|&share| share > 0.0);
            corner.bends.retain(|_| kept.next() == Some(true));
            corner.share = share;
        }
        self.corners.retain(|corner| corner.share > 0.0);
        let is_new_alone = self.corners.len() == 1 && shares.last() > Some(&0.0);
        let parts = self.corners.iter().map(|corner| (corner.share, &corner.plan));
        ((!is_new_alone).then(|| mixture(parts)), expected)
    }

    /// Moves shares from the steepest corner in use to the least steep, as far as pays each time.
    fn descend(&self) -> Vec<f64> {
        const MOVES_PER_CORNER: usize = 200;
        let corners = &self.corners;
        let mut shares: Vec<f64> = corners.iter().map(|corner| corner.share).collect();
        let mut slopes: Vec<f64> =
            corners.iter().map(|c| c.value - dot(&c.bends, &shares)).collect();
        for _ in 0..MOVES_PER_CORNER * corners.len() {
            let by_slope = |p: &usize, q: &usize| slopes[*p].total_cmp(&slopes[*q]);
            let from = (0..corners.len()).filter(|&k| shares[k] > 0.0).max_by(by_slope);
            let Some((from, to)) = from.zip((0..corners.len()).min_by(by_slope)) else { break };
            let (fall, bend) = (slopes[from] - slopes[to], corners[from].bends[to]);
            if fall <= 0.0 {
                break;
            }
            let moved =
                if bend > 0.0 { shares[from].min(fall / (2.0 * bend)) } else { shares[from] };
            (shares[from], shares[to]) = (shares[from] - moved, shares[to] + moved);
            for (slope, corner) in slopes.iter_mut().zip(corners) {
                *slope -= moved * (corner.bends[to] - corner.bends[from]);
            }
        }
        // Moving a share rounds their sum.
        let total: f64 = shares.iter().sum();
        shares.iter().map(|share| share / total).collect()
    }
}

/// Σ share · plan.
pub(super) fn mixture<'p>(
    parts: impl IntoIterator<Item = (f64, &'p SparseMatrix)>,
) -> SparseMatrix {
    let (mut shape, mut entries) = ((0, 0), Vec::new());
    for (share, plan) in parts.into_iter().filter(|part| part.0 > 0.0) {
        shape = plan.shape();
        entries.extend(plan.entries().map(|(i, j, mass)| (i, j, share * mass)));
    }
    SparseMatrix::from_entries(shape, entries)
}
