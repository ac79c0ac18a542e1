//! The settings that tell ATOS's forms apart.

use crate::step::Rule;

#[derive(Clone, Debug, Default)]
pub(crate) struct Method {
    /// τ, unless it adapts.
    pub(crate) reuse: Option<usize>,
    pub(crate) is_parallel: bool,
    pub(crate) rule: Rule,
    pub(crate) stops_early: bool,
}
