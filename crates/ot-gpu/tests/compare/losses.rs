//! Non-linear problems that between them use every operation of a workspace.

use ot_core::{Metric, Nonlinear, Problem};
use ot_problems::{
    Generator, GramRegistration, Graph, GromovWasserstein, InfoOt, Laplacian, Space,
};

use super::clouds;

pub(crate) type Named = (&'static str, Problem<'static, Nonlinear<'static>>);

/// The first four have cheap gradients at any size.
pub(crate) fn problems((m, n): (usize, usize)) -> Vec<Named> {
    let mut generator = Generator::new(7);
    let (x, y) = (generator.uniform(m, 2), generator.uniform(n, 3));
    let spaces = |metric| [&x, &y].map(|points| Space::distances(points, metric).unwrap());
    let gromov = |[source, target]: [Space; 2]| GromovWasserstein::new(source, target);
    let graphs =
        [&x, &y].map(|points| Graph::nearest_neighbors(points, 3, Metric::Euclidean).unwrap());
    let linear = Problem::uniform(clouds((m, n), 2, Metric::SquaredEuclidean)).unwrap();
    let [source, target] = spaces(Metric::Euclidean);
    let registration = GramRegistration::new(Space::gram(&x).unwrap(), Space::gram(&y).unwrap());
    let unsymmetric = [m, n].map(|len| Space::matrix(&generator.uniform(len, len)).unwrap());
    [
        ("dense", Problem::of_loss(gromov(spaces(Metric::Euclidean)))),
        ("sparse", Problem::of_loss(gromov(graphs.each_ref().map(|g| g.adjacency().unwrap())))),
        ("low-rank", linear.fused(gromov(spaces(Metric::SquaredEuclidean)), 0.5)),
        ("information", linear.fused(InfoOt::new(source, target), 0.5)),
        ("unsymmetric", Problem::of_loss(gromov(unsymmetric))),
        (
            "exponent",
            Problem::of_loss(gromov(spaces(Metric::CityBlock)).with_exponent(3.0).unwrap()),
        ),
        ("laplacian", linear.fused(Laplacian::on_sources(&graphs[0], &y).unwrap(), 0.5)),
        ("gram", Problem::of_loss(registration)),
    ]
    .map(|(name, problem)| (name, problem.unwrap()))
    .into()
}
