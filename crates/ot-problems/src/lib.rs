//! Seeded problems from the literature, for tests and benchmarks.
//!
//! ```
//! use ot_core::prelude::*;
//! use ot_problems::Generator;
//!
//! let mut generator = Generator::new(7);
//! let (x, y) = generator.gaussian_pair(30, 20, 5.0);
//! let cost = Cost::points(&x, &y, Metric::SquaredEuclidean)?;
//! let problem = Problem::new(cost, &generator.weights(30, 1.0), &generator.weights(20, 1.0))?;
//! assert_eq!(problem.cost().shape(), (30, 20));
//! # Ok::<(), ot_core::Error>(())
//! ```
//!
//! A seed gives the same problem on every run, but may give another in a later release.

#![forbid(unsafe_code)]

mod generator;

pub use generator::Generator;
pub use ot_core::{self, ndarray};
