//! Generated clouds and images have the shapes that their papers describe, and bad requests fail.

use ot_problems::{Generator, Graph};

#[test]
fn moons_are_opposite_half_circles() {
    let points = Generator::new(1).two_moons(400, 0.0).unwrap();
    for (k, point) in points.rows().into_iter().enumerate() {
        let sign = if k % 2 == 0 { 1.0 } else { -1.0 };
        let (x, y) = (sign * point[0] + 0.5, sign * point[1] + 0.25);
        assert!((x.hypot(y) - 1.0).abs() < 1e-12 && y >= 0.0);
    }
    assert!(points.column(0).mean().unwrap().abs() < 0.1);
    let noise = Generator::new(1).two_moons(400, 0.1).unwrap() - points;
    assert!((noise.std(0.0) - 0.1).abs() < 0.01);
}

#[test]
fn the_bright_pixels_of_an_image_span_a_fifth_of_it() {
    let mut generator = Generator::new(1);
    let corners = [(); 2].map(|()| {
        let image = generator.square_image(100).unwrap();
        assert!(image.iter().all(|pixel| (0.0..3.0).contains(pixel)));
        let bright = || image.indexed_iter().filter(|pixel| *pixel.1 >= 1.0).map(|pixel| pixel.0);
        let (top, left) = bright().fold((100, 100), |low, (i, j)| (i.min(low.0), j.min(low.1)));
        let (bottom, right) = bright().fold((0, 0), |high, (i, j)| (i.max(high.0), j.max(high.1)));
        assert_eq!((bottom + 1 - top, right + 1 - left), (45, 45));
        (top, left)
    });
    assert_ne!(corners[0], corners[1]);
    (0..3).for_each(|side| assert_eq!(generator.square_image(side).unwrap().dim(), (side, side)));
}

#[test]
fn weights_have_mass_one_where_their_exponentials_overflow() {
    for spread in [1e4, -1e300] {
        assert!((Generator::new(1).weights(20, spread).sum() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn bad_requests_are_named() {
    let (mut generator, lone, huge) = (Generator::new(1), Graph::new(1, []).unwrap(), usize::MAX);
    let refusals = [
        (generator.gaussian_pair(3, 3, f64::NAN).err(), "the spread is NaN"),
        (generator.gaussian_pair(3, huge, 1.0).err(), "the generated array"),
        (generator.gaussian_clusters(3, 0, 1.0).err(), "the number of clusters is 0"),
        (generator.gaussian_clusters(3, huge, 1.0).err(), "the generated array"),
        (generator.gaussian_clusters(3, 1, f64::INFINITY).err(), "the noise is inf"),
        (generator.two_moons(3, -1.0).err(), "the noise is -1"),
        (generator.two_moons(huge, 0.0).err(), "the generated array"),
        (generator.square_image(huge).err(), "the generated array"),
        (generator.graph(0, 1).err(), "the number of nodes is 0"),
        (generator.graph(huge, 0).err(), "the number of nodes"),
        (generator.graph(3, huge).err(), "the list of edges"),
        (generator.noisy_copy(&lone, huge, 0).err(), "the number of nodes"),
        (generator.noisy_copy(&lone, 1 << 30, huge).err(), "the list of edges"),
    ];
    for (error, words) in refusals {
        let message = error.map(|error| error.to_string()).unwrap_or_default();
        assert!(message.contains(words), "{words}: {message}");
    }
}
