//! Graphs, their generators and distances, and the scores.

use ot_problems::ndarray::{Array2, array};
use ot_problems::ot_core::Metric;
use ot_problems::{Generator, Graph, foscttm};

#[test]
fn hops_are_those_of_floyd_and_warshall() {
    let mut generator = Generator::new(1);
    let tree = generator.graph(120, 1).unwrap();
    let (graph, _) = generator.noisy_copy(&tree, 20, 15).unwrap();
    let mut hops =
        Array2::from_shape_fn((140, 140), |(i, k)| if i == k { 0.0 } else { f64::INFINITY });
    graph.edges().for_each(|(i, k, _)| (hops[[i, k]], hops[[k, i]]) = (1.0, 1.0));
    for (via, i, k) in (0..140 * 140 * 140).map(|t| (t / 140 / 140, t / 140 % 140, t % 140)) {
        hops[[i, k]] = hops[[i, k]].min(hops[[i, via]] + hops[[via, k]]);
    }
    assert!(hops.iter().any(|hop| hop.is_infinite()), "the graph should be disconnected");
    let longest =
        hops.iter().filter(|hop| hop.is_finite()).fold(0.0, |top: f64, &hop| top.max(hop));
    assert_eq!(
        graph.hops().unwrap().to_dense().unwrap(),
        hops.mapv(|hop| hop.min(longest) / longest)
    );
}

#[test]
fn neighbours_are_the_nearest_others_in_any_units() {
    let points = array![[0.0], [1.0], [2.0], [2.5], [-0.5], [9.0]];
    for scale in [1.0, 0.1, 0.7, 1e9] {
        let graph =
            |k| Graph::nearest_neighbors(&((&points + 0.3) * scale), k, Metric::Euclidean).unwrap();
        assert_eq!(graph(1), Graph::new(6, [(0, 4), (1, 0), (2, 3), (5, 3)]).unwrap());
        assert_eq!(graph(99).edges().len(), 15);
    }
}

#[test]
fn a_noisy_copy_holds_the_graph_and_no_more_than_was_asked() {
    let mut generator = Generator::new(2);
    let graph = generator.graph(50, 2).unwrap();
    let (copy, places) = generator.noisy_copy(&graph, 5, 9).unwrap();
    assert_eq!((copy.node_count(), copy.edges().len()), (55, graph.edges().len() + 9));
    let adjacency = copy.adjacency().unwrap().to_dense().unwrap();
    assert!(graph.edges().all(|(i, k, _)| adjacency[[places[i], places[k]]] == 1.0));
    assert!(!places.is_sorted());
    assert_eq!(generator.noisy_copy(&graph, 0, usize::MAX).unwrap().0.edges().len(), 50 * 49 / 2);
}

#[test]
fn foscttm_counts_strictly_closer_points_both_ways() {
    let targets = array![[0.0], [1.0], [2.0]];
    assert_eq!(foscttm(&targets, &targets), Ok(0.0));
    // The first source has two closer targets. The first target has two closer sources, and the
    // last a tie.
    assert_eq!(foscttm(&array![[3.0], [1.0], [1.0]], &targets), Ok(5.0 / 12.0));
    assert!(foscttm(&array![[0.0]], &targets).is_err());
}

#[test]
fn hop_counts_are_those_of_floyd_and_warshall_across_batches_and_components() {
    let n = 300;
    let chords = (0..40).map(|k| (k * 7 % 150, k * k % 150));
    let edges: Vec<_> = (1..n).filter(|k| k % 140 != 0).map(|k| (k - 1, k)).chain(chords).collect();
    let mut hops = ot_problems::ndarray::Array2::from_elem((n, n), f64::INFINITY);
    edges.iter().for_each(|&(i, k)| (hops[[i, k]], hops[[k, i]]) = (1.0, 1.0));
    hops.diag_mut().fill(0.0);
    for (via, i, k) in (0..n * n * n).map(|it| (it / (n * n), it / n % n, it % n)) {
        hops[[i, k]] = hops[[i, k]].min(hops[[i, via]] + hops[[via, k]]);
    }
    let longest =
        hops.iter().filter(|hop| hop.is_finite()).fold(0.0, |top: f64, &hop| top.max(hop));
    let found = Graph::new(n, edges).unwrap().hops().unwrap().to_dense().unwrap();
    assert_eq!(found, hops.mapv(|hop| hop.min(longest) / longest));
}
