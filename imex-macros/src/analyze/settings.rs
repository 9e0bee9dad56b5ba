//! The `order`, `embedded_order` and `tolerance` lines.

use super::evaluate::{Scope, small_integer};
use crate::fault::{Faults, Site};
use crate::limits::{LARGEST_TOLERANCE, MAX_ORDER, SMALLEST_TOLERANCE};
use crate::math::pair::Weights;
use crate::parse::{Body, Expression};

/// An order that the author states. It is a lower bound.
#[derive(Clone, Copy)]
pub struct Claim {
    pub order: usize,
    pub site: Site,
}

#[derive(Clone, Copy)]
pub struct Claims {
    main: Option<Claim>,
    embedded: Option<Claim>,
}

impl Claims {
    pub fn of(self, weights: Weights) -> Option<Claim> {
        match weights {
            Weights::Main => self.main,
            Weights::Embedded => self.embedded,
        }
    }

    /// The order that `weights` must have. With none stated, they must still sum to one.
    pub fn required(self, weights: Weights) -> usize {
        self.of(weights).map_or(1, |claim| claim.order)
    }
}

pub fn claims<'a>(body: &'a Body, scope: &Scope<'a>, faults: &mut Faults) -> Claims {
    let mut read = |line: &'a Option<Expression>, name| claim(line.as_ref()?, name, scope, faults);
    Claims {
        main: read(&body.order, "order"),
        embedded: read(&body.embedded_order, "embedded order"),
    }
}

fn claim<'a>(
    line: &'a Expression,
    name: &str,
    scope: &Scope<'a>,
    faults: &mut Faults,
) -> Option<Claim> {
    let site = line.site;
    let order = small_integer(&scope.evaluate(line, faults)?.number)
        .and_then(|order| usize::try_from(order).ok())
        .filter(|order| (1..=MAX_ORDER).contains(order))
        .ok_or_else(|| {
            site.fault(format!(
                "the {name} must be an integer from 1 to {MAX_ORDER}"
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
