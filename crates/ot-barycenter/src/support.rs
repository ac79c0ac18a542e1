//! The points that a barycenter weighs, as Newton's method takes them.

use ot_core::Cost;
use ot_core::ndarray::Array1;
use ot_core::sweep::Layout;

pub(crate) struct Support {
    /// The points along their longest axis, which keeps neighbours near the diagonal of a matrix.
    pub(crate) order: Vec<usize>,
    /// Points that coincide. The first of each group stands for the rest.
    twins: Vec<Vec<usize>>,
}

impl Support {
    /// Twins would make the kernel of a debiased barycenter singular, so it `merges` them.
    pub(crate) fn new(cost: &Cost, merges: bool) -> Self {
        let (mut order, mut twins): (Vec<usize>, _) = ((0..cost.shape().1).collect(), Vec::new());
        if let Layout::Points(points) = cost.layout() {
            let at = |j: usize| &points.targets()[j * points.dimension()..][..points.dimension()];
            let spread =
                |axis| order.iter().map(|&j| at(j)[axis]).collect::<Array1<f64>>().std(0.0);
            let axes = (0..points.dimension()).map(|axis| (spread(axis), axis));
            if let Some((_, axis)) = axes.max_by(|p, q| p.0.total_cmp(&q.0)) {
                let key = |j: usize| (at(j)[axis], at(j));
                order.sort_by(|&j, &l| key(j).partial_cmp(&key(l)).expect("points are finite"));
            }
            let groups = order.chunk_by(|&j, &l| merges && at(j) == at(l));
            twins = groups.filter(|group| group.len() > 1).map(<[usize]>::to_vec).collect();
        }
        Self { order, twins }
    }

    /// The points that another stands for.
    pub(crate) fn merged(&self) -> impl Iterator<Item = usize> {
        self.twins.iter().flat_map(|group| group[1..].iter().copied())
    }

    /// Shares the weight of each group of twins equally among them.
    pub(crate) fn shared(&self, mut weights: Array1<f64>) -> Array1<f64> {
        for group in &self.twins {
            let share = weights[group[0]] / group.len() as f64;
            group.iter().for_each(|&j| weights[j] = share);
        }
        weights
    }
}
