//! A staircase as an answer, and the figures that prove it optimal.

use ot_core::internal::{Deferred, Proof, RunningSum};
use ot_core::toolkit::SparseMatrix;

use crate::order::large;
use crate::staircase::Line;

/// Listing the plan and the potentials in the order that the points came in takes longer than finding
/// them, and a caller who wants only the cost is spared that.
pub(crate) struct Answer {
    line: Line,
    /// What g gains and f loses, to make ⟨a, f⟩ = ⟨b, g⟩.
    shift: f64,
}

/// Measures the staircase in one walk. There is no answer if a point is so light that it has no entry.
pub(crate) fn measure(line: Line) -> Option<(Answer, Proof)> {
    let [mut cost, mut mass, mut rows, mut columns] = <[RunningSum; 4]>::default();
    // The mass that the present source and target have yet to move, and what earlier ones left.
    let (mut sent, mut received, mut error) = (0.0_f64, 0.0_f64, 0.0);
    let (mut weights, mut is_skipped, mut magnitude) = ((f64::INFINITY, f64::INFINITY), false, 0.0);
    line.walk_potentials(
        #[inline(always)]
        |step, f, g| {
            cost.add(step.mass * line.cost(step.i, step.j));
            mass.add(step.mass);
            let left = (step.down * sent.abs(), step.right * received.abs());
            error += left.0 + left.1;
            is_skipped |= (left.0 == weights.0) | (left.1 == weights.1);
            weights = (*line.sources.weight(step.i), *line.targets.weight(step.j));
            let new = (step.down * weights.0, step.right * weights.1);
            sent = (1.0 - step.down) * sent + (new.0 - step.mass);
            received = (1.0 - step.right) * received + (new.1 - step.mass);
            rows.add(new.0 * f);
            columns.add(new.1 * g);
            magnitude += new.0 * f.abs() + new.1 * g.abs();
        },
    );
    let [cost, mass, rows, columns] = [cost, mass, rows, columns].map(|sum| sum.value());
    let marginal_error = (error + sent.abs() + received.abs()) / mass;
    let proof = Proof { cost, bound: rows + columns, magnitude, marginal_error, mass };
    (!is_skipped && sent < weights.0 && received < weights.1)
        .then_some((Answer { line, shift: (rows - columns) / mass / 2.0 }, proof))
}

impl Line {
    /// The potentials of the sorted points.
    pub(crate) fn potentials(&self, shift: f64) -> (Vec<f64>, Vec<f64>) {
        let (mut f, mut g): (Vec<f64>, _) = (large(self.sources.len()), large(self.targets.len()));
        self.walk_potentials(|step, row, column| {
            f[step.i] += step.down * (row - shift);
            g[step.j] = column + shift;
        });
        (f, g)
    }
}

impl Deferred for Answer {
    fn shape(&self) -> (usize, usize) {
        (self.line.sources.len(), self.line.targets.len())
    }

    fn entries(&self) -> SparseMatrix {
        self.line.plan()
    }

    fn potentials(&self) -> (Vec<f64>, Vec<f64>) {
        let (f, g) = self.line.potentials(self.shift);
        (self.line.sources.unsorted(&f), self.line.targets.unsorted(&g))
    }
}
