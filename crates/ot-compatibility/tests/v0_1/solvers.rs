//! Each solver crate on its own, through a glob import of its prelude.

mod drot {
    use ot_drot::prelude::*;

    use crate::{assert_near, translation};

    #[test]
    fn it_brackets_the_optimum() -> ot_drot::Result<()> {
        let solution = Drot::new().screening(true).tolerance(1e-7).solve(&translation()?)?;
        assert_eq!(solution.status(), Status::Converged);
        assert_near(solution.cost(), 0.25, 1e-7);
        assert_near(solution.lower_bound().unwrap(), 0.25, 1e-7);

        let solver = Drot::paper().scaled_step(2.0).tolerance(1e-8);
        let last: ot_drot::Iterate = solver.last_iterate(&translation()?)?;
        assert!(last.primal_residual().max(last.dual_residual()).max(last.gap()) <= 1e-8);
        assert_near(last.plan().to_dense()?.diag().sum(), 1.0, 1e-6);
        Ok(())
    }
}

mod simplex {
    use ot_simplex::ndarray::array;
    use ot_simplex::prelude::*;

    use crate::assert_near;

    #[test]
    fn it_takes_every_kind_of_cost() -> ot_simplex::Result<()> {
        let matrix = array![[0.0_f32, 1.0], [1.0, 0.0]];
        let ends = array![[0.0], [1.0]];
        for cost in [
            Cost::dense(&matrix)?.with_precision(Precision::Double),
            Cost::points(&ends, &ends, Metric::Euclidean)?,
            Cost::grid(&[2], Metric::CityBlock)?,
            Cost::sparse((2, 2), [(0, 0, 0.0), (0, 1, 1.0), (1, 1, 0.0)])?,
            Cost::from_rows((2, 2), |i, row| row.copy_from_slice(&[i as f64, 1.0 - i as f64]))?,
        ] {
            let solution = Simplex::new().solve(&Problem::new(cost, &[3.0, 1.0], &[1.0, 3.0])?)?;
            let plan: &Plan = solution.plan();
            assert!(plan.is_sparse() && plan.nnz() == 3);
            assert_near(solution.cost(), 2.0, 1e-12);
            assert_near(plan.apply(&[0.0, 1.0])?[0], 2.0, 1e-12);
            assert_near(plan.apply_transposed(&[0.0, 1.0])?[1], 1.0, 1e-12);
            assert_eq!(plan.top_k(1)[0][0].0, 1);
        }
        Ok(())
    }

    #[test]
    fn its_errors_can_be_matched() -> ot_simplex::Result<()> {
        use ot_simplex::Error;
        use ot_simplex::ot_core::Side;

        let cost = Cost::sparse((2, 2), [(0, 0, 1.0), (0, 1, 1.0)])?;
        let negative = Problem::new(cost.clone(), &[0.5, 0.5], &[1.5, -0.5]);
        assert!(matches!(negative, Err(Error::Weight { side: Side::Target, index: 1, .. })));
        let outcome = Simplex::new().solve(&Problem::uniform(cost)?);
        assert!(matches!(outcome, Err(Error::Infeasible { .. })));
        Ok(())
    }
}

mod sinkhorn {
    use std::ops::ControlFlow;
    use std::time::Duration;

    use ot_sinkhorn::Probability;
    use ot_sinkhorn::prelude::*;

    use crate::{assert_near, smooth_swap, translation};

    #[test]
    fn all_four_find_the_closed_form() -> ot_sinkhorn::Result<()> {
        let (problem, cost) = smooth_swap()?;
        let solvers: [Box<dyn Solver<Entropic>>; 6] = [
            Box::new(Sinkhorn::new()),
            Box::new(Sinkhorn::paper()),
            Box::new(AccSinkhorn::new().anneal_from(4.0).newton_after(50)),
            Box::new(AccSinkhorn::paper().homotopy(0.05, 3)),
            Box::new(Greenkhorn::new()),
            Box::new(StochasticSinkhorn::new().probability(Probability::power(2.0)).seed(1)),
        ];
        for solver in solvers {
            assert_near(solver.solve(&problem)?.cost(), cost, 1e-5);
        }
        Ok(())
    }

    #[test]
    fn a_cancelled_solve_can_be_resumed() -> ot_sinkhorn::Result<()> {
        let problem = translation()?.entropic(1.0)?;
        let stop = |_: &Progress| ControlFlow::Break(());
        let first = Sinkhorn::new().observer(stop).solve(&problem)?;
        assert_eq!(first.status(), Status::Cancelled);
        let options = Options::default()
            .tolerance(1e-9)
            .max_iterations(10_000)
            .time_limit(Duration::from_secs(3600))
            .memory_limit(1 << 20)
            .threads(1)
            .warm_start(WarmStart::from(&first));
        let second = AccSinkhorn::new().options(options).solve(&problem)?;
        assert!(second.is_converged() && second.marginal_error() <= 1e-9);
        Ok(())
    }
}

mod pdasmd {
    use ot_pdasmd::prelude::*;
    use ot_pdasmd::{Descent, FiniteSumDual, Norm, Result};

    use crate::{assert_near, smooth_swap};

    /// The dual of the least x² / 2 with x = 3, which is 3λ + λ² / 2.
    struct Three;

    impl FiniteSumDual for Three {
        fn primal_len(&self) -> usize {
            1
        }

        fn smoothness(&self, _: Norm) -> Vec<f64> {
            vec![1.0]
        }

        fn gradient(&mut self, lambda: &[f64], gradient: &mut [f64]) -> Result<()> {
            gradient[0] = 3.0 + lambda[0];
            Ok(())
        }

        fn batch_gradient(&mut self, lambda: &[f64], _: &[usize], to: &mut [f64]) -> Result<()> {
            self.gradient(lambda, to)
        }

        fn add_primal(&mut self, lambda: &[f64], weight: f64, sum: &mut [f64]) -> Result<()> {
            sum[0] -= weight * lambda[0];
            Ok(())
        }
    }

    #[test]
    fn it_solves_transport_and_a_dual_of_our_own() -> Result<()> {
        let (problem, cost) = smooth_swap()?;
        let solver = Pdasmd::new().norm(Norm::Sup).batch_size(2);
        assert_near(solver.solve(&problem)?.cost(), cost, 1e-5);

        let mut descent = Descent::new(Three, &[0.0], Norm::Euclidean, 1, 0)?;
        (0..2000).try_for_each(|_| descent.epoch())?;
        assert_near(descent.lambda()[0], -3.0, 1e-3);
        assert_near(descent.primal()[0], 3.0, 1e-3);
        Ok(())
    }
}

mod uot {
    use ot_uot::ndarray::{Array2, array};
    use ot_uot::prelude::*;
    use ot_uot::{Baseline, Fit, Potential, Stream};

    use crate::{assert_near, one_pair, swap};

    #[test]
    fn each_moves_the_known_mass() -> ot_uot::Result<()> {
        let (problem, mass) = one_pair()?;
        let solvers: [&dyn Solver<Unbalanced>; 4] =
            [&Anag::new(), &TiSinkhorn::new(), &UnbalancedSinkhorn::paper(), &Pasgd::new()];
        for solver in solvers {
            assert_near(solver.solve(&problem)?.mass(), mass, 1e-2);
        }

        let problem =
            swap()?.entropic(1.0)?.relaxed((Penalty::kl(1.0), Penalty::chi_squared(1.0)))?;
        let plain = Anag::baseline(Baseline::AdaptiveDescent).solve(&problem)?;
        assert_near(plain.objective(), Anag::paper().solve(&problem)?.objective(), 1e-5);
        Ok(())
    }

    #[test]
    fn a_heavy_target_draws_a_stream_from_beyond_the_middle() -> ot_uot::Result<()> {
        let (targets, penalties) = (array![[0.0], [1.0]], (Penalty::kl(1.0), Penalty::Exact));
        let problem = SemiDiscrete::new(&targets, &[0.8, 0.2], Metric::CityBlock, 0.05, penalties)?;
        let even = |len| Array2::from_shape_fn((len, 1), |(k, _)| (k * 37 % 100) as f64 / 99.0);
        let mut stream: Stream = Pasgd::new().stream(&problem)?;
        (0..200).try_for_each(|_| stream.feed(&even(100)))?;
        let fit: Fit = Pasgd::new().fit(&problem, even)?;
        assert_eq!((fit.status(), stream.iterations()), (Status::Completed, 200));
        let stored = Potential::new(&problem, fit.potential().target_potentials())?;
        for potential in [stream.potential(), stored] {
            let images = potential.map(&array![[0.55], [1.0]])?;
            assert!(images[[0, 0]] < 0.1 && images[[1, 0]] > 0.9, "{images}");
        }
        Ok(())
    }
}

pub(crate) mod atos {
    use ot_atos::Result;
    use ot_atos::ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, array};
    use ot_atos::prelude::*;
    use ot_problems::{
        Generator, GramRegistration, Graph, GromovWasserstein, InfoOt, Laplacian, Linear, Space,
        WeightedSum, foscttm, node_accuracy,
    };

    use crate::{assert_near, cloud, swap};

    /// ℓ(P) = ½ ‖P − T‖².
    pub(crate) struct Nearness(pub(crate) Array2<f64>);

    impl Loss for Nearness {
        fn shape(&self) -> (usize, usize) {
            self.0.dim()
        }

        fn evaluate(&self, plan: ArrayView2<f64>, mut gradient: ArrayViewMut2<f64>) -> Result<f64> {
            gradient.assign(&(&plan - &self.0));
            Ok(gradient.pow2().sum() / 2.0)
        }

        fn is_convex(&self) -> bool {
            true
        }
    }

    #[test]
    fn it_minimises_a_loss_of_our_own() -> Result<()> {
        // T is a plan plus a constant, so that plan is the nearest.
        let plan = array![[0.4, 0.1], [0.1, 0.4]];
        let problem: Problem<Nonlinear> = Problem::of_loss(Nearness(&plan + 0.1))?;
        for solver in [Atos::new().synchronous(), Atos::new().stale(3), Atos::new().parallel(2)] {
            assert_near(
                (solver.solve(&problem)?.plan().to_dense()? - &plan).abs().sum(),
                0.0,
                1e-2,
            );
        }
        Ok(())
    }

    #[test]
    fn it_matches_a_shuffled_copy() -> Result<()> {
        let (y, order) = (cloud(), [2, 0, 3, 1]);
        let x = -y.select(Axis(0), &order);
        let [a, b] = [&x, &y].map(|points| Space::distances(points, Metric::Euclidean));
        let losses: [Box<dyn Loss>; 2] = [
            Box::new(GromovWasserstein::new(a?, b?)),
            Box::new(GramRegistration::new(Space::gram(&x)?, Space::gram(&y)?)),
        ];
        for loss in losses {
            let solution = Atos::new().restarts(4).solve(&Problem::of_loss(loss)?)?;
            assert_eq!(node_accuracy(solution.plan(), &order)?, 1.0);
            assert_eq!(foscttm(&solution.plan().barycentric_map(&y)?, &-&x)?, 0.0);
        }
        Ok(())
    }

    #[test]
    fn the_built_in_losses_have_their_values() -> Result<()> {
        let value = |loss: &dyn Loss, plan: Array2<f64>| {
            loss.evaluate(plan.view(), plan.clone().view_mut())
        };
        let (edge, ends) = (Graph::new(2, [(0, 1)])?, array![[0.0], [2.0]]);
        let sum = WeightedSum::new(3.0, Laplacian::on_sources(&edge, &ends)?)?
            .plus(0.5, Linear::new(swap()?.cost().clone())?)?;
        assert_near(value(&sum, Array2::eye(2) / 2.0)?, 3.5, 1e-12);
        // A product plan carries no information.
        let information = InfoOt::new(edge.hops()?, edge.adjacency()?).with_bandwidth(0.3)?;
        assert_near(value(&information, Array2::from_elem((2, 2), 0.25))?, 0.0, 1e-12);

        let mut generator = Generator::new(1);
        let graph = generator.graph(20, 2)?;
        let (copy, places) = generator.noisy_copy(&graph, 0, 0)?;
        let plan = Array2::from_shape_fn((20, 20), |(i, j)| f64::from(places[i] == j) / 20.0);
        let loss = GromovWasserstein::new(graph.adjacency()?, copy.adjacency()?);
        assert_near(value(&loss, plan)?, 0.0, 1e-12);
        Ok(())
    }
}
