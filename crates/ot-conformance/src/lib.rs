//! The checks that every solver must pass.
//!
//! A [`Suite`] takes any solver, as a function from [`Options`](ot_core::Options), and runs it on
//! awkward inputs with known answers. The [`verify`] functions, which it uses, recompute everything
//! that a solution claims by plain loops over the cost, and share no code with any solver.

#![forbid(unsafe_code)]

mod behaviour;
mod composite;
mod duality;
mod entropic;
mod exact;
mod low_rank;
mod nonlinear;
pub mod oracle;
mod relaxed;
mod suite;
mod unbalanced;
pub mod verify;

pub use composite::verify_composite;
pub use low_rank::{verify_low_rank, verify_low_rank_nonlinear};
pub use relaxed::Convex;
pub use suite::{Make, Suite, Verdict};
