//! The command, run as a user runs it.

mod align;
#[cfg(target_os = "linux")]
mod faults;
mod folder;
mod help;
mod kinds;
mod pairwise;
mod plot;
mod reading;
mod sizes;
mod solve;
#[cfg(target_os = "linux")]
mod stops;
mod unbalanced;
