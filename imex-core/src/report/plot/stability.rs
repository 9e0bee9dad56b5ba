//! Where a scheme is stable.

use std::f64::consts::PI;

use nalgebra::Complex;

use super::Point;
use super::contour::{Viewport, outline};
use super::figure::{Body, Figure};
use super::regions::Region;
use super::scale::bounds;
use crate::step::{AnyScheme, SchemeChoice};

/// Keeps rounding from speckling the places where `|R|` is exactly one.
const SLACK: f64 = 1e-10;
const RAYS: i32 = 36;
/// The search along a ray grows by this factor, over powers that run from about 0.1 to 150.
const GROWTH: f64 = 1.02;
const POWERS: std::ops::Range<i32> = -116..253;

/// Three regions where [`|R|`](crate::Scheme::stability) is at most one, shaded: those of the explicit
/// and of the implicit part alone, and the joint one for explicit advection (imaginary
/// `z_explicit`) with implicit diffusion (real, negative `z_implicit`).
///
/// The title is the scheme's name. Regions are traced on a grid of 120 by 120 cells, so an island
/// smaller than a cell can be missed.
pub fn stability_regions<S: SchemeChoice>(scheme: S) -> Figure {
    let scheme = scheme.into_any();
    let title = format!("{scheme}: stable where shaded");
    Figure::new(Body::Regions(regions(scheme))).title(title)
}

fn regions(scheme: AnyScheme) -> Vec<Region> {
    let stable = |explicit: Point, implicit: Point| {
        let [explicit, implicit] = [explicit, implicit].map(|(re, im)| Complex::new(re, im));
        scheme.stability(explicit, implicit).norm_sqr() <= 1.0 + SLACK
    };
    let explicit = alone("explicit part", |z| stable(z, (0.0, 0.0)));
    let implicit = alone("implicit part", |z| stable((0.0, 0.0), z));
    // Diffusion can steady advection far beyond the explicit part's own limit.
    let reach = 2.0 * explicit.window.y[1];
    let window = Viewport {
        x: [-2.0 * reach, 0.0],
        y: [-reach, reach],
    };
    let joint = Region {
        heading: "both parts",
        labels: ["implicit z (real)", "explicit z (imaginary)"],
        window,
        outline: outline(window, |(x, y)| stable((0.0, y), (x, 0.0))),
    };
    vec![explicit, implicit, joint]
}

fn alone(heading: &'static str, stable: impl Fn(Point) -> bool) -> Region {
    let window = around_boundary(&stable);
    Region {
        heading,
        labels: ["Re z", "Im z"],
        window,
        outline: outline(window, stable),
    }
}

/// A square around the unit disc and the places where stability changes along rays from the
/// origin. The coefficients are real, so the upper half-plane tells all.
fn around_boundary(stable: impl Fn(Point) -> bool) -> Viewport {
    let mut held = vec![(-1.0, 1.0), (1.0, 1.0)];
    for ray in 0..RAYS {
        let (sin, cos) = (PI * (f64::from(ray) + 0.5) / f64::from(RAYS)).sin_cos();
        let at = |power: i32| (cos * GROWTH.powi(power), sin * GROWTH.powi(power));
        let changes = POWERS.filter(|&power| stable(at(power - 1)) != stable(at(power)));
        held.extend(changes.map(at));
    }
    let (left, right) = bounds(held.iter().map(|point| point.0)).unwrap_or_default();
    let top = held.iter().map(|point| point.1).fold(0.0, f64::max);
    let (middle, half) = (left.midpoint(right), 1.2 * top.max(0.5 * (right - left)));
    Viewport {
        x: [middle - half, middle + half],
        y: [-half, half],
    }
}
