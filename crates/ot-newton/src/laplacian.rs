//! Linear systems in the grounded Laplacian of a bipartite graph, by conjugate gradients.

use ot_core::internal::{LaplacianFactor, conjugate_gradients};
use ot_core::ndarray::{Array1, Axis};

/// The residual's fall, and the most products to spend on it.
const EFFORT: (f64, usize) = (1e-2, 100);
/// From this many edges to a node, the graph mixes well enough to need no factorisation.
const WELL_JOINED: usize = 3;

/// Edges of weight one, and a positive weight from each node to the ground.
pub(crate) struct Laplacian {
    /// From one of the first `rows` nodes to one of the others, in ascending order.
    pub(crate) edges: Vec<(u32, u32)>,
    pub(crate) rows: usize,
    pub(crate) grounds: Array1<f64>,
}

impl Laplacian {
    /// The solution, to about two digits. `mixes` is cleared if the graph proves to need a
    /// factorisation after all, which the next ones then get at once.
    pub(crate) fn solve(&self, right: Array1<f64>, mixes: &mut bool) -> Array1<f64> {
        if *mixes && self.edges.len() >= WELL_JOINED * right.len() {
            match self.by_columns(&right) {
                Some(solution) => return solution,
                None => *mixes = false,
            }
        }
        let apply = |x: &Array1<f64>| {
            let mut image = x * &self.grounds;
            for &(p, q) in &self.edges {
                let current = x[p as usize] - x[q as usize];
                image[p as usize] += current;
                image[q as usize] -= current;
            }
            image
        };
        let edges = self.edges.iter().map(|&(p, q)| (p, q, 1.0));
        let factor = LaplacianFactor::new(edges, self.grounds.to_vec());
        conjugate_gradients(apply, |residual| factor.solve(residual.to_vec()).into(), right, EFFORT)
            .0
    }

    /// Eliminates the rows, and preconditions the Schur complement by the columns' degrees.
    fn by_columns(&self, right: &Array1<f64>) -> Option<Array1<f64>> {
        let (mut degrees, mut starts) = (self.grounds.clone(), vec![0; self.rows + 1]);
        for &(p, q) in &self.edges {
            (degrees[q as usize], starts[p as usize + 1]) =
                (degrees[q as usize] + 1.0, starts[p as usize + 1] + 1);
        }
        for i in 0..self.rows {
            (degrees[i], starts[i + 1]) =
                (degrees[i] + starts[i + 1] as f64, starts[i + 1] + starts[i]);
        }
        let columns: Vec<u32> = self.edges.iter().map(|edge| edge.1 - self.rows as u32).collect();
        let rows = || starts.windows(2).map(|ends| &columns[ends[0]..ends[1]]).zip(&degrees);
        let gather = |row: &[u32], x: &[f64]| row.iter().map(|&j| x[j as usize]).sum::<f64>();
        let scatter = |row: &[u32], value: f64, to: &mut [f64]| {
            row.iter().for_each(|&j| to[j as usize] += value);
        };

        let (diagonal, mut reduced) = (
            degrees.view().split_at(Axis(0), self.rows).1,
            right.view().split_at(Axis(0), self.rows).1.to_vec(),
        );
        rows().zip(right).for_each(|((row, degree), r)| scatter(row, r / degree, &mut reduced));
        let apply = |x: &Array1<f64>| {
            let (mut image, x) = ((x * &diagonal).to_vec(), x.as_slice().unwrap_or_default());
            rows().for_each(|(row, degree)| scatter(row, -gather(row, x) / degree, &mut image));
            image.into()
        };
        let (x, is_solved) = conjugate_gradients(apply, |r| r / &diagonal, reduced.into(), EFFORT);
        let x = x.as_slice().filter(|_| is_solved)?;
        let first = rows().zip(right).map(|((row, degree), r)| (r + gather(row, x)) / degree);
        Some(first.chain(x.iter().copied()).collect())
    }
}
