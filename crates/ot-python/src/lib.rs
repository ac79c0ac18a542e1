//! `otsolve._native`: from Python's keywords to problems, and from solutions to arrays.
//!
//! Each function reads its `Keywords` while it holds the GIL, and borrows their arrays. It then hands
//! the work to `Settings::run`, which releases the GIL and watches for signals. The signatures and the
//! documentation that users see are in `python/otsolve/`.

#![cfg(feature = "extension")]

mod alignment;
mod answer;
mod arrays;
mod barycenter;
mod batch;
mod color;
mod costs;
mod errors;
mod gaussian;
mod gradients;
mod keywords;
mod measures;
mod own_loss;
mod pairwise;
mod pickling;
mod plan;
mod pools;
mod pot;
mod settings;
mod sliced;
mod spaces;
mod terms;
mod transport;
mod watch;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        alignment::align,
        answer::Answer,
        barycenter::barycenter,
        batch::solve_batch,
        color::color_transfer,
        errors::InfeasibleError,
        gaussian::gaussian,
        own_loss::minimize,
        pairwise::pairwise,
        plan::Plan,
        pot::{cost_gradients, quadratic_unbalanced},
        sliced::sliced,
        transport::{cost_matrix, divergence, solve},
    };

    #[pymodule_init]
    fn initialize(module: &Bound<PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
