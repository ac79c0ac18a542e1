//! PASGD's steps, with the potentials resident from the first to the last: `descent.cu`.

use ot_core::Result;
use ot_core::internal::check;
use ot_core::sweep::Descent;

use super::passes::{Formulas, Passes};
use super::{Softmax, largest};
use crate::driver::{Address, Argument, Element, Grid};

pub(super) fn descend(
    sweep: &mut Softmax,
    request: &Descent,
    g: &mut [f64],
    mean: &mut [f64],
) -> Result<()> {
    let n = sweep.log_b.len();
    check::descent(request, g, mean)?;
    check::lengths(n, &[g])?;
    let is_single_enough = |sweep: &Softmax, g: &[f64]| {
        let anchors = sweep.anchors(g, request.offset, request.epsilon);
        sweep.is_single_enough(&anchors, request.epsilon, request.accuracy)
    };
    let mut ends = None;
    if is_single_enough(sweep, g) {
        let rough = steps::<f32>(sweep, request, (g, mean))?;
        ends = is_single_enough(sweep, &rough[..n]).then_some(rough);
    }
    let ends = ends.map_or_else(|| steps::<f64>(sweep, request, (g, mean)), Ok)?;
    g.copy_from_slice(&ends[..n]);
    mean.copy_from_slice(&ends[n..]);
    Ok(())
}

/// The last potentials, followed by their mean.
fn steps<T: Element>(
    sweep: &mut Softmax,
    request: &Descent,
    (g, mean): (&[f64], &[f64]),
) -> Result<Vec<f64>> {
    let Descent { epsilon, offset, row_mass, longest_move, ceiling, .. } = *request;
    let (stream, n, batch) = (&sweep.resident.stream, g.len(), request.batch_size());
    let (rows, cost) = (sweep.send_rows(request.rows)?, sweep.resident.view::<T>()?);
    let passes =
        Passes::<T>::new(stream, (cost, batch), &sweep.anchors(g, offset, epsilon), epsilon)?;
    let lifts = sweep.anchors(&vec![0.0; n], offset, epsilon);
    let vectors =
        stream.send(&[g, mean, request.target_weights, request.scales, &lifts].concat())?;
    let at = [0, 1, 2, 3, 4].map(|k| vectors.at(k * n));
    let (kernel, penalty) = (T::kernel("descend"), Formulas::of(request.target_penalty)?);

    for (step, (size, weight)) in request.step_sizes.iter().zip(request.mean_weights).enumerate() {
        let sample = rows.at(step * batch);
        // SAFETY: the sample is one batch of rows in range, and each vector has n items.
        unsafe {
            passes.along_rows(sample, Address::NULL, request.source_penalty)?;
            let parts = passes.down_columns(sample)?;
            let arrays: [&dyn Argument; _] =
                [&parts, &at[0], &at[1], &at[2], &at[3], &at[4], &passes.anchors];
            let scalars: [&dyn Argument; _] =
                [&penalty, &epsilon, &row_mass, &longest_move, &ceiling, size, weight];
            stream.launch(&kernel, Grid::of_threads(n), &[arrays, scalars].concat())?;
        }
    }
    sweep.row_magnitude = largest(&stream.read(&passes.results, 0..batch)?);
    stream.read(&vectors, 0..2 * n)
}
