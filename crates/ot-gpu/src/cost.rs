//! A cost as the kernels read it: `cost.cuh`.

use ot_core::internal::{Blocks, in_parallel};
use ot_core::sweep::{Layout, Points};
use ot_core::toolkit::CostReader;
use ot_core::{Cost, Error, Metric, Precision, Result};

use crate::driver::{Address, Argument, Buffer, Element, Packed, Stream};
use crate::list::List;

/// The rows and columns that a warp takes at once.
pub(crate) const TILE: (usize, usize) = (4, 128);

const WHAT: &str = "the cost";

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    MatrixF32,
    MatrixF64,
    Sparse,
    SquaredEuclidean,
    Euclidean,
    CityBlock,
}

/// The struct `Cost`. It does not keep its arrays alive.
#[derive(Clone, Copy)]
pub(crate) struct CostView {
    /// The values, the targets, the starts and the columns.
    arrays: [Address; 4],
    kind: Kind,
    pub(crate) shape: (usize, usize),
    dimension: usize,
}

impl CostView {
    pub(crate) fn matrix<T: Element>(entries: &Buffer<T>, shape: (usize, usize)) -> Self {
        let kind =
            if T::PRECISION == Precision::Single { Kind::MatrixF32 } else { Kind::MatrixF64 };
        let arrays = [entries.at(0), Address::NULL, Address::NULL, Address::NULL];
        Self { arrays, kind, shape, dimension: 0 }
    }

    pub(crate) fn is_double_matrix(&self) -> bool {
        self.kind == Kind::MatrixF64
    }
}

impl Argument for CostView {
    fn pack(&self, to: &mut Packed) {
        self.arrays.iter().for_each(|array| array.pack(to));
        to.extend(&[&(self.kind as u32), &self.shape, &self.dimension]);
    }
}

/// A cost on a device. Points must be read in the precision that they were uploaded in.
pub(crate) struct DeviceCost {
    pub(crate) view: CostView,
    _arrays: Vec<Buffer<u8>>,
}

impl DeviceCost {
    /// Uploads `cost` as it is held, with points in `f64`. Rows that only the host can compute
    /// become a matrix.
    pub(crate) fn upload(stream: &Stream, cost: &Cost) -> Result<Self> {
        let shape = cost.shape();
        match cost.layout() {
            Layout::Single(entries) => Ok(Self::matrix(stream.upload(WHAT, entries)?, shape)),
            Layout::Double(entries) => Ok(Self::matrix(stream.upload(WHAT, entries)?, shape)),
            Layout::Points(points) => {
                Self::points::<f64>(stream, points, &vec![0.0; points.dimension()])
            }
            Layout::Sparse(pairs) => {
                let List { starts, columns, values } = List::<f64>::upload(stream, WHAT, pairs)?;
                let arrays = [values.at(0), Address::NULL, starts.at(0), columns.at(0)];
                Ok(Self {
                    view: CostView { arrays, kind: Kind::Sparse, shape, dimension: 0 },
                    _arrays: vec![values.into_bytes(), starts.into_bytes(), columns.into_bytes()],
                })
            }
            _ => Ok(Self::matrix(evaluate(stream, cost)?, shape)),
        }
    }

    pub(crate) fn matrix<T: Element>(entries: Buffer<T>, shape: (usize, usize)) -> Self {
        Self { view: CostView::matrix(&entries, shape), _arrays: vec![entries.into_bytes()] }
    }

    /// Uploads two clouds in precision `T`, with `origin` taken from every point.
    pub(crate) fn points<T: Element>(
        stream: &Stream,
        points: &Points,
        origin: &[f64],
    ) -> Result<Self> {
        let kind = match points.metric() {
            Metric::SquaredEuclidean => Kind::SquaredEuclidean,
            Metric::Euclidean => Kind::Euclidean,
            Metric::CityBlock => Kind::CityBlock,
            metric => return Err(Error::unsupported(format!("no kernel computes {metric:?}"))),
        };
        let dimension = points.dimension();
        let shape = (points.sources().len() / dimension, points.targets().len() / dimension);
        let moved = |(x, origin): (&f64, &f64)| T::narrow(x - origin);
        let sources: Vec<T> =
            points.sources().iter().zip(origin.iter().cycle()).map(moved).collect();
        let by_axis = origin.iter().enumerate().flat_map(|(axis, origin)| {
            points.targets()[axis..].iter().step_by(dimension).map(move |y| (y, origin))
        });
        let targets: Vec<T> = by_axis.map(moved).collect();
        let (sources, targets) = (stream.upload(WHAT, &sources)?, stream.upload(WHAT, &targets)?);
        let arrays = [sources.at(0), targets.at(0), Address::NULL, Address::NULL];
        Ok(Self {
            view: CostView { arrays, kind, shape, dimension },
            _arrays: vec![sources.into_bytes(), targets.into_bytes()],
        })
    }
}

/// Computes a cost on the host and uploads it, a band of rows at a time.
fn evaluate(stream: &Stream, cost: &Cost) -> Result<Buffer<f64>> {
    const BAND_ENTRIES: usize = 1 << 20;
    let (m, n) = cost.shape();
    let mut matrix = stream.allocate("a matrix of the cost's rows", m.saturating_mul(n))?;
    let (height, mut band) = (BAND_ENTRIES.div_ceil(n), Vec::new());
    for top in (0..m).step_by(height) {
        let rows = height.min(m - top);
        band.resize(rows * n, 0.0);
        let blocks = Blocks::new(rows, rows * n);
        in_parallel(blocks.ranges().zip(band.chunks_mut(blocks.rows() * n)), |(rows, entries)| {
            let mut reader = CostReader::new(cost);
            rows.zip(entries.chunks_mut(n)).for_each(|(i, row)| reader.row(top + i, row));
        });
        stream.write(&mut matrix, top * n, &band)?;
    }
    Ok(matrix)
}
