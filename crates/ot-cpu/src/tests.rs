//! Each sweep against plain loops: on every instruction set, for every layout, at ragged sizes.

use ot_core::ndarray::{Array1, Array2, Axis, aview1};
use ot_core::sweep::{Backend, Price, Softmin, Softmins, SplitStart, SplitState};
use ot_core::toolkit::{Budget, Prepared, Twins, project_onto_marginals};
use ot_core::{Cost, Metric, Penalty, Precision, Problem};
use ot_problems::Generator;
use pulp::Arch;

use crate::Cpu;
use crate::simd::{Lane, Tile, WIDTH, dispatch};

const SHAPES: [(usize, usize); 6] = [(1, 1), (3, 15), (5, 16), (18, 17), (7, 1043), (131, 530)];

pub(crate) fn instruction_sets() -> Vec<Arch> {
    let sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    let sets = sets.into_iter().chain(pulp::x86::V3::try_new().map(Arch::V3)).collect();
    sets
}

fn costs(shape: (usize, usize)) -> Vec<Cost<'static>> {
    let (mut generator, (m, n)) = (Generator::new(shape.1 as u64), shape);
    let mut matrix = generator.uniform(m, n);
    let is_forbidden = |i: usize, j: usize| (i + j) % 3 == 1 && i != j % m && j != i % n;
    matrix
        .indexed_iter_mut()
        .filter(|((i, j), _)| is_forbidden(*i, *j))
        .for_each(|(_, c)| *c = f64::INFINITY);
    let rows = matrix.clone();
    let mut costs = vec![
        Cost::owned(matrix.mapv(|c| c as f32)).unwrap().with_precision(Precision::Double),
        Cost::sparse(shape, matrix.indexed_iter().map(|((i, j), &c)| (i, j, c))).unwrap(),
        Cost::from_rows(shape, move |i, row| row.copy_from_slice(rows.row(i).as_slice().unwrap()))
            .unwrap(),
        Cost::owned(matrix).unwrap(),
    ];
    let metrics = [Metric::SquaredEuclidean, Metric::Euclidean, Metric::CityBlock];
    for (metric, dimension) in metrics.into_iter().zip([2, 3, 2]).chain([
        (Metric::SquaredEuclidean, 13),
        (Metric::Cosine, 19),
        (Metric::Euclidean, 101),
    ]) {
        let (x, y) = (generator.uniform(m, dimension), generator.uniform(n, dimension) + 0.3);
        // The tolerances are absolute, so the distances must stay near 1.
        let [x, y] = [x, y].map(|points| if dimension > 100 { points / 4.0 } else { points });
        // Spatial order, without which no tile is ever skipped.
        let problem = Problem::uniform(Cost::points(&x, &y, metric).unwrap()).unwrap();
        costs.push(Prepared::exact(&problem, Twins::Keep).unwrap().cost().clone());
    }
    costs
}

/// Calls `check` with each back end and cost, and the cost as a matrix.
fn for_each_case(check: impl Fn(&Cpu, &Cost, &Array2<f64>)) {
    for cost in SHAPES.into_iter().flat_map(costs) {
        let matrix = dense(&cost);
        instruction_sets()
            .into_iter()
            .for_each(|arch| check(&Cpu { arch: Some(arch) }, &cost, &matrix));
    }
}

fn dense(cost: &Cost) -> Array2<f64> {
    Array2::from_shape_fn(cost.shape(), |(i, j)| cost.get(i, j).unwrap())
}

fn ample() -> Budget {
    Budget::new(1 << 30)
}

/// Potentials with a steep trend along the order of the columns, and some noise.
fn potentials(len: usize, seed: u64) -> Vec<f64> {
    let noise = Generator::new(seed).uniform(1, len);
    (0..len).map(|j| 0.5 * j as f64 / len as f64 + 0.02 * noise[[0, j]]).collect()
}

#[track_caller]
fn assert_close<'v>(found: &[f64], expected: impl IntoIterator<Item = &'v f64>, tolerance: f64) {
    let expected: Vec<f64> = expected.into_iter().copied().collect();
    assert_eq!(found.len(), expected.len());
    for (k, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance, "{k}: {found:e} is not {expected:e}");
    }
}

fn minima(prices: &Array2<f64>) -> Array1<f64> {
    prices.fold_axis(Axis(1), f64::INFINITY, |least, &price| least.min(price))
}

fn softmins(costs: &Array2<f64>, g: &[f64], b: &[f64], epsilon: f64) -> Array1<f64> {
    let prices = costs - &aview1(g) - aview1(b).ln() * epsilon;
    let least = minima(&prices);
    let terms = ((least.view().insert_axis(Axis(1)).to_owned() - prices) / epsilon).exp();
    least - terms.sum_axis(Axis(1)).ln() * epsilon
}

#[test]
fn exp2_and_log2_are_accurate() {
    fn check_exp2<T: Lane>(arch: Arch, lowest: f64) {
        for k in 0..4000 {
            let x = T::narrow(lowest + f64::from(k) / 4000.0 * (100.0 - lowest));
            let power = dispatch!(arch, |simd| Tile::splat(simd, x).exp2().values())[WIDTH - 1];
            assert!(
                (power.widen() / x.widen().exp2() - 1.0).abs() <= 2.0 * T::epsilon().widen(),
                "{x}"
            );
        }
        let vanishing = dispatch!(arch, |simd| Tile::splat(simd, T::neg_infinity()).exp2().sum());
        assert_eq!(vanishing, 0.0);
    }
    for arch in instruction_sets() {
        check_exp2::<f32>(arch, -59.9);
        check_exp2::<f64>(arch, -499.9);
        for x in (-3000..3000).flat_map(|k| [1.23_f64.powi(k), 1.0 + f64::from(k) * 1e-4]) {
            let logarithm = dispatch!(arch, |simd| Tile::splat(simd, x).log2().values())[0];
            assert!((logarithm - x.log2()).abs() <= 3.0 * f64::EPSILON * x.log2().abs(), "{x}");
        }
    }
}

#[test]
fn price_matches_plain_loops() {
    for_each_case(|cpu, cost, matrix| {
        let (m, n) = cost.shape();
        let (f, g) = (potentials(m, 1), potentials(n, 2));
        let prices = matrix - &aview1(&g);
        let least = minima(&prices);
        let ceilings: Vec<f64> = (0..m).map(|i| least[i] + 0.05 * (i % 4) as f64 - 0.01).collect();
        let allowances: Vec<usize> = (0..m).map(|i| i % 3 * 35).collect();
        let all = Price::pairs(&g);
        let requests = [
            Price::minima(&g),
            all.clone().within(0.07),
            all.clone().below(&ceilings),
            all.clone().limit(5).allowing(&allowances),
            all.clone().limit(20).within(0.1).below(&ceilings),
        ];
        // Storing a cost that is slow to compute needs more than the smaller budget.
        for budget in [ample(), Budget::new(15 * (m * n) as u64 + 200)] {
            let sweeps = cpu.load(cost, &budget).unwrap();
            assert_close(
                &sweeps.column_minima(&f).unwrap(),
                &minima(&(&matrix.t() - &aview1(&f))),
                1e-14,
            );
            assert_close(&sweeps.price(&requests[0]).unwrap().minima, &least, 1e-14);
        }
        let sweeps = cpu.load(cost, &ample()).unwrap();
        for request in requests {
            let found = sweeps.price(&request).unwrap();
            assert_close(&found.minima, &least, 1e-14);
            for (i, row) in prices.rows().into_iter().enumerate() {
                let cutoff =
                    (least[i] + request.margin).min(request.ceilings.map_or(f64::MAX, |c| c[i]));
                let mut expected: Vec<usize> = (0..n).filter(|&j| row[j] <= cutoff).collect();
                expected.sort_by(|&p, &q| row[p].total_cmp(&row[q]));
                expected.truncate(request.limit_of(i));
                expected.sort_unstable();
                let (columns, costs) = found.pairs.row(i);
                assert!(columns.iter().map(|&j| j as usize).eq(expected.clone()), "{request:?}");
                assert_close(costs, expected.iter().map(|&j| &matrix[[i, j]]), 1e-14);
            }
        }
    });
}

#[test]
fn ties_are_spread_over_the_columns() {
    let noise = Generator::new(0).uniform(1, 400) * 1e-15;
    for (g, resolution) in [(vec![0.0; 400], 0.0), (noise.into_iter().collect(), 1e-12)] {
        let sweeps = Cpu::new()
            .load(&Cost::owned(Array2::<f64>::ones((400, 400))).unwrap(), &ample())
            .unwrap();
        let pairs = sweeps.price(&Price::pairs(&g).limit(4).resolution(resolution)).unwrap().pairs;
        assert_eq!(pairs.len(), 1600);
        assert!(pairs.sums().1.iter().filter(|&&count| count > 0.0).count() > 360);
    }
}

#[test]
fn entries_past_32_bits_are_addressed() {
    let n = 65_537;
    let x = Array2::from_shape_fn((n, 1), |(i, _)| i as f64);
    let cost = Cost::points(&x, &(&x + 0.25), Metric::SquaredEuclidean).unwrap();
    assert_eq!(cost.get(n - 1, n - 1), Some(0.0625));
    let (sweeps, zeros, weights) =
        (Cpu::new().load(&cost, &ample()).unwrap(), vec![0.0; n], vec![1.0; n]);
    let nearest = sweeps.price(&Price::pairs(&zeros).limit(1)).unwrap().pairs;
    assert!(nearest.entries().eq((0..n).map(|i| (i, i, 0.0625))));
    let mut sums = Softmins::default();
    sweeps
        .softmin(&weights, &weights)
        .unwrap()
        .sweep(&Softmin::exact(&zeros, 0.01), &mut sums)
        .unwrap();
    assert_close(&sums.column_sums, &weights, 1e-12);
}

fn check_softmin(cpu: &Cpu, cost: &Cost, matrix: &Array2<f64>) {
    let ((m, n), mut generator) = (cost.shape(), Generator::new(3));
    let (a, b) = (generator.weights(m, 3.0).to_vec(), generator.weights(n, 3.0).to_vec());
    let settings = [
        (Precision::Double, 0.0, 1e-11),
        (Precision::Double, 1e-10, 1e-9),
        (Precision::Single, 1e-5, 1e-4),
    ];
    // Five of them, so that each meets every one of the six pairs of a setting and a budget.
    let (kl, chi_squared) = (Penalty::kl, Penalty::chi_squared);
    let responses = [Penalty::Exact, kl(1.0), chi_squared(0.5), kl(30.0), chi_squared(30.0)];
    let mut responses = responses.into_iter().cycle();
    for epsilon in [0.3, 0.004, 1e-4] {
        for drift in [0.0, 3.0] {
            let g: Vec<f64> = potentials(n, 2)
                .iter()
                .zip(potentials(n, 4))
                .map(|(g, h)| g + drift * epsilon * h)
                .collect();
            let f = softmins(matrix, &g, &b, epsilon);
            let shares = ((&f.view().insert_axis(Axis(1)) + &aview1(&g) - matrix) / epsilon).exp()
                * aview1(&b);
            let next = softmins(&matrix.t().to_owned(), f.as_slice().unwrap(), &a, epsilon);
            for ((precision, accuracy, tolerance), bytes) in
                settings.into_iter().flat_map(|s| [(s, 1 << 30), (s, 0)])
            {
                let sweeps =
                    cpu.load(&cost.clone().with_precision(precision), &Budget::new(bytes)).unwrap();
                let (mut sweep, mut sums) = (sweeps.softmin(&a, &b).unwrap(), Softmins::default());
                // The first sweep builds the kernel, and the second reuses it.
                sweep
                    .sweep(
                        &Softmin::exact(&potentials(n, 2), epsilon).accuracy(accuracy),
                        &mut sums,
                    )
                    .unwrap();
                let request = Softmin::exact(&g, epsilon).accuracy(accuracy);
                sweep.sweep(&request, &mut sums).unwrap();
                assert_close(&sums.row_potentials, &f, tolerance * epsilon);
                assert_close(&sums.column_sums, &aview1(&a).dot(&shares), tolerance);
                assert_close(
                    &sums.next_column_potentials,
                    &next,
                    (1e5 * tolerance).min(1.0) * epsilon,
                );

                let response = responses.next().unwrap();
                let sigma = f.mapv(|f| response.response(f, epsilon));
                let (request, a) = (request.responding(response), &aview1(&a) * &sigma);
                sweep.sweep(&request, &mut sums).unwrap();
                assert_close(&sums.row_potentials, &f, tolerance * epsilon);
                assert_close(&sums.column_sums, &a.dot(&shares), tolerance);
                if accuracy == 0.0 {
                    let costs =
                        (&shares * matrix).mapv(|term| if term.is_nan() { 0.0 } else { term });
                    assert_close(&[sums.cost.unwrap()], &[a.dot(&costs).sum()], 1e-10);
                    let sample = [m - 1, 0, m - 1];
                    sweep.sweep(&request.sample(&sample), &mut sums).unwrap();
                    assert_close(
                        &sums.row_potentials,
                        sample.iter().map(|&i| &f[i]),
                        tolerance * epsilon,
                    );
                    assert_close(
                        &sums.column_sums,
                        &sigma.select(Axis(0), &sample).dot(&shares.select(Axis(0), &sample)),
                        tolerance,
                    );
                }
            }
        }
    }
}

#[test]
fn softmin_matches_plain_loops() {
    for_each_case(check_softmin);
}

#[test]
fn separable_softmin_matches_plain_loops() {
    for (shape, metric) in
        [(&[7, 19][..], Metric::SquaredEuclidean), (&[5, 3, 6], Metric::CityBlock)]
    {
        let whole = Problem::uniform(Cost::grid(shape, metric).unwrap()).unwrap();
        let holes = |period| {
            (0..whole.cost().shape().0)
                .map(|k| f64::from(k % period != 0 && k > 20))
                .collect::<Array1<_>>()
        };
        let (a, b) = (holes(5), holes(7));
        let holed = Problem::new(whole.cost().clone(), &(&a / a.sum()), &(&b / b.sum())).unwrap();
        for problem in [whole, holed] {
            let cost = Prepared::exact(&problem, Twins::Keep).unwrap().cost().clone();
            instruction_sets()
                .into_iter()
                .for_each(|arch| check_softmin(&Cpu { arch: Some(arch) }, &cost, &dense(&cost)));
        }
    }
}

/// Against equation 9 of the DROT paper, which keeps X, Y and Z and projects explicitly.
#[test]
fn split_matches_the_uncompressed_splitting() {
    for_each_case(|cpu, cost, matrix| {
        let ((m, n), mut generator) = (cost.shape(), Generator::new(5));
        let (a, b) = (generator.weights(m, 1.0).to_vec(), generator.weights(n, 1.0).to_vec());
        let (start, rho) = (SplitStart::Product(&a, &b), 0.5 / (m * n) as f64);
        for (precision, tolerance) in [(Precision::Double, 1e-13), (Precision::Single, 1e-5)] {
            let sweeps = cpu.load(&cost.clone().with_precision(precision), &ample()).unwrap();
            let (mut sweep, mut state) =
                (sweeps.split(&start).unwrap(), SplitState::new(&a, &b, &start, rho));
            let mut y = Array2::from_shape_fn((m, n), |(i, j)| a[i] * b[j]);
            let mut x = y.clone();
            for steps in [1, 2, 3, 6] {
                let measures = sweep.advance(&mut state, steps).unwrap();
                let mut violation = 0.0;
                for _ in 0..steps {
                    violation = ((&y - &x) / rho - matrix).mapv(|v| v.max(0.0)).pow2().sum().sqrt();
                    x = (&y - rho * matrix).mapv(|v| v.max(0.0));
                    let mut z = 2.0 * &x - &y;
                    project_onto_marginals(z.view_mut(), &a, &b).unwrap();
                    y = y + z - &x;
                }
                let mut difference = x.clone();
                sweep.plan().unwrap().entries().for_each(|(i, j, mass)| difference[[i, j]] -= mass);
                assert!(difference.abs().sum() <= tolerance, "{}", difference.abs().sum());
                let spent: f64 =
                    x.iter().zip(matrix).filter(|p| *p.0 > 0.0).map(|(x, c)| x * c).sum();
                assert_close(&[measures.cost], &[spent], 10.0 * tolerance);
                assert_close(&[measures.dual_residual * rho], &[violation * rho], tolerance);
            }
        }
    });
}

#[test]
fn near_pairs_keep_their_digits_in_a_product() {
    let mut generator = Generator::new(1);
    // Each point has one near partner, or else all lie in two tight clusters.
    let clusters = generator.normal(2, 40).select(Axis(0), &[0, 1].repeat(19)) * 1e6;
    for centres in [generator.normal(38, 40) * 1e6 + 1e9, clusters] {
        let (x, y) = (&centres + generator.normal(38, 40), centres + generator.normal(38, 40));
        for (arch, metric) in instruction_sets()
            .into_iter()
            .flat_map(|arch| [(arch, Metric::SquaredEuclidean), (arch, Metric::Euclidean)])
        {
            let cost = Cost::points(&x, &y, metric).unwrap();
            let stored = Cpu { arch: Some(arch) }.matrix(&cost, &Budget::new(1 << 20)).unwrap().0;
            for ((i, j), found) in dense(&stored).indexed_iter() {
                let squares = (&x.row(i) - &y.row(j)).pow2().sum();
                let expected = if metric == Metric::Euclidean { squares.sqrt() } else { squares };
                assert!((found / expected - 1.0).abs() < 1e-13, "({i}, {j})");
            }
        }
    }
}
