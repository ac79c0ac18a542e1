//! The sweeps of a linear cost, for every layout, at sizes that no tile, band or slice divides.

use ot_core::ndarray::{Array2, array};
use ot_core::sweep::{Backend, Descent, Price, Softmin, Softmins, SplitStart, SplitState};
use ot_core::toolkit::Budget;
use ot_core::{Cost, Error, Metric, Precision};
use ot_cpu::Cpu;
use ot_gpu::Gpu;
use ot_problems::Generator;

use crate::compare::{ample, assert_close, clouds, potentials, sweeps, weights};
use crate::gpu;

const SHAPES: [(usize, usize); 6] = [(1, 1), (3, 31), (64, 128), (37, 1), (7, 1043), (131, 130)];

fn costs(shape: (usize, usize)) -> Vec<Cost<'static>> {
    let ((m, n), mut matrix) = (shape, Generator::new(1).uniform(shape.0, shape.1));
    for ((i, j), cost) in matrix.indexed_iter_mut() {
        if (i + j) % 3 == 1 && i != j % m && j != i % n {
            *cost = f64::INFINITY;
        }
    }
    let rows = matrix.clone();
    let fill = move |i, row: &mut [f64]| row.copy_from_slice(rows.row(i).as_slice().unwrap());
    vec![
        Cost::owned(matrix.mapv(|cost| cost as f32)).unwrap(),
        Cost::sparse(shape, matrix.indexed_iter().map(|((i, j), &cost)| (i, j, cost))).unwrap(),
        Cost::from_rows(shape, fill).unwrap(),
        Cost::owned(matrix).unwrap(),
        clouds(shape, 2, Metric::SquaredEuclidean),
        clouds(shape, 3, Metric::Euclidean),
        clouds(shape, 2, Metric::CityBlock),
        clouds(shape, 13, Metric::Cosine),
        clouds(shape, 19, Metric::Cosine),
    ]
}

fn for_each_cost(precisions: &[Precision], check: fn(&Gpu, &Cost)) {
    let (gpu, grid) = (gpu(), Cost::grid(&[2, 3], Metric::CityBlock).unwrap());
    for cost in SHAPES.into_iter().flat_map(costs).chain([grid]) {
        precisions
            .iter()
            .for_each(|&precision| check(&gpu, &cost.clone().with_precision(precision)));
    }
}

const BOTH: &[Precision] = &[Precision::Double, Precision::Single];

#[test]
fn price_matches_the_cpu() {
    for_each_cost(&[Precision::Double], sweeps::price);
}

#[test]
fn softmin_matches_the_cpu() {
    for_each_cost(BOTH, sweeps::softmin);
}

#[test]
fn descent_matches_the_cpu() {
    for_each_cost(BOTH, sweeps::descent);
}

#[test]
fn split_matches_the_cpu() {
    for_each_cost(BOTH, sweeps::split);
}

/// More parts than a block has threads, and lines long enough for sums in `f32` to be carried.
#[test]
fn long_sides_match_the_cpu() {
    let gpu = gpu();
    for shape in [(17_000, 3), (2, 17_000)] {
        sweeps::split(&gpu, &clouds(shape, 1, Metric::Euclidean));
    }
    for shape in [(2, 9_000), (300, 2)] {
        sweeps::softmin(
            &gpu,
            &clouds(shape, 1, Metric::Euclidean).with_precision(Precision::Single),
        );
    }
}

/// Such a cost is uploaded in bands, each from the same memory on the host.
#[test]
fn a_large_row_function_matches_the_cpu() {
    let fill = |i, row: &mut [f64]| {
        (0..).zip(row).for_each(|(j, c)| *c = ((i * 7 + j * 13) % 1009) as f64)
    };
    let (cost, g) = (Cost::from_rows((1100, 1000), fill).unwrap(), potentials(1000, 2));
    let [found, expected] = [&gpu() as &dyn Backend, &Cpu::new()]
        .map(|on| on.load(&cost, &ample()).unwrap().price(&Price::minima(&g)).unwrap().minima);
    assert_eq!(found, expected);
}

#[test]
fn ties_are_spread_over_the_columns() {
    let (gpu, noise) = (gpu(), Generator::new(0).uniform(1, 200) * 1e-15);
    let ones = Cost::owned(Array2::<f64>::ones((200, 200))).unwrap();
    for (g, resolution) in [(vec![0.0; 200], 0.0), (noise.into_iter().collect(), 1e-12)] {
        let request = Price::pairs(&g).limit(4).resolution(resolution);
        let pairs = gpu.load(&ones, &ample()).unwrap().price(&request).unwrap().pairs;
        assert!((0..200).all(|i| pairs.row(i).0.len() == 4));
        assert!(pairs.sums().1.iter().filter(|&&count| count > 0.0).count() > 180);
    }
}

#[test]
fn a_line_with_no_allowed_pair_is_at_infinity() {
    let cost = Cost::sparse((2, 2), [(0, 0, 1.0)]).unwrap();
    let (sweeps, mut sums) = (gpu().load(&cost, &ample()).unwrap(), Softmins::default());
    let prices = sweeps.price(&Price::pairs(&[0.0; 2])).unwrap();
    assert_eq!((prices.minima, prices.pairs.len()), (vec![1.0, f64::INFINITY], 1));
    let mut sweep = sweeps.softmin(&[0.5; 2], &[1.0; 2]).unwrap();
    sweep.sweep(&Softmin::exact(&[0.0; 2], 0.1), &mut sums).unwrap();
    assert_close(&sums.row_potentials, &[1.0, f64::INFINITY], 0.0);
    assert_close(&sums.column_sums, &[0.5, 0.0], 1e-15);
    assert_eq!(sums.next_column_potentials[1], f64::INFINITY);
}

#[test]
fn single_precision_is_used_only_where_it_is_accurate_enough() {
    let (gpu, x) = (gpu(), Generator::new(2).uniform(40, 2));
    let (a, g) = (weights(40, 3), potentials(40, 2));
    let error = |cost: Cost, accuracy| {
        let cost = cost.with_precision(Precision::Single);
        let [found, expected] =
            [(&gpu as &dyn Backend, accuracy), (&Cpu::new(), 0.0)].map(|(backend, accuracy)| {
                let (sweeps, mut sums) =
                    (backend.load(&cost, &ample()).unwrap(), Softmins::default());
                let request = Softmin::exact(&g, 0.05).accuracy(accuracy);
                sweeps.softmin(&a, &a).unwrap().sweep(&request, &mut sums).unwrap();
                sums.next_column_potentials
            });
        found
            .iter()
            .zip(expected)
            .map(|(p, q)| (p - q).abs() / 0.05 / q.abs().max(1.0))
            .sum::<f64>()
            / 40.0
    };
    let distances = |x: &Array2<f64>| Cost::points(x, x, Metric::SquaredEuclidean).unwrap();
    assert!((1e-9..1e-5).contains(&error(distances(&x), 1e-4)));
    assert!((1e-9..1e-5).contains(&error(distances(&(&x + 1e6)), 1e-4)), "far from the origin");
    assert!(error(distances(&x), 1e-9) < 1e-12);
    let matrix = Generator::new(3).uniform(40, 40);
    assert!(error(Cost::owned(&matrix + 1e5).unwrap(), 1e-4) < 1e-9, "with a large f");
    let overflowing =
        Array2::from_shape_fn((40, 40), |(i, j)| if j == 7 { 1e60 } else { matrix[[i, j]] });
    assert!(error(Cost::owned(overflowing).unwrap(), 1e-4) < 1e-12);
}

#[test]
fn without_a_budget_no_copy_is_stored_and_no_plan_fits() {
    let (gpu, cost) = (gpu(), clouds((20, 30), 13, Metric::Euclidean));
    let (g, a, b) = (potentials(30, 2), weights(20, 1), weights(30, 1));
    let [lean, stored] = [Budget::new(0), ample()].map(|budget| gpu.load(&cost, &budget).unwrap());
    let [found, expected] = [&lean, &stored].map(|s| s.price(&Price::minima(&g)).unwrap().minima);
    assert_eq!(found, expected);
    assert!(matches!(lean.split(&SplitStart::Product(&a, &b)), Err(Error::Memory { .. })));
    assert!(matches!(lean.price(&Price::pairs(&g)), Err(Error::Memory { .. })));
}

#[test]
fn a_malformed_request_is_an_error_and_not_a_stray_access() {
    let cost = Cost::owned(array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]).unwrap();
    let (sweeps, two, three) = (gpu().load(&cost, &ample()).unwrap(), [0.5; 2], [0.3; 3]);
    let (start, mut sums) = (SplitStart::Product(&two, &three), Softmins::default());
    let mut softmin = sweeps.softmin(&two, &three).unwrap();
    let errors = [
        sweeps.price(&Price::minima(&two)).err(),
        sweeps.price(&Price::pairs(&three).below(&[0.0])).err(),
        sweeps.price(&Price::pairs(&three).allowing(&[1])).err(),
        softmin.descend(&Descent::new(1.0, &three, &three), &mut [0.0; 3], &mut [0.0; 3]).err(),
        sweeps.column_minima(&three).err(),
        sweeps.split(&SplitStart::Product(&three, &two)).err(),
        sweeps
            .split(&start)
            .unwrap()
            .advance(&mut SplitState::new(&two, &two, &start, 1.0), 1)
            .err(),
        softmin.sweep(&Softmin::exact(&three, 1.0).sample(&[2]), &mut sums).err(),
    ];
    assert!(errors.iter().all(|error| matches!(error, Some(Error::Shape { .. }))), "{errors:?}");
}

#[test]
fn near_pairs_keep_their_digits_in_a_product() {
    let mut generator = Generator::new(1);
    let x = generator.normal(37, 20) * 1e6;
    let y = &x + generator.normal(37, 20);
    for metric in [Metric::SquaredEuclidean, Metric::Euclidean] {
        let cost = Cost::points(&x, &y, metric).unwrap();
        let prices = gpu().load(&cost, &ample()).unwrap().price(&Price::pairs(&[0.0; 37])).unwrap();
        assert_eq!(prices.pairs.len(), 37 * 37);
        for (i, j, found) in prices.pairs.entries() {
            assert!((found / cost.get(i, j).unwrap() - 1.0).abs() < 1e-13, "({i}, {j})");
        }
    }
}
