//! The two storage precisions.

use ndarray::NdFloat;

/// The precision in which a solver stores its m × n arrays.
///
/// Vectors, long sums and the final check are in `f64` either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// `f32`.
    Single,
    /// `f64`.
    Double,
}

/// An element type of input arrays: `f32` or `f64`.
pub trait Real: NdFloat + sealed::Sealed {
    /// The precision that input of this type is solved in.
    const PRECISION: Precision;

    /// Rounds to the nearest value of this type.
    fn narrow(value: f64) -> Self;

    /// Converts to `f64`, exactly.
    fn widen(self) -> f64;
}

impl Real for f32 {
    const PRECISION: Precision = Precision::Single;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }
}

impl Real for f64 {
    const PRECISION: Precision = Precision::Double;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}

pub(crate) mod sealed {
    use std::borrow::Cow;

    /// Row-major entries in the precision they were given in.
    #[derive(Debug)]
    pub enum Entries<'a> {
        Single(Cow<'a, [f32]>),
        Double(Cow<'a, [f64]>),
    }

    pub trait Sealed: Clone {
        fn entries(values: Cow<'_, [Self]>) -> Entries<'_>;
    }

    impl Sealed for f32 {
        fn entries(values: Cow<'_, [f32]>) -> Entries<'_> {
            Entries::Single(values)
        }
    }

    impl Sealed for f64 {
        fn entries(values: Cow<'_, [f64]>) -> Entries<'_> {
            Entries::Double(values)
        }
    }
}
