//! The keywords that choose a kind of problem.

use ot_solve::front::{LinearTerms, Mass, NonlinearTerms};
use ot_solve::ot_core::Penalty;
use pyo3::prelude::*;

use crate::keywords::{Keywords, each_side, number, text, word};

pub(crate) fn take_linear(keywords: &mut Keywords) -> PyResult<LinearTerms> {
    keywords.requires("regularizer", "reg")?;
    keywords.excludes("approximate", &["reg", "tol", "unbalanced", "partial", "rank"])?;
    keywords.excludes("rank", &["reg", "unbalanced", "partial"])?;
    keywords.excludes("partial", &["unbalanced"])?;
    let regularizer = keywords.word("regularizer", &[("kl", false), ("quadratic", true)])?;
    Ok(LinearTerms {
        reg: keywords.number("reg")?,
        is_quadratic: regularizer.unwrap_or(false),
        approximate: keywords.number("approximate")?,
        partial: take_partial(keywords)?,
        penalties: take_penalties(keywords)?,
        rank: keywords.count("rank")?,
    })
}

pub(crate) fn take_nonlinear(keywords: &mut Keywords) -> PyResult<NonlinearTerms> {
    keywords.requires("regularizer", "reg")?;
    keywords.excludes("restarts", &["reg", "unbalanced", "partial", "free_target", "rank"])?;
    keywords.excludes("rank", &["reg", "unbalanced", "partial", "free_target"])?;
    keywords.excludes("free_target", &["unbalanced", "partial"])?;
    keywords.excludes("partial", &["unbalanced"])?;
    let regularizer = keywords.word("regularizer", &[("kl", false), ("product", true)])?;
    Ok(NonlinearTerms {
        reg: keywords.number("reg")?,
        is_product: regularizer.unwrap_or(false),
        unbalanced: take_unbalanced(keywords)?,
        partial: take_partial(keywords)?,
        free_target: keywords.flag("free_target")?,
        rank: keywords.count("rank")?,
    })
}

pub(crate) fn take_penalties(keywords: &mut Keywords) -> PyResult<Option<(Penalty, Penalty)>> {
    type OfWeight = fn(f64) -> Penalty;
    const KINDS: [(&str, OfWeight); 4] = [
        ("kl", Penalty::kl),
        ("chi2", Penalty::chi_squared),
        ("l2", Penalty::l2),
        ("tv", Penalty::total_variation),
    ];
    keywords.requires("penalty", "unbalanced")?;
    let kinds =
        keywords.parsed("penalty", "'kl', 'chi2', 'l2' or 'tv', or a pair of them", |it| {
            each_side(it, |side| word(side, &KINDS))
        })?;
    let [source, target] = kinds.unwrap_or([Penalty::kl; 2]);
    Ok(take_unbalanced(keywords)?.map(|rho| (source(rho[0]), target(rho[1]))))
}

fn take_unbalanced(keywords: &mut Keywords) -> PyResult<Option<[f64; 2]>> {
    keywords.parsed("unbalanced", "a number, or a pair of them", |it| each_side(it, number))
}

fn take_partial(keywords: &mut Keywords) -> PyResult<Option<Mass>> {
    keywords.parsed("partial", "a mass, or 'max'", |it| match text(it) {
        Some("max") => Some(Mass(None)),
        _ => number(it).map(|mass| Mass(Some(mass))),
    })
}
