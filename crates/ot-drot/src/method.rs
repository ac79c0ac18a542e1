//! The settings that tell DROT's forms apart.

#[derive(Clone, Debug, Default)]
pub(crate) struct Method {
    pub(crate) is_paper: bool,
    /// ρ₀, unless it adapts.
    pub(crate) fixed_penalty: Option<f64>,
    /// Whether to screen, unless the back end is to decide.
    pub(crate) screening: Option<bool>,
}
