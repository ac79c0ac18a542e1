//! Each sweep beside a streaming loop with the same reads and writes, and next to no arithmetic.

use std::hint::black_box;

use ot_core::ndarray::Array2;
use ot_core::sweep::{Backend, Price, Softmin, Softmins, SplitStart, SplitState};
use ot_core::toolkit::Budget;
use ot_core::{Cost, Real, Result};
use ot_cpu::Cpu;
use ot_problems::Generator;
use pulp::Arch;
use rayon::prelude::*;

/// A sweep and its streaming loop, ready to be timed.
#[allow(missing_debug_implementations)]
#[non_exhaustive]
pub struct Pair<'p> {
    /// The sweep and its precision.
    pub name: String,
    /// The bytes that one call of either reads and writes.
    pub bytes: usize,
    /// Runs the sweep.
    pub sweep: &'p mut (dyn FnMut() + Send),
    /// Runs the streaming loop.
    pub stream: &'p mut (dyn FnMut() + Send),
}

/// Calls `time` with each pair, on `n` × `n` arrays in precision `T`.
pub fn for_each_pair<T: Real + Default>(
    n: usize,
    mut time: impl FnMut(Pair) -> Result<()>,
) -> Result<()> {
    /// The split sweep's passes alternate, and the last of a request reads the cost in any case.
    const STEPS: usize = 9;
    let matrix: Array2<T> = Generator::new(1).uniform(n, n).mapv(T::narrow);
    let sweeps = Cpu::new().load(&Cost::dense(&matrix)?, &Budget::new(u64::MAX))?;
    let (weights, g) = (vec![1.0 / n as f64; n], vec![0.0; n]);
    let name = |sweep| format!("{sweep}, {}", std::any::type_name::<T>());
    let array = n * n * size_of::<T>();

    let costs = matrix.as_slice().unwrap_or_default();
    // The loops get the same huge pages as the sweeps' own arrays.
    let mut own = ot_cpu::zeroed::<T>("the streamed array", n * n)?;
    own.copy_from_slice(costs);

    let start = SplitStart::Product(&weights, &weights);
    let (mut split, mut state) =
        (sweeps.split(&start)?, SplitState::new(&weights, &weights, &start, 1.0 / n as f64));
    time(Pair {
        name: name("split"),
        bytes: (2 * STEPS + STEPS.div_ceil(2)) * array,
        sweep: &mut || drop(black_box(split.advance(&mut state, STEPS))),
        stream: &mut || {
            (0..STEPS).for_each(|step| update(&mut own, (step % 2 == 0).then_some(costs)))
        },
    })?;
    drop(split);

    // At this ε no entry of the kernel is dropped.
    let (mut softmin, mut sums) = (sweeps.softmin(&weights, &weights)?, Softmins::default());
    // A coarser accuracy would let a kernel of `f64` be stored in half the bytes.
    let accuracy = if size_of::<T>() == size_of::<f64>() { 1e-10 } else { 1e-6 };
    let request = Softmin::exact(&g, 1.0).accuracy(accuracy);
    softmin.sweep(&request, &mut sums)?;
    time(Pair {
        name: name("softmin"),
        bytes: array,
        sweep: &mut || drop(black_box(softmin.sweep(&request, &mut sums))),
        stream: &mut || read(&own),
    })?;

    time(Pair {
        name: name("price"),
        bytes: array,
        sweep: &mut || drop(black_box(sweeps.price(&Price::minima(&g)))),
        stream: &mut || read(costs),
    })
}

const CHUNK: usize = 1 << 18;

fn read<T: Real + Default>(values: &[T]) {
    values.par_chunks(CHUNK).for_each(|chunk| {
        Arch::new().dispatch(
            #[inline(always)]
            || {
                let mut sums = [T::zero(); 64];
                for values in chunk.as_chunks::<64>().0 {
                    (0..64).for_each(|k| sums[k] += values[k]);
                }
                black_box(sums);
            },
        );
    });
}

/// Reads and writes `plan`, and reads `costs` if there are any.
fn update<T: Real + Default>(plan: &mut [T], costs: Option<&[T]>) {
    plan.par_chunks_mut(CHUNK).enumerate().for_each(|(k, plan)| {
        Arch::new().dispatch(
            #[inline(always)]
            || match costs {
                Some(costs) => plan.iter_mut().zip(&costs[k * CHUNK..]).for_each(|(x, c)| *x += *c),
                None => plan.iter_mut().for_each(|x| *x += T::one()),
            },
        );
    });
}
