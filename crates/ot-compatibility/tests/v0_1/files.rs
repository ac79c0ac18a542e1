//! `ot-io`, on the files that the release's command wrote. `samples/README.md` has the commands.

use std::path::{Path, PathBuf};

use ot_io::ndarray::{Array2, Axis, array, aview1};
use ot_io::{ErrorKind, Format, Matrix, Output, Presence, Reader};
use ot_solve::Barycenters;
use ot_solve::prelude::*;

use crate::assert_near;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/v0_1/samples").join(name)
}

fn read(name: &str) -> ot_io::Result<Array2<f64>> {
    Reader::new().matrix(sample(name))
}

fn problem() -> Outcome<Problem<'static>> {
    let (x, y) = (read("sources.csv")?, read("targets.csv")?);
    Ok(Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean)?)?)
}

#[track_caller]
fn assert_same(found: &Array2<f64>, expected: &Array2<f64>, tolerance: f64) {
    assert_eq!(found.dim(), expected.dim());
    assert_near((found - expected).abs().sum(), 0.0, tolerance);
}

#[test]
fn stored_plans_are_read_whole() -> Outcome {
    let (problem, solver) = (problem()?, Auto::new().tolerance(1e-12));
    let solutions =
        [("exact", solver.solve(&problem)?), ("entropic", solver.solve(&problem.entropic(5.0)?)?)];
    for (kind, solution) in solutions {
        let plan = read(&format!("{kind}-plan.npy"))?;
        assert_same(&plan, &solution.plan().to_dense()?, 1e-9);
        assert_eq!(read(&format!("{kind}-plan.mtx"))?, plan);

        let used = plan.indexed_iter().filter(|entry| *entry.1 > 0.0);
        let expected: Vec<_> = used.map(|((i, j), &mass)| (i, j, mass)).collect();
        let listing = read(&format!("{kind}-plan.csv"))?;
        let listed = listing.outer_iter().map(|row| (row[0] as usize, row[1] as usize, row[2]));
        assert_eq!(listed.collect::<Vec<_>>(), expected);
        match Reader::new().cost::<f64>(sample(&format!("{kind}-plan.mtx")))? {
            Matrix::Sparse { shape, entries, .. } => {
                assert_eq!((shape, entries), ((3, 4), expected))
            }
            other => panic!("{other:?} is not sparse"),
        }
    }
    Ok(())
}

#[test]
fn stored_maps_and_potentials_are_those_of_the_stored_plan() -> Outcome {
    let (plan, problem) = (read("entropic-plan.npy")?, problem()?);
    let map = plan.dot(&read("targets.csv")?) / plan.sum_axis(Axis(1)).insert_axis(Axis(1));
    for format in ["npy", "csv", "mtx"] {
        assert_same(&read(&format!("map.{format}"))?, &map, 1e-12);

        let potentials =
            Reader::new().vector::<f64>(sample(&format!("potentials.{format}")))?.to_vec();
        let (f, g) = potentials.split_at(3);
        let rebuilt = Array2::from_shape_fn((f.len(), g.len()), |(i, j)| {
            ((f[i] + g[j] - problem.cost().get(i, j).unwrap()) / 5.0).exp() / 12.0
        });
        assert_same(&rebuilt, &plan, 1e-12);
        let resumed = Sinkhorn::new().warm_start(WarmStart::from_potentials(g)).max_iterations(0);
        assert!(resumed.solve(&problem.entropic(5.0)?)?.is_converged());
    }
    Ok(())
}

#[test]
fn stored_barycenters_are_read_whole() -> Outcome {
    let (left, right) = (read("left.csv")?, read("right.csv")?);
    let measures = Array2::from_shape_vec((2, 6), left.into_iter().chain(right).collect())?;
    let grid = Cost::grid(&[2, 3], Metric::SquaredEuclidean)?;
    let barycenter = Barycenters::new(0.5).tolerance(1e-12).compute(&grid, &measures)?;
    let expected = barycenter.weights().clone().into_shape_with_order((2, 3))?;
    for format in ["npy", "csv", "mtx"] {
        let stored = Reader::new().grid::<f64>(sample(&format!("barycenter.{format}")))?;
        assert_same(&stored.into_dimensionality()?, &expected, 1e-9);
    }
    Ok(())
}

#[test]
fn what_is_written_is_read_back() -> Outcome {
    let (folder, plan) = (tempfile::tempdir()?, array![[0.25, 0.0], [0.125, 0.625]]);
    for (name, format) in
        [("p.npy", Format::Npy), ("p.csv", Format::Csv), ("p.mtx", Format::MatrixMarket)]
    {
        let path = folder.path().join(name);
        let output = Output::create(&path)?;
        assert_eq!(output.format(), format);
        output.write_matrix(plan.view())?;
        assert_eq!(Reader::new().header(Presence::Absent).matrix::<f64>(&path)?, plan);
        Output::create(&path)?.write_vector(aview1(&[0.5_f32, 1.5]))?;
        assert_eq!(Reader::new().vector::<f32>(&path)?, array![0.5, 1.5]);
        assert_eq!(
            Reader::new().max_bytes(1).matrix::<f64>(&path).unwrap_err().kind(),
            ErrorKind::TooLarge
        );
    }

    let path = folder.path().join("matches.csv");
    Output::create(&path)?.write_matches([("ann", "bo", 0.5)])?;
    assert_eq!(std::fs::read_to_string(&path)?, "source,target,mass\nann,bo,0.5\n");
    std::fs::write(&path, "source,target,weight\nann,bo,0.5\n")?;
    let list = Reader::new().delimiter(',').edges(&path)?;
    assert_eq!((list.names().join(" ").as_str(), list.edges()), ("ann bo", &[(0, 1, 0.5)][..]));
    Ok(())
}
