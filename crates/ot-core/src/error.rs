//! What can be wrong with a problem or a request.

use std::fmt;

use crate::Status;

/// The result of any fallible call in the workspace.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// One of the two measures. Sources index the rows of a cost or plan, targets the columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// The rows.
    Source,
    /// The columns.
    Target,
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Source => "source",
            Self::Target => "target",
        })
    }
}

/// Bad input, or a resource that is missing. Indices start at 0.
///
/// Running out of iterations or time is not an error but a [`Status`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A measure has no points.
    #[error("the {side} is empty")]
    #[non_exhaustive]
    Empty {
        /// The empty measure.
        side: Side,
    },

    /// A cost is NaN or −∞, or a sparse cost lists a pair twice or out of range.
    #[error("cost entry ({row}, {column}) {fault}")]
    #[non_exhaustive]
    Cost {
        /// The entry's source.
        row: usize,
        /// The entry's target.
        column: usize,
        /// What is wrong with it.
        fault: String,
    },

    /// A point cannot be measured with the chosen metric.
    #[error("{side} point {index} {fault}")]
    #[non_exhaustive]
    Point {
        /// The cloud that holds the point.
        side: Side,
        /// The point's row.
        index: usize,
        /// What is wrong with it.
        fault: String,
    },

    /// A weight is negative or not finite.
    #[error("{side} weight {index} is {value}; weights must be finite and not negative")]
    #[non_exhaustive]
    Weight {
        /// The measure that holds the weight.
        side: Side,
        /// The weight's position.
        index: usize,
        /// The weight.
        value: f64,
    },

    /// A measure's weights sum to zero, or overflow.
    #[error("the {side} weights sum to {mass}; the mass must be positive and finite")]
    #[non_exhaustive]
    Mass {
        /// The measure.
        side: Side,
        /// The sum of its weights.
        mass: f64,
    },

    /// The two measures of a balanced problem differ in mass by more than rounding.
    #[error("the masses differ: the source has {source_mass:?} and the target {target_mass:?}")]
    #[non_exhaustive]
    Unbalanced {
        /// The sum of the source weights.
        source_mass: f64,
        /// The sum of the target weights.
        target_mass: f64,
    },

    /// Two arrays do not fit together.
    #[error("{message}")]
    #[non_exhaustive]
    Shape {
        /// Both shapes, and the likely cure.
        message: String,
    },

    /// A matrix, graph or cloud that defines a loss is not valid.
    #[error("{message}")]
    #[non_exhaustive]
    Input {
        /// The entry, and what is wrong with it.
        message: String,
    },

    /// A setting is out of range.
    #[error("{name} is {value}, but must be {expected}")]
    #[non_exhaustive]
    Parameter {
        /// The setting.
        name: &'static str,
        /// Its value.
        value: String,
        /// Its range.
        expected: &'static str,
    },

    /// Forbidden pairs leave no plan with the given marginals.
    #[error(
        "the problem is infeasible: {} mass {mass:?}, but the allowed pairs reach only {reachable:?}",
        name_points(*side, points)
    )]
    #[non_exhaustive]
    Infeasible {
        /// The measure that `points` belong to.
        side: Side,
        /// A set of points with more mass than their allowed partners.
        points: Vec<usize>,
        /// The mass of `points`.
        mass: f64,
        /// The mass of their allowed partners.
        reachable: f64,
    },

    /// An array does not fit in the memory limit, or in the machine.
    #[error("{what} needs {needed} bytes, {}", name_shortage(*available))]
    #[non_exhaustive]
    Memory {
        /// The array.
        what: &'static str,
        /// Its size in bytes.
        needed: u64,
        /// What the memory limit had left, or `None` if the allocator refused.
        available: Option<u64>,
    },

    /// The time limit or the observer stopped a solve before it had found any way round the
    /// forbidden pairs, and so before it had an answer to return.
    #[error("the solve was stopped ({status}) before it had found a feasible plan")]
    #[non_exhaustive]
    Stopped {
        /// Which of the two stopped it.
        status: Status,
    },

    /// A loss or its gradient is not finite.
    #[error("the loss must be finite, but {fault}")]
    #[non_exhaustive]
    Loss {
        /// What is not.
        fault: String,
    },

    /// A device or its driver is missing, full or faulty.
    #[error("{message}")]
    #[non_exhaustive]
    Device {
        /// What failed, and the likely cure.
        message: String,
    },

    /// A solver or back end cannot do what it was asked.
    #[error("{message}")]
    #[non_exhaustive]
    Unsupported {
        /// What was asked, and what to use instead.
        message: String,
    },
}

impl Error {
    /// An [`Error::Parameter`].
    pub fn parameter(name: &'static str, value: impl fmt::Debug, expected: &'static str) -> Self {
        let value = format!("{value:?}");
        Self::Parameter { name, value, expected }
    }

    /// An [`Error::Shape`].
    pub fn shape(message: impl Into<String>) -> Self {
        Self::Shape { message: message.into() }
    }

    /// An [`Error::Input`].
    pub fn input(message: impl Into<String>) -> Self {
        Self::Input { message: message.into() }
    }

    /// An [`Error::Device`].
    pub fn device(message: impl Into<String>) -> Self {
        Self::Device { message: message.into() }
    }

    /// An [`Error::Unsupported`].
    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::Unsupported { message: message.into() }
    }

    pub(crate) fn loss(fault: String) -> Self {
        Self::Loss { fault }
    }

    /// Passes a positive, finite setting through, and names any other.
    pub fn check_positive(name: &'static str, value: f64) -> Result<f64> {
        if value.is_normal() && value > 0.0 {
            Ok(value)
        } else {
            Err(Self::parameter(name, value, "positive and finite"))
        }
    }
}

fn name_points(side: Side, points: &[usize]) -> String {
    const SHOWN: usize = 5;
    let shown: Vec<String> = points.iter().take(SHOWN).map(usize::to_string).collect();
    let shown = shown.join(", ");
    match points.len() {
        1 => format!("{side} {shown} has"),
        ..=SHOWN => format!("{side}s {shown} have"),
        count => format!("{side}s {shown} and {} more have", count - SHOWN),
    }
}

fn name_shortage(available: Option<u64>) -> String {
    match available {
        Some(bytes) => format!("but the memory limit leaves {bytes}"),
        None => "which the system could not allocate".to_owned(),
    }
}
