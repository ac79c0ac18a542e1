//! `ot solve --unbalanced` and `ot color-transfer`.

use ot_io::Reader;
use ot_io::ndarray::{Axis, array};

use crate::folder::Folder;

/// A grey ramp, a ramp from dark red to orange, and a header that claims 60,000 × 60,000 pixels.
const GREY: &[u8] = include_bytes!("../data/grey.png");
const WARM: &[u8] = include_bytes!("../data/warm.png");
const HUGE: &[u8] = include_bytes!("../data/huge.png");
const WEIGHTED: &str = "solve --cost c.csv --source-weights a.txt --target-weights b.txt";

fn folder() -> Folder {
    let files: [(&str, &[u8]); 10] = [
        ("c.csv", b"0.0,2.0\n2.0,0.0\n"),
        ("lone.csv", b"0.5,2.0\ninf,inf\n"),
        ("a.txt", b"0.2\n0.8\n"),
        ("b.txt", b"0.6\n0.4\n"),
        ("heavy.csv", b"3.0,1.0\n1.0,5.0\n"),
        ("light.csv", b"1.5,1.0\n1.0,0.5\n"),
        ("grey.png", GREY),
        ("warm.png", WARM),
        ("huge.png", HUGE),
        ("cut.png", &WARM[..WARM.len() - 30]),
    ];
    let folder = Folder::with(&[]);
    files.iter().for_each(|(name, bytes)| folder.write(name, bytes));
    folder
}

#[test]
fn every_solver_finds_the_known_plan() {
    let (folder, expected) = (folder(), array![[0.22526784, 0.0], [0.30676080, 0.43256559]]);
    for solver in ["auto", "anag", "ti-sinkhorn", "sinkhorn", "pasgd"] {
        let line = format!("{WEIGHTED} --reg 0.02 --unbalanced 10 --solver {solver} --plan p.npy");
        let (report, tolerance) =
            (folder.json(&line, 0), if solver == "pasgd" { 1e-3 } else { 1e-6 });
        assert!((folder.matrix("p.npy") - &expected).abs().sum() < 5.0 * tolerance, "{solver}");
        assert!(solver == "auto" || report["solver"] == solver, "{report}");
        let [residual, objective, dual] =
            ["residual", "objective", "dual_objective"].map(|key| report[key].as_f64().unwrap());
        assert!(
            residual <= tolerance && (0.0..tolerance).contains(&(objective - dual)),
            "{report}"
        );
        assert!(
            report["status"] == "converged"
                && report["estimated"] == false
                && report["lower_bound"].is_null()
        );
    }
}

#[test]
fn grids_keep_their_masses_and_inf_keeps_a_side() {
    let (folder, line) = (folder(), "solve --grid heavy.csv light.csv --reg 0.5");
    let mass = |flags| folder.json(&format!("{line} {flags}"), 0)["mass"].as_f64().unwrap();
    assert!((mass("--unbalanced inf,1") - 10.0).abs() < 1e-9);
    assert!((mass("--unbalanced 1,inf --penalty chi2") - 4.0).abs() < 1e-5);
    assert!((mass("--unbalanced inf --normalize") - 1.0).abs() < 1e-9);
    assert!(mass("--unbalanced 1 --penalty kl,chi2") != mass("--unbalanced 1 --penalty chi2,kl"));
    assert!(folder.run(&format!("{line} --unbalanced inf"), 1).1.contains("the masses differ"));
}

#[test]
fn the_weight_gradient_of_a_lone_point_is_its_penalty() {
    let folder = folder();
    let summary =
        folder.run("solve --cost lone.csv --reg 0.5 --unbalanced 3 --weight-gradients w.npy", 0).0;
    assert!(summary.contains("residual") && !summary.contains("estimate"), "{summary}");
    // ρ for its lost mass, and ε for the pairs of a ⊗ b that it leaves empty.
    assert_eq!(folder.matrix("w.npy")[[1, 0]], 3.5);
}

#[test]
fn misuse_is_named() {
    let (folder, recolor) = (folder(), "color-transfer grey.png");
    for (line, code, complaint) in [
        (format!("{WEIGHTED} --reg 1 --unbalanced 0"), 1, "ρ is 0.0, but must be positive"),
        (format!("{WEIGHTED} --reg 1 --unbalanced -1,2"), 1, "source's penalty weight ρ is -1.0"),
        (format!("{WEIGHTED} --reg 1 --unbalanced 1,2,3"), 2, "expected a number"),
        (format!("{WEIGHTED} --reg 1 --unbalanced 1 --penalty huber"), 2, "chi2"),
        (format!("{WEIGHTED} --reg 1 --penalty kl"), 2, "--unbalanced"),
        (
            format!("{WEIGHTED} --reg 1 --unbalanced 1 --solver drot"),
            2,
            "these do: auto, sinkhorn, anag",
        ),
        (format!("{WEIGHTED} --reg 1 --solver anag"), 2, "that is balanced"),
        ("solve --cost lone.csv --reg 1 --unbalanced inf,1".to_owned(), 1, "infeasible: source 1"),
        (format!("{recolor} cut.png -o out.png"), 1, "cut.png: the image cannot be decoded"),
        (format!("{recolor} huge.png -o out.png"), 1, "huge.png: an image of 60000 × 60000 pixels"),
        (format!("{recolor} c.csv -o out.png"), 1, "c.csv: this is not a PNG or JPEG"),
        (format!("{recolor} absent.png -o out.bmp"), 1, "must end in .png"),
        (format!("{recolor} warm.png -o out.png --unbalanced 0"), 1, "must be positive"),
        (format!("{recolor} warm.png -o out.png --solver simplex"), 2, "does not solve unbalanced"),
    ] {
        let message = folder.run(&line, code).1;
        assert!(message.contains(complaint), "{line}: {message}");
    }
    assert!(!folder.0.path().join("out.png").exists());
}

#[test]
fn a_grey_picture_takes_on_the_palette() {
    let folder = folder();
    let picture = |name: &str| Reader::new().picture(folder.0.path().join(name)).unwrap();
    let mean = |name: &str| picture(name).pixels().mean_axis(Axis(0)).unwrap();
    for (flags, name) in [("", "out.png"), (" --solver pasgd --penalty chi2", "out.jpg")] {
        let report = folder.json(
            &format!("color-transfer grey.png warm.png -o {name} --unbalanced 100{flags}"),
            0,
        );
        assert_eq!((&report["status"], picture(name).shape()), (&"converged".into(), (16, 24)));
        assert!((mean(name) - mean("warm.png")).abs().sum() < 0.015, "{name}");
    }
    let stopped = folder.json("color-transfer warm.png grey.png -o early.png --max-iter 1", 3);
    assert_eq!(
        (&stopped["status"], picture("early.png").shape()),
        (&"iteration_limit".into(), (8, 24))
    );
}
