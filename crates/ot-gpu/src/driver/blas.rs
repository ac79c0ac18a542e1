//! Dense products, by cuBLAS.

use std::ffi::c_int;

use cudarc::cublas::result::{self, CublasError};
use cudarc::cublas::sys::{self, cublasHandle_t, cublasOperation_t::CUBLAS_OP_T};
use ot_core::sweep::Update;
use ot_core::{Error, Precision, Result};

use super::{buffer::Buffer, launch::Element, stream::Stream};

/// A cuBLAS handle. It stays with one stream, which is what makes its results repeatable.
///
/// cudarc's own wrapper panics when it is dropped on a device that has failed.
pub(crate) struct Blas {
    handle: cublasHandle_t,
    stream: Stream,
}

// SAFETY: a handle may be used from any thread, and `&mut` lets in one at a time.
unsafe impl Send for Blas {}

impl Blas {
    pub(crate) fn new(stream: &Stream) -> Result<Self> {
        const USED: [&str; 5] = [
            "cublasCreate_v2",
            "cublasDestroy_v2",
            "cublasSetStream_v2",
            "cublasSgemm_v2",
            "cublasDgemm_v2",
        ];
        // SAFETY: this loads the system's cuBLAS and runs its initialisers. Symbols are only looked
        // up, because cudarc panics on one that is missing.
        let is_installed = unsafe {
            sys::is_culib_present()
                && USED.iter().all(|&name| sys::culib().get::<fn()>(name).is_ok())
        };
        if !is_installed {
            let path = if cfg!(windows) { "PATH" } else { "LD_LIBRARY_PATH" };
            return Err(Error::device(format!(
                "this loss needs cuBLAS, which cannot be loaded. Install cuBLAS 11, 12 or 13, from \
                 the CUDA toolkit, and put its folder in {path}"
            )));
        }
        let queue = stream.bind()?;
        let blas = Self { handle: check(stream, result::create_handle())?, stream: stream.clone() };
        // SAFETY: both handles are live, and `blas` keeps the stream. A stream of the driver is also
        // one of the runtime.
        check(stream, unsafe { result::set_stream(blas.handle, queue.cast()) })?;
        Ok(blas)
    }

    /// Updates `to` with (F X)ᵀ, for row-major F of `rows` × `inner` and X of `inner` × `columns`.
    ///
    /// cuBLAS is column-major: it sees Fᵀ and Xᵀ, and the F X that it writes is our (F X)ᵀ.
    pub(crate) fn transposed_product<T: Element>(
        &mut self,
        (f, x): (&Buffer<T>, &Buffer<T>),
        [rows, inner, columns]: [usize; 3],
        Update { weight, adds, .. }: Update,
        to: &mut Buffer<T>,
    ) -> Result<()> {
        let fits = [f.len(), x.len(), to.len()] == [rows * inner, inner * columns, rows * columns];
        let (true, [Ok(m), Ok(k), Ok(n)]) = (fits, [rows, inner, columns].map(c_int::try_from))
        else {
            let sizes = format_args!("cannot multiply {rows} × {inner} by {inner} × {columns}");
            return Err(self.stream.device.error(sizes));
        };
        // cuBLAS refuses a leading dimension of zero, which a factor of rank zero would have.
        if m == 0 || n == 0 || k == 0 {
            return if adds { Ok(()) } else { self.stream.clear(to) };
        }
        self.stream.bind()?;
        macro_rules! gemm {
            ($gemm:path, $t:ty) => {{
                let [f, x, to] = [f, x, to].map(|buffer| buffer.at(0).0 as *mut $t);
                let (alpha, beta, op) = (weight as $t, <$t>::from(adds), CUBLAS_OP_T);
                // SAFETY: the buffers hold `$t`, and have these sizes. The scalars are on the host,
                // as the default pointer mode has it, and are read before the call returns.
                unsafe { $gemm(self.handle, op, op, m, n, k, &alpha, f, k, x, n, &beta, to, m) }
            }};
        }
        let outcome = match T::PRECISION {
            Precision::Single => gemm!(result::sgemm, f32),
            _ => gemm!(result::dgemm, f64),
        };
        check(&self.stream, outcome)
    }
}

impl Drop for Blas {
    fn drop(&mut self) {
        if self.stream.bind().is_ok() {
            // SAFETY: the handle is live, and is not used again. Nothing can be done if this fails.
            let _ = unsafe { result::destroy_handle(self.handle) };
        }
    }
}

fn check<T>(stream: &Stream, outcome: Result<T, CublasError>) -> Result<T> {
    outcome.map_err(|CublasError(status)| {
        stream.device.error(format_args!("failed in cuBLAS: {status:?}"))
    })
}
