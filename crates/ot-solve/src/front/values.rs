//! Weights and sizes, as users give them.

use ot_core::Result;
use ot_core::internal::{accurate_sum, allocate};
use ot_core::ndarray::Array1;

/// The mass of a partial problem; none for as much as possible.
#[derive(Clone, Copy, Debug)]
pub struct Mass(pub Option<f64>);

pub fn uniform(len: usize) -> Result<Array1<f64>> {
    // The header of a sparse cost can claim any number of points.
    let mut weights = allocate("a vector of weights", len)?;
    weights.resize(len, 1.0 / len as f64);
    Ok(weights.into())
}

/// Weights that are not valid stay as they are, for the error to name.
pub fn normalized(weights: Array1<f64>) -> Array1<f64> {
    let mass = accurate_sum(weights.iter().copied());
    if mass.is_normal() && weights.iter().all(|weight| *weight >= 0.0) {
        weights / mass
    } else {
        weights
    }
}

/// K, M, G and T are powers of 1024, with or without a trailing B or iB.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_ascii_lowercase();
    let lower = lower.strip_suffix("ib").or(lower.strip_suffix('b')).unwrap_or(&lower);
    let unit = ['k', 'm', 'g', 't'].iter().position(|&unit| lower.ends_with(unit));
    let (number, power) =
        unit.map_or((lower, 0), |unit| (&lower[..lower.len() - 1], unit as i32 + 1));
    match number.trim().parse::<f64>() {
        Ok(number) if number >= 0.0 => Ok((number * 1024_f64.powi(power)) as u64),
        _ => Err("expected a size such as 200M or 8G".to_owned()),
    }
}
