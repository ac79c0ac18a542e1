//! Sending points through a solved problem that they were no part of.

use ot_core::internal::softmax_map;
use ot_core::ndarray::{Array2, ArrayView2, AsArray, Ix2};
use ot_core::toolkit::{Defaults, Run};
use ot_core::{Cost, Error, Options, Problem, Real, Result, Solution};
use ot_cpu::Cpu;

use crate::Differentiable;
use crate::gradient::{Sealed, check_shape};

/// Where new source points would go under the `solution` of a linear problem with an entropic term:
/// for each, the mean of the rows of `targets` that a little mass placed there would be sent to.
///
/// `cost` is from the new points to the problem's targets, under its own metric. On the problem's own
/// sources, this is the [barycentric map](ot_core::Plan::barycentric_map).
///
/// ```
/// use ot_solve::{map_new_points, ndarray::array, prelude::*};
///
/// let (x, y, metric) = (array![[0.0], [1.0]], array![[10.0], [11.0]], Metric::SquaredEuclidean);
/// let problem = Problem::uniform(Cost::points(&x, &y, metric)?)?.entropic(0.5)?;
/// let halfway = Cost::points(&array![[0.5]], &y, metric)?;
/// let image = map_new_points(&problem, &ot_solve::solve(&problem)?, &halfway, &y)?;
/// assert!((image[[0, 0]] - 10.5_f64).abs() < 1e-4);
/// # Ok::<(), ot_solve::Error>(())
/// ```
#[doc(alias = "entropic_map", alias = "out_of_sample")]
pub fn map_new_points<'a, 't, K, T: Real>(
    problem: &Problem<'a, K>,
    solution: &Solution,
    cost: &Cost,
    targets: impl AsArray<'t, T, Ix2>,
) -> Result<Array2<T>>
where
    Problem<'a, K>: Differentiable,
{
    check_shape(solution.plan(), "the problem", problem.cost())?;
    let (targets, epsilon): (ArrayView2<T>, _) = (targets.into(), problem.entropic_weight());
    let (n, columns, rows) = (problem.cost().shape().1, cost.shape().1, targets.nrows());
    if epsilon == 0.0 {
        return Err(Error::unsupported(
            "only a linear problem with an entropic term can map new points",
        ));
    } else if columns != n || rows != n {
        return Err(Error::shape(format!(
            "the problem has {n} targets, but the new cost has {columns} and the array {rows}"
        )));
    } else if cost.may_forbid() {
        return Err(Error::unsupported("mapping new points needs every pair to be allowed"));
    }
    let (targets, potentials) =
        (targets.mapv(T::widen), (solution.target_potentials(), problem.target_weights()));
    Run::drive(Defaults::new("map", const { &Cpu::new() }), &Options::default(), cost, |run| {
        softmax_map(run, cost, targets.view(), potentials, epsilon)
    })
}
