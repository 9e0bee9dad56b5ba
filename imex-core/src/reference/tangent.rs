//! An event's function along the tangent of `Z`. Only its signs locate a root, so it may be flat, or jump.

use super::equation::Equation;
use super::itinerary::Root;
use crate::error::{Result, UnlessRecoverable};
use crate::vector::rows::offset;

/// Each stride of the search is this much longer than the last.
const GROWTH: f64 = 4.0;

pub(super) struct Tangent<'a> {
    pub(super) equation: &'a mut dyn Equation,
    pub(super) root: Root,
    pub(super) time: f64,
    pub(super) z: &'a [f64],
    pub(super) slope: &'a [f64],
}

impl Tangent<'_> {
    /// The function so far along, signed to be positive before the root. Outside its domain it is NaN.
    pub(super) fn distance(&mut self, stride: f64) -> Result<f64> {
        let mut moved = vec![0.0; self.z.len()];
        offset(&mut moved, self.z, stride, self.slope);
        let value = self
            .equation
            .event(self.root.event, self.time + stride, &moved);
        Ok(self.root.sign * value.unless_recoverable()?.unwrap_or(f64::NAN))
    }

    /// The stride to the nearest root, looking from the `shortest` one ahead up to the `longest`, or as far
    /// back if the root has been passed.
    pub(super) fn find_root(&mut self, shortest: f64, longest: f64) -> Result<Option<f64>> {
        let is_past = self.distance(0.0)? <= 0.0;
        let (mut near, mut far) = (0.0, if is_past { -shortest } else { shortest });
        while (self.distance(far)? <= 0.0) == is_past {
            if far.abs() >= longest.abs() {
                return Ok(None);
            }
            (near, far) = (far, GROWTH * far);
        }
        let mut ends = if is_past { [far, near] } else { [near, far] };
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = ends[0].midpoint(ends[1]);
            ends[usize::from(self.distance(middle)? <= 0.0)] = middle;
        }
        Ok(Some(ends[1]))
    }
}
