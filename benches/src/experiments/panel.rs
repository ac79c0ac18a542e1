//! One problem of each kind, for the experiments that look across the library.

use crate::cases::Case;
use crate::context::Context;
use crate::workloads::Workload;

/// The problems with their names: of `n` points a side, but for alignment, which has `few`.
pub(super) fn problems(context: &Context, n: usize, few: usize) -> Vec<(String, Case)> {
    let pixels = || context.pictures.pixels((n, n), 1);
    vec![
        exact(pixels()),
        exact(Workload::gaussians(n, 1)),
        entropic(pixels(), 1e-2),
        entropic(pixels(), 1e-3),
        unbalanced(pixels()),
        alignment(few),
    ]
}

pub(super) fn exact(workload: Workload) -> (String, Case) {
    named("exact", Case::exact(workload))
}

pub(super) fn entropic(workload: Workload, fraction: f64) -> (String, Case) {
    named(&format!("entropic at ε = {fraction:e}"), Case::entropic(workload, fraction, 1e-6))
}

pub(super) fn unbalanced(workload: Workload) -> (String, Case) {
    named("unbalanced", Case::unbalanced(workload))
}

pub(super) fn alignment(n: usize) -> (String, Case) {
    named("GW", Case::alignment(Workload::clusters(n, 1)))
}

fn named(kind: &str, case: Case) -> (String, Case) {
    (format!("{kind}, {}", case.workload.name), case)
}

/// For the report of an experiment that uses these.
pub(super) const METHOD: &str = "Entropic problems are solved to an L1 error of 1e-6, with ε a \
    fraction of the largest cost. The unbalanced one has KL penalties with ρ = 10 and ε = 0.01, to a \
    residual of 1e-6. The checker passes every answer that is counted.";
