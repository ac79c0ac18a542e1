//! Graphs against relabelled copies of themselves.

use ot_problems::{Generator, Graph, GromovWasserstein};
use ot_solve::prelude::*;

type Edges = Vec<(usize, usize)>;

fn ring(first: usize, len: usize) -> Edges {
    (0..len).map(|k| (first + k, first + (k + 1) % len)).collect()
}

fn relabelled(nodes: usize, edges: &Edges) -> Graph {
    let order = Generator::new(1).permutation(nodes);
    Graph::new(nodes, edges.iter().map(|&(i, k)| (order[i], order[k]))).unwrap()
}

#[test]
fn a_relabelled_graph_is_matched_exactly() {
    let chords = Generator::new(2).permutation(40);
    let graphs: [(&str, usize, Edges); 6] = [
        ("cycle", 30, ring(0, 30)),
        ("path", 41, (0..40).map(|k| (k, k + 1)).collect()),
        ("tree", 121, (1..121).map(|k| (k, (k - 1) / 3)).collect()),
        (
            "grid",
            49,
            (0..49)
                .filter(|k| k % 7 < 6)
                .map(|k| (k, k + 1))
                .chain((0..42).map(|k| (k, k + 7)))
                .collect(),
        ),
        (
            "cubic",
            40,
            [ring(0, 40), chords.chunks(2).map(|pair| (pair[0], pair[1])).collect()].concat(),
        ),
        ("rings", 12, [ring(0, 6), ring(6, 3), ring(9, 3)].concat()),
    ];
    for (name, nodes, edges) in graphs {
        let (graph, copy) = (Graph::new(nodes, edges.clone()).unwrap(), relabelled(nodes, &edges));
        for space in [Graph::adjacency, Graph::hops] {
            let loss = GromovWasserstein::new(space(&graph).unwrap(), space(&copy).unwrap());
            let solution = ot_solve::solve(&Problem::of_loss(loss).unwrap()).unwrap();
            assert!(
                solution.is_converged() && solution.objective() == 0.0,
                "{name}: {}",
                solution.objective()
            );
        }
    }
}

#[test]
fn graphs_that_only_look_alike_are_not() {
    let (one, two) =
        (Graph::new(12, ring(0, 12)).unwrap(), relabelled(12, &[ring(0, 6), ring(6, 6)].concat()));
    let loss = GromovWasserstein::new(one.adjacency().unwrap(), two.adjacency().unwrap());
    assert!(ot_solve::solve(&Problem::of_loss(loss).unwrap()).unwrap().objective() > 0.01);
}
