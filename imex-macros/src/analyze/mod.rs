//! Syntax to a checked pair. Each check runs unless an earlier fault would make it mislead.

mod blame;
mod digits;
mod embedded;
mod evaluate;
mod nodes;
mod order;
mod requirements;
mod settings;
mod shape;
mod suspects;
mod violation;

use crate::fault::Faults;
use crate::math::pair::{Pair, Parts, Weights};
use crate::math::properties::Properties;
use crate::parse::Body;
use evaluate::Scope;

/// A pair that passed every check.
pub struct Model {
    pub pair: Pair,
    pub properties: Properties,
    pub tolerance: f64,
    pub interpolates: bool,
}

/// Returns `None` when there is any fault, from this stage or an earlier one.
pub fn analyze(body: &Body, faults: &mut Faults) -> Option<Model> {
    let scope = Scope::new(body, faults);
    let claims = settings::claims(body, &scope, faults);
    let given_tolerance =
        (body.tolerance.as_ref()).map(|tolerance| settings::tolerance(tolerance, &scope, faults));
    let tables =
        Parts::from_fn(|part| shape::table(part, body.blocks[part].as_ref()?, &scope, faults));
    shape::check_sizes(&tables, faults);
    let digits = tables
        .explicit
        .iter()
        .chain(&tables.implicit)
        .map(|table| table.digits());
    let tolerance = given_tolerance.unwrap_or_else(|| Some(digits::default_tolerance(digits)))?;

    let interpolates = !body.allows_repeated_nodes;
    let suspect_rows = order::check(&tables, claims, tolerance, faults);
    if let Some(implicit) = &tables.implicit
        && interpolates
        && !body.has_stray_line
    {
        nodes::check_distinct(implicit, &suspect_rows, tolerance, faults);
    }
    embedded::check(&tables, claims.of(Weights::Embedded), tolerance, faults);
    if !faults.is_empty() {
        return None;
    }

    let mut pair = Pair {
        explicit: tables.explicit?.butcher()?,
        implicit: tables.implicit?.butcher()?,
    };
    for node in pair
        .explicit
        .nodes
        .iter_mut()
        .chain(&mut pair.implicit.nodes)
    {
        *node = nodes::snapped(*node, tolerance);
    }
    Some(Model {
        properties: Properties::of(&pair, tolerance),
        pair,
        tolerance,
        interpolates,
    })
}
