//! Many problems at once.

use std::sync::Mutex;
use std::time::Duration;

use ot_problems::Generator;
use ot_solve::prelude::*;
use ot_solve::{Batch, Error, Pairs};

use crate::clouds;

#[test]
fn a_batch_gives_what_single_solves_give() {
    let problems: Vec<_> =
        (0..20).map(|seed| clouds(seed, (9, 11), 2).entropic(0.1).unwrap()).collect();
    for (problem, solution) in problems.iter().zip(Sinkhorn::new().solve_batch(&problems)) {
        assert_eq!(
            solution.unwrap().objective(),
            Sinkhorn::new().solve(problem).unwrap().objective()
        );
    }
}

#[test]
fn one_bad_measure_loses_only_its_own_pairs() {
    let mut generator = Generator::new(1);
    let mut clouds: Vec<_> = (4..10).map(|len| generator.normal(len, 2)).collect();
    clouds[2][[0, 0]] = f64::NAN;
    let pose = |i: usize, j: usize| {
        Problem::uniform(Cost::points(&clouds[i], &clouds[j], Metric::Euclidean)?)
    };
    for (pairs, total) in [(Pairs::symmetric(6), 21), (Pairs::between(6, 4), 24)] {
        let reports = Mutex::new(Vec::new());
        let pairwise = pairs
            .on_progress(|done, total| reports.lock().unwrap().push((done, total)))
            .solve(&Auto::new(), pose)
            .unwrap();
        for (i, j, status) in pairwise.statuses() {
            let objective = pairwise.objectives()[[i, j]];
            if i == 2 || j == 2 {
                assert!(matches!(status, Err(Error::Point { .. })) && objective.is_nan());
            } else {
                let alone = Simplex::new().solve(&pose(i, j).unwrap()).unwrap().cost();
                assert!(
                    matches!(status, Ok(Status::Converged)) && (objective - alone).abs() < 1e-12
                );
            }
        }
        let mut reports = reports.into_inner().unwrap();
        reports.sort_unstable();
        assert!(reports.into_iter().eq((1..=total).map(|done| (done, total))));
    }
}

#[test]
fn the_time_limit_covers_all_pairs() {
    let problem = clouds(1, (5, 5), 2);
    let pairwise = Pairs::between(3, 3)
        .solve(&Auto::new().time_limit(Duration::ZERO), |_, _| Ok(problem.clone()))
        .unwrap();
    assert!(pairwise.statuses().all(|pair| matches!(pair.2, Ok(Status::TimeLimit))));
    assert!(pairwise.objectives().iter().all(|objective| objective.is_nan()));
}
