//! Table 3: matching the words of two languages by their aligned vectors.

use anyhow::{Result, ensure};
use ot_core::ndarray::Array1;
use ot_solve::prelude::*;

use super::vocabulary::Vocabulary;
use super::{columns_beside_the_paper, compare, row_beside_the_paper};
use crate::cases::Case;
use crate::context::Context;
use crate::report::{Cell, Claim, Section, Table};
use crate::workloads::{Geometry, Workload};

/// ε, and the paper's steps for Sinkhorn and for Acc-Sinkhorn.
const PUBLISHED: [(f64, [u64; 2]); 5] =
    [(1.0, [1, 4]), (1e-1, [4, 6]), (1e-2, [5085, 234]), (1e-3, [8254, 268]), (1e-4, [20320, 667])];

pub(super) fn run(context: &Context, section: &mut Section) -> Result<()> {
    let n = context.size([20, 250, 500]);
    section.heading("Word alignment");
    let (kind, [source, target]) = match &context.embeddings {
        Some([x, y]) => ("words", [Vocabulary::read(x, n)?, Vocabulary::read(y, n)?]),
        None => {
            section.skipped(
                "real word vectors, for which synthetic ones stand in",
                "add `--embeddings SOURCE TARGET`, two files of aligned vectors in fastText's text \
                 format",
            );
            ("synthetic words", Vocabulary::synthetic_pair(n))
        }
    };
    let workload = cosine_workload(kind, &source, &target)?;
    let counterpart = |(i, word)| Some((i, target.words.iter().position(|other| other == word)?));
    let pairs: Vec<(usize, usize)> =
        source.words.iter().enumerate().filter_map(counterpart).collect();
    section.note(format!(
        "Steps to an L1 error of 0.02/n under the cosine distance, with ε as a share of the \
         largest cost. The paper's counts are for 500 English and French words. It scores with a \
         dictionary, and finds 77 to 83% of the translations first and 94 to 96% among the first \
         five. Here the published form is scored on the {} words that are spelt alike on both \
         sides, so the accuracies do not compare.",
        pairs.len()
    ));
    let columns = [columns_beside_the_paper(), vec!["top 1", "top 5"]].concat();
    let (mut table, mut gains) =
        (Table::new(format!("Steps on {}", workload.name), &columns), vec![]);
    for (fraction, published) in PUBLISHED {
        let case = Case::entropic(workload.clone(), fraction, 0.02 / source.words.len() as f64);
        let attempts = compare(&case)?;
        let mut row = row_beside_the_paper(fraction, &attempts, published);
        if !pairs.is_empty() {
            row.extend(
                [1, 5].map(|k| Cell::percent(found(attempts[1].solution.plan(), &pairs, k))),
            );
        }
        table.push_cells(row);
        gains.push(attempts[1].gain_over(&attempts[0]));
    }
    section.table(table);
    section.claim(Claim::at_least(
        format!(
            "Acc-Sinkhorn aligns words up to 30 times as fast as Sinkhorn (667 steps against \
             20,320). The best ratio of steps on {}",
            workload.name
        ),
        Cell::ratio(gains.into_iter().fold(0.0, f64::max)),
        Cell::ratio(30.0),
    ));
    Ok(())
}

fn cosine_workload(kind: &str, source: &Vocabulary, target: &Vocabulary) -> Result<Workload> {
    let ((m, first), (n, second)) = (source.vectors.dim(), target.vectors.dim());
    ensure!(first == second, "--embeddings: the vectors have {first} and {second} coordinates");
    let [a, b] = [m, n].map(|len| Array1::from_elem(len, 1.0 / len as f64));
    let geometry = Geometry::Matrix(1.0 - source.vectors.dot(&target.vectors.t()));
    Ok(Workload { a, b, ..Workload::uniform(format!("{m} × {n} {kind}"), geometry) })
}

/// The share of the `pairs` whose target is among their source's `k` heaviest.
fn found(plan: &Plan, pairs: &[(usize, usize)], k: usize) -> f64 {
    let heaviest = plan.top_k(k);
    let hits = pairs.iter().filter(|(i, j)| heaviest[*i].iter().any(|entry| entry.0 == *j));
    hits.count() as f64 / pairs.len() as f64
}
