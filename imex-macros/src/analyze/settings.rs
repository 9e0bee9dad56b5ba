//! The `order` and `tolerance` lines.

use super::evaluate::{Scope, small_integer};
use crate::fault::{Faults, Site};
use crate::limits::{LARGEST_TOLERANCE, MAX_ORDER, SMALLEST_TOLERANCE};
use crate::parse::Expression;

/// The order that the author states.
#[derive(Clone, Copy)]
pub struct Claim {
    pub order: usize,
    pub site: Site,
}

pub fn claim<'a>(line: &'a Expression, scope: &Scope<'a>, faults: &mut Faults) -> Option<Claim> {
    let site = line.site;
    let order = small_integer(&scope.evaluate(line, faults)?.number)
        .and_then(|order| usize::try_from(order).ok())
        .filter(|order| (1..=MAX_ORDER).contains(order))
        .ok_or_else(|| {
            site.fault(format!(
                "the order must be an integer from 1 to {MAX_ORDER}"
            ))
        });
    faults.keep(order).map(|order| Claim { order, site })
}

pub fn tolerance<'a>(line: &'a Expression, scope: &Scope<'a>, faults: &mut Faults) -> Option<f64> {
    let tolerance = scope.evaluate(line, faults)?.number.to_f64();
    if !(SMALLEST_TOLERANCE..=LARGEST_TOLERANCE).contains(&tolerance) {
        faults.push(line.site.fault(format!(
            "the tolerance must lie between {SMALLEST_TOLERANCE:e} and {LARGEST_TOLERANCE:e}"
        )));
        return None;
    }
    Some(tolerance)
}
