//! Allocation under a cap, failing with an error where `Vec` would abort.

use ndarray::{ArrayD, NdFloat};

use crate::error::{ErrorKind, Fault, Outcome, Setting};

/// An array that is not filled in order is allocated only after one part in this many has been
/// read, so that a false header costs no more memory and time than its data does.
pub(crate) const PROOF: usize = 32;

/// The most bytes that one array may take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit(pub(crate) u64);

impl Limit {
    /// No cap but what the system grants.
    pub(crate) const MEMORY: Self = Self(u64::MAX);

    /// The number of elements in an array of this shape, if it is within the cap.
    pub(crate) fn admit<T>(self, shape: &[usize]) -> Outcome<usize> {
        let bytes = shape.iter().try_fold(size_of::<T>(), |bytes, &side| bytes.checked_mul(side));
        match bytes {
            Some(0) => Err(Fault::invalid(format!("an array of shape {shape:?} holds no numbers"))),
            Some(bytes) if bytes as u64 <= self.0 => Ok(bytes / size_of::<T>()),
            _ => Err(self.exceeded(format_args!("an array of shape {shape:?}"))),
        }
    }

    pub(crate) fn exceeded(self, what: impl std::fmt::Display) -> Fault {
        let cause = format!("{what} takes more than the limit of {} bytes", self.0);
        Fault::new(ErrorKind::TooLarge, cause).settled_by(Setting::MaxBytes)
    }

    /// An empty vector with room for an array of this shape.
    pub(crate) fn reserve<T>(self, shape: &[usize]) -> Outcome<Vec<T>> {
        let mut values = Vec::new();
        self.grow(&mut values, shape)?;
        Ok(values)
    }

    /// Makes room for `values` to reach this shape.
    pub(crate) fn grow<T>(self, values: &mut Vec<T>, shape: &[usize]) -> Outcome<()> {
        let more = self.admit::<T>(shape)?.saturating_sub(values.len());
        values.try_reserve(more).map_err(|_| {
            let cause = format!("an array of shape {shape:?} does not fit in memory");
            Fault::new(ErrorKind::TooLarge, cause)
        })
    }

    pub(crate) fn push<T>(self, values: &mut Vec<T>, value: T) -> Outcome<()> {
        self.grow(values, &[values.len() + 1])?;
        values.push(value);
        Ok(())
    }

    pub(crate) fn zeros<T: NdFloat>(self, shape: &[usize]) -> Outcome<ArrayD<T>> {
        let mut values = self.reserve(shape)?;
        values.resize(shape.iter().product(), T::zero());
        ArrayD::from_shape_vec(shape, values).map_err(Fault::invalid)
    }
}
