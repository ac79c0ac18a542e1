//! Launching the kernels of `kernels/`, each of which takes one struct.

use bytemuck::Pod;
use cudarc::driver::result;
use ot_core::{Precision, Real, Result};

use super::buffer::{Address, Buffer};
use super::stream::Stream;

/// `f32` or `f64`, as a kernel holds it.
pub(crate) trait Element: Real + Pod + Argument {
    /// The name of a templated kernel in this precision.
    fn kernel(name: &str) -> String {
        format!("{name}_{}", if Self::PRECISION == Precision::Single { "f32" } else { "f64" })
    }
}

impl Element for f32 {}
impl Element for f64 {}

/// A number of blocks.
#[derive(Clone, Copy)]
pub(crate) struct Grid(pub(crate) usize);

impl Grid {
    /// `THREADS` and `LANES` of `base.cuh`.
    const THREADS: usize = 128;
    const LANES: usize = 32;
    /// CUDA's limit on the first dimension of a grid.
    const MOST_BLOCKS: usize = (1 << 31) - 1;

    pub(crate) fn of_threads(threads: usize) -> Self {
        Self(threads.div_ceil(Self::THREADS))
    }

    pub(crate) fn of_warps(warps: usize) -> Self {
        Self(warps.div_ceil(Self::THREADS / Self::LANES))
    }
}

/// The bytes of a kernel's struct, with each field aligned to its size.
#[derive(Default)]
pub(crate) struct Packed(Vec<u8>);

impl Packed {
    pub(crate) fn extend(&mut self, arguments: &[&dyn Argument]) {
        arguments.iter().for_each(|argument| argument.pack(self));
    }

    fn align(&mut self, size: usize) {
        self.0.resize(self.0.len().next_multiple_of(size), 0);
    }
}

/// A field of a kernel's struct. A nested struct must start with a field of 8 bytes and fill a
/// multiple of 8, so that it needs no padding of its own.
pub(crate) trait Argument {
    fn pack(&self, to: &mut Packed);
}

macro_rules! scalar_arguments {
    ($($scalar:ty),*) => {$(
        impl Argument for $scalar {
            fn pack(&self, to: &mut Packed) {
                to.align(size_of::<Self>());
                to.0.extend(self.to_ne_bytes());
            }
        }
    )*};
}
scalar_arguments!(u32, u64, f32, f64);

/// A count of rows, columns or blocks. Each is under 2³¹, and the kernels take it in 32 bits.
impl Argument for usize {
    fn pack(&self, to: &mut Packed) {
        debug_assert!(*self <= Grid::MOST_BLOCKS);
        (*self as u32).pack(to);
    }
}

/// Several fields in a row.
pub(crate) struct Fields<'f>(pub(crate) &'f [&'f dyn Argument]);

impl Argument for Fields<'_> {
    fn pack(&self, to: &mut Packed) {
        to.extend(self.0);
    }
}

/// A shape.
impl Argument for (usize, usize) {
    fn pack(&self, to: &mut Packed) {
        to.extend(&[&self.0, &self.1]);
    }
}

impl Argument for Address {
    fn pack(&self, to: &mut Packed) {
        self.0.pack(to);
    }
}

impl<T> Argument for Buffer<T> {
    fn pack(&self, to: &mut Packed) {
        self.at(0).pack(to);
    }
}

/// A pointer that may be null.
impl<T> Argument for Option<Buffer<T>> {
    fn pack(&self, to: &mut Packed) {
        self.as_ref().map_or(Address::NULL, |buffer| buffer.at(0)).pack(to);
    }
}

impl Stream {
    /// Enqueues the kernel `name`, with the fields of its struct in order. Their total size is
    /// checked against the PTX.
    ///
    /// # Safety
    ///
    /// Every pointer must lead to as many items, of the same type, as the kernel reads or writes
    /// for the sizes that it is given, and every index in them must be in range.
    pub(crate) unsafe fn launch(
        &self,
        name: &str,
        Grid(blocks): Grid,
        arguments: &[&dyn Argument],
    ) -> Result<()> {
        if blocks > Grid::MOST_BLOCKS {
            return Err(self.device.error(format_args!("cannot run {name} on {blocks} blocks")));
        }
        let mut packed = Packed::default();
        packed.extend(arguments);
        packed.align(size_of::<u64>());
        let kernel = self.device.kernels.get(name);
        let Some(kernel) = kernel.filter(|kernel| kernel.argument_bytes == packed.0.len()) else {
            let bytes = packed.0.len();
            return Err(self.device.error(format_args!("has no kernel {name} of {bytes} bytes")));
        };
        if blocks == 0 {
            return Ok(());
        }
        let (function, queue) = (kernel.function.cu_function(), self.bind()?);
        let (grid, block) = ((blocks as u32, 1, 1), (Grid::THREADS as u32, 1, 1));
        let parameters = &mut [packed.0.as_mut_ptr().cast()];
        // SAFETY: the kernel has one parameter of this size, which the driver copies before it
        // returns. The caller vouches for what is in it.
        self.device
            .check(unsafe { result::launch_kernel(function, grid, block, 0, queue, parameters) })
    }
}
