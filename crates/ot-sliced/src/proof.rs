//! The figures that prove a staircase optimal, in one walk along it.

use std::hint::select_unpredictable as select;

use ot_core::internal::{Proof, RunningSum, dot};

use crate::order::large;
use crate::staircase::{Line, Staircase};

type Potentials = (Vec<f64>, Vec<f64>);

/// The potentials in the order that the points came in, with ⟨a, f⟩ = ⟨b, g⟩, and the figures. There
/// are none if a point is so light that it has no entry.
pub(crate) fn measure(
    line: &Line,
    stairs: &Staircase,
    (a, b): (&[f64], &[f64]),
) -> Option<(Potentials, Proof)> {
    let (sources, targets, g) = (&line.sources, &line.targets, line.potentials(stairs));
    let (mut cost, mut mass) = (RunningSum::default(), RunningSum::default());
    // The mass that the present source and target have yet to move, and what earlier ones left.
    let (mut sent, mut received, mut error) = (0.0_f64, 0.0_f64, 0.0);
    let (mut f, mut last, mut seen): (Vec<f64>, _, _) =
        (large(a.len()), (usize::MAX, usize::MAX), (0, 0));
    for (i, j, moved) in stairs.entries() {
        let (price, is_new) = (line.cost(i, j), (i != last.0, j != last.1));
        f[sources.indices[i] as usize] = price - g[j];
        cost.add(moved * price);
        mass.add(moved);
        error += select(is_new.0, sent.abs(), 0.0) + select(is_new.1, received.abs(), 0.0);
        sent = select(is_new.0, sources.weight(i), sent) - moved;
        received = select(is_new.1, targets.weight(j), received) - moved;
        (last, seen) = ((i, j), (seen.0 + usize::from(is_new.0), seen.1 + usize::from(is_new.1)));
    }
    let mut g = targets.unsorted(&g);
    let (cost, mass, terms) = (cost.value(), mass.value(), (dot(a, &f), dot(b, &g)));
    let (shift, mut magnitude) = ((terms.0 - terms.1) / mass / 2.0, 0.0);
    for (weights, potentials, shift) in [(a, &mut f, -shift), (b, &mut g, shift)] {
        for (weight, potential) in weights.iter().zip(potentials) {
            magnitude += weight * potential.abs();
            *potential += shift;
        }
    }
    let marginal_error = (error + sent.abs() + received.abs()) / mass;
    let proof = Proof { cost, bound: terms.0 + terms.1, magnitude, marginal_error, mass };
    (seen == (a.len(), b.len())).then_some(((f, g), proof))
}
