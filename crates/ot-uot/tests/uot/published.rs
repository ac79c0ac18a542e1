//! The published forms, iterate by iterate against transcriptions.

use std::f64::consts::E;

use ot_core::Unbalanced;
use ot_problems::Generator;
use ot_uot::Baseline;
use ot_uot::ndarray::{Array1, ArrayView2, Axis};
use ot_uot::prelude::*;

use crate::plain::Plain;
use crate::{assert_close, assert_error, clouds};

fn largest(values: &Array1<f64>) -> f64 {
    values.fold(f64::MIN, |top, &value| top.max(value))
}

fn iterate(
    solver: impl Solver<Unbalanced> + Configure,
    problem: &Problem<Unbalanced>,
    steps: u64,
) -> Vec<f64> {
    let solution = solver.tolerance(0.0).max_iterations(steps).solve(problem).unwrap();
    assert_eq!((solution.status(), solution.iterations()), (Status::IterationLimit, steps));
    solution.target_potentials().to_vec()
}

/// Algorithm 1 at ε = 0.01, where our margins are the paper's. Returns the last y.
fn anag(plain: &Plain, start: f64, has_momentum: bool, fixed: Option<f64>) -> Array1<f64> {
    let (epsilon, (rho1, rho2)) = (plain.epsilon, plain.rho);
    let c = E * if plain.has_kl_source { 2.0 + 3.0 * epsilon / (epsilon + rho1) } else { 6.0 };
    let mu = -largest(&-&plain.b) / rho2;
    let mut g = Array1::from_elem(plain.b.len(), start);
    let mut y = g.clone();
    for _ in 0..40 {
        let gradient = plain.gradient(&y);
        let l = fixed.unwrap_or(
            c / epsilon * largest(&plain.evaluate(&y).1)
                + c * largest(&plain.b) / rho2
                + c / (E * epsilon) * largest(&gradient.abs()),
        );
        let next = (&y - gradient / l).mapv(|g| g.min(rho2 + 0.1));
        let momentum = (l.sqrt() - mu.sqrt()) / (l.sqrt() + mu.sqrt()) * f64::from(has_momentum);
        y = &next + (&next - &g) * momentum;
        if largest(&y) > rho2 + 1.0 {
            y = next.clone();
        }
        g = next;
    }
    y
}

#[test]
fn anag_is_algorithm_1() {
    for source in [Penalty::kl(0.5), Penalty::chi_squared(0.5)] {
        let problem = clouds((12, 9), 0.3, 0.01, (source, Penalty::chi_squared(0.7)));
        // The second start is outside the box, so it is projected.
        for start in [0.0, 0.82] {
            let solver = Anag::paper().warm_start(WarmStart::from_potentials(&[start; 9]));
            let expected = anag(&Plain::new(&problem), start, true, None);
            assert_close(&iterate(solver, &problem, 40), &expected, 1e-11);
        }
    }
}

#[test]
fn the_baselines_leave_out_momentum_or_adaptivity() {
    let problem = clouds((12, 9), 0.3, 0.01, (Penalty::kl(0.5), Penalty::chi_squared(0.7)));
    let plain = Plain::new(&problem);
    // Equation 7 with δ = 1, in equation 5.
    let bound = 1.5_f64.powf(0.01 / 0.51) * (1.7_f64 / 0.51).exp() / 0.01 + largest(&plain.b) / 0.7;
    for (baseline, has_momentum, fixed) in [
        (Baseline::AdaptiveDescent, false, None),
        (Baseline::FixedDescent, false, Some(bound)),
        (Baseline::FixedNesterov, true, Some(bound)),
    ] {
        let expected = anag(&plain, 0.0, has_momentum, fixed);
        assert_close(&iterate(Anag::baseline(baseline), &problem, 40), &expected, 1e-11);
    }
}

#[test]
fn both_sinkhorns_are_the_published_recursions() {
    let (epsilon, rho1, rho2) = (0.05, 3.0, 0.7);
    let problem = clouds((12, 9), 1.0, epsilon, (Penalty::kl(rho1), Penalty::kl(rho2)));
    let Plain { costs, a, b, .. } = Plain::new(&problem);
    let softmin = |weights: &Array1<f64>, values: &Array1<f64>, width: f64| {
        -width * weights.dot(&(values / -width).exp()).ln()
    };
    // Ψ of the translation-invariant method; with no `own` weights, a plain half step.
    let half_step =
        |costs: ArrayView2<f64>, g: &Array1<f64>, (own, other), (rho, sigma): (f64, f64)| {
            let f = costs.map_axis(Axis(1), |row| softmin(other, &(&row - g), epsilon))
                * (rho / (rho + epsilon));
            let Some(own) = own else { return f };
            let f = f - epsilon / (epsilon + rho) * rho / (rho + sigma) * softmin(other, g, sigma);
            &f + epsilon * sigma / (rho * (epsilon + rho + sigma)) * softmin(own, &f, rho)
        };
    let (mut plain, mut invariant, mut f) = (Array1::zeros(9), Array1::zeros(9), Array1::zeros(12));
    for _ in 0..6 {
        let plain_f = half_step(costs.view(), &plain, (None, &b), (rho1, rho2));
        plain = half_step(costs.t(), &plain_f, (None, &a), (rho2, rho1));
        f = half_step(costs.view(), &invariant, (Some(&a), &b), (rho1, rho2));
        invariant = half_step(costs.t(), &f, (Some(&b), &a), (rho2, rho1));
    }
    assert_close(&iterate(UnbalancedSinkhorn::paper(), &problem, 6), &plain, 1e-12);
    let masses =
        [(&a, &f, rho1), (&b, &invariant, rho2)].map(|(w, p, rho)| w.dot(&(p / -rho).exp()));
    let shift = rho1 * rho2 / (rho1 + rho2) * (masses[0] / masses[1]).ln();
    assert_close(&iterate(TiSinkhorn::paper(), &problem, 6), &(invariant - shift), 1e-12);
}

#[test]
fn anag_takes_as_many_steps_at_any_size_and_beats_its_baselines() {
    let problem = |n| {
        let mut generator = Generator::new(1);
        let (x, y) = (generator.uniform(n, 3), generator.uniform(n, 3));
        let problem = Problem::uniform(Cost::points(&x, &y, Metric::SquaredEuclidean).unwrap());
        let penalties = (Penalty::kl(10.0), Penalty::chi_squared(10.0));
        problem.unwrap().entropic(0.05).unwrap().relaxed(penalties).unwrap()
    };
    for solver in [Anag::paper(), Anag::new()] {
        let steps = [100, 300].map(|n| solver.solve(&problem(n)).unwrap().iterations() as f64);
        assert!((0.7..1.3).contains(&(steps[1] / steps[0])), "{steps:?}");
    }
    let solvers = [
        Anag::paper(),
        Anag::baseline(Baseline::AdaptiveDescent),
        Anag::baseline(Baseline::FixedDescent),
    ];
    let residuals =
        solvers.map(|s| s.max_iterations(600).solve(&problem(100)).unwrap().residual().unwrap());
    assert!(residuals.is_sorted_by(|better, worse| better < worse), "{residuals:?}");
}

#[test]
fn published_forms_name_the_penalties_they_cannot_take() {
    let (kl, chi_squared) = (Penalty::kl(1.0), Penalty::chi_squared(1.0));
    let problem = |penalties| clouds((3, 4), 0.0, 0.1, penalties);
    assert_error(Anag::paper().solve(&problem((chi_squared, kl))), "χ² penalty, not a KL one");
    assert_error(Pasgd::paper().solve(&problem((kl, Penalty::Exact))), "not an exact one");
    assert_error(TiSinkhorn::paper().solve(&problem((kl, chi_squared))), "needs KL penalties");
}
