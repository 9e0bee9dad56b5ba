//! Shaded regions against stability functions in closed form.

use imex_core::schemes::{Ars111, Ars122, Visitor, visit_all};
use imex_core::{Scheme, plot};

use super::reader::{Panel, Picture, Point};

/// By the even-odd rule.
fn encloses(polygon: &[Point], (x, y): Point) -> bool {
    let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
    let crossed = edges
        .filter(|(a, b)| (a.1 > y) != (b.1 > y) && x < a.0 + (y - a.1) / (b.1 - a.1) * (b.0 - a.0));
    crossed.count() % 2 == 1
}

/// Samples the frame, except very near the boundary, where `excess` is zero.
#[track_caller]
fn assert_shaded_where_negative(panel: &Panel, excess: fn(f64, f64) -> f64) {
    let shaded = panel.values(&panel.frame.shapes[0]);
    let border = panel.frame.lines.iter().find(|line| line.len() == 5);
    let border = panel.values(border.unwrap());
    let along = |low: f64, high: f64, index: i32| low + (high - low) * f64::from(index) / 41.0;
    let mut seen = [0; 2];
    for (column, row) in (1..41).flat_map(|column| (1..41).map(move |row| (column, row))) {
        let x = along(border[0].0, border[2].0, column);
        let y = along(border[0].1, border[2].1, row);
        if excess(x, y).abs() > 0.02 {
            let stable = excess(x, y) < 0.0;
            assert_eq!(encloses(&shaded, (x, y)), stable, "at {x}, {y}");
            seen[usize::from(stable)] += 1;
        }
    }
    assert!(seen[0] > 100 && seen[1] > 100, "{seen:?}");
}

/// `R = (1 + z_explicit) / (1 - z_implicit)`.
#[test]
fn euler_has_a_disc_a_hole_and_a_hyperbola() {
    let panels = Picture::of(&plot::stability_regions(Ars111)).panels;
    assert_shaded_where_negative(&panels[0], |x, y| (1.0 + x).hypot(y) - 1.0);
    assert_shaded_where_negative(&panels[1], |x, y| 1.0 - (1.0 - x).hypot(y));
    assert_shaded_where_negative(&panels[2], |x, y| y.hypot(1.0) - (1.0 - x));
}

/// `R = 1 + z + z^2 / 2` and `R = (2 + z) / (2 - z)`.
#[test]
fn the_midpoint_rule_has_an_oval_and_a_half_plane() {
    let panels = Picture::of(&plot::stability_regions(Ars122)).panels;
    let oval = |x: f64, y: f64| (1.0 + x + 0.5 * (x * x - y * y)).hypot(y + x * y) - 1.0;
    assert_shaded_where_negative(&panels[0], oval);
    assert_shaded_where_negative(&panels[1], |x, _| x);
}

/// Near the origin, `R = 1 + z` to first order.
#[test]
fn every_scheme_is_shaded_just_left_of_the_origin_and_not_just_right() {
    struct Check;
    impl Visitor for Check {
        fn visit<S: Scheme>(&mut self, scheme: S) {
            let picture = Picture::of(&plot::stability_regions(scheme));
            assert!(picture.bytes < 100_000, "{}", S::NAME);
            for panel in &picture.panels[..2] {
                let shaded = panel.values(&panel.frame.shapes[0]);
                let sides = [-0.5, 0.5].map(|x| encloses(&shaded, (x, 0.1)));
                assert_eq!(sides, [true, false], "{}", S::NAME);
            }
        }
    }
    visit_all(&mut Check);
}
