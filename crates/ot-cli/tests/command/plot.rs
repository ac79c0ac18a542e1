//! `--plot`.

use roxmltree::Document;

use crate::folder::Folder;

fn plot(folder: &Folder, line: &str) -> String {
    folder.run(&format!("{line} --plot p.svg"), 0);
    let text = folder.text("p.svg");
    assert!(!text.contains("NaN") && !text.contains("inf"), "{line}");
    text
}

/// These attributes of each mark in the group `id`.
fn marks<const N: usize>(svg: &str, id: &str, names: [&str; N]) -> Vec<[f64; N]> {
    let document = Document::parse(svg).unwrap();
    let group = document.descendants().find(|node| node.attribute("id") == Some(id)).unwrap();
    let marks = group.children().filter(|node| node.is_element());
    marks.map(|mark| names.map(|name| mark.attribute(name).unwrap().parse().unwrap())).collect()
}

/// The (source, target) that each segment joins, in order.
fn pairs(svg: &str) -> Vec<(usize, usize)> {
    let dots = ["source", "target"].map(|id| marks(svg, id, ["cx", "cy"]));
    let find = |side: usize, end| dots[side].iter().position(|&dot| dot == end).unwrap();
    let segments = marks(svg, "plan", ["x1", "y1", "x2", "y2"]).into_iter();
    let mut pairs: Vec<_> =
        segments.map(|[a, b, c, d]| (find(0, [a, b]), find(1, [c, d]))).collect();
    pairs.sort_unstable();
    pairs
}

#[test]
fn segments_join_the_pairs_of_the_plan() {
    let folder = Folder::with(&[
        ("near.txt", "0\n10\n30\n"),
        ("back.txt", "45\n5\n15\n"),
        ("far.txt", "5 45\n5 5\n5 15\n"),
        ("s.txt", "0 0 7\n1 0 7\n5 5 8\n"),
        ("t.txt", "5 6 8\n0 1 7\n1 1 6\n"),
    ]);
    for line in [
        "solve x.csv y.txt",
        "solve near.txt back.txt",
        "solve s.txt t.txt",
        "align near.txt far.txt",
    ] {
        assert_eq!(pairs(&plot(&folder, line)), [(0, 1), (1, 2), (2, 0)], "{line}");
    }
}

#[test]
fn clouds_are_drawn_to_one_scale_with_y_upwards() {
    let svg = plot(&Folder::with(&[]), "solve x.csv y.txt");
    let [origin, east, far] = marks(&svg, "source", ["cx", "cy"])[..] else { panic!("{svg}") };
    let unit = east[0] - origin[0];
    assert!(unit > 10.0 && east[1] == origin[1]);
    assert!((far[0] - origin[0] - 5.0 * unit).abs() < 1.0);
    assert!((origin[1] - far[1] - 5.0 * unit).abs() < 1.0);
}

#[test]
fn a_matrix_gives_a_cell_for_each_non_zero() {
    let svg = plot(&Folder::with(&[]), "solve --cost c.csv");
    let [[x1, y1], [x2, y2]] = marks(&svg, "plan", ["x", "y"])[..] else { panic!("{svg}") };
    assert!(x1 > x2 && y1 < y2, "the plan is the anti-diagonal");
}

#[test]
fn a_grid_gives_an_arrow_to_where_the_mass_goes() {
    let folder =
        Folder::with(&[("g.csv", "7,0,0\n0,0,0\n0,0,0\n"), ("h.csv", "0,0,0\n0,0,2\n0,0,0\n")]);
    let svg = plot(&folder, "solve --grid g.csv h.csv");
    let [[x1, y1, x2, y2]] = marks(&svg, "arrows", ["x1", "y1", "x2", "y2"])[..] else {
        panic!("{svg}")
    };
    assert_eq!([x2 - x1, y2 - y1], [200.0, 100.0]);
}

#[test]
fn a_large_plan_gives_a_small_file_that_says_what_it_leaves_out() {
    let folder = Folder::with(&[]);
    folder.write_cloud("u.txt", 1, 2500, 2);
    folder.write_cloud("v.txt", 9000, 300, 2);
    let svg = plot(&folder, "solve u.txt v.txt --reg 0.1");
    assert!(svg.len() < 1_500_000);
    assert!(svg.contains("2500 points are drawn as") && svg.contains("Only the heaviest 10000 of"));
}

#[test]
fn degenerate_clouds_are_drawn() {
    let folder = Folder::with(&[]);
    for points in
        ["1.5 2.5\n", "0.5 0.5 0.5\n0.5 0.5 0.5\n", "1e130 0\n-1e130 0\n", "1e-310\n3e-310\n"]
    {
        folder.write("u.txt", points);
        let dots = marks(&plot(&folder, "solve u.txt u.txt"), "source", ["cx", "cy"]);
        assert_eq!(dots.len(), points.lines().count());
        assert!(dots.as_flattened().iter().all(|place| (0.0..820.0).contains(place)), "{points}");
    }
}

#[test]
fn another_kind_of_file_is_refused_before_the_solve() {
    let (out, err) = Folder::with(&[]).run("solve x.csv y.txt --plot p.png", 1);
    assert!(out.is_empty() && err.contains("p.png: cannot write: the name must end in .svg"));
}
