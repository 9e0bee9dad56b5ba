//! Whether the embedded weights can estimate an error. Their order is checked in `order`.

use super::settings::Claim;
use super::shape::Table;
use crate::fault::Faults;
use crate::math::pair::{Part, Parts, agree};

pub fn check(
    tables: &Parts<Option<Table>>,
    claim: Option<Claim>,
    tolerance: f64,
    faults: &mut Faults,
) {
    let (Some(explicit), Some(implicit)) = (&tables.explicit, &tables.implicit) else {
        return;
    };
    let repeats_weights = |table: &Table| {
        let embedded = table.embedded.as_ref().and_then(|line| line.values());
        (embedded.zip(table.weights.values())).is_some_and(|(a, b)| agree(&a, &b, tolerance))
    };
    let (line, lacking) = match (&explicit.embedded, &implicit.embedded) {
        (Some(line), None) => (line, Part::Implicit),
        (None, Some(line)) => (line, Part::Explicit),
        (Some(line), Some(_)) if repeats_weights(explicit) && repeats_weights(implicit) => {
            let message =
                "the embedded weights equal the weights, so every error estimate would be zero";
            return faults.push(
                line.site
                    .fault(message)
                    .help("remove them from both tableaus"),
            );
        }
        (Some(_), Some(_)) => return,
        (None, None) => {
            if let Some(claim) = claim {
                let message = "an embedded order is stated, but the pair has no embedded weights";
                faults.push(
                    claim
                        .site
                        .fault(message)
                        .help("add a second row of weights to both tableaus, or remove this line"),
                );
            }
            return;
        }
    };
    let fault = line.site.fault("only one tableau has embedded weights");
    faults.push(fault.help(format!(
        "add a second row of weights to the {lacking} tableau, or remove this one"
    )));
}
