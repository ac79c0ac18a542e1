//! The library's errors as Python's exceptions.

use ot_solve::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyTimeoutError, PyValueError};

pyo3::create_exception!(
    otsolve,
    InfeasibleError,
    PyValueError,
    "Forbidden pairs leave no plan with the given marginals."
);

/// Bad input.
pub(crate) fn invalid(message: impl Into<String>) -> PyErr {
    PyValueError::new_err(message.into())
}

/// The error's message, and the keywords that may help.
pub(crate) fn explain(error: &Error) -> String {
    let advice = match error {
        Error::Unbalanced { .. } => {
            "; pass partial=\"max\" to move all of the smaller, normalize=True to scale both to 1, \
             or a finite unbalanced= to let mass change"
        }
        Error::Memory { available: Some(_), .. } => "; raise memory_limit",
        _ => "",
    };
    // What we share with the command spells a keyword as a flag.
    format!("{error}{advice}").replace("--", "")
}

pub(crate) fn exception(error: Error) -> PyErr {
    exception_about("", &error)
}

/// The exception for `error`, whose message starts with `subject`.
pub(crate) fn exception_about(subject: &str, error: &Error) -> PyErr {
    let message = subject.to_owned() + &explain(error);
    match error {
        Error::Infeasible { .. } => InfeasibleError::new_err(message),
        Error::Memory { .. } => PyMemoryError::new_err(message),
        Error::Device { .. } => PyRuntimeError::new_err(message),
        Error::Stopped { .. } => PyTimeoutError::new_err(message),
        _ => invalid(message),
    }
}

/// Says which of several inputs an error is about.
pub(crate) fn about(subject: &str, error: Error) -> Error {
    match error {
        Error::Memory { .. } | Error::Stopped { .. } => error,
        _ => Error::input(format!("{subject}: {error}")),
    }
}
